"""Cost-distance network design as a PyTorch Geometric plugin.

The names load on first use, so that ``cdpg --help`` needs no torch and ``solve`` no Lightning.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cdpg_pyg.datasets import CDPGDataset, build
    from cdpg_pyg.errors import InputError
    from cdpg_pyg.io import from_networkx, from_pandas, read, read_tree, to_networkx, to_pandas, write
    from cdpg_pyg.nn import CDPGPolicy
    from cdpg_pyg.solution import Result
    from cdpg_pyg.solve import evaluate, improve, solve
    from cdpg_pyg.tradeoff import tradeoff
    from cdpg_pyg.training import CDPGDataModule, CDPGModule

__version__ = "0.1.0"
__all__ = [
    "CDPGDataModule",
    "CDPGDataset",
    "CDPGModule",
    "CDPGPolicy",
    "InputError",
    "Result",
    "build",
    "evaluate",
    "from_networkx",
    "from_pandas",
    "improve",
    "read",
    "read_tree",
    "solve",
    "to_networkx",
    "to_pandas",
    "tradeoff",
    "write",
]

_HOMES = {
    "CDPGDataModule": "training",
    "CDPGDataset": "datasets",
    "CDPGModule": "training",
    "CDPGPolicy": "nn",
    "InputError": "errors",
    "Result": "solution",
    "build": "datasets",
    "evaluate": "solve",
    "from_networkx": "io",
    "from_pandas": "io",
    "improve": "solve",
    "read": "io",
    "read_tree": "io",
    "solve": "solve",
    "to_networkx": "io",
    "to_pandas": "io",
    "tradeoff": "tradeoff",
    "write": "io",
}


class _LazyPackage(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __setattr__(self, name: str, value: Any) -> None:
        # Importing solve.py binds the module to the name that belongs to the function.
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *__all__})


sys.modules[__name__].__class__ = _LazyPackage
