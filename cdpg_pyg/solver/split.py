"""Without the root a network falls into pieces, which share no arc and no flow."""

from collections.abc import Callable, Iterator

import numpy as np

from cdpg_pyg.bounds.first_arc import first_arc_costs
from cdpg_pyg.graph.network import ROOT, Indices, group_by
from cdpg_pyg.graph.subnetworks import induced, piece_labels
from cdpg_pyg.graph.tree import node_costs
from cdpg_pyg.solver.params import PieceParams
from cdpg_pyg.solver.piece import Piece, Split, is_closed


def into_pieces(whole: Piece, stop: Callable[[], bool]) -> Split | None:
    """Make the pieces that the first bound leaves open, largest first. None if stopped."""
    network, shortest, tree = whole.network, whole.shortest, whole.tree
    label = piece_labels(network)
    cost, bound = (
        np.bincount(label, node_costs(network, tree)),
        np.bincount(label, first_arc_costs(network, shortest)),
    )
    closed = is_closed(cost, bound)
    start, members = group_by(label, len(cost))
    parts, pieces = [], []
    for bundle in _bundles(np.flatnonzero(~closed), np.diff(start), whole.params.piece):
        if stop():
            return None
        nodes: Indices = np.sort(np.concatenate([members[start[one] : start[one + 1]] for one in [ROOT, *bundle]]))
        part, seed = induced(network, nodes, network.w[nodes], by_cost=True), whole.new_seed()
        parts.append(part)
        pieces.append(
            Piece(
                part.network, shortest[nodes], part.tree_from(tree), seed, whole.params, float(bound[bundle].sum())
            )
        )
    return Split(parts, pieces, tree, float(cost[closed].sum()), float(bound[closed].sum()))


def _bundles(labels: np.ndarray, sizes: np.ndarray, params: PieceParams) -> Iterator[list[int]]:
    bundle, nodes = [], 0
    for label in labels[np.argsort(-sizes[labels], kind="stable")].tolist():
        bundle.append(label)
        nodes += sizes[label]
        if sizes[label] >= params.small_piece or nodes >= params.bundle:
            yield bundle
            bundle, nodes = [], 0
    if bundle:
        yield bundle
