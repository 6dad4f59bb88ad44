"""``gnn``: a trained model predicts flows, they order the nodes, and the policy runs under that order."""

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import torch

from cdpg_pyg.errors import InputError, check_count
from cdpg_pyg.gnn.model import GNN
from cdpg_pyg.gnn.one_pass.model import OnePassGNN, one_pass_tree
from cdpg_pyg.gnn.rounds import Rounds
from cdpg_pyg.gnn.weights import WEIGHTS_FILE, load_model
from cdpg_pyg.graph.network import Indices, Network
from cdpg_pyg.instance import Core, Instance
from cdpg_pyg.methods.threads import torch_threads
from cdpg_pyg.solver.options import settings_from
from cdpg_pyg.solver.run import Run

LEAST_ROUNDS, MOST_ROUNDS = 3, 6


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
