"""Generated cities, sites, roads and streets as a Lightning data source."""

import os
from pathlib import Path
from typing import Any

from lightning.pytorch import LightningDataModule
from torch.utils.data import DataLoader, Dataset

from cdpg_pyg.datasets.labelling import labelled
from cdpg_pyg.datasets.streams import Stream
from cdpg_pyg.errors import check_count
from cdpg_pyg.instance import Instance
from cdpg_pyg.nn.tensor_files import make_hparams_plain


class HostBatch:
    """Instances, or their solutions. It is no collection, so Lightning neither moves nor casts them."""

    def __init__(self, items: list[Any]) -> None:
        self.items = items


class GNNDataModule(LightningDataModule):
    """Generated cities, sites, roads and streets, with many sources and with few, for a :class:`GNNModule`.

    Those for training are made from their seeds when they are needed. Those for validation are others, may be
    larger, and are labelled by the solver once.

    Args:
        train_instances: How many to train on.
        val_instances: How many to validate on.
        min_nodes: The size of the smallest.
        max_nodes: The size of the largest for training.
        val_max_nodes: The size of the largest for validation; by default ``max_nodes``.
        batch_size: The instances in a step, for each process.
        seed: It fixes the instances.
        root: The folder that keeps the labels.

    Example:
        >>> from cdpg_pyg.gnn import GNNDataModule
        >>> len(GNNDataModule(train_instances=100, batch_size=2).train_dataloader())
        50
    """

    def __init__(
        self,
        train_instances: int = 2400,
        val_instances: int = 24,
        min_nodes: int = 200,
        max_nodes: int = 2000,
        val_max_nodes: int | None = None,
        batch_size: int = 2,
        seed: int = 0,
        root: str | os.PathLike = "datasets",
    ) -> None:
        super().__init__()
        self.save_hyperparameters(ignore="root")
        make_hparams_plain(self)
        for name in "train_instances", "val_instances", "batch_size":
            check_count(name, self.hparams[name])
        if val_max_nodes is not None:
            check_count("val_max_nodes", val_max_nodes, min_nodes)
        self.root = root
        self._train = Stream("train", min_nodes, max_nodes, seed)
        self._val = Stream("val", min_nodes, val_max_nodes or max_nodes, seed)

    def train_dataloader(self) -> DataLoader:
        instances = _Instances(self._train, self.hparams["train_instances"])
        return DataLoader(instances, self.hparams["batch_size"], shuffle=True, collate_fn=HostBatch)

    def val_dataloader(self) -> DataLoader:
        folder = Path(self.root, "raw", "generated-benchmark").expanduser()
        progress = self.trainer is not None and self.trainer.progress_bar_callback is not None
        solutions = list(labelled(self._val, self.hparams["val_instances"], folder, progress=progress))
        return DataLoader(solutions, self.hparams["batch_size"], collate_fn=HostBatch)  # type: ignore[arg-type]


class _Instances(Dataset):
    def __init__(self, stream: Stream, count: int) -> None:
        self.stream, self.count = stream, count

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, number: int) -> Instance:
        return self.stream.instance(number)
