"""``gnn``: a trained model predicts flows, they order the nodes, and the policy runs under that order."""

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data import Data

from cdpg_pyg.errors import InputError, check_count
from cdpg_pyg.gnn.features import TreeFeatures
from cdpg_pyg.gnn.model import GNN
from cdpg_pyg.gnn.one_pass.model import OnePassGNN, one_pass_tree
from cdpg_pyg.gnn.weights import WEIGHTS_FILE, load_model
from cdpg_pyg.graph.network import Indices, Network
from cdpg_pyg.graph.scale import trunk_flow
from cdpg_pyg.graph.tree import prune, tree_cost
from cdpg_pyg.instance import Core, Instance
from cdpg_pyg.methods.threads import torch_threads
from cdpg_pyg.solver.construct.first_tree import FirstTreeParams, first_tree
from cdpg_pyg.solver.construct.merge import merge_trees
from cdpg_pyg.solver.gradient.guided import Guess, guided_order, run_policy
from cdpg_pyg.solver.gradient.ordering import jittered_order
from cdpg_pyg.solver.gradient.stage import Schedule
from cdpg_pyg.solver.options import settings_from
from cdpg_pyg.solver.run import Run

LEAST_ROUNDS, MOST_ROUNDS = 3, 6
SCHEDULE = Schedule(steps_per_round=6, start_temperature=0.4)
MOST_LOG_FLOW = 30.0


@dataclass(frozen=True)
class GNNSettings:
    weights: str | os.PathLike[str] | None = None  # what cdpg fit wrote; by default the shipped ones
    rounds: int | None = None  # by default as many as a node has arcs, within LEAST_ROUNDS and MOST_ROUNDS

    def __post_init__(self) -> None:
        if self.rounds is not None:
            check_count("rounds", self.rounds)


def gnn(instance: Instance, run: Run, **options: Any) -> Indices:
    settings = settings_from(GNNSettings, options)
    with torch_threads(run.threads), torch.no_grad(), _without_autocast(run.device):
        if settings.weights is None:
            model = _shipped_model(run.device)
        else:
            model = load_model(Path(settings.weights).expanduser()).to(run.device)
        if isinstance(model, GNN):
            return improved_by(model, instance.core, run, settings.rounds)
        if settings.rounds is not None:
            raise InputError(f"{settings.weights} holds a model of one pass, which has no rounds")
        return one_pass_tree(model, instance.core, run.device)


def improved_by(model: GNN, core: Core, run: Run, count: int | None = None) -> Indices:
    """The best tree of so many rounds."""
    count, rounds = count or affordable_rounds(core.network), Rounds(core, run)
    for done in range(count):
        cost = rounds.cost()
        run.report(cost, done / count)
        if cost == 0 or run.should_stop():
            break
        if done:
            rounds.shake()
        if not run.should_stop():
            graph = rounds.graph().to(run.device)
            rounds.follow(graph, *model(graph))
    return rounds.best


def affordable_rounds(network: Network) -> int:
    """The model's time grows with the nodes, and that of the paper's method with the arcs."""
    return min(max(len(network.C) // len(network.w), LEAST_ROUNDS), MOST_ROUNDS)


def _without_autocast(device: str) -> torch.autocast:
    kind = torch.device(device).type
    return torch.autocast(kind if torch.amp.is_autocast_available(kind) else "cpu", enabled=False)


@cache
def _shipped_model(device: str) -> OnePassGNN | GNN:
    return load_model(Path(__file__).with_name(WEIGHTS_FILE)).to(device)


class Rounds:
    """``tree`` is the last one, which the model sees next. ``best`` is the best of all, region by region."""

    def __init__(self, core: Core, run: Run) -> None:
        self.core, self.seed, self.shakes = core, run.seed, 0
        self.tree = self.best = first_tree(core, run, FirstTreeParams())
        self.features = TreeFeatures(core.network, core.distance, self.tree)
        self.network = self.features.network

    def cost(self) -> float:
        return tree_cost(self.core.network, self.best)

    def graph(self) -> Data:
        return self.features(self.tree)

    def follow(self, graph: Data, log_flow: Tensor, p: Tensor) -> None:
        """Run the policy under the order that the model's prediction for ``graph`` gives."""
        flow = log_flow.detach().cpu().double().nan_to_num().clamp(-MOST_LOG_FLOW, MOST_LOG_FLOW).exp()
        guess = Guess(flow.numpy(), np.zeros(len(self.network.C)))
        guess.chance[graph.edge_id.cpu().numpy()] = p.detach().cpu().double().nan_to_num().numpy()
        self.descend(guided_order(self.network, guess), guess)

    def shake(self) -> None:
        """Run the policy under a random order. The model alone soon predicts the very tree that it is shown."""
        self.shakes += 1
        length = self.network.C + trunk_flow(self.network) * self.network.D
        self.descend(jittered_order(self.network, prune(self.network, self.tree), length, self.seed, self.shakes))

    def descend(self, order: Indices, guess: Guess | None = None) -> None:
        self.tree = run_policy(self.network, order, SCHEDULE, guess)
        self.best = merge_trees(self.core.network, self.best, self.tree)
