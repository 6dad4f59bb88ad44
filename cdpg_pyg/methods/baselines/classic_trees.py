"""``mst`` and ``spt``: the best trees for construction alone and for routing alone."""

from typing import Any

import numpy as np

from cdpg_pyg.graph.arborescence import cheapest_arborescence
from cdpg_pyg.graph.network import Floats, Indices, Network, lookup, positions
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.graph.subnetworks import with_arcs
from cdpg_pyg.graph.tree import flows, prune
from cdpg_pyg.instance import Instance
from cdpg_pyg.solver.options import NoSettings, settings_from
from cdpg_pyg.solver.run import Run

TIE = 1e-12  # paths this close are equally short but for rounding


def mst(instance: Instance, run: Run | None = None, **options: Any) -> Indices:
    """The minimum spanning tree under C, pruned. Of equally dear parallel edges it takes the shortest."""
    settings_from(NoSettings, options)
    network = instance.core.network
    tree = prune(network, cheapest_arborescence(network))
    own = np.where(flows(network, tree)[network.tail] > 0, tree[network.tail], np.arange(len(network.tail)))
    alike = positions((network.head == network.head[own]) & (network.C[own] == network.C))
    shorter = alike[network.D[alike] < network.D[own[alike]]]
    shorter = shorter[np.argsort(-network.D[shorter], kind="stable")]
    tree[network.tail[shorter]] = shorter
    return tree


def spt(instance: Instance, run: Run | None = None, **options: Any) -> Indices:
    """A shortest-path tree under D: where there are several, the cheapest to build, pruned."""
    settings_from(NoSettings, options)
    core = instance.core
    if instance.expansion is None:
        return _shortest_tree(core.network, core.distance)
    # Leaving a source out takes no routing at all, but the tree to compare with serves whom it can.
    has_choice = np.diff(core.network.out_start)[core.network.tail] > 1
    serving = with_arcs(core.network, positions(~(instance.expansion.leaves_out(core.column) & has_choice)))
    distance = shortest_paths(serving.network, serving.network.D).distance
    return lookup(serving.arc, _shortest_tree(serving.network, distance))


def _shortest_tree(network: Network, distance: Floats) -> Indices:
    tight = with_arcs(network, positions(network.D + distance[network.head] <= distance[network.tail] * (1 + TIE)))
    return prune(network, lookup(tight.arc, cheapest_arborescence(tight.network)))
