"""A network whose parallel arcs are gathered into links. The arcs of a link are its sizes."""

import math
from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.jit import inline, kernel
from cdpg_pyg.graph.network import NONE, Flags, Floats, Indices, Network, lookup, positions, select_arcs
from cdpg_pyg.graph.tree import flows, prune
from cdpg_pyg.instance import Instance
from cdpg_pyg.solver.construct.merge import shared_regions


class Sizes(NamedTuple):
    """Those of link a are ``start[a] .. start[a + 1]``, by rising C. Each link has at least one."""

    start: Indices
    C: Floats
    D: Floats
    limit: Floats  # with the tolerance added
    arc: Indices  # in the instance's core


class Links(NamedTuple):
    """A tree of ``network`` says which links are built. Each takes the cheapest size that carries its flow."""

    network: Network  # with the least C and the least D of each link's sizes
    sizes: Sizes
    low: Floats  # if a link carries anything in a tree that keeps to the limits, then at least this ...
    high: Floats  # ... and at most this

    @property
    def link_of_size(self) -> Indices:
        return np.repeat(np.arange(len(self.low), dtype=np.int32), np.diff(self.sizes.start))

    @property
    def capacity(self) -> Floats:
        """The most that each size carries in a tree that keeps to the limits."""
        return np.minimum(self.sizes.limit, self.high[self.link_of_size])

    @property
    def widest(self) -> Floats:
        """The limit of each link's largest size."""
        return np.maximum.reduceat(self.sizes.limit, self.sizes.start[:-1])


def links_of(instance: Instance) -> Links:
    network, limit = instance.core.network, instance.flow_limits
    if instance.expansion:
        limit = instance.expansion.arc_limits(limit, instance.supply_limits)
    limit = limit[instance.core.column] * (1 + instance.limit_tolerance)
    if (network.w == np.rint(network.w)).all():
        limit = np.floor(limit)
    arc = np.lexsort((-limit, network.D, network.C, network.head, network.tail)).astype(np.int32)
    tail, head = network.tail[arc], network.head[arc]
    start = positions((np.diff(tail, prepend=NONE, append=NONE) != 0) | (np.diff(head, prepend=0, append=0) != 0))
    sizes, first = Sizes(start, network.C[arc], network.D[arc], limit[arc], arc), start[:-1]
    return _gather(tail[first], head[first], network.w, sizes, np.zeros(len(first)), np.full(len(first), np.inf))


def links_built(links: Links, core: Network, tree: Indices) -> Floats:
    """1 at the links that a tree of the instance's core builds, and 0 at the others."""
    return (lookup(core.head, tree)[links.network.tail] == links.network.head).astype(np.float64)


def with_sizes(links: Links, kept: Flags) -> Links:
    """Only these sizes, and the links that have one of them."""
    counts = np.bincount(links.link_of_size[kept], minlength=len(links.low))
    network, left = links.network, counts > 0
    sizes = _taken(links.sizes, _starts(counts[left]), kept)
    return _gather(network.tail[left], network.head[left], network.w, sizes, links.low[left], links.high[left])


def on_network(links: Links, network: Network, link: Indices) -> Links:
    """The links of a network that was made from that of ``links``. ``link`` says where each came from."""
    counts = np.diff(links.sizes.start)[link]
    start = _starts(counts)
    taken = np.repeat(links.sizes.start[link] - start[:-1], counts) + np.arange(start[-1])
    return Links(network, _taken(links.sizes, start, taken), links.low[link], links.high[link])


def _taken(sizes: Sizes, start: Indices, which: np.ndarray) -> Sizes:
    return Sizes(start, sizes.C[which], sizes.D[which], sizes.limit[which], sizes.arc[which])


def _starts(counts: np.ndarray) -> Indices:
    return np.concatenate([[0], np.cumsum(counts)], dtype=np.int32)


def _gather(tail: Indices, head: Indices, w: Floats, sizes: Sizes, low: Floats, high: Floats) -> Links:
    C, D = (np.minimum.reduceat(values, sizes.start[:-1]) for values in (sizes.C, sizes.D))
    return Links(select_arcs(tail, head, C, D, w, np.arange(len(tail), dtype=np.int32)), sizes, low, high)


def exactly_summable(w: Floats) -> Floats:
    """The demands, rounded in the last digit of their total, so that flows can be added and taken off again."""
    grain = 2.0 ** (math.frexp(w.sum())[1] - 52)
    return np.maximum(np.floor(w / grain), w > 0) * grain


@inline
def cheapest_size(sizes: Sizes, link: int, flow: float) -> tuple[int, float]:
    """The size for a flow above 0, and its cost. ``NONE`` and infinity if none carries it."""
    best, least = NONE, np.inf
    for size in range(sizes.start[link], sizes.start[link + 1]):
        if sizes.C[size] >= least:
            break
        if flow <= sizes.limit[size] and sizes.C[size] + flow * sizes.D[size] < least:
            best, least = size, sizes.C[size] + flow * sizes.D[size]
    return best, least


class Sized(NamedTuple):
    """A tree, by node."""

    flow: Floats
    size: Indices  # NONE where its link is idle or overloaded
    cost: Floats  # infinite where it is overloaded


def size_tree(links: Links, tree: Indices) -> Sized:
    sized = Sized(flows(links.network, tree), np.full(len(tree), NONE, np.int32), np.zeros(len(tree)))
    _choose_sizes(links.sizes, tree, sized)
    return sized


def merge_sized(links: Links, first: Indices, second: Indices) -> Indices:
    """``merge_trees`` with limits: a region with an overload gives way to one without."""
    first, second = prune(links.network, first), prune(links.network, second)
    region = shared_regions(links.network, first, second)
    kept, offered = (np.bincount(region, size_tree(links, tree).cost) for tree in (first, second))
    return np.where((offered < kept)[region], second, first)


@kernel
def _choose_sizes(sizes: Sizes, tree: Indices, sized: Sized) -> None:
    for node in range(1, len(tree)):
        if sized.flow[node] > 0 and tree[node] == NONE:
            sized.cost[node] = np.inf
        elif sized.flow[node] > 0:
            sized.size[node], sized.cost[node] = cheapest_size(sizes, tree[node], sized.flow[node])
