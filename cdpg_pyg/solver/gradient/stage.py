"""The tuned gradient stage: rounds of annealed mirror steps, each under a new acyclic mask."""

from dataclasses import dataclass

import numpy as np

from cdpg_pyg.errors import InputError, check_count, check_positive
from cdpg_pyg.graph.dag import build_dag, typical_flow
from cdpg_pyg.graph.network import Indices, Network, lookup
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.graph.scale import trunk_flow, typical_arc_cost
from cdpg_pyg.graph.tree import prune
from cdpg_pyg.solver.construct.merge import merge_trees
from cdpg_pyg.solver.gradient.mirror import blank_policy, mirror_step
from cdpg_pyg.solver.gradient.ordering import jittered_order
from cdpg_pyg.solver.gradient.sweeps import new_sweep, sweep_inward


@dataclass(frozen=True)
class Schedule:
    """One round. Temperatures are multiples of the median construction cost."""

    steps_per_round: int = 15
    step_size: float = 0.7
    start_temperature: float = 0.7
    end_temperature: float = 0.01

    def __post_init__(self) -> None:
        check_count("steps_per_round", self.steps_per_round, 2)
        for name in "step_size", "start_temperature", "end_temperature":
            check_positive(name, getattr(self, name))
        if self.step_size > 1:
            raise InputError(f"step_size must be at most 1, not {self.step_size}")

    def temperature(self, step: int) -> float:
        cooled = step % self.steps_per_round / (self.steps_per_round - 1)
        return self.start_temperature * (self.end_temperature / self.start_temperature) ** cooled


class GradientStage:
    """Improves ``best`` one step at a time. ``steps``, ``best``, the order and the policy are all its state."""

    def __init__(self, network: Network, schedule: Schedule, seed: int, start: Indices | None = None) -> None:
        self.network, self.schedule, self.seed = network, schedule, seed
        self.steps = 0
        self._unit = typical_arc_cost(network)
        self._idle_flow = typical_flow(float(network.w.sum()), len(network.w))
        self._length = network.C + trunk_flow(network) * network.D
        self._sweep = new_sweep(len(network.w))
        paths = shortest_paths(network, self._length)
        self.best = prune(network, paths.parent_arc)
        if start is not None:
            self.best = merge_trees(network, start, self.best)
        self.mask_by(paths.order if start is None else self._next_order())

    def mask_by(self, order: Indices) -> None:
        """Start afresh on the arcs that lead to a node earlier in ``order``."""
        self.dag = build_dag(self.network, order)
        self.policy = blank_policy(self.dag)

    def step(self) -> Indices:
        """Take one mirror step, and return the tree that the policy now rounds to."""
        if self.steps and self.steps % self.schedule.steps_per_round == 0:
            self.mask_by(self._next_order())
        temperature = self._unit * self.schedule.temperature(self.steps)
        sweep_inward(self.dag, self.policy.p, self._sweep)
        mirror_step(
            self.dag, self.policy, self._sweep, temperature, float(self.schedule.step_size), self._idle_flow
        )
        self.steps += 1
        tree = np.empty_like(self.best)
        tree[self.dag.node] = lookup(self.dag.arc, self.policy.favourite)
        self.best = merge_trees(self.network, self.best, tree)
        return tree

    def advance(self, steps: int) -> None:
        for _ in range(steps):
            self.step()

    def _next_order(self) -> Indices:
        rounds = self.steps // self.schedule.steps_per_round
        return jittered_order(self.network, self.best, self._length, self.seed, rounds)
