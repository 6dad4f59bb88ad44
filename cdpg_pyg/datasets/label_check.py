"""Whether a graph of the benchmark is still the problem that its labels are for."""

import math
import re
from functools import lru_cache

import numpy as np
from torch_geometric.data import Data

from cdpg_pyg.datasets.streams import SPLITS, Stream
from cdpg_pyg.errors import InputError, warn
from cdpg_pyg.graph.network import NONE, positions
from cdpg_pyg.instance import Instance
from cdpg_pyg.pyg import without_tensor
from cdpg_pyg.solution import as_solution
from cdpg_pyg.solution.evaluation import check_parents

ROUNDING = 1e-6  # of labels in float32
CHANGED = (
    "a transform has changed its nodes, arcs, costs or demands, or their precision, so its labels are void; "
    "put features in x instead, or score the parents on the unchanged graphs"
)


def label_cost(graph: Data, instance: Instance) -> float:
    """The J of the label. Arcs may have been sorted or taken away, since any tree is then one of the whole."""
    parent, stated = without_loops(without_tensor(graph.parent_index)), float(graph.objective)
    if instance.choices or parent.shape != instance.w.shape or graph.objective.element_size() < 4:
        raise InputError(CHANGED)
    original = _original(str(graph.name))
    cost = math.nan if original is None else _cost_of(parent, original)
    if original is not None and math.isclose(cost, stated, rel_tol=ROUNDING):
        if not _is_part_of(instance, original):
            raise InputError(CHANGED)
        return cost
    # It was renamed, relabelled or drawn by another NumPy, so only its own label can vouch for it.
    cost = _cost_of(parent, instance)
    if math.isclose(cost, stated, rel_tol=ROUNDING):
        return cost
    if not instance.masked or not math.isnan(cost) or not _leads_to_roots(parent, instance):
        raise InputError(CHANGED)
    warn(
        "a masked graph has lost arcs of its label, and cannot be made again from its name, so its scores hold "
        "only if no transform has changed its costs or demands; to be sure, score the parents on the whole graphs"
    )
    return stated


def without_loops(parent: np.ndarray) -> np.ndarray:
    return np.where(parent == np.arange(len(parent)), NONE, parent)


def _original(name: str) -> Instance | None:
    match = re.fullmatch(r"(\w+)-(\d+)", name)
    return _made_again(SPLITS[match[1]].stream, int(match[2])) if match and match[1] in SPLITS else None


@lru_cache(maxsize=256)  # a split for validation is scored after every epoch
def _made_again(stream: Stream, number: int) -> Instance:
    return stream.instance(number)


def _cost_of(parent: np.ndarray, instance: Instance) -> float:
    """NaN if it is no tree there."""
    try:
        return as_solution(instance, parent).objective
    except InputError:
        return math.nan


def _leads_to_roots(parent: np.ndarray, instance: Instance) -> bool:
    """Whether it fits the nodes, whatever became of the arcs."""
    if ((parent < NONE) | (parent >= len(parent))).any():
        return False
    try:
        check_parents(instance, parent.astype(np.int32))
    except InputError:
        return False
    return True


def _is_part_of(instance: Instance, original: Instance) -> bool:
    """The original has no parallel arcs. Loops may have been added, as no tree builds one."""
    arcs = positions(instance.tail != instance.head)
    wanted, keys = (one.tail.astype(np.int64) << 32 | one.head for one in (instance, original))
    order = keys.argsort()
    same = order.take(np.searchsorted(keys[order], wanted[arcs]), mode="clip")
    if not np.array_equal(keys[same], wanted[arcs]) or not np.array_equal(instance.roots, original.roots):
        return False
    pairs = (instance.C[arcs], original.C[same]), (instance.D[arcs], original.D[same]), (instance.w, original.w)
    return all(np.allclose(found, true, rtol=ROUNDING, atol=0) for found, true in pairs)
