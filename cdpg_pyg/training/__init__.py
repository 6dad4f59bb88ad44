"""Fitting one instance with Lightning.

``OrderModule`` and ``FamiliesDataModule`` are aliases of the two classes of :mod:`cdpg_pyg.gnn`.
The ``GNNModule`` here is another, weaker model: a policy of one pass, fitted with ``GeneratedDataModule``.
"""

from cdpg_pyg.lazy import load_on_use
from cdpg_pyg.training.callbacks import LocalSearchCallback
from cdpg_pyg.training.datamodule import CDPGDataModule
from cdpg_pyg.training.module import CDPGModule

__all__ = [
    "CDPGDataModule",
    "CDPGModule",
    "FamiliesDataModule",
    "GNNModule",
    "GeneratedDataModule",
    "LocalSearchCallback",
    "OrderModule",
]

load_on_use(  # gnn imports this package; __init__.pyi tells type checkers
    __name__,
    {
        "gnn": ["GNNDataModule as FamiliesDataModule", "GNNModule as OrderModule"],
        "gnn.one_pass.datamodule": ["OnePassDataModule as GeneratedDataModule"],
        "gnn.one_pass.module": ["OnePassModule as GNNModule"],
    },
)
