"""Every tree of a small subproblem, but for those that begin with an overload or too high a cost."""

from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.jit import kernel, routine
from cdpg_pyg.graph.network import NONE, ROOT, Floats, Indices, positions
from cdpg_pyg.solver.capacitated.links import Links, cheapest_size, exactly_summable

DEPTH, WORK = 0, 1  # places in `Enumeration.state`; the depth is NONE at the end


class Enumeration(NamedTuple):
    """A depth-first search. It follows each source's path until that meets the tree, so no idle link is built."""

    sources: Indices  # the heaviest first
    least: Floats  # by node: what a source's own link costs at least
    tree: Indices
    flow: Floats
    cost: Floats  # by node
    chooser: Indices  # by depth: the node that chooses a link there ...
    next_link: Indices  # ... the one that it tries next ...
    next_source: Indices  # ... the first source that may have none ...
    bound: Floats  # ... and the least cost of any tree that begins so
    best: Indices
    best_cost: Floats  # one element: no tree that has been passed is cheaper
    state: np.ndarray

    @property
    def finished(self) -> bool:
        return self.state[DEPTH] == NONE


def new_enumeration(links: Links) -> Enumeration:
    network, sizes, count = links.network, links.sizes, len(links.network.w)
    tail, sources = network.tail[links.link_of_size], positions(network.w > 0)
    least = np.full(count, np.inf)
    np.minimum.at(least, tail, sizes.C + network.w[tail] * sizes.D)
    least[network.w == 0] = 0.0
    sources = sources[np.argsort(-network.w[sources], kind="stable")]
    tree, chooser, next_link, next_source, best = np.full((5, count), NONE, np.int32)
    chooser[0], next_link[0], next_source[0] = sources[0], network.out_start[sources[0]], 0
    flow, bound = exactly_summable(network.w), np.full(count, least.sum())
    flow[flow > network.w] = 0.0  # a demand that is rounded up might not fit its line
    return Enumeration(
        *(sources, least, tree, flow, least.copy(), chooser, next_link, next_source, bound, best),
        best_cost=np.full(1, np.inf),
        state=np.zeros(2, np.int64),
    )


@kernel
def enumerate_trees(links: Links, search: Enumeration, until: float) -> None:
    """Go on until the work has reached ``until``. ``best_cost`` may be lowered between calls."""
    network, state = links.network, search.state
    while state[DEPTH] != NONE and state[WORK] < until:
        depth = state[DEPTH]
        node, link = search.chooser[depth], search.next_link[depth]
        if search.tree[node] != NONE:
            _add_flow(links, search, node, -search.flow[node])
            search.tree[node], search.cost[node] = NONE, search.least[node]
        if link == network.out_start[node + 1]:
            state[DEPTH] -= 1
            continue
        search.next_link[depth], top = link + 1, network.head[link]
        while search.tree[top] != NONE:
            top = network.head[search.tree[top]]
        if top == node:
            continue
        search.tree[node] = link
        own = cheapest_size(links.sizes, link, search.flow[node])[1]
        bound = search.bound[depth] + own - search.cost[node] + _add_flow(links, search, node, search.flow[node])
        search.cost[node] = own
        if not bound < search.best_cost[0]:
            continue
        source = search.next_source[depth]
        while source < len(search.sources) and search.tree[search.sources[source]] != NONE:
            source += 1
        if top == ROOT and source == len(search.sources):
            search.best_cost[0] = bound
            for other in range(len(search.tree)):
                search.best[other] = search.tree[other]
            continue
        node, depth = search.sources[source] if top == ROOT else top, depth + 1
        search.chooser[depth], search.next_link[depth] = node, network.out_start[node]
        search.next_source[depth], search.bound[depth], state[DEPTH] = source, bound, depth


@routine
def _add_flow(links: Links, search: Enumeration, node: int, amount: float) -> float:
    """To all above ``node``. Return by how much their links' cost grows."""
    growth = 0.0
    while search.tree[node] != NONE:
        node = links.network.head[search.tree[node]]
        search.flow[node] += amount
        search.state[WORK] += 2
        if search.tree[node] != NONE:
            cost = cheapest_size(links.sizes, search.tree[node], search.flow[node])[1]
            growth, search.cost[node] = growth + (cost - search.cost[node]), cost
    return growth
