"""Random moves: one exchange of links, or the few that carry a single node to another place in the tree."""

import numpy as np

from cdpg_pyg.graph.jit import inline, routine
from cdpg_pyg.graph.network import NONE, ROOT
from cdpg_pyg.solver.capacitated.exchange import Layout, make_changes, plan_exchange
from cdpg_pyg.solver.search.chance import below, uniform

NEAREST = 8  # links of a node that are drawn evenly; dearer ones ever less often
MOST_SCANNED = 128  # links of a node, in the look for its children or for one to a given head


@inline
def draw_link(layout: Layout, node: int) -> int:
    layout.state[0].work += 3
    if layout.direct[node] != NONE and below(layout, NEAREST) == 0:
        return layout.direct[node]
    first = layout.links.network.out_start[node]
    degree = layout.links.network.out_start[node + 1] - first
    if degree > NEAREST:
        degree = min(degree, NEAREST + int(degree * uniform(layout) ** 4))
    return first + below(layout, degree)


@routine
def propose(layout: Layout, node: int, most_cost: float) -> tuple[float, float]:
    """Plan a move of ``node``, of which the first exchanges may be made already. Return as ``plan_exchange`` does.

    A node is not carried off if construction alone suggests a cost above ``most_cost``.
    """
    network, link, kind = layout.links.network, draw_link(layout, node), below(layout, 8)
    entering = network.in_start[node + 1] - network.in_start[node]
    if kind < 4 or entering < 3:
        return plan_exchange(layout, link, uniform(layout) ** 2)
    if kind == 4:
        return _relocate(layout, link, NONE, most_cost)
    joining = layout.twin[link] if kind == 5 else NONE
    if joining == NONE:
        joining = network.in_arc[network.in_start[node] + below(layout, entering)]
    link = _link_between(layout, node, layout.nodes[network.tail[joining]].parent)
    return (np.inf, 0.0) if link == NONE else _relocate(layout, link, joining, most_cost)


@routine
def _relocate(layout: Layout, link: int, joining: int, most_cost: float) -> tuple[float, float]:
    """The tail of ``link`` takes it, and leaves its children behind. Then ``joining``, if any, is built."""
    network, nodes = layout.links.network, layout.nodes
    node, C = network.tail[link], network.C
    estimate = C[link] - C[nodes[node].link]
    if joining != NONE:
        estimate += C[joining] - C[nodes[network.tail[joining]].link]
    if estimate - C[nodes[node].link] > most_cost or (nodes[node].count == 1 and joining == NONE):
        return np.inf, 0.0
    first, second = _links_past(layout, node)
    for bypass in first, second:
        estimate += 0.0 if bypass == NONE else C[bypass] - C[nodes[network.tail[bypass]].link]
    if estimate > most_cost:
        return np.inf, 0.0
    cost = excess = 0.0
    for step in np.int64(first), np.int64(second), np.int64(link), np.int64(joining):
        if step != NONE and nodes[network.tail[step]].link != step:
            make_changes(layout)
            more = plan_exchange(layout, int(step), 0.0)
            cost, excess = cost + more[0], excess + more[1]
            if cost == np.inf:
                break
    return cost, excess


@routine
def _links_past(layout: Layout, node: int) -> tuple[int, int]:
    """Those by which up to two children can do without ``node``: to its parent, or one to the other."""
    network, nodes, first, second = layout.links.network, layout.nodes, NONE, NONE
    start, missing = network.in_start[node], nodes[node].count - 1
    for entering in network.in_arc[start : min(network.in_start[node + 1], start + MOST_SCANNED)]:
        if not missing:
            break
        child = nodes[network.tail[entering]]
        if child.link == entering:
            missing, bypass = missing - child.count, _link_between(layout, child.node, nodes[node].parent)
            if bypass != NONE and child.flow > 0:
                first, second = (bypass, first) if first == NONE else (first, bypass)
    layout.state[0].work += 8
    if second == NONE:
        return first, NONE
    first, second = (first, second) if network.C[first] <= network.C[second] else (second, first)
    across = _link_between(layout, network.tail[second], network.tail[first])
    return first, across if across != NONE and network.C[across] < network.C[second] else second


@inline
def _link_between(layout: Layout, tail: int, head: int) -> int:
    if head == ROOT:
        return layout.direct[tail]
    network, first = layout.links.network, layout.links.network.out_start[tail]
    layout.state[0].work += 3
    for link in range(first, min(network.out_start[tail + 1], first + MOST_SCANNED)):
        if network.head[link] == head:
            return link
    return NONE
