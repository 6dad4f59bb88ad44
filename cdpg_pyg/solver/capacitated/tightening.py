"""The range of each link's flow, and the sizes that it leaves of use. On a bridge the range is one number."""

from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.blocks import Blocks, find_blocks, with_demand_behind
from cdpg_pyg.graph.components import components_without_root
from cdpg_pyg.graph.heap import Heap, new_heap, pop, push
from cdpg_pyg.graph.jit import kernel, routine
from cdpg_pyg.graph.network import MOST_PARALLEL, NONE, ROOT, Flags, Floats, Network, positions
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.graph.subnetworks import with_arcs
from cdpg_pyg.solver.capacitated.links import Links, Sizes, with_sizes

ROUNDING = 1e-11  # of the total demand: more than a sum of demands is off by
MOST_PASSES = 4


def tighten_flows(links: Links) -> Links:
    """Some best tree survives. A node that is left without a path to the root is left without links."""
    for _ in range(MOST_PASSES):
        links, before = _with_ranges(links), len(links.low)
        links = with_sizes(links, _useful_sizes(links))
        if len(links.low) == before:
            break
    has_path = np.isfinite(shortest_paths(links.network, links.network.D).distance)
    return with_sizes(links, has_path[links.network.head][links.link_of_size])


def widest_paths(links: Links, passed: Floats) -> Floats:
    """The most that can go from each node to the root, if each node on the way adds its ``passed``."""
    width = np.full(len(passed), -np.inf)
    _widen(links.network, links.widest, passed, new_heap(len(passed)), width)
    return width


class Passage(NamedTuple):
    blocks: Blocks  # without the bypasses, which would join them all into one
    is_bypass: Flags  # a link to the root from a leaf that has others too, such as that of a prize
    least: Floats  # the demand that passes each node in every tree


def passage_of(network: Network) -> Passage:
    is_leaf, has_choice = np.diff(network.in_start) == 0, np.diff(network.out_start) > 1
    is_bypass = (is_leaf & has_choice)[network.tail] & (network.head == ROOT)
    blocks, certain = find_blocks(with_arcs(network, positions(~is_bypass)).network), network.w.copy()
    certain[network.tail[is_bypass]] = 0.0
    return Passage(blocks, is_bypass, np.maximum(with_demand_behind(blocks, certain), network.w))


def _with_ranges(links: Links) -> Links:
    network = links.network
    tail, head, w, is_leaf = network.tail, network.head, network.w, np.diff(network.in_start) == 0
    blocks, is_bypass, least = passage_of(network)
    most = with_demand_behind(blocks, w)
    is_top, is_backward = blocks.cut_vertex[tail] == head, blocks.cut_vertex[head] == tail
    is_inner = ~(is_top | is_backward | is_bypass)
    block = components_without_root(tail[is_inner], head[is_inner], len(w))
    high = np.where(is_leaf[tail], w[tail], np.bincount(block, most)[block[tail]] - is_inner * most[head])
    room = widest_paths(links, w)[head] - w[head]
    low, margin = np.maximum(least[tail], w[w > 0].min(initial=np.inf)), ROUNDING * w.sum()
    low, high = low * (1 - ROUNDING), np.minimum(np.minimum(high, room) + margin, links.widest)
    if (w == np.rint(w)).all() and margin < 1:
        low, high = np.ceil(low), np.floor(high)
    high[is_backward] = -np.inf
    return links._replace(low=np.maximum(low, links.low), high=np.minimum(high, links.high))


@kernel
def _widen(network: Network, widest: Floats, passed: Floats, heap: Heap, width: Floats) -> None:
    width[ROOT] = np.inf
    push(heap, ROOT, -np.inf)
    while heap.size[0]:
        node = pop(heap)
        for link in network.in_arc[network.in_start[node] : network.in_start[node + 1]]:
            child, through = network.tail[link], min(widest[link], width[node] - passed[node])
            if through > width[child]:
                width[child] = through
                push(heap, child, passed[child] - through)


@kernel
def _useful_sizes(links: Links) -> Flags:
    """Not those that another size matches, of the same link or of the node's link to the root: taking that
    relieves all other links."""
    network, sizes = links.network, links.sizes
    kept = np.zeros(len(sizes.C), np.bool_)
    for link in range(len(links.low)):
        low, high = links.low[link], links.high[link]
        for size in range(sizes.start[link], sizes.start[link + 1] if low <= high else 0):
            kept[size] = low <= sizes.limit[size]
        direct = network.out_start[network.tail[link]]  # links are sorted by head
        direct = direct if network.head[direct] == ROOT and direct != link else NONE
        for size in range(sizes.start[link + 1] - 1, sizes.start[link] - 1, -1):
            if kept[size] and (
                _is_matched(sizes, kept, size, link, low, high)
                or (direct != NONE and _is_matched(sizes, kept, size, direct, low, high))
            ):
                kept[size] = False
    return kept


@routine
def _is_matched(sizes: Sizes, kept: Flags, size: int, link: int, low: float, high: float) -> bool:
    """Whether another size, of this link, carries all that ``size`` may have to, at no more cost."""
    high = min(high, sizes.limit[size])
    for other in range(sizes.start[link], min(sizes.start[link + 1], sizes.start[link] + MOST_PARALLEL)):
        C, D = sizes.C[size] - sizes.C[other], sizes.D[size] - sizes.D[other]
        if other != size and kept[other] and high <= sizes.limit[other] and min(C + low * D, C + high * D) >= 0:
            return True
    return False
