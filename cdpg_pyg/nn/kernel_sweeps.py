"""The sweeps of ``gradient.sweeps`` on tensors of the CPU, with the same methods as ``LevelSweep``."""

import torch
from torch import Tensor

from cdpg_pyg.graph.dag import Dag
from cdpg_pyg.solver.gradient.sweeps import new_sweep, policy_derivatives, sweep_inward, sweep_outward


class KernelSweep:
    """The tensors are float64, and in the order of the ``dag``, whose own costs and demands are not read."""

    def __init__(self, dag: Dag, p: Tensor, C: Tensor, D: Tensor, w: Tensor) -> None:
        self._dag, self._p = dag._replace(C=C.numpy(), D=D.numpy(), w=w.numpy()), p.numpy()
        self._sweep = sweep = new_sweep(len(w))
        sweep_inward(self._dag, self._p, sweep)
        construction = torch.from_numpy(sweep_outward(self._dag, self._p, sweep))
        self.flow, self.used, self.value = map(torch.from_numpy, (sweep.flow, sweep.used, sweep.value))
        self._terms = construction, w * self.value

    def terms(self) -> tuple[Tensor, Tensor]:
        return self._terms

    def policy_derivatives(self) -> tuple[Tensor, Tensor]:
        construction, routing = policy_derivatives(self._dag, self._p, self._sweep)
        return torch.from_numpy(construction), torch.from_numpy(routing)
