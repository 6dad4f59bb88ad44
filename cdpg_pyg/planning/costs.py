"""Cost models: from the lengths of links to their construction and transport costs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cdpg_pyg.errors import InputError, check_amount, check_positive
from cdpg_pyg.graph.network import Floats


@dataclass(frozen=True)
class RateCosts:
    """Plain rates, as for a trench and the cables in it: :math:`C = c L` and :math:`D = d L` for :math:`L` km.

    Args:
        construction_per_km: :math:`c`, what it costs to build one km.
        transport_per_km: :math:`d`, what it costs to move one unit of demand by one km.

    Example:
        >>> from cdpg_pyg.datasets import RateCosts
        >>> RateCosts(construction_per_km=100, transport_per_km=2)(1.5)
        (150.0, 3.0)
    """

    construction_per_km: float
    transport_per_km: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check_amount(name, value)

    def __call__(self, km: Floats) -> tuple[Floats, Floats]:
        return self.construction_per_km * km, self.transport_per_km * km


@dataclass(frozen=True)
class UavCosts:
    r"""The costs of the GBA graphs: battery drones within their range, and trunk drones beyond it.

    From appendix D.4 of "Making a Trade-Off Between Cost and Distance by a Differentiable Way". A path of
    :math:`L` km has :math:`C = c L`, and

    .. math::
        D = s \begin{cases}
            C_{fly} L + \lceil E_{TO} / E_{tot} + L / R \rceil \, C_{batt} / N_{cyc} & L \le R \\
            \left(4 - \min\left(\frac{L - R}{R_{trunk} - R}, 1\right)\right) C_{trk} L & L > R.
        \end{cases}

    Args:
        construction_per_km: :math:`c`, the cost of a corridor. Money is in yuan.
        flight_per_km: :math:`C_{fly}`, the cost of flying a battery drone.
        battery_energy: :math:`E_{tot}`, the joules that one battery holds.
        take_off_energy: :math:`E_{TO}`, those that take-off and landing use.
        battery_price: :math:`C_{batt}`, the price of one battery.
        battery_cycles: :math:`N_{cyc}`, how often it can be charged.
        range_km: :math:`R`, how far one battery lasts.
        trunk_range_km: :math:`R_{trunk}`, how far a trunk drone flies.
        truck_per_km: :math:`C_{trk}`, the cost of a truck, in which that of a trunk drone is measured.
        transport_scale: :math:`s`, the factor on all transport costs.
        shortest_km: A shorter path counts as this long.

    Example:
        >>> import numpy as np
        >>> from cdpg_pyg.datasets import UavCosts
        >>> C, D = UavCosts(transport_scale=1)(np.array([10.0, 300.0]))
        >>> C.tolist(), D.round(2).tolist()
        ([100.0, 3000.0], [7.52, 1305.0])
    """

    construction_per_km: float = 10.0
    flight_per_km: float = 0.085
    battery_energy: float = 7.2e6
    take_off_energy: float = 11200.0
    battery_price: float = 10000.0
    battery_cycles: float = 1500.0
    range_km: float = 28.0
    trunk_range_km: float = 300.0
    truck_per_km: float = 1.45
    transport_scale: float = 1e-4
    shortest_km: float = 1.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check = check_positive if name in ("battery_energy", "battery_cycles", "range_km") else check_amount
            check(name, value)
        if self.trunk_range_km <= self.range_km:
            raise InputError(f"trunk_range_km must be above range_km, which is {self.range_km:g}")

    def __call__(self, km: Floats) -> tuple[Floats, Floats]:
        """The construction and transport costs of paths of these lengths, taken to the nearest 10 m."""
        km = np.maximum(np.round(km, 2), self.shortest_km)
        batteries = np.ceil(self.take_off_energy / self.battery_energy + km / self.range_km)
        feeder = self.flight_per_km * km + batteries * self.battery_price / self.battery_cycles
        # The paper ends at three trucks, at the end of the range; we keep three beyond.
        trucks = 4 - np.minimum((km - self.range_km) / (self.trunk_range_km - self.range_km), 1)
        transport = np.where(km <= self.range_km, feeder, trucks * self.truck_per_km * km)
        return self.construction_per_km * km, self.transport_scale * transport


def priced(costs: Callable[[Floats], tuple[Floats, Floats]], km: Floats) -> tuple[Floats, Floats]:
    """A user's function may give one number for all links."""
    C, D = (np.broadcast_to(np.asarray(values, np.float64), km.shape) for values in costs(km))
    return C, D


def is_proportional(costs: Callable[[Floats], tuple[Floats, Floats]]) -> bool:
    """Whether a way costs the same, into however many links it is cut. A user's function is tried out."""
    km = np.geomspace(0.001, 100, 21)
    try:
        rates = np.stack(priced(costs, km)) / km
    except (ValueError, LookupError):  # a table of prices, which ends somewhere
        return False
    return np.allclose(rates, rates[:, :1], rtol=1e-6, atol=0)
