"""What the one-pass model sees: a few arcs for each node, described by shortest paths.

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
from cdpg_pyg.graph.paths import reduced_distances, shortest_paths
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
    routing_unit = demand * float(distance.mean()) or 1.0
    unit = typical_arc_cost(whole) if whole.C.any() else routing_unit
    scaled = whole._replace(
        C=whole.C / unit, D=reduced_distances(whole, distance) * (demand / unit), w=whole.w / demand
    )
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
    """Each node's cheapest arcs: to build, to open a path of each F, to join such a path, and to join a hub."""
    kept, own, head = np.zeros(len(network.C), bool), _own_flow(network), network.head
    _keep_two_cheapest(network.out_start, network.C, kept)
    for flow, tree in zip(FLOWS, trees, strict=True):
        opening = network.C + flow * network.D + tree.cost[head]
        joining = network.C + own * (network.D + tree.length[head])
        per_hub_flow = (_regret(network, joining) + 0.1) / (tree.flow[head] + 0.1)
        for cost in opening, joining, np.where(head == ROOT, np.inf, per_hub_flow):
            _keep_two_cheapest(network.out_start, cost, kept)
    return positions(kept)


@kernel
def _keep_two_cheapest(out_start: Indices, cost: Floats, kept: Flags) -> None:
    for node in range(1, len(out_start) - 1):
        first = second = out_start[node]
        least = next_least = np.inf
        for arc in range(out_start[node], out_start[node + 1]):
            if cost[arc] < least:
                first, second, least, next_least = arc, first, cost[arc], least
            elif cost[arc] < next_least:
                second, next_least = arc, cost[arc]
        kept[first] = kept[second] = True


def _own_flow(network: Network) -> Floats:
    """For each arc, the demand of its tail; a junction counts as a mean source."""
    return np.where(network.w > 0, network.w, 1.0)[network.tail]


def _regret(network: Network, cost: Floats) -> Floats:
    """How much more each arc costs than the cheapest of its tail."""
    return cost - np.minimum.reduceat(cost, network.out_start[1:-1])[network.tail - 1]


def _node_features(network: Network, masked: Network, trees: list[_Tree]) -> list[np.ndarray]:
    below_root = np.arange(len(network.w)) != ROOT  # what gathers at the root only tells the instance's size
    out_degree, in_degree = np.diff(masked.out_start), np.diff(masked.in_start)
    columns = [~below_root, network.w > 0, network.w, out_degree, in_degree * below_root]
    for flow, tree in zip(FLOWS, trees, strict=True):
        columns += [tree.flow * below_root, tree.length, flow * tree.length, tree.cost - flow * tree.length]
    return columns


def _arc_features(network: Network, trees: list[_Tree]) -> list[np.ndarray]:
    tail, head, C, D = network.tail, network.head, network.C, network.D
    own = _own_flow(network)
    columns = [head == ROOT, C, D, own * D]
    for flow, tree in zip(FLOWS, trees, strict=True):
        way = D + tree.length[head]
        shared = np.maximum(tree.flow[tail], own)
        costs = C + flow * D + tree.cost[head], C + own * way, C + shared * way
        columns += [4 * _regret(network, cost) for cost in costs]
    return columns


def _squashed(columns: list[np.ndarray]) -> torch.Tensor:
    return torch.from_numpy(np.log1p(np.clip(np.stack(columns, 1), 0, 1e6).astype(np.float32)))
