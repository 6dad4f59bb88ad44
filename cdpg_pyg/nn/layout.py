"""A graph in sweep order, found once and reused.

A layout holds no cost and no demand, so those may be learned. It is kept beside the graph's ``edge_index``, for as
long as that lives, and not in the ``Data``, which is saved and batched. Each use compares the arcs, roots and
sources themselves, since a write through NumPy, ``.data`` or in inference mode leaves no other trace.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.utils.weak import WeakIdKeyDictionary
from torch_geometric.data import Data

from cdpg_pyg.errors import InputError
from cdpg_pyg.graph.dag import Dag, build_dag, topological_order
from cdpg_pyg.graph.network import NONE, build_network
from cdpg_pyg.nn.devices import runs_kernels
from cdpg_pyg.nn.level_sweeps import LevelSweep, SweepPlan, sort_into_levels
from cdpg_pyg.nn.terms import root_flags
from cdpg_pyg.pyg import to_instance
from cdpg_pyg.solver.gradient.sweeps import new_sweep, policy_derivatives, sweep_inward, sweep_outward

SAFE_VALUE = 1e130  # sums of products of smaller ones stay below an instance's MAX_COST
_CYCLE = "the graph has a cycle; apply AcyclicMask to it first"


class KernelSweep:
    """As ``LevelSweep``, by the kernels. The tensors are float64, in the order of ``dag``, and replace its own."""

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


class Layout(NamedTuple):
    node: Tensor  # the graph's own number for each node of the sweep
    arc: Tensor  # and for each arc. Those that leave a root are left out, since a root absorbs all
    tail: Tensor  # in the sweep's numbers
    sweep: Callable[[Tensor, Tensor, Tensor, Tensor], KernelSweep | LevelSweep]  # of p, C, D and w in this order


class _Kept(NamedTuple):
    layout: Layout
    purpose: tuple[object, ...]
    edge_index: Tensor  # copies
    roots: Tensor
    is_source: Tensor


_KEPT = WeakIdKeyDictionary()


def layout_of(dag: Data, owner: object, device: torch.device) -> Layout:
    """Check the graph, and lay it out for ``device``. A repeated call reads one flag from the graph's device.

    ``owner`` is the adjacency as the user holds it, of which ``dag.edge_index`` may be a passing copy.
    """
    if not _has_plain_tensors(dag):
        to_instance(dag)  # it names the fault, and takes lists
    edge_index, is_source = dag.edge_index, (dag.w > 0).to(dag.edge_index.device)
    roots = torch.as_tensor(dag.root_index, device=edge_index.device).flatten().long()
    purpose = device, runs_kernels(device), edge_index.device, edge_index.shape, roots.shape, len(is_source)
    kept = _KEPT.get(owner)
    if kept is not None and kept.purpose == purpose:
        is_same = _is_equal(kept.edge_index, edge_index) & _is_equal(kept.roots, roots)
        if is_same & _is_equal(kept.is_source, is_source) & _has_safe_values(dag):
            return kept.layout
    with torch.inference_mode(False), torch.no_grad():
        layout = _for_kernels(dag) if runs_kernels(device) else _in_levels(dag, roots, is_source, device)
        is_stuck = is_source & ~root_flags(dag).index_fill(0, edge_index[0], True)
        if is_stuck.any():
            raise InputError(f"no arc leaves source {to_instance(dag).ids[int(is_stuck.int().argmax())]!r}")
        _KEPT[owner] = _Kept(layout, purpose, edge_index.clone(), roots.clone(), is_source)
    return layout


def _has_plain_tensors(dag: Data) -> bool:
    if not all(isinstance(getattr(dag, key, None), Tensor) for key in ("C", "D", "w", "root_index")):
        return False
    arcs = dag.edge_index.size(1)
    fits = dag.edge_index.shape == (2, arcs) and dag.C.shape == dag.D.shape == (arcs,)
    has_roots = dag.root_index.numel() > 0 and not dag.root_index.is_floating_point()
    return fits and dag.w.shape == (dag.num_nodes,) and has_roots and dag.root_index.dtype != torch.bool


def _is_equal(first: Tensor, second: Tensor) -> Tensor | bool:
    if runs_kernels(first.device):
        return torch.equal(first, second)
    return (first == second).all()  # left on the device, to be read with the other checks


def _has_safe_values(dag: Data) -> Tensor:
    is_safe = dag.edge_index.new_ones((), dtype=torch.bool)
    for values in dag.C, dag.D, dag.w:
        if values.numel():
            least, most = values.detach().aminmax()
            is_small = most < SAFE_VALUE if values.dtype == torch.float64 else most.isfinite()
            is_safe &= ((least >= 0) & is_small).to(is_safe.device)
    return is_safe


def _for_kernels(data: Data) -> Layout:
    instance = to_instance(data)
    tail = np.where(instance.is_root[instance.tail], np.int32(NONE), instance.tail)
    network, column = build_network(tail, instance.head, instance.C, instance.D, instance.w)
    order = topological_order(network)
    if len(order) < len(instance.w):
        raise InputError(_CYCLE)
    dag = build_dag(network, order)._replace(C=np.empty(0), D=np.empty(0))
    tail = np.repeat(np.arange(len(order), dtype=np.int32), np.diff(dag.out_start))
    node, arc = (torch.from_numpy(numbers).long() for numbers in (order, column[dag.arc]))
    return Layout(node, arc, torch.from_numpy(tail), partial(KernelSweep, dag))


def _in_levels(dag: Data, roots: Tensor, is_source: Tensor, device: torch.device) -> Layout:
    least, most = torch.cat([dag.edge_index.flatten(), roots]).aminmax()
    if not (_has_safe_values(dag) & (least >= 0) & (most < len(is_source))):
        to_instance(dag)  # it names the fault
    levels = sort_into_levels(dag.edge_index, ~root_flags(dag)[dag.edge_index[0]], len(is_source))
    if levels is None:
        raise InputError(_CYCLE)
    levels = levels.to(device)
    sweep = partial(LevelSweep, SweepPlan.of(levels, is_source.to(device)))
    return Layout(torch.arange(len(is_source), device=device), levels.arc, levels.tail, sweep)
