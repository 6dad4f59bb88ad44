"""The GBA graphs, the generated cities, the labelled benchmark, and instances made from sites."""

from typing import TYPE_CHECKING

from cdpg_pyg.lazy import load_on_use

if TYPE_CHECKING:
    from cdpg_pyg.datasets.benchmark import CDPGBenchmarkDataset
    from cdpg_pyg.datasets.dataset import CDPGDataset
    from cdpg_pyg.datasets.evaluator import CDPGEvaluator
    from cdpg_pyg.planning.costs import RateCosts, UavCosts
    from cdpg_pyg.pyg.readers import build

__all__ = ["CDPGBenchmarkDataset", "CDPGDataset", "CDPGEvaluator", "RateCosts", "UavCosts", "build"]

load_on_use(
    __name__,
    {
        "datasets.benchmark": ["CDPGBenchmarkDataset"],
        "datasets.dataset": ["CDPGDataset"],
        "datasets.evaluator": ["CDPGEvaluator"],
        "pyg.readers": ["build"],
        "planning.costs": ["RateCosts", "UavCosts"],
    },
)
