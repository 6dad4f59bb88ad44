"""A Steiner tree is the same from whichever terminal it hangs, but dual ascent rules out other edges from each."""

import numpy as np

from cdpg_pyg.graph.network import NONE, ROOT, Floats, Indices, build_network
from cdpg_pyg.graph.undirected import Undirected
from cdpg_pyg.solver.bounds.dual import Relaxation, relax


def relax_from(edges: Undirected, terminal: int) -> Relaxation:
    """The relaxation with this terminal as the root. Its ``arc`` numbers those of ``edges.graph``."""
    graph, number = edges.graph, np.arange(len(edges.graph.w), dtype=np.int32)
    number[[ROOT, terminal]] = terminal, ROOT
    tail: Indices = np.where(graph.tail == terminal, np.int32(NONE), number[graph.tail])
    w = graph.w[number]
    w[ROOT] = 0.0
    network, origin = build_network(tail, number[graph.head], graph.C, graph.D, w)
    relaxation = relax(network, np.zeros(len(w)))
    return relaxation._replace(arc=origin[relaxation.arc])


def either_way(edges: Undirected, arcs: Indices, least: Floats) -> Floats:
    """From the least costs of these arcs of ``edges.graph``, those of the network's edges in either direction."""
    by_arc = np.full(len(edges.arc), np.inf)
    by_arc[arcs] = least
    own = edges.arc != NONE
    by_edge = np.empty(np.count_nonzero(own))
    by_edge[edges.arc[own]] = np.minimum(by_arc, by_arc[edges.twin])[own]
    return by_edge
