"""The model behind the method ``gnn``, and its training: ``cdpg fit --config gnn-order``."""

from typing import TYPE_CHECKING

from cdpg_pyg.lazy import load_on_use

if TYPE_CHECKING:
    from cdpg_pyg.gnn.datamodule import GNNDataModule
    from cdpg_pyg.gnn.module import GNNModule

__all__ = ["GNNDataModule", "GNNModule"]

load_on_use(__name__, {"gnn.datamodule": ["GNNDataModule"], "gnn.module": ["GNNModule"]})  # they need Lightning
