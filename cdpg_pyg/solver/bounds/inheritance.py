"""Potentials for a reduced network, from those of the network before. Any are valid; these are often good."""

import numpy as np

from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import NONE, ROOT, Floats, Indices, group_by
from cdpg_pyg.solver.bounds.dual import Potentials


def inherit(
    potentials: Potentials, w: Floats, node: Indices, shortest: Floats, new_shortest: Floats
) -> Potentials:
    """``node`` says what each node has become a part of, or ``NONE``. Merged sources add their potentials up, and
    a merged node gets the least of its parts', less what its shortest path has grown by."""
    start, members = group_by(node, len(new_shortest))
    before = np.full(len(new_shortest), np.inf)
    np.minimum.at(before, node[members], shortest[members])
    return _inherit(potentials, w, node, np.maximum(new_shortest - before, 0.0), start, members)


@kernel
def _inherit(
    old: Potentials, w: Floats, node: Indices, growth: Floats, start: Indices, members: Indices
) -> Potentials:
    nodes, size = len(growth), 0
    new = Potentials(np.zeros(nodes + 1, np.int32), np.empty(len(old.node), np.int32), np.empty(len(old.node)))
    least, parts, place = np.full(nodes, np.inf), np.zeros(nodes, np.int32), np.full(nodes, NONE, np.int32)
    for heir in range(1, nodes):
        for source in members[start[heir] : start[heir + 1]]:
            entries = range(old.start[source], old.start[source + 1])
            for entry in entries:
                merged = node[old.node[entry]]
                if merged > ROOT:
                    least[merged], parts[merged] = min(least[merged], old.potential[entry]), parts[merged] + 1
            for entry in entries:
                merged = max(node[old.node[entry]], ROOT)
                value = least[merged] - w[source] * growth[merged]
                if merged != ROOT and parts[merged] == start[merged + 1] - start[merged] and value > 0:
                    if place[merged] < new.start[heir]:
                        place[merged], new.node[size], new.potential[size], size = size, merged, 0.0, size + 1
                    new.potential[place[merged]] += value
                least[merged], parts[merged] = np.inf, 0
        new.start[heir + 1] = size
    return Potentials(new.start, new.node[:size], new.potential[:size])
