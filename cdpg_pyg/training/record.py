"""The record of a fit."""

import math
from dataclasses import dataclass, field
from typing import Any

import torch
from torch import Tensor

from cdpg_pyg.errors import InputError
from cdpg_pyg.graph.network import Indices
from cdpg_pyg.instance import Instance
from cdpg_pyg.nn.placed_network import on_host


@dataclass
class Record:
    """What a checkpoint holds besides the policy, as plain values and tensors: whose it is, and the best tree."""

    name: str = ""
    fingerprint: str = ""
    tree: Indices | Tensor | None = None  # of the instance's core network; on the device that found it
    objective: float = math.inf
    history: list[tuple[float, float]] = field(default_factory=list)
    seconds: float = 0.0
    loss: float = math.inf
    converged: bool = False

    def keep_if_best(self, tree: Indices | Tensor, objective: float) -> None:
        if objective < self.objective:
            self.tree, self.objective = tree, objective
            self.history.append((self.seconds, objective))

    def check_instance(self, instance: Instance) -> None:
        if self.fingerprint not in ("", instance.fingerprint):
            changed = ", whose graph, costs, demands or precision differ" if self.name == instance.label else ""
            raise InputError(f"the checkpoint was fitted to {self.name}, not to this {instance.label}{changed}")

    def state(self) -> dict[str, Any]:
        tree = None if self.tree is None else torch.tensor(on_host(self.tree))
        return vars(self) | {"tree": tree, "history": list(self.history)}
