"""Training the model behind ``--method gnn``."""

import os
from statistics import mean

import torch
from torch import Tensor
from torch_geometric.data import Batch, Data

from cdpg_pyg.errors import check_count
from cdpg_pyg.gnn.base_module import WeightsModule
from cdpg_pyg.gnn.datamodule import HostBatch
from cdpg_pyg.gnn.features import IDLE_FLOW
from cdpg_pyg.gnn.method import Rounds, improved_by
from cdpg_pyg.gnn.teacher import Teacher
from cdpg_pyg.gnn.weights import GNN_FORMAT
from cdpg_pyg.graph.network import Indices
from cdpg_pyg.graph.tree import flows, tree_cost
from cdpg_pyg.solution import Solution
from cdpg_pyg.solver.run import Run

QUANTILE = 0.8  # too much flow only lets more arcs into the mask, while too little shuts a trunk out
TRUNK_EMPHASIS = 0.25  # a node's weight in the loss grows with this power of its flow
POLICY_WEIGHT = 0.3


class GNNModule(WeightsModule):
    r"""Trains the model behind ``gnn`` on the trees that it visits. Fit it with a :class:`GNNDataModule`.

    A step runs a few rounds of the method on each instance. A short local search improves the tree of each round,
    and the model learns its flows :math:`f` and its arcs :math:`a`:

    .. math::
        \mathrm{loss} = \mathrm{pinball}_{0.8}(\log f_i - \log \hat{f}_i) - 0.3 \log p_{a_i}

    ``val_excess`` is the mean of J / (the solver's J) - 1 over unseen instances. At the end it writes ``gnn.pt``,
    for ``solve(data, "gnn", weights=...)``. It is also ``training.OrderModule``, and not ``training.GNNModule``.

    Args:
        channels: The size of the embeddings.
        layers: The rounds of messages.
        rounds: The rounds of the method in a step.
        lr: The peak of the learning rate, which rises and falls once over the whole fit.
        out: The folder for gnn.pt; by default the trainer's log folder.

    Example:
        >>> from lightning import Trainer
        >>> from cdpg_pyg.gnn import GNNDataModule, GNNModule
        >>> trainer = Trainer(max_epochs=1, enable_progress_bar=False, enable_model_summary=False)
        >>> trainer.fit(GNNModule(out="model"), GNNDataModule(2, 1, min_nodes=30, max_nodes=40))
    """

    CHECKPOINT_KEY = "cdpg_order"
    FORMAT_VERSION = GNN_FORMAT
    NAME = "a gnn.GNNModule (--task order)"

    def __init__(
        self,
        *,
        channels: int = 24,
        layers: int = 1,
        rounds: int = 3,
        lr: float = 0.008,
        out: str | os.PathLike | None = None,
    ) -> None:
        super().__init__(out)
        check_count("rounds", rounds)
        self.save_hyperparameters(ignore="out")
        self._build_model()

    def forward(self, graph: Data) -> tuple[Tensor, Tensor]:
        return self.model(graph)

    def training_step(self, batch: HostBatch, batch_idx: int) -> Tensor:
        solves = [Rounds(instance.core, Run(seed=self.global_step)) for instance in batch.items]
        teachers = [Teacher(one.network, one.features.distance) for one in solves]
        losses = []
        for left in reversed(range(self.hparams["rounds"])):
            labels = [teacher(one.tree, self.global_step) for one, teacher in zip(solves, teachers, strict=True)]
            graphs = list(map(_labelled, solves, labels))
            joined = Batch.from_data_list(graphs).to(self.device)
            log_flow, p = self(joined)
            losses.append(_loss(joined, log_flow.float(), p.float()))
            self._check_finite("loss", losses[-1].item())
            if left:
                _move_on(solves, graphs, log_flow, p)
        loss = torch.stack(losses).mean()
        self.log("loss", loss, on_step=False, on_epoch=True, batch_size=len(batch.items), sync_dist=True)
        return loss

    def validation_step(self, batch: HostBatch, batch_idx: int) -> None:
        def excess(label: Solution) -> float:
            core = label.instance.core
            tree = improved_by(self.model, core, Run(device=str(self.device)))
            return tree_cost(core.network, tree) / label.objective - 1

        labels = batch.items
        self.log("val_excess", mean(map(excess, labels)), prog_bar=True, batch_size=len(labels), sync_dist=True)

    def summary(self) -> str:
        excess = self.trainer.callback_metrics.get("val_excess")
        if excess is None:
            return "Trained."
        return f"On unseen generated instances its trees are {excess:.2%} above the solver's."


def _labelled(rounds: Rounds, better: Indices) -> Data:
    graph = rounds.graph()
    graph.better_flow = torch.from_numpy(flows(rounds.network, better) + IDLE_FLOW).float()
    graph.is_better_arc = torch.from_numpy(better)[graph.edge_index[0]] == graph.edge_id
    return graph


def _move_on(solves: list[Rounds], graphs: list[Data], log_flow: Tensor, p: Tensor) -> None:
    nodes, arcs = [graph.num_nodes for graph in graphs], [graph.num_edges for graph in graphs]
    for rounds, graph, own_flow, own_p in zip(solves, graphs, log_flow.split(nodes), p.split(arcs), strict=True):
        rounds.follow(graph, own_flow, own_p)
        rounds.shake()


def _loss(graph: Data, log_flow: Tensor, p: Tensor) -> Tensor:
    nodes, weight = graph.tree_index[0], torch.maximum(graph.better_flow, graph.flow) ** TRUNK_EMPHASIS
    miss = (graph.better_flow.log() - log_flow)[nodes]  # of all but the roots
    pinball = _mean(torch.maximum(QUANTILE * miss, (QUANTILE - 1) * miss), weight[nodes])
    surprise = _mean(-(p + 1e-6).log(), weight[graph.edge_index[0]] * graph.is_better_arc)
    return pinball + POLICY_WEIGHT * surprise


def _mean(values: Tensor, weight: Tensor) -> Tensor:
    return (values * weight).sum() / weight.sum().clamp(min=1)
