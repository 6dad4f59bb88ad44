"""Lightning: optimising one instance, and training one model for all.

No other part of the package imports Lightning.
"""

from cdpg_pyg.training.callbacks import LocalSearchCallback
from cdpg_pyg.training.datamodule import CDPGDataModule
from cdpg_pyg.training.gnn_data import GeneratedDataModule
from cdpg_pyg.training.gnn_module import GNNModule
from cdpg_pyg.training.module import CDPGModule
from cdpg_pyg.training.order_data import FamiliesDataModule
from cdpg_pyg.training.order_module import OrderModule

__all__ = [
    "CDPGDataModule",
    "CDPGModule",
    "FamiliesDataModule",
    "GNNModule",
    "GeneratedDataModule",
    "LocalSearchCallback",
    "OrderModule",
]
