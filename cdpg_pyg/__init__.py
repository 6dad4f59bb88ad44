"""Cost-distance network design as a PyTorch Geometric plugin.

The names load on first use, so that ``cdpg --help`` needs no torch and ``solve`` no Lightning.
"""

from typing import TYPE_CHECKING

from cdpg_pyg.lazy import load_on_use
from cdpg_pyg.released import __version__ as __version__

if TYPE_CHECKING:
    from cdpg_pyg.api import evaluate as evaluate
    from cdpg_pyg.api import improve as improve
    from cdpg_pyg.api import prize_collecting_tree as prize_collecting_tree
    from cdpg_pyg.api import solve as solve
    from cdpg_pyg.api import tradeoff as tradeoff
    from cdpg_pyg.datasets.dataset import CDPGDataset as CDPGDataset
    from cdpg_pyg.errors import InfeasibleError as InfeasibleError
    from cdpg_pyg.errors import InputError as InputError
    from cdpg_pyg.errors import NoTreeFoundError as NoTreeFoundError
    from cdpg_pyg.errors import OverloadError as OverloadError
    from cdpg_pyg.io.frames import to_pandas as to_pandas
    from cdpg_pyg.io.graphs import to_networkx as to_networkx
    from cdpg_pyg.io.results import write as write
    from cdpg_pyg.nn import CDPGPolicy as CDPGPolicy
    from cdpg_pyg.pyg import CDPGData as CDPGData
    from cdpg_pyg.pyg import Result as Result
    from cdpg_pyg.pyg.readers import build as build
    from cdpg_pyg.pyg.readers import from_networkx as from_networkx
    from cdpg_pyg.pyg.readers import from_pandas as from_pandas
    from cdpg_pyg.pyg.readers import read as read
    from cdpg_pyg.pyg.readers import read_tree as read_tree
    from cdpg_pyg.training import CDPGDataModule as CDPGDataModule
    from cdpg_pyg.training import CDPGModule as CDPGModule
else:
    _HOMES = {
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
    }
    __all__ = sorted(name for names in _HOMES.values() for name in names)
    load_on_use(__name__, _HOMES)
