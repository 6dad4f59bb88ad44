"""The model behind the method ``gnn``: its features, layers, weights and training."""

from cdpg_pyg.lazy import load_on_use

__all__ = ["GNNDataModule", "GNNModule"]

load_on_use(__name__, {"gnn.datamodule": ["GNNDataModule"], "gnn.module": ["GNNModule"]})  # they need Lightning
