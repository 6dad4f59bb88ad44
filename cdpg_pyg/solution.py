"""The priced tree. Every tree is checked and priced here, whoever made it."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cdpg_pyg.errors import InputError, first_few
from cdpg_pyg.graph.network import NONE, Flags, Floats, Indices, inverse, lookup, positions
from cdpg_pyg.graph.tree import leaves_first, path_sums, subtree_sums
from cdpg_pyg.instance import Instance
from cdpg_pyg.lazy import load_on_use

PROOF_TOLERANCE = 1e-7  # a gap this small is what rounding and the tolerances of HiGHS leave of a proof

load_on_use(__name__, {"pyg": ["Result"]})  # results that release 0.1.0 pickled look for it here


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A tree with its costs and its bound. ``Result`` is this with tensors, and describes each field."""

    instance: Instance
    construction: float
    routing: float
    lower_bound: float
    parent: Indices
    parent_arc: Indices
    flow: Floats
    method: str = "given"
    seed: int | None = None
    seconds: float = 0.0
    history: list[tuple[float, float]] = field(default_factory=list)
    interrupted: bool = False
    losses: list[float] = field(default_factory=list)

    @property
    def objective(self) -> float:
        """J: construction plus routing."""
        return self.construction + self.routing

    @property
    def gap(self) -> float:
        """``(objective - lower_bound) / objective``."""
        return (self.objective - self.lower_bound) / self.objective if self.objective > 0 else 0.0

    @property
    def optimal(self) -> bool:
        """Whether the tree is proven to be the best of its graph, to within one part in ten million."""
        return self.gap <= PROOF_TOLERANCE

    @property
    def edge_mask(self) -> Flags:
        """``[m]``, true for the arcs built."""
        mask = np.zeros(len(self.instance.tail), bool)
        arcs = np.asarray(self.parent_arc)
        mask[arcs[arcs != NONE]] = True
        return mask

    def __repr__(self) -> str:
        figures = f"objective={self.objective:.10g}, gap={self.gap:.3g}, method={self.method!r}"
        return f"{type(self).__name__}({figures}{', masked' * self.instance.masked})"

    def __str__(self) -> str:
        rows = {
            "total cost J": format_cost(self.objective),
            "  construction": format_cost(self.construction),
            "  routing": format_cost(self.routing),
            "lower bound": format_cost(self.lower_bound),
            "edges built": f"{int((self.parent != NONE).sum()):,}",
        }
        width = max(map(len, rows.values()))
        lines = [f"{self.instance.label}: {self.instance.sizes}"]
        lines += [f"  {name:<16}{value:>{width}}" for name, value in rows.items()]
        return "\n".join([*lines, self.verdict, self.provenance]).rstrip()

    @property
    def provenance(self) -> str:
        """A sentence on the run, if there was one."""
        ending = ", interrupted" if self.interrupted else ""
        return (
            "" if self.seed is None else f"Method {self.method}, seed {self.seed}, {self.seconds:.2f} s{ending}."
        )

    @property
    def verdict(self) -> str:
        """A sentence on how good the tree is proven to be."""
        caveat = "tree of the masked graph; the whole graph may have a cheaper one"
        if self.optimal and self.instance.masked:
            return f"This network is the best {caveat}."
        if self.optimal:
            return f"This network is proven optimal{', to within one part in ten million' if self.gap else ''}."
        if self.lower_bound == 0:
            return "No useful lower bound was found."
        excess = 100 * (self.objective / self.lower_bound - 1)
        digits = min(6, max(0, 1 - math.floor(math.log10(max(excess, 1e-9)))))
        rounded_up = max(1, math.ceil(excess * 10**digits)) / 10**digits
        best = caveat if self.instance.masked else "possible"
        return f"This network is at most {rounded_up:,.{digits}f}% above the best {best}."


def with_arrays(priced: Solution) -> Solution:
    """The same with NumPy arrays, where it may be a ``Result``."""
    tree = {name: np.asarray(getattr(priced, name)).astype(np.int32) for name in ("parent", "parent_arc")}
    fields: dict[str, Any] = vars(priced) | tree | {"flow": np.asarray(priced.flow)}
    return Solution(**fields)


def format_cost(cost: float) -> str:
    return f"{cost:,.2f}" if cost == 0 or 10 <= cost < 1e15 else f"{cost:.6g}"


def price(instance: Instance, tree: Indices, lower_bound: float = 0.0) -> Solution:
    """Check and price a tree, given as a column of ``edge_index`` for each node, or ``NONE``."""
    built = positions(tree != NONE)
    arcs = tree[built]
    if (instance.tail[arcs] != built).any():
        raise InputError("the tree gives a node an arc that does not start at it")
    parent = lookup(instance.head, tree)
    flow = check_parents(instance, parent)
    construction = math.fsum(instance.C[arcs])
    routing = math.fsum(flow[built] * instance.D[arcs])
    if lower_bound > (construction + routing) * (1 + 1e-9):
        raise RuntimeError(f"bug: the bound {lower_bound} exceeds a tree's cost {construction + routing}")
    return Solution(
        instance=instance,
        construction=construction,
        routing=routing,
        lower_bound=min(lower_bound, construction + routing),
        parent=parent,
        parent_arc=tree,
        flow=flow,
    )


def check_parents(instance: Instance, parent: Indices) -> Floats:
    """Refuse parent pointers that do not lead every source to a root. Return the flow through each node."""
    has_parent = parent != NONE
    faults = {
        "the tree gives a parent to root": has_parent & instance.is_root,
        "the tree has a cycle through node": inverse(leaves_first(parent), len(parent)) == NONE,
    }
    cut_off = path_sums(parent, instance.is_root.astype(np.float64)) == 0
    faults["the tree leads to no root from source"] = cut_off & (instance.w > 0)
    faults["the tree leads to no root from node"] = cut_off & has_parent
    for fault, nodes in faults.items():
        if nodes.any():
            raise InputError(f"{fault} {first_few([instance.ids[node] for node in positions(nodes)])}")
    return subtree_sums(parent, instance.w)


def as_tree(instance: Instance, tree: Solution | ArrayLike) -> Indices:
    """The column of ``edge_index`` for each node, from any form in which users give a tree."""
    if isinstance(tree, Solution):
        tree = with_arrays(tree)
        same_arcs = np.array_equal(tree.instance.tail, instance.tail) and np.array_equal(
            tree.instance.head, instance.head
        )
        tree = tree.edge_mask if same_arcs else tree.parent
    values = np.asarray(tree)
    if values.dtype == np.bool_:
        return tree_from_mask(instance, values)
    if np.issubdtype(values.dtype, np.integer):
        return tree_from_parents(instance, values)
    raise InputError("a tree is a Result, a bool mask over the arcs, or an integer parent for each node")


def tree_from_mask(instance: Instance, edge_mask: np.ndarray) -> Indices:
    """The tree whose arcs are marked."""
    if edge_mask.shape != instance.tail.shape:
        raise InputError(f"the mask has shape {list(edge_mask.shape)}, for {len(instance.tail)} arcs")
    arcs = positions(edge_mask)
    tree = np.full(len(instance.w), NONE, np.int32)
    tree[instance.tail[arcs]] = arcs
    if len(lost := arcs[tree[instance.tail[arcs]] != arcs]):
        raise InputError(f"the tree gives node {instance.ids[instance.tail[lost[0]]]!r} two parents")
    return tree


def tree_from_parents(
    instance: Instance, parent: np.ndarray, stated: tuple[Floats, Floats] | None = None
) -> Indices:
    """The tree with these parents.

    Of parallel arcs it takes the one nearest to each node's ``stated`` C and D, or else the cheapest.
    """
    if parent.shape != instance.w.shape:
        raise InputError(f"the parents have shape {list(parent.shape)}, for {len(instance.w)} nodes")
    if (unknown := (parent < NONE) | (parent >= len(parent))).any():
        node = int(unknown.argmax())
        raise InputError(f"the tree gives node {instance.ids[node]!r} the unknown parent {parent[node]}")
    parent = parent.astype(np.int32)
    arcs = positions(parent[instance.tail] == instance.head)
    child, C, D = instance.tail[arcs], instance.C[arcs], instance.D[arcs]
    if len(lost := np.setdiff1d(positions(parent != NONE), child)):
        ends = instance.ids[lost[0]], instance.ids[parent[lost[0]]]
        raise InputError(f"the tree uses edge {ends[0]!r} -> {ends[1]!r}, which the instance does not have")
    keys = [C + check_parents(instance, parent)[child] * D]
    if stated is not None:
        keys.append(_mismatch(C, stated[0][child]) + _mismatch(D, stated[1][child]))
    ranked = np.lexsort(keys)
    nodes, first = np.unique(child[ranked], return_index=True)
    tree = np.full(len(parent), NONE, np.int32)
    tree[nodes] = arcs[ranked[first]]
    return tree


def _mismatch(true: Floats, stated: Floats) -> Floats:
    """The relative difference; 0 where nothing is stated."""
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(np.abs(true - stated) / np.maximum(true, stated))
