"""Node orders for the acyclic mask. Each keeps a given tree feasible, and lets other trees in."""

import numpy as np

from cdpg_pyg.graph.network import Floats, Indices, Network, lookup
from cdpg_pyg.graph.paths import span
from cdpg_pyg.graph.tree import leaves_first, path_sums, subtree_sums


def jittered_order(network: Network, tree: Indices, length: Floats, seed: int, turn: int) -> Indices:
    """By distance and by flow in turn: dense instances gain most from one, roads from the other."""
    jitter = np.random.default_rng([seed, turn]).exponential(size=len(tree)) ** 2
    spanning = span(network, tree, length)
    if turn % 2:
        return order_by_flow(network, spanning, jitter)
    return order_by_distance(network, spanning, length, jitter)


def order_by_flow(network: Network, spanning: Indices, jitter: Floats) -> Indices:
    """Trunks first, so that any twig may move to any trunk. ``jitter`` scales each node's demand."""
    parent = lookup(network.head, spanning)
    return _parents_first(parent, -subtree_sums(parent, network.w * jitter))


def order_by_distance(network: Network, spanning: Indices, length: Floats, jitter: Floats) -> Indices:
    """Near to far along the tree. ``jitter`` scales the length of each node's arc."""
    parent = lookup(network.head, spanning)
    own_length = np.concatenate([[0.0], length[spanning[1:]]])
    return _parents_first(parent, path_sums(parent, own_length * jitter))


def _parents_first(parent: Indices, key: Floats) -> Indices:
    """Sort by a key that never falls from parent to child; at a tie the parent comes first."""
    downwards = leaves_first(parent)[::-1]
    return downwards[np.argsort(key[downwards], kind="stable")]
