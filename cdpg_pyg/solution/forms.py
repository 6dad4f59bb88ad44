"""The forms in which users give a tree: a result, a mask of arcs, or parents."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cdpg_pyg.errors import InputError
from cdpg_pyg.graph.network import NONE, Flags, Floats, Indices, positions
from cdpg_pyg.graph.tree import subtree_sums
from cdpg_pyg.instance import Instance
from cdpg_pyg.solution.evaluation import check_parents, evaluate_tree
from cdpg_pyg.solution.materials import has_sizes, node_sizes
from cdpg_pyg.solution.solution import Solution, with_arrays

STATED_TOLERANCE = 1e-6  # what a spreadsheet may round off a figure


def as_solution(
    instance: Instance, tree: Solution | ArrayLike, lower_bound: float = 0.0, served: ArrayLike | None = None
) -> Solution:
    """Evaluate a tree in any form in which users give one. A result goes on leaving out whom it may."""
    if served is not None:
        served = _served_flags(np.asarray(served), len(instance.w))
    expansion = instance.expansion
    if expansion and isinstance(tree, Solution) and tree.instance.masked and len(tree.parent) == len(expansion.w):
        parent, chosen = expansion.from_parents(with_arrays(tree).parent)  # the mask has made arcs of the choices
        served = chosen if served is None else served
        return evaluate_tree(instance, tree_from_parents(instance, parent, served=served), lower_bound, served)
    arcs = as_tree(instance, tree, served)
    if served is None and isinstance(tree, Solution) and instance.choices and tree.instance.choices:
        served = np.asarray(tree.served) | ~instance.is_optional
    return evaluate_tree(instance, arcs, lower_bound, served)


def as_tree(instance: Instance, tree: Solution | ArrayLike, served: Flags | None = None) -> Indices:
    """The column of ``edge_index`` for each node, from any form in which users give a tree."""
    if isinstance(tree, Solution):
        tree = with_arrays(tree)
        other = tree.instance
        same_arcs = np.array_equal(other.tail, instance.tail) and np.array_equal(other.head, instance.head)
        same_sizes = same_arcs and tree.size == replace(tree, instance=instance).size
        if has_sizes(other) and has_sizes(instance) and not same_sizes:
            return tree_from_parents(instance, tree.parent, Stated(size=node_sizes(tree)), served)
        tree = tree.edge_mask if same_arcs else tree.parent
    values = np.asarray(tree)
    if values.dtype == np.bool_:
        return tree_from_mask(instance, values)
    if values.shape == instance.tail.shape and _holds_flags(values):
        if values.shape != instance.w.shape or values.dtype.kind == "f":
            return tree_from_mask(instance, values != 0)
        raise InputError(
            "the tree holds only 0 and 1, and there are as many arcs as nodes, so it could be a mask or parents; "
            "give a mask as bools, or parents with -1 for a root"
        )
    if np.issubdtype(values.dtype, np.integer) and values.shape == instance.w.shape:
        return tree_from_parents(instance, values, served=served)
    given = f"{values.dtype} of shape {list(values.shape)}" if values.ndim else type(tree).__name__
    advice = "; round a policy with nn.round_policy" if values.dtype.kind == "f" else ""
    raise InputError(
        f"a tree is a Result, a bool mask over the {len(instance.tail)} arcs, or an integer parent for each of "
        f"the {len(instance.w)} nodes, not {given}{advice}"
    )


def _holds_flags(values: np.ndarray) -> bool:
    return values.dtype.kind in "biuf" and bool(((values == 0) | (values == 1)).all())


def _served_flags(values: np.ndarray, nodes: int) -> Flags:
    could_be_nodes = values.dtype.kind in "iu" and nodes <= 2 and len(np.unique(values)) == nodes
    if values.shape != (nodes,) or not _holds_flags(values) or could_be_nodes:
        raise InputError(
            f"served must be a bool for each of the {nodes} nodes, not {values.dtype} of shape "
            f"{list(values.shape)}; for a list of nodes, give np.isin(range({nodes}), served)"
        )
    return values != 0


def tree_from_mask(instance: Instance, edge_mask: np.ndarray) -> Indices:
    """The tree whose arcs are marked."""
    if edge_mask.shape != instance.tail.shape:
        raise InputError(f"the mask has shape {list(edge_mask.shape)}, for {len(instance.tail)} arcs")
    arcs = positions(edge_mask)
    tree = np.full(len(instance.w), NONE, np.int32)
    tree[instance.tail[arcs]] = arcs
    lost = arcs[tree[instance.tail[arcs]] != arcs]
    if len(lost):
        raise InputError(f"the tree gives node {instance.ids[instance.tail[lost[0]]]!r} two parents")
    return tree


class Stated(NamedTuple):
    """What a plan says of the arc to each node's parent. NaN and ``""`` say nothing."""

    C: Floats | None = None
    D: Floats | None = None
    max_flow: Floats | None = None
    size: np.ndarray | None = None


def tree_from_parents(
    instance: Instance, parent: np.ndarray, stated: Stated | None = None, served: Flags | None = None
) -> Indices:
    """The tree with these parents.

    Of parallel arcs it takes the one that is most as ``stated``, or else the cheapest that carries the flow.
    """
    if parent.shape != instance.w.shape:
        raise InputError(f"the parents have shape {list(parent.shape)}, for {len(instance.w)} nodes")
    unknown = (parent < NONE) | (parent >= len(parent))
    if unknown.any():
        node = int(unknown.argmax())
        raise InputError(f"the tree gives node {instance.ids[node]!r} the unknown parent {parent[node]}")
    parent = parent.astype(np.int32)
    arcs = positions(parent[instance.tail] == instance.head)
    child, C, D = instance.tail[arcs], instance.C[arcs], instance.D[arcs]
    lost = np.setdiff1d(positions(parent != NONE), child)
    if len(lost):
        ends = instance.ids[lost[0]], instance.ids[parent[lost[0]]]
        raise InputError(f"the tree uses edge {ends[0]!r} -> {ends[1]!r}, which the instance does not have")
    reached = check_parents(instance, parent, served)
    flow = subtree_sums(parent, instance.w * (reached if served is None else served))[child]
    limit = instance.flow_limits[arcs]
    overload = np.where(instance.exceeds(flow, limit), flow - limit, 0.0)
    ranked = np.lexsort([limit, C + flow * D, overload, *_differences(instance, arcs, stated or Stated())])
    nodes, first = np.unique(child[ranked], return_index=True)
    tree = np.full(len(parent), NONE, np.int32)
    tree[nodes] = arcs[ranked[first]]
    return tree


def _differences(instance: Instance, arcs: Indices, stated: Stated) -> list[np.ndarray]:
    """How each arc differs from what is stated, with what counts most last."""
    child = instance.tail[arcs]

    def mismatch(true: Floats, given: Floats | None) -> Floats:
        said = np.nan if given is None else given[child]
        with np.errstate(invalid="ignore", divide="ignore"):
            share = np.minimum(true[arcs], said) / np.maximum(true[arcs], said)
        return 1 - np.nan_to_num(share, nan=1.0)

    costs = mismatch(instance.C, stated.C) + mismatch(instance.D, stated.D)
    keys: list[np.ndarray] = [mismatch(instance.flow_limits, stated.max_flow) > STATED_TOLERANCE]
    keys.append(costs > STATED_TOLERANCE if instance.limits else costs)  # another's prices name no size
    if stated.size is not None and instance.size is not None:
        keys.append((stated.size[child] != "") & (stated.size[child] != instance.size[arcs]))
    return keys
