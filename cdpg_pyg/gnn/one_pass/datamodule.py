"""Generated instances as a Lightning data source."""

import numpy as np
import torch
from lightning.pytorch import LightningDataModule
from torch_geometric.data import Data
from torch_geometric.loader import DataLoader

from cdpg_pyg.datasets.generated import generate_instance, log_uniform
from cdpg_pyg.errors import check_count
from cdpg_pyg.gnn.one_pass.features import featured_graph
from cdpg_pyg.solver.bounds.prover import ascent_bound
from cdpg_pyg.training.plain import make_hparams_plain

LEAST_NODES = 30


class OnePassDataModule(LightningDataModule):
    """Generated instances, dense and sparse. Those for validation are others, and carry a lower bound.

    Args:
        train_instances: How many to train on.
        val_instances: How many to validate on.
        min_nodes: The size of the smallest.
        max_nodes: The size of the largest.
        batch_size: The instances in a step, for each process.
        seed: It fixes the instances.
    """

    def __init__(
        self,
        train_instances: int = 3000,
        val_instances: int = 60,
        min_nodes: int = 200,
        max_nodes: int = 1500,
        batch_size: int = 4,
        seed: int = 0,
    ) -> None:
        super().__init__()
        least = {"train_instances": 1, "val_instances": 1, "min_nodes": LEAST_NODES, "max_nodes": min_nodes}
        self.save_hyperparameters()
        make_hparams_plain(self)
        for name, value in self.hparams.items():
            check_count(name, value, least.get(name, int(name != "seed")))
        self._train: list[Data] = []
        self._val: list[Data] = []

    def setup(self, stage: str) -> None:
        if not self._val:
            self._train = [self._graph(number, False) for number in range(self.hparams["train_instances"])]
            self._val = [self._graph(number, True) for number in range(self.hparams["val_instances"])]

    def train_dataloader(self) -> DataLoader:
        return DataLoader(self._train, batch_size=self.hparams["batch_size"], shuffle=True)

    def val_dataloader(self) -> DataLoader:
        return DataLoader(self._val, batch_size=self.hparams["batch_size"])

    def predict_dataloader(self) -> DataLoader:
        return self.val_dataloader()

    def _graph(self, number: int, for_validation: bool) -> Data:
        random = np.random.default_rng([self.hparams["seed"], for_validation, number])
        nodes = log_uniform(random, self.hparams["min_nodes"], self.hparams["max_nodes"])
        core = generate_instance(random, round(nodes)).core
        graph = featured_graph(core.network, core.distance)
        if for_validation:  # the bound of the whole instance, not of the arcs that the model sees
            graph.lower_bound = torch.tensor([ascent_bound(core.network, core.distance)])
        return graph.apply(torch.Tensor.float, "C", "D", "w", "lower_bound")  # not every device has float64
