"""Cost-distance network design as a PyTorch Geometric plugin.

The names load on first use, so that ``cdpg --help`` needs no torch and ``solve`` no Lightning.
"""

from typing import TYPE_CHECKING

from cdpg_pyg.lazy import load_on_use
from cdpg_pyg.released import __version__ as __version__

if TYPE_CHECKING:
    from cdpg_pyg.api import evaluate, improve, prize_collecting_tree, solve, tradeoff
    from cdpg_pyg.datasets.dataset import CDPGDataset
    from cdpg_pyg.errors import InfeasibleError, InputError, NoTreeFoundError, OverloadError
    from cdpg_pyg.io.frames import to_pandas
    from cdpg_pyg.io.graphs import to_networkx
    from cdpg_pyg.io.results import write
    from cdpg_pyg.nn import CDPGPolicy
    from cdpg_pyg.pyg import CDPGData, Result
    from cdpg_pyg.pyg.readers import build, from_networkx, from_pandas, read, read_tree
    from cdpg_pyg.training import CDPGDataModule, CDPGModule

__all__ = [
    "CDPGData",
    "CDPGDataModule",
    "CDPGDataset",
    "CDPGModule",
    "CDPGPolicy",
    "InfeasibleError",
    "InputError",
    "NoTreeFoundError",
    "OverloadError",
    "Result",
    "build",
    "evaluate",
    "from_networkx",
    "from_pandas",
    "improve",
    "prize_collecting_tree",
    "read",
    "read_tree",
    "solve",
    "to_networkx",
    "to_pandas",
    "tradeoff",
    "write",
]

load_on_use(
    __name__,
    {
        "api": ["evaluate", "improve", "prize_collecting_tree", "solve", "tradeoff"],
        "datasets.dataset": ["CDPGDataset"],
        "errors": ["InfeasibleError", "InputError", "NoTreeFoundError", "OverloadError"],
        "pyg.readers": ["build", "from_networkx", "from_pandas", "read", "read_tree"],
        "io.frames": ["to_pandas"],
        "io.graphs": ["to_networkx"],
        "io.results": ["write"],
        "nn": ["CDPGPolicy"],
        "pyg": ["CDPGData", "Result"],
        "training": ["CDPGDataModule", "CDPGModule"],
    },
)
