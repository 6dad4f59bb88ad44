"""What the trained model sees of a network: a few arcs for each node, described by shortest paths.

A node cannot know how much flow its path will share, so paths are taken under ``C + F·D`` for several F.
Costs count in median construction costs and flows in mean demands, so no feature depends on units.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch_geometric.data import Data

from cdpg_pyg.graph.dag import acyclic_arcs
from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import ROOT, Flags, Floats, Indices, Network, lookup, positions
from cdpg_pyg.graph.paths import detours, shortest_paths
from cdpg_pyg.graph.scale import typical_arc_cost
from cdpg_pyg.graph.subnetworks import with_arcs
from cdpg_pyg.graph.tree import path_sums, subtree_sums

FLOWS = (1, 4, 16, 64, 256)
MASK_FLOW = 32
NODE_FEATURES, ARC_FEATURES = 5 + 4 * len(FLOWS), 4 + 3 * len(FLOWS)


class _Tree(NamedTuple):
    """The shortest paths for one F."""

    cost: Floats  # of each node's path, under C + F·D
    length: Floats  # its D
    flow: Floats  # what would pass the node


def featured_graph(whole: Network, distance: Floats) -> Data:
    """An acyclic graph with ``x`` and ``edge_attr``. Its ``edge_id`` names the arcs of the network."""
    demand = float(whole.w.sum() / np.count_nonzero(whole.w)) if whole.w.any() else 1.0
    unit = typical_arc_cost(whole) if whole.C.any() else demand * float(distance.mean()) or 1.0
    scaled = whole._replace(C=whole.C / unit, D=detours(whole, distance) * (demand / unit), w=whole.w / demand)
    masked = with_arcs(scaled, positions(acyclic_arcs(scaled, MASK_FLOW)))
    trees = [_shortest_tree(masked.network, flow) for flow in FLOWS]
    network, _, kept = with_arcs(masked.network, _candidates(masked.network, trees))
    arc = masked.arc[kept]
    return Data(
        x=_squashed(_node_features(network, masked.network, trees)),
        edge_index=torch.from_numpy(np.stack([network.tail, network.head])).long(),
        edge_attr=_squashed(_arc_features(network, trees)),
        C=torch.from_numpy(whole.C[arc]),
        D=torch.from_numpy(whole.D[arc]),
        w=torch.from_numpy(whole.w),
        root_index=torch.tensor([ROOT]),
        edge_id=torch.from_numpy(arc).long(),
    )


def _shortest_tree(network: Network, flow: float) -> _Tree:
    cost, arc, _ = shortest_paths(network, network.C + flow * network.D)
    parent = lookup(network.head, arc)
    return _Tree(cost, path_sums(parent, np.append(network.D, 0.0)[arc]), subtree_sums(parent, network.w))


def _candidates(network: Network, trees: list[_Tree]) -> Indices:
    """Each node's cheapest arcs: to build, to open a path of each F, and to join such a path alone."""
    kept, own = np.zeros(len(network.C), bool), np.where(network.w > 0, network.w, 1.0)
    nothing = np.zeros(len(own))
    _keep_cheapest(network, nothing, nothing, kept)
    for flow, tree in zip(FLOWS, trees, strict=True):
        _keep_cheapest(network, nothing + flow, tree.cost / flow, kept)
        _keep_cheapest(network, own, tree.length, kept)
    return positions(kept)


@kernel
def _keep_cheapest(network: Network, flow: Floats, onward: Floats, kept: Flags) -> None:
    """Mark each node's two cheapest arcs under ``C + flow·(D + onward)``."""
    for node in range(1, len(flow)):
        first = second = network.out_start[node]
        least = next_least = np.inf
        for arc in range(network.out_start[node], network.out_start[node + 1]):
            cost = network.C[arc] + flow[node] * (network.D[arc] + onward[network.head[arc]])
            if cost < least:
                first, second, least, next_least = arc, first, cost, least
            elif cost < next_least:
                second, next_least = arc, cost
        kept[first] = kept[second] = True


def _node_features(network: Network, masked: Network, trees: list[_Tree]) -> list[np.ndarray]:
    below_root = np.arange(len(network.w)) != ROOT  # what gathers at the root only tells the instance's size
    columns = [
        ~below_root,
        network.w > 0,
        network.w,
        np.diff(masked.out_start),
        np.diff(masked.in_start) * below_root,
    ]
    for flow, tree in zip(FLOWS, trees, strict=True):
        columns += [tree.flow * below_root, tree.length, flow * tree.length, tree.cost - flow * tree.length]
    return columns


def _arc_features(network: Network, trees: list[_Tree]) -> list[np.ndarray]:
    tail, head, C, D = network.tail, network.head, network.C, network.D
    own = np.where(network.w > 0, network.w, 1.0)[tail]

    def regret(cost: Floats) -> Floats:
        return cost - np.minimum.reduceat(cost, network.out_start[1:-1])[tail - 1]

    columns = [head == ROOT, C, D, own * D]
    for flow, tree in zip(FLOWS, trees, strict=True):
        way = D + tree.length[head]
        shared = np.maximum(tree.flow[tail], own)
        columns += [4 * regret(cost) for cost in (C + flow * D + tree.cost[head], C + own * way, C + shared * way)]
    return columns


def _squashed(columns: list[np.ndarray]) -> torch.Tensor:
    return torch.from_numpy(np.log1p(np.clip(np.stack(columns, 1), 0, 1e6).astype(np.float32)))
