"""The tuned gradient stage in the shape that Lightning trains: a module and an optimizer."""

from collections.abc import Callable
from typing import Any, Self

import torch
from torch import Tensor

from cdpg_pyg.graph.network import Indices, Network
from cdpg_pyg.graph.tree import tree_cost
from cdpg_pyg.nn.devices import runs_kernels
from cdpg_pyg.nn.placed_network import on_host
from cdpg_pyg.solver.gradient.stage import GradientStage, Schedule
from cdpg_pyg.solver.gradient.sweeps import new_sweep, sweep_inward, sweep_outward
from cdpg_pyg.training.device_stage import DeviceStage


class MirrorModel(torch.nn.Module):
    """Its arcs change with every round, so its policy is extra state and no fixed set of parameters.

    On the CPU ``stage`` takes the steps. Elsewhere a ``DeviceStage`` takes over, and hands back on the return.
    """

    def __init__(self, network: Network, schedule: Schedule, seed: int) -> None:
        super().__init__()
        self.stage = GradientStage(network, schedule, seed)
        self._rounded: Indices | Tensor = self.stage.best
        self._placed: DeviceStage | None = None

    def forward(self) -> dict[str, Tensor]:
        """The terms of the policy's expected cost."""
        if self._placed:
            return dict(zip(("construction", "routing"), self._placed.terms(), strict=True))
        dag, p, sweep = self.stage.dag, self.stage.policy.p, new_sweep(len(self.stage.best))
        sweep_inward(dag, p, sweep)
        construction = sweep_outward(dag, p, sweep).sum()
        return {"construction": torch.tensor(construction), "routing": torch.tensor((dag.w * sweep.value).sum())}

    def new_optimizer(self) -> torch.optim.Optimizer:
        return MirrorDescent(self)

    def step(self) -> None:
        self._rounded = (self._placed or self.stage).step()

    def rounded_tree(self) -> Indices:
        return on_host(self._rounded)

    def evaluated_trees(self) -> list[tuple[Indices | Tensor, float]]:
        """The rounded tree and the stage's best, each with its J. On an accelerator they stay there."""
        if self._placed:
            network = self._placed.network
            return [(tree, network.cost(tree)) for tree in (network.place(self._rounded), self._placed.best)]
        return [(tree, tree_cost(self.stage.network, tree)) for tree in (self.rounded_tree(), self.stage.best)]

    def get_extra_state(self) -> dict[str, Any]:
        if self._placed:
            return self._placed.state()
        stage = self.stage
        arrays = {"best": stage.best, "order": stage.dag.node, "logit": stage.policy.logit, "p": stage.policy.p}
        return {"steps": stage.steps} | {name: torch.tensor(values) for name, values in arrays.items()}

    def set_extra_state(self, state: dict[str, Any]) -> None:
        stage = self.stage
        stage.steps, stage.best = state["steps"], state["best"].cpu().numpy()
        self._rounded = stage.best
        stage.mask_by(state["order"].cpu().numpy())
        stage.policy.logit[:], stage.policy.p[:] = state["logit"].cpu().numpy(), state["p"].cpu().numpy()
        if self._placed:
            self._place(state, self._placed.network.device)

    def _apply(self, fn: Callable[[Tensor], Tensor], recurse: bool = True) -> Self:
        """Follow ``to``, ``cuda`` and ``cpu``, which all come here."""
        before = self._placed.network.device if self._placed else None
        device = fn(torch.empty(0, dtype=torch.long, device=before or "cpu")).device
        after = None if runs_kernels(device) else device
        if before != after:
            state, rounded, self._placed = self.get_extra_state(), self.rounded_tree(), None
            self.set_extra_state(state)
            self._rounded = rounded
            if after is not None:
                self._place(state, after)
        return super()._apply(fn, recurse)

    def _place(self, state: dict[str, Any], device: torch.device) -> None:
        with torch.inference_mode(False):  # a fit may follow a prediction
            self._placed = DeviceStage(self.stage, state, device)


class MirrorDescent(torch.optim.Optimizer):
    """Lightning counts steps, and times its checkpoints, by an optimizer's. The stage finds its own gradient."""

    def __init__(self, model: MirrorModel) -> None:
        super().__init__([{"params": []}], {"lr": model.stage.schedule.step_size})  # for callbacks that log it
        self._model = model

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        """It has no state, and its rate is the module's step size."""

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        self._model.step()
        return closure() if closure else None


class IdleParameter(torch.nn.Module):
    """DDP refuses a module without parameters. This one is never used or saved."""

    def __init__(self) -> None:
        super().__init__()
        self.idle = torch.nn.Parameter(torch.zeros(1))

    def _save_to_state_dict(self, *args: Any, **kwargs: Any) -> None:
        pass

    def _load_from_state_dict(self, *args: Any, **kwargs: Any) -> None:
        pass
