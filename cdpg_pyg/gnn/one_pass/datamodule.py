"""Generated instances as a Lightning data source."""

from dataclasses import replace

import numpy as np
import torch
from lightning.pytorch import LightningDataModule
from torch_geometric.data import Data
from torch_geometric.loader import DataLoader

from cdpg_pyg.datasets.families import LEAST_NODES, log_uniform, random_city
from cdpg_pyg.datasets.layouts import clustered_points, lengths, triangulated
from cdpg_pyg.errors import check_count
from cdpg_pyg.gnn.one_pass.features import featured_graph
from cdpg_pyg.graph.network import Floats
from cdpg_pyg.instance import Instance
from cdpg_pyg.nn.tensor_files import make_hparams_plain
from cdpg_pyg.planning.links import candidate_links
from cdpg_pyg.solver.bounds.prover import ascent_bound


class OnePassDataModule(LightningDataModule):
    """Generated instances for the one-pass policy. Those for validation are others, and carry a lower bound.

    Args:
        train_instances: How many to train on.
        val_instances: How many to validate on.
        min_nodes: The size of the smallest.
        max_nodes: The size of the largest.
        batch_size: The instances in a step, for each process.
        seed: It fixes the instances.

    Example:
        >>> from cdpg_pyg.training import GeneratedDataModule
        >>> data = GeneratedDataModule(train_instances=100, max_nodes=500)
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
        self.save_hyperparameters()
        make_hparams_plain(self)
        least = {"min_nodes": LEAST_NODES, "max_nodes": min_nodes, "seed": 0}
        for name, value in self.hparams.items():
            check_count(name, value, least.get(name, 1))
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


def generate_instance(random: np.random.Generator, nodes: int) -> Instance:
    """Three times in five a dense city; otherwise sites with plain rates, or sparse roads."""
    generate = (random_city, random_city, random_city, _sites, _roads)[random.integers(5)]
    return replace(generate(random, nodes), generated=True)


def _sites(random: np.random.Generator, nodes: int) -> Instance:
    points, is_root = clustered_points(random, nodes), np.arange(nodes) < random.choice([1, 1, 3])
    u, v = edges = candidate_links(points, is_root, None, None).T
    km = lengths(points, edges)
    w = _demands(random, nodes, random.uniform(0.5, 1))
    return Instance.from_edges(u, v, km, km * log_uniform(random, 3, 1000) / w.sum(), w, is_root)


def _roads(random: np.random.Generator, nodes: int) -> Instance:
    """A triangulation in which many edges are long ways round, and some are fast."""
    points = clustered_points(random, nodes)
    u, v = edges = triangulated(points)
    km = lengths(points, edges) * np.where(random.random(len(u)) < 0.35, 10, 1)
    w = _demands(random, nodes, log_uniform(random, 0.04, 0.6))
    D = km * random.choice([0.4, 1, 1.5], len(u)) * log_uniform(random, 1, 300) / w.sum()
    return Instance.from_edges(u, v, km, D, w, np.arange(nodes) == 0)


def _demands(random: np.random.Generator, nodes: int, share: float) -> Floats:
    is_source = (random.random(nodes) < share) | (np.arange(nodes) == nodes - 1)
    return random.lognormal(0, random.uniform(0, 1.3), nodes) * is_source
