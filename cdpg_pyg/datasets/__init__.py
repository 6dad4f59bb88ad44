"""The GBA graphs, the generated cities, and instances made from sites."""

from typing import TYPE_CHECKING

from cdpg_pyg.lazy import load_on_use

if TYPE_CHECKING:
    from cdpg_pyg.datasets.dataset import CDPGDataset
    from cdpg_pyg.inputs import build
    from cdpg_pyg.planning.rate_costs import RateCosts
    from cdpg_pyg.planning.uav_costs import UavCosts

__all__ = ["CDPGDataset", "RateCosts", "UavCosts", "build"]

load_on_use(
    __name__,
    {
        "datasets.dataset": ["CDPGDataset"],
        "inputs": ["build"],
        "planning.rate_costs": ["RateCosts"],
        "planning.uav_costs": ["UavCosts"],
    },
)
