"""The GBA graphs, the generated cities, and instances made from sites."""

from cdpg_pyg.datasets.dataset import CDPGDataset
from cdpg_pyg.datasets.rate_costs import RateCosts
from cdpg_pyg.datasets.sites import build
from cdpg_pyg.datasets.uav_costs import UavCosts

__all__ = ["CDPGDataset", "RateCosts", "UavCosts", "build"]
