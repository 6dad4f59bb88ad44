"""The tuned gradient stage in plain torch, for an accelerator. ``solver.gradient`` explains it."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from cdpg_pyg.graph.network import NONE
from cdpg_pyg.graph.scale import trunk_flow, typical_arc_cost
from cdpg_pyg.nn.doubling import at_arcs, path_maxima, path_sums, subtree_sums
from cdpg_pyg.nn.level_sweeps import LevelSweep, SweepPlan, sort_into_levels
from cdpg_pyg.nn.placed_network import PlacedNetwork
from cdpg_pyg.solver.gradient.mirror import NEGLIGIBLE_LOGIT, NEGLIGIBLE_USE
from cdpg_pyg.solver.gradient.stage import GradientStage


class DeviceStage:
    """Goes on from a ``state`` of that stage. Nodes that tie in a new order may take other places than there."""

    def __init__(self, stage: GradientStage, state: dict[str, Any], device: torch.device) -> None:
        self.network = placed = PlacedNetwork(stage.network, device)
        self._schedule, self._seed = stage.schedule, stage.seed
        self._unit = typical_arc_cost(stage.network)
        self._length = placed.C + trunk_flow(stage.network) * placed.D
        self.steps, self.best = state["steps"], placed.place(state["best"])
        self._mask_by(placed.place(state["order"]))
        stored = self._stored_order()
        self._logit[stored], self._p[stored] = placed.place(state["logit"]), placed.place(state["p"])

    def state(self) -> dict[str, Any]:
        """In the layout and the types of the kernels, so that a checkpoint goes on anywhere."""
        stored = self._stored_order()
        logit, p = (values[stored].cpu().double() for values in (self._logit, self._p))
        best, order = (numbers.cpu().int() for numbers in (self.best, self._order))
        return {"steps": self.steps, "best": best, "order": order, "logit": logit, "p": p}

    def terms(self) -> tuple[Tensor, Tensor]:
        """The policy's expected construction and routing."""
        construction, routing = self._swept().terms()
        return construction.sum(), routing.sum()

    def step(self) -> Tensor:
        """Take one mirror step, and return the tree that the policy now rounds to."""
        if self.steps and self.steps % self._schedule.steps_per_round == 0:
            self._mask_by(self._next_order())
        self._mirror_step(self._unit * self._schedule.temperature(self.steps), self._schedule.step_size)
        self.steps += 1
        arc, tail, none = self._levels.arc, self._levels.tail, len(self._length)
        tree = torch.full_like(self.best, none).scatter_reduce_(0, tail, arc.where(self._logit == 0, none), "amin")
        tree = tree.where(tree != none, NONE)
        self.best = self.network.merged(self.best, tree)
        return tree

    def _mask_by(self, order: Tensor) -> None:
        network, rank = self.network, order.argsort()
        levels = sort_into_levels(network.edge_index, rank[network.head] < rank[network.tail], len(order))
        assert levels is not None
        self._order, self._levels, self._plan = order, levels, SweepPlan.of(levels, network.w > 0)
        self._C, self._D = network.C[levels.arc], network.D[levels.arc]
        self._logit, self._p = torch.zeros_like(self._C), torch.zeros_like(self._C)
        self._sweep: LevelSweep | None = None

    def _stored_order(self) -> Tensor:
        return self._order.argsort()[self._levels.tail].argsort(stable=True)

    def _swept(self) -> LevelSweep:
        """The terms after one step and the next step need the same sweep."""
        if self._sweep is None:
            self._sweep = LevelSweep(self._plan, self._p, self._C, self._D, self.network.w)
        return self._sweep

    def _mirror_step(self, temperature: float, step_size: float) -> None:
        sweep, limits = self._swept(), torch.finfo(self._p.dtype)
        share, is_used = sweep.opening_shares(), sweep.used > max(NEGLIGIBLE_USE, limits.tiny)
        flow = (sweep.flow / sweep.used).where(is_used, self.network.idle_flow)[self._levels.tail]
        logits = (1 - step_size) * self._logit - step_size / temperature * (self._C + flow * self._D)
        slopes = -step_size / temperature * torch.stack([flow, share])
        ps, settled = torch.empty_like(logits), flow.new_zeros(2, len(self.best))  # value and opening cost
        top, total = torch.full_like(sweep.flow, -torch.inf), torch.zeros_like(sweep.flow)
        steps = torch.stack([self._D, self._C]), torch.stack([torch.ones_like(share), share])
        for tail, head, logit, p, slope, own, onward in self._levels.outward(logits, ps, slopes, *steps):
            above = settled.index_select(1, head)
            logit.add_((slope * above).sum(0)).clamp_min_(max(-1e300, limits.min / 4))
            logit.sub_(top.scatter_reduce_(0, tail, logit, "amax").index_select(0, tail))
            weight = logit.exp().mul_(logit > NEGLIGIBLE_LOGIT)
            torch.div(weight, total.index_add_(0, tail, weight).index_select(0, tail), out=p)
            settled.index_add_(1, tail, own.addcmul(onward, above).mul_(p))
        self._logit, self._p, self._sweep = logits, ps, None

    def _next_order(self) -> Tensor:
        network, rounds = self.network, self.steps // self._schedule.steps_per_round
        jitter = network.place(np.random.default_rng([self._seed, rounds]).exponential(size=len(self.best)) ** 2)
        spanning = network.spanned(self.best, self._length)
        parent = network.parents(spanning)
        if rounds % 2:
            key = -subtree_sums(parent, network.w * jitter)
        else:
            key = path_sums(parent, at_arcs(self._length, spanning, 0) * jitter)
        downwards = path_sums(parent, torch.ones_like(parent)).argsort(stable=True)
        key = path_maxima(parent, key)  # rounding must not put a child before its parent
        return downwards[key[downwards].argsort(stable=True)]
