"""The encoding of ``ga`` and ``sa``: an arc for every node, among those of an acyclic mask.

Any such choice is a tree. Nodes that no source uses keep their arcs, and are pruned at the end.
"""

import math
from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.dag import acyclic_arcs, typical_flow
from cdpg_pyg.graph.jit import kernel, routine
from cdpg_pyg.graph.network import ROOT, Floats, Indices, Network, lookup, positions
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.graph.subnetworks import with_arcs
from cdpg_pyg.graph.tree import subtree_sums, tree_cost

MASK_FLOWS = 6  # tried, from the paper's typical flow to all the demand


class _Load(NamedTuple):
    flow: Floats
    sources: Floats  # whole numbers, so that rounding never decides whether an arc is in use


class Encoding:
    def __init__(self, whole: Network) -> None:
        self.idle_flow = typical_flow(float(whole.w.sum()), len(whole.w))
        # The paper's mask shuts out the good trees of a road network: they carry far more than its typical flow.
        flows = np.geomspace(self.idle_flow, 2 * len(whole.w) * self.idle_flow, MASK_FLOWS)
        flow = min(flows, key=lambda flow: tree_cost(whole, _shortest(whole, flow)))
        self.network, _, self._arc = with_arcs(whole, positions(acyclic_arcs(whole, flow)))
        self.start = self.shortest(flow)

    def shortest(self, flow: float) -> Indices:
        """The genes of the shortest paths under ``C + flow·D``."""
        return _shortest(self.network, flow)

    def perturb(self, genes: Indices, share: float, temperature: float, random: np.random.Generator) -> None:
        """Offer this share of the nodes each of their arcs in turn, under Metropolis' rule."""
        network = self.network
        parent = lookup(network.head, genes)
        load = _Load(subtree_sums(parent, network.w), subtree_sums(parent, np.sign(network.w)))
        nodes = random.permutation(positions(random.random(len(genes)) < share))
        _offer_arcs(network, genes, load, nodes[nodes != ROOT], float(temperature), self.idle_flow, random)

    def decode(self, genes: Indices) -> Indices:
        return lookup(self._arc, genes)


def _shortest(network: Network, flow: float) -> Indices:
    return shortest_paths(network, network.C + flow * network.D).parent_arc


@kernel
def _offer_arcs(
    network: Network,
    genes: Indices,
    load: _Load,
    nodes: Indices,
    temperature: float,
    idle_flow: float,
    random: np.random.Generator,
) -> None:
    for node in nodes:
        flow, sources = load.flow[node], load.sources[node]
        _add_load(network, genes, load, node, -flow, -sources)
        planned = flow if sources else idle_flow
        current = _cost_via(network, genes, load, genes[node], planned, math.inf)
        first, count = network.out_start[node], network.out_start[node + 1] - network.out_start[node]
        shift = int(random.random() * count)
        for turn in range(count):
            arc = first + (shift + turn) % count
            allowed = current
            if temperature > 0:
                allowed -= temperature * math.log(1 - random.random())
            cost = _cost_via(network, genes, load, arc, planned, allowed)
            if cost < allowed:
                genes[node], current = arc, cost
        _add_load(network, genes, load, node, flow, sources)


@routine
def _add_load(network: Network, genes: Indices, load: _Load, node: int, flow: float, sources: float) -> None:
    while sources and node != ROOT:
        node = network.head[genes[node]]
        load.flow[node] += flow
        load.sources[node] += sources


@routine
def _cost_via(network: Network, genes: Indices, load: _Load, arc: int, flow: float, enough: float) -> float:
    """What it adds to J to send ``flow`` over an arc and on to the root. It gives up once that is ``enough``."""
    cost, node = network.C[arc] + flow * network.D[arc], network.head[arc]
    while node != ROOT and cost < enough:
        arc = genes[node]
        cost += flow * network.D[arc] + (0.0 if load.sources[node] else network.C[arc])
        node = network.head[arc]
    return cost
