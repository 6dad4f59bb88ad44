"""The cost model of the GBA graphs: appendix D.4 and Table 4 of the paper."""

from dataclasses import dataclass

import numpy as np

from cdpg_pyg.errors import InputError, check_amount, check_positive
from cdpg_pyg.graph.network import Floats


@dataclass(frozen=True)
class UavCosts:
    """Battery drones within their range, and trunk drones beyond it. Money is in yuan, energy in joules.

    Args:
        construction_per_km: The cost of a corridor.
        flight_per_km: The cost of flying a battery drone.
        battery_energy: What one battery holds.
        take_off_energy: What take-off and landing use.
        battery_price: The price of one battery.
        battery_cycles: How often it can be charged.
        range_km: How far one battery lasts.
        trunk_range_km: How far a trunk drone flies.
        truck_per_km: The cost of a truck, in which that of a trunk drone is measured.
        transport_scale: The factor on all transport costs.
        shortest_km: A shorter path counts as this long.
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
            is_divisor = name in ("battery_energy", "battery_cycles", "range_km")
            (check_positive if is_divisor else check_amount)(name, value)
        if self.trunk_range_km <= self.range_km:
            raise InputError(f"trunk_range_km must be above range_km, which is {self.range_km:g}")

    def __call__(self, km: Floats) -> tuple[Floats, Floats]:
        """The construction and transport costs of paths of these lengths, taken to the nearest 10 m."""
        km = np.maximum(np.round(km, 2), self.shortest_km)
        batteries = np.ceil(self.take_off_energy / self.battery_energy + km / self.range_km)
        feeder = self.flight_per_km * km + batteries * self.battery_price / self.battery_cycles
        # A trunk drone costs four trucks at first and three at the end of its range; we keep three beyond.
        trucks = 4 - np.minimum((km - self.range_km) / (self.trunk_range_km - self.range_km), 1)
        transport = np.where(km <= self.range_km, feeder, trucks * self.truck_per_km * km)
        return self.construction_per_km * km, self.transport_scale * transport
