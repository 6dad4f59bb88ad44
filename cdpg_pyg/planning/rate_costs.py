"""Costs in proportion to length."""

from dataclasses import dataclass

from cdpg_pyg.errors import check_amount
from cdpg_pyg.graph.network import Floats


@dataclass(frozen=True)
class RateCosts:
    """Plain rates, as for a trench and the cables in it.

    Args:
        construction_per_km: What it costs to build one km.
        transport_per_km: What it costs to move one unit of demand by one km.
    """

    construction_per_km: float
    transport_per_km: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check_amount(name, value)

    def __call__(self, km: Floats) -> tuple[Floats, Floats]:
        return self.construction_per_km * km, self.transport_per_km * km
