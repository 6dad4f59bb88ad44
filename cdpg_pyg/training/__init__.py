"""Fitting one instance with Lightning, and what every LightningModule of the package shares."""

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

load_on_use(  # released names
    __name__,
    {
        "gnn": ["GNNDataModule as FamiliesDataModule", "GNNModule as OrderModule"],
        "gnn.one_pass.datamodule": ["OnePassDataModule as GeneratedDataModule"],
        "gnn.one_pass.module": ["OnePassModule as GNNModule"],
    },
)
