"""One instance as a Lightning data source."""

import os

from lightning.pytorch import LightningDataModule
from torch.utils.data import DataLoader
from torch_geometric.data import Data

from cdpg_pyg.datasets.lookup import load_instance
from cdpg_pyg.pyg import to_data


class CDPGDataModule(LightningDataModule):
    """The instance that a :class:`CDPGModule` optimises. An epoch is one step on all of it.

    Args:
        instance: A path, a GBA name (GBA-9), a generated city's name (city-9) or, from Python, a ``Data``.
        datasets: Where GBA graphs are kept.

    Example:
        >>> from cdpg_pyg import CDPGDataModule
        >>> CDPGDataModule("city-9").data.num_nodes
        1629
    """

    def __init__(self, instance: str | os.PathLike | Data, datasets: str = "datasets") -> None:
        super().__init__()
        self.instance, self.datasets = instance, datasets
        self._data: Data | None = None

    @property
    def data(self) -> Data:
        """The instance, read or fetched on first use."""
        if self._data is None:
            named = isinstance(self.instance, str | os.PathLike)
            self._data = to_data(load_instance(self.instance, self.datasets)) if named else self.instance
        return self._data

    def train_dataloader(self) -> DataLoader:
        # The module holds the graph, so a batch need only mark the step.
        return DataLoader(range(1))  # type: ignore[arg-type]

    def predict_dataloader(self) -> DataLoader:
        return self.train_dataloader()
