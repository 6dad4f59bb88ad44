"""The move of the search with limits: add a link to a spanning tree, and drop one of the cycle that it closes.

Idle nodes hang in the tree too, at no cost. A link may be overloaded, at a penalty.
"""

from typing import Any, NamedTuple

import numpy as np

from cdpg_pyg.graph.jit import inline, kernel, routine
from cdpg_pyg.graph.network import NONE, ROOT, Flags, Floats, Indices, positions, twins
from cdpg_pyg.graph.tree import leaves_first
from cdpg_pyg.solver.capacitated.links import Links, cheapest_size, exactly_summable

MOST_EXCHANGES = 8  # that can be taken back together

# `excess` is the flow above the link's limit, plus a fixed part so that no overload is too small to count.
NODE = np.dtype(
    [(name, "i4") for name in ("node", "link", "parent", "count")]
    + [(name, "f8") for name in ("flow", "cost", "excess")]
)
STATE = np.dtype(
    [("random", "u8")]
    + [(name, "i8") for name in ("overloads", "changes", "made", "unsaved", "work")]
    + [(name, "f8") for name in ("cost", "best_cost", "penalty", "least_excess")]
)


class Layout(NamedTuple):
    links: Links
    twin: Indices
    direct: Indices  # each node's link to the root, or NONE
    w: Floats
    nodes: Any  # NODE records; `count` is the number of nodes in the subtree
    changes: Any  # the records that moves would write; the first `made` hold those that they have replaced
    best: Indices  # the cheapest tree without overloads since `best_cost` was last reset
    unsaved: Indices  # the nodes whose link may differ from that in `best`
    is_unsaved: Flags
    state: Any


def new_layout(links: Links, seed: int) -> Layout:
    w, count, state = links.network.w, len(links.network.w), np.zeros(1, STATE)
    state["random"], state["least_excess"] = seed, w[w > 0].mean() / 4
    direct, to_root = np.full(count, NONE, np.int32), positions(links.network.head == ROOT)
    direct[links.network.tail[to_root]] = to_root
    return Layout(
        links,
        twins(links.network),
        direct,
        exactly_summable(w),
        np.zeros(count, NODE),
        np.zeros(MOST_EXCHANGES * count, NODE),
        np.full(count, NONE, np.int32),
        np.empty(count, np.int32),
        np.zeros(count, bool),
        state,
    )


@inline
def price_link(layout: Layout, link: int, flow: float) -> tuple[float, float]:
    """Its cost and its excess."""
    if flow == 0:
        return 0.0, 0.0
    sizes = layout.links.sizes
    size, cost = cheapest_size(sizes, link, flow)
    if size != NONE:
        return cost, 0.0
    widest = sizes.start[link]
    for size in range(widest + 1, sizes.start[link + 1]):
        widest = size if sizes.limit[size] > sizes.limit[widest] else widest
    return sizes.C[widest] + flow * sizes.D[widest], flow - sizes.limit[widest] + layout.state[0].least_excess


@kernel
def set_tree(layout: Layout, tree: Indices) -> None:
    """``tree`` spans all nodes."""
    nodes, state, parent = layout.nodes, layout.state[0], np.full(len(tree), NONE, np.int32)
    for node in range(len(tree)):
        parent[node] = NONE if node == ROOT else layout.links.network.head[tree[node]]
        own = nodes[node]
        own.node, own.link, own.parent, own.count, own.flow = node, tree[node], parent[node], 1, layout.w[node]
        _mark_unsaved(layout, node)
    state.cost, state.overloads = 0.0, 0
    for node in leaves_first(parent)[:-1]:
        own, above = nodes[node], nodes[parent[node]]
        own.cost, own.excess = price_link(layout, own.link, own.flow)
        above.count, above.flow = above.count + own.count, above.flow + own.flow
        state.cost, state.overloads = state.cost + own.cost, state.overloads + (own.excess > 0)
    state.work += 10 * len(tree)
    save_if_best(layout)


@inline
def _plan(layout: Layout, node: int, link: int, parent: int, count: int, flow: float) -> tuple[float, float]:
    state, own = layout.state[0], layout.nodes[node]
    new = layout.changes[state.changes]
    state.changes, state.work = state.changes + 1, state.work + 2
    cost, excess = price_link(layout, link, flow)
    new.node, new.link, new.parent, new.count = node, link, parent, count
    new.flow, new.cost, new.excess = flow, cost, excess
    return cost - own.cost, excess - own.excess


@routine
def plan_exchange(layout: Layout, link: int, place: float) -> tuple[float, float]:
    """Append to ``changes`` what adding ``link`` does, and return by how much the cost and the excess would grow.

    The link dropped lies on the way up from its tail, at the share ``place`` of the way to where the cycle closes.
    The cost is infinite if there is no such move, or it moves no demand.
    """
    nodes, network = layout.nodes, layout.links.network
    tail, head = network.tail[link], network.head[link]
    if nodes[tail].parent == head or nodes[head].parent == tail:
        return np.inf, 0.0
    meeting, other, steps = tail, head, 0
    while meeting != other:
        layout.state[0].work += 2
        if nodes[meeting].count < nodes[other].count:
            meeting, steps = nodes[meeting].parent, steps + 1
        else:
            other = nodes[other].parent
    top = tail
    for _ in range(int(place * steps)):
        if layout.twin[nodes[top].link] == NONE:
            break
        top = nodes[top].parent
    moved, count = nodes[top].flow, nodes[top].count
    if not steps or moved == 0:
        return np.inf, 0.0
    cost, excess = _plan(layout, tail, link, head, count, moved)
    node = tail
    while node != top:  # the way between them turns round
        below, node = nodes[node], nodes[node].parent
        more = _plan(layout, node, layout.twin[below.link], below.node, count - below.count, moved - below.flow)
        cost, excess = cost + more[0], excess + more[1]
    for node, sign in (nodes[top].parent, -1), (head, 1):
        while node != meeting:
            own = nodes[node]
            more = _plan(layout, node, own.link, own.parent, own.count + sign * count, own.flow + sign * moved)
            cost, excess, node = cost + more[0], excess + more[1], own.parent
    return cost, excess


@routine
def make_changes(layout: Layout) -> None:
    """Make the move that is planned."""
    state = layout.state[0]
    for place in range(state.made, state.changes):
        _swap(layout, place)
    state.made = state.changes


@routine
def take_back(layout: Layout, kept: int) -> None:
    """Undo all but so many of the changes, and forget those that were only planned."""
    state = layout.state[0]
    for place in range(state.made - 1, kept - 1, -1):
        _swap(layout, place)
    state.made = state.changes = kept


@inline
def _swap(layout: Layout, place: int) -> None:
    state, new = layout.state[0], layout.changes[place]
    own = layout.nodes[new.node]
    state.cost += new.cost - own.cost
    state.overloads += int(new.excess > 0) - int(own.excess > 0)
    if new.link != own.link:
        _mark_unsaved(layout, new.node)
    own.link, new.link, own.parent, new.parent = new.link, own.link, new.parent, own.parent
    own.count, new.count, own.flow, new.flow = new.count, own.count, new.flow, own.flow
    own.cost, new.cost, own.excess, new.excess = new.cost, own.cost, new.excess, own.excess


@inline
def _mark_unsaved(layout: Layout, node: int) -> None:
    state = layout.state[0]
    if not layout.is_unsaved[node]:
        layout.is_unsaved[node], layout.unsaved[state.unsaved] = True, node
        state.unsaved += 1


@routine
def save_if_best(layout: Layout) -> None:
    state = layout.state[0]
    if not state.overloads and state.cost < state.best_cost:
        for node in layout.unsaved[: state.unsaved]:
            layout.best[node], layout.is_unsaved[node] = layout.nodes[node].link, False
        state.best_cost, state.unsaved = state.cost, 0
