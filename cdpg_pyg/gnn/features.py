"""What the trained model sees of a tree: its branches, and a few arcs for each node with what they would save.

Costs count in the mean construction cost of the first tree's arcs, and flows in mean demands, so no feature
depends on units. Weights fit these features, so a change needs a new format version of them.
"""

import numpy as np
import torch
from numpy.typing import NDArray
from torch_geometric.data import Data

from cdpg_pyg.gnn.savings import Branches, Savings, branches_of, find_savings, is_below
from cdpg_pyg.graph.jit import kernel, routine
from cdpg_pyg.graph.network import NONE, ROOT, Floats, Indices, Network, twins
from cdpg_pyg.graph.paths import span
from cdpg_pyg.graph.scale import ordinary_construction
from cdpg_pyg.graph.tree import prune, tree_cost

NODE_FEATURES, ARC_FEATURES = 34, 16
CANDIDATES = 5
IDLE_FLOW = 0.3  # added to every flow, so that an idle node has a logarithm and a place in the order
LARGEST_FEATURE = 1e6


class TreeFeatures:
    """``network`` is the given one in the model's units, with the same nodes and arcs."""

    def __init__(self, network: Network, distance: Floats, first_tree: Indices) -> None:
        sources, first_tree = int(np.count_nonzero(network.w)), prune(network, first_tree)
        demand = network.w.sum() / sources if sources else 1.0
        paid = int(np.count_nonzero(network.C[first_tree[first_tree != NONE]]))
        if paid:
            unit = ordinary_construction(network, first_tree) / paid
        else:
            unit = tree_cost(network, first_tree) / max(sources, 1) or 1.0
        self.network = network._replace(C=network.C / unit, D=network.D * demand / unit, w=network.w / demand)
        self.distance = distance * demand / unit
        self._twin = twins(self.network)

    def measure(self, tree: Indices) -> tuple[Branches, Indices, Savings]:
        """The tree with its idle nodes hung on it, the arcs to choose from, and what they would save."""
        network, tree = self.network, prune(self.network, tree)
        length, built = network.C + network.D, tree[tree != NONE]
        length[built] = network.D[built]
        branches = branches_of(network, span(network, tree, length), self.distance)
        arcs = _candidates(network, branches)
        return branches, arcs, find_savings(network, self._twin, branches, arcs)

    def __call__(self, tree: Indices) -> Data:
        """The input of a ``GNN``. Its ``edge_id`` names the arcs of the network."""
        network, (branches, arcs, savings) = self.network, self.measure(tree)
        return Data(
            x=_squashed(_node_features(network, self.distance, branches, savings)),
            edge_index=_index(network.tail[arcs], network.head[arcs]),
            edge_attr=_squashed(_arc_features(network, self.distance, branches, savings, arcs)),
            tree_index=_index(np.arange(1, len(tree)), branches.parent[1:]),
            flow=torch.from_numpy(branches.flow + IDLE_FLOW).float(),
            edge_id=torch.from_numpy(arcs).long(),
        )


def _index(tail: np.ndarray, head: np.ndarray) -> torch.Tensor:
    return torch.from_numpy(np.stack([tail, head], dtype=np.int64))


def _squashed(features: NDArray[np.float32]) -> torch.Tensor:
    values = torch.from_numpy(features).nan_to_num_()
    return values.abs().clamp_(max=LARGEST_FEATURE).log1p_().copysign_(values)


@kernel
def _candidates(network: Network, tree: Branches) -> Indices:
    """Each node's own arc, and the cheapest other ones for its flow, for none, for more, and for a trunk's."""
    arcs, count = np.empty(CANDIDATES * len(network.w), np.int32), 0
    for node in range(1, len(network.w)):
        first, own = count, _planned_flow(tree, node)
        if network.out_start[node + 1] - network.out_start[node] <= CANDIDATES:
            for arc in range(network.out_start[node], network.out_start[node + 1]):
                arcs[count] = arc
                count += 1
        else:
            arcs[count] = tree.arc[node]
            count += 1
            for flow in own, 0.0, 4 * own + 4, max(tree.top[node], 16 * own):
                arcs[count] = _cheapest_other(network, tree, node, flow, arcs[first:count])
                count += arcs[count] != NONE
    return arcs[:count]


@routine
def _planned_flow(tree: Branches, node: int) -> float:
    return tree.flow[node] if tree.flow[node] > 0 else 1.0


@routine
def _cheapest_other(network: Network, tree: Branches, node: int, flow: float, taken: Indices) -> int:
    cheapest, least = NONE, np.inf
    for arc in range(network.out_start[node], network.out_start[node + 1]):
        head = network.head[arc]
        cost = network.C[arc] + tree.opening[head] + flow * (network.D[arc] + tree.value[head])
        if cost < least:
            is_new = True
            for other in taken:
                is_new &= other != arc
            if is_new:
                cheapest, least = arc, cost
    return cheapest


@kernel
def _node_features(network: Network, distance: Floats, tree: Branches, savings: Savings) -> NDArray[np.float32]:
    """The factors bring what matters into the range where the logarithm bends. The root's row is 0."""
    x = np.zeros((len(network.w), NODE_FEATURES), np.float32)
    for node in range(1, len(network.w)):
        arc, trunk, flow, own = tree.arc[node], tree.trunk[node], tree.flow[node], _planned_flow(tree, node)
        reduced_distance, pays = max(tree.value[node] - distance[node], 0.0), savings.best_saving[node] > 0
        row = (
            2 * network.w[node],
            2.0 * (network.w[node] > 0),
            2.0 * (flow > 0),
            flow,
            tree.flow[tree.parent[node]],
            tree.heaviest[node],
            flow - tree.heaviest[node],
            tree.top[node],
            tree.joined[node],
            tree.flow[trunk],
            2 * network.C[arc],
            own * network.D[arc],
            20 * network.D[arc],
            10 * reduced_distance,
            own * reduced_distance,
            tree.reduced_routing[node],
            tree.construction[node],
            2 * tree.opening[node],
            2 * tree.sole_above[node],
            2 * tree.sole_below[node],
            tree.way[node] - tree.way[trunk],
            own * (tree.value[node] - tree.value[trunk]),
            2.0 * (tree.parent[node] == ROOT),
            10 * savings.best_saving[node],
            2.0 * pays,
            savings.new_flow[node],
            2.0 * (pays and savings.unrivalled[savings.best[node]]),
            10 * savings.incoming_saving[node],
            savings.incoming_flow[node],
            savings.new_flow[node] if pays else flow,
        )
        for column in range(len(row)):
            x[node, column] = row[column]
    _add_attraction(network, distance, tree, x[:, -4:])
    return x


@routine
def _add_attraction(network: Network, distance: Floats, tree: Branches, x: NDArray[np.float32]) -> None:
    """What its neighbours would gain if a node became a hub, with a shortest path of its own."""
    for tail in range(1, len(network.w)):
        flow = tree.flow[tail]
        for arc in range(network.out_start[tail], network.out_start[tail + 1] if flow > 0 else 0):
            head = network.head[arc]
            shorter = tree.value[tail] - network.D[arc] - distance[head]
            if shorter > 0 and head != ROOT:
                saving = tree.sole_above[tail] + flow * shorter - network.C[arc]
                x[head, 0] += network.w[tail] * shorter
                x[head, 1] += network.w[tail]
                if saving > 0:
                    x[head, 2] += saving
                    x[head, 3] += flow


@kernel
def _arc_features(
    network: Network, distance: Floats, tree: Branches, savings: Savings, arcs: Indices
) -> NDArray[np.float32]:
    edge_attr = np.empty((len(arcs), ARC_FEATURES), np.float32)
    for place, arc in enumerate(arcs):
        tail, head = network.tail[arc], network.head[arc]
        joining = network.C[arc] + tree.opening[head]
        longer = network.D[arc] + tree.value[head] - tree.value[tail]
        is_new_arc = arc == savings.new_arc[tail]
        pays = is_new_arc and savings.best_saving[tail] > 0
        row = (
            2 * network.C[arc],
            20 * network.D[arc],
            2.0 * (arc == tree.arc[tail]),
            2.0 * (tree.parent[head] == tail),
            2.0 * (head == ROOT),
            2.0 * is_below(tree, head, tail),
            10 * longer,
            4 * (joining + _planned_flow(tree, tail) * longer - tree.sole_above[tail]),
            joining + tree.opening[tail] + max(tree.flow[tree.trunk[tail]], tree.joined[tail]) * longer,
            2 * (joining + tree.opening[tail]),
            tree.joined[head],
            10 * (network.D[arc] + distance[head] - distance[tail]),
            10 * savings.saving[place],
            tree.flow[savings.drained[place]],
            2.0 * is_new_arc,
            2.0 * pays + 2.0 * (pays and savings.unrivalled[savings.best[tail]]),
        )
        for column in range(ARC_FEATURES):
            edge_attr[place, column] = row[column]
    return edge_attr
