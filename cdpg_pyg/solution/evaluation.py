"""Every tree is checked and evaluated here, whoever made it."""

import math
from dataclasses import replace

import numpy as np

from cdpg_pyg.errors import InputError, OverloadError, first_few
from cdpg_pyg.graph.network import NONE, Flags, Floats, Indices, inverse, lookup, positions
from cdpg_pyg.graph.tree import leaves_first, path_sums, subtree_sums
from cdpg_pyg.instance import Instance
from cdpg_pyg.solution.solution import Solution

HONOURED = "prize", "opening_cost", "max_flow", "max_supply"  # what the checks and the costs here take in


def evaluate_tree(
    instance: Instance, tree: Indices, lower_bound: float = 0.0, served: Flags | None = None
) -> Solution:
    """Check and evaluate a tree, given as a column of ``edge_index`` for each node, or ``NONE``.

    Without ``served``, it serves those whom ``worth_serving`` names.
    """
    instance.check_honoured("the evaluation of a tree", HONOURED)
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
        return instance.describe_arc(arc) + (f", of size {size!r}," if size else "")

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
