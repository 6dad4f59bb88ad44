"""The priced tree. Every tree is checked and priced here, whoever made it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cdpg_pyg.errors import InputError, OverloadError, first_few
from cdpg_pyg.graph.network import NONE, Flags, Floats, Indices, inverse, lookup, positions
from cdpg_pyg.graph.tree import leaves_first, path_sums, subtree_sums
from cdpg_pyg.instance import Instance
from cdpg_pyg.solution.materials import Material, bill_of_materials, has_sizes, node_sizes, utilisation
from cdpg_pyg.solution.summary import cost_parts, format_cost, size_lines

PROOF_TOLERANCE = 1e-7  # a gap this small is what rounding and the tolerances of HiGHS leave of a proof
STATED_TOLERANCE = 1e-6  # what a spreadsheet may round off a figure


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
    opening: float = 0.0
    prizes_forgone: float = 0.0
    served: Flags = field(default=None)  # type: ignore[arg-type]  # by default, every source
    presolve: dict[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.served is None:
            vars(self)["served"] = self._every_source()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Results that release 0.1.0 pickled lack the later fields."""
        vars(self).update({"presolve": {}} | state)
        self.__post_init__()

    def _every_source(self) -> Any:
        return self.instance.w > 0

    @property
    def objective(self) -> float:
        """J: construction plus routing, and any opening costs and prizes forgone."""
        return self.construction + self.routing + self.opening + self.prizes_forgone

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

    @property
    def size(self) -> list[str]:
        """``[n]``, the label of the arc to each node's parent, or ``""``."""
        return node_sizes(with_arrays(self)).tolist()

    @property
    def utilisation(self) -> Floats:
        """``[n]``, ``flow`` as a share of that arc's ``max_flow``, or of a root's ``max_supply``; NaN without."""
        return utilisation(with_arrays(self))

    @property
    def bill_of_materials(self) -> list[Material]:
        """A named tuple for each size used, which ``pandas.DataFrame`` takes as it is.

        Its fields are ``size``, ``existing``, ``lines``, ``length_m``, ``construction`` and
        ``highest_utilisation``. What is not known is ``None``.
        """
        return bill_of_materials(with_arrays(self))

    def __repr__(self) -> str:
        figures = f"objective={self.objective:.10g}, gap={self.gap:.3g}, method={self.method!r}"
        return f"{type(self).__name__}({figures}{', masked' * self.instance.masked})"

    def __str__(self) -> str:
        choices = self.instance.choices
        rows = {
            "total cost J": format_cost(self.objective),
            **{f"  {name}": format_cost(getattr(self, part)) for part, name in cost_parts(self.instance).items()},
            "lower bound": format_cost(self.lower_bound),
            "edges built": f"{int((self.parent != NONE).sum()):,}",
        }
        if "prize" in choices:
            rows["sources served"] = f"{int(self.served.sum()):,} of {int((self.instance.w > 0).sum()):,}"
        if "opening_cost" in choices:
            depots = np.asarray(self.flow)[self.instance.roots]
            rows["depots opened"] = f"{int((depots > 0).sum()):,} of {len(depots):,}"
        width = max(map(len, rows.values()))
        lines = [f"{self.instance.label}: {self.instance.sizes}"]
        lines += [f"  {name:<{18 if choices else 16}}{value:>{width}}" for name, value in rows.items()]
        return "\n".join([*lines, *size_lines(with_arrays(self)), self.verdict, self.provenance]).rstrip()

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
    fields: dict[str, Any] = vars(priced) | tree
    fields |= {name: np.asarray(fields[name]) for name in ("flow", "served")}
    return Solution(**fields)


def evaluate_tree(
    instance: Instance, tree: Indices, lower_bound: float = 0.0, served: Flags | None = None
) -> Solution:
    """Check and price a tree, given as a column of ``edge_index`` for each node, or ``NONE``.

    Without ``served``, it serves those whom ``worth_serving`` names.
    """
    built = positions(tree != NONE)
    arcs = tree[built]
    if (instance.tail[arcs] != built).any():
        raise InputError("the tree gives a node an arc that does not start at it")
    parent = lookup(instance.head, tree)
    reached = check_parents(instance, parent, served)
    is_assumed = served is None
    served = worth_serving(instance, tree, reached) if served is None else served & (instance.w > 0)
    flow = subtree_sums(parent, instance.w * served)
    try:
        check_loads(instance, tree, flow)
    except OverloadError as error:
        if is_assumed and (served & instance.is_optional & (flow > instance.w)).any():
            advice = "If it only passes some optional sources, say so in left_out.csv, or in Python with served="
            raise OverloadError(f"{error}\n{advice}") from None
        raise
    solution = Solution(
        instance=instance,
        construction=math.fsum(instance.C[arcs]),
        routing=math.fsum(flow[built] * instance.D[arcs]),
        lower_bound=0.0,
        parent=parent,
        parent_arc=tree,
        flow=flow,
        served=served,
    )
    if instance.choices:
        opening, forgone = instance.depot_costs[flow > 0], instance.prizes[instance.is_optional & ~served]
        solution = replace(solution, opening=math.fsum(opening), prizes_forgone=math.fsum(forgone))
    if lower_bound > solution.objective + 1e-9 * (solution.objective + instance.big_m):
        raise RuntimeError(f"bug: the bound {lower_bound} exceeds a tree's cost {solution.objective}")
    return replace(solution, lower_bound=min(lower_bound, solution.objective))


def check_parents(instance: Instance, parent: Indices, served: Flags | None = None) -> Flags:
    """Refuse parent pointers that do not lead every source that needs it to a root. Return the nodes reached."""
    has_parent, is_source = parent != NONE, instance.w > 0
    needed = is_source & ~instance.is_optional
    is_top = instance.is_root if len(instance.roots) else _top_of(instance, parent, served)
    faults = {
        "the tree gives a parent to root": has_parent & instance.is_root,
        "the tree has a cycle through node": inverse(leaves_first(parent), len(parent)) == NONE,
    }
    if served is not None:
        faults["there is no prize for leaving out source"] = needed & ~served
        needed = is_source & served
    cut_off = path_sums(parent, is_top.astype(np.float64)) == 0
    goal = "leads to no root" if len(instance.roots) else "is in several parts, and its first is cut off"
    faults[f"the tree {goal} from source"] = cut_off & needed
    faults[f"the tree {goal} from node"] = cut_off & has_parent
    for fault, nodes in faults.items():
        if nodes.any():
            raise InputError(f"{fault} {first_few([instance.ids[node] for node in positions(nodes)])}")
    return ~cut_off


def check_loads(instance: Instance, tree: Indices, flow: Floats) -> None:
    """Refuse a tree with an overloaded line or depot, and name each."""
    if not instance.limits:
        return
    built, max_flow, max_supply = positions(tree != NONE), instance.flow_limits, instance.supply_limits

    def describe(arc: int) -> str:
        size = "" if instance.size is None else instance.size[arc]
        return instance.describe_arc(arc) + f", of size {size!r}," * bool(size)

    faults = [
        f"{describe(tree[node])} carries {flow[node]:,.10g}, above its max flow of {max_flow[tree[node]]:,.10g}"
        for node in built[instance.exceeds(flow[built], max_flow[tree[built]])]
    ]
    faults += [
        f"depot {instance.ids[node]!r} serves {flow[node]:,.10g}, above its max flow of {max_supply[node]:,.10g}"
        for node in positions(instance.exceeds(flow, max_supply))
    ]
    if faults:
        places = "one place" if len(faults) == 1 else f"{len(faults):,} places"
        raise OverloadError("\n  ".join([f"the tree is overloaded in {places}:", *faults]))


def _top_of(instance: Instance, parent: Indices, served: Flags | None) -> Flags:
    """What stands for the root in a tree that may lie anywhere. Without an edge, it is the best source."""
    above = parent[parent != NONE]
    tops = above[parent[above] == NONE]
    sources = instance.w > 0 if served is None else served & (instance.w > 0)
    top = tops[0] if len(tops) else np.where(sources, instance.prizes, -1.0).argmax()
    return np.arange(len(parent)) == top


def worth_serving(instance: Instance, tree: Indices, reached: Flags) -> Flags:
    """The sources that a tree reaches, but for those that it only passes and that cost more than their prize.

    A depot that nothing leads to serves its own demand if the prize pays for opening it, and it fits.
    """
    served = reached & (instance.w > 0)
    if "prize" not in instance.choices:
        return served
    parent, has_arc = lookup(instance.head, tree), tree != NONE
    length, is_passed = np.zeros(len(tree)), np.zeros(len(tree), bool)
    length[has_arc], is_passed[parent[has_arc]] = instance.D[tree[has_arc]], True
    cost = np.where(is_passed, instance.w * path_sums(parent, length), instance.depot_costs)
    is_too_large = instance.is_optional & instance.exceeds(instance.w, instance.supply_limits)
    return served & (cost <= instance.prizes) & ~is_too_large


def as_solution(
    instance: Instance, tree: Solution | ArrayLike, lower_bound: float = 0.0, served: ArrayLike | None = None
) -> Solution:
    """Price a tree in any form in which users give one. A result goes on leaving out whom it may."""
    if served is not None:
        served = np.asarray(served)
        if served.dtype != np.bool_ or served.shape != instance.w.shape:
            raise InputError(f"served must be a bool for each of the {len(instance.w)} nodes")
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
        same_arcs = np.array_equal(tree.instance.tail, instance.tail) and np.array_equal(
            tree.instance.head, instance.head
        )
        same_sizes = same_arcs and tree.size == replace(tree, instance=instance).size
        if has_sizes(tree.instance) and has_sizes(instance) and not same_sizes:
            return tree_from_parents(instance, tree.parent, Stated(size=node_sizes(tree)), served)
        tree = tree.edge_mask if same_arcs else tree.parent
    values = np.asarray(tree)
    if values.dtype == np.bool_:
        return tree_from_mask(instance, values)
    if np.issubdtype(values.dtype, np.integer):
        return tree_from_parents(instance, values, served=served)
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


class Stated(NamedTuple):
    """What a plan says of the arc to each node's parent. NaN and ``""`` say nothing."""

    C: Floats | None = None
    D: Floats | None = None
    max_flow: Floats | None = None
    size: np.ndarray | None = None


def tree_from_parents(
    instance: Instance,
    parent: np.ndarray,
    stated: Stated | None = None,
    served: Flags | None = None,
) -> Indices:
    """The tree with these parents.

    Of parallel arcs it takes the one that is most as ``stated``, or else the cheapest that carries the flow.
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
    reached = check_parents(instance, parent, served)
    flow = subtree_sums(parent, instance.w * (reached if served is None else served))[child]
    limit = instance.flow_limits[arcs]
    keys = [limit, C + flow * D, np.where(instance.exceeds(flow, limit), flow - limit, 0.0)]
    ranked = np.lexsort(keys + _differences(instance, arcs, stated or Stated()))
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
