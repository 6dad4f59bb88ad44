"""The GBA graphs, the generated cities, the labelled benchmark, and instances made from sites."""

from typing import TYPE_CHECKING

from cdpg_pyg.lazy import load_on_use

if TYPE_CHECKING:
    from cdpg_pyg.datasets.benchmark import CDPGBenchmarkDataset as CDPGBenchmarkDataset
    from cdpg_pyg.datasets.dataset import CDPGDataset as CDPGDataset
    from cdpg_pyg.datasets.evaluator import CDPGEvaluator as CDPGEvaluator
    from cdpg_pyg.planning.costs import RateCosts as RateCosts
    from cdpg_pyg.planning.costs import UavCosts as UavCosts
    from cdpg_pyg.pyg.readers import build as build
else:
    _HOMES = {
        "datasets.benchmark": ["CDPGBenchmarkDataset"],
        "datasets.dataset": ["CDPGDataset"],
        "datasets.evaluator": ["CDPGEvaluator"],
        "pyg.readers": ["build"],
        "planning.costs": ["RateCosts", "UavCosts"],
    }
    __all__ = sorted(name for names in _HOMES.values() for name in names)
    load_on_use(__name__, _HOMES)
