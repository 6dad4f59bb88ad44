"""Reduce a piece, and split what is left. Without the root it falls into pieces that share no arc and no flow."""

from collections.abc import Callable, Iterator

import numpy as np

from cdpg_pyg.graph.assumptions import PLAIN
from cdpg_pyg.graph.network import ROOT, Flags, Indices, Network, group_by, inverse, lookup
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.graph.subnetworks import induced, piece_labels
from cdpg_pyg.graph.tree import node_costs
from cdpg_pyg.solver.bounds.dual import Potentials
from cdpg_pyg.solver.bounds.first_arc import first_arc_costs
from cdpg_pyg.solver.bounds.inheritance import inherit
from cdpg_pyg.solver.bounds.prover import Prover
from cdpg_pyg.solver.construct.completion import complete_tree
from cdpg_pyg.solver.params import PieceParams
from cdpg_pyg.solver.piece import Piece, Split, is_closed
from cdpg_pyg.solver.presolve.edit import new_edit
from cdpg_pyg.solver.presolve.reduction import Reduction
from cdpg_pyg.solver.presolve.rules import presolve, rules_for

Stop = Callable[[], bool]


def split(piece: Piece, stop: Stop) -> None:
    """The first split, of the whole network."""
    _split(piece, _reduced(piece, None, stop), stop)


def split_unreduced(piece: Piece, stop: Stop) -> None:
    _split(piece, Reduction(piece.network), stop)


def split_again(piece: Piece, prover: Prover, stop: Stop) -> None:
    """Without the arcs that the bound rules out. That loses what the proof has built up, so the more it has, the
    smaller the new pieces must be."""
    if not piece.params.stages.presolve:
        return
    network, ruled_out = piece.network, prover.ruled_out(piece.tree, piece.cost)
    stage = max(prover.at_stake, int(len(ruled_out) > piece.params.piece.quick_ascent))
    shrinkage, left = piece.params.piece.least_shrinkage[stage], int(np.count_nonzero(~ruled_out))
    if left > (1 - shrinkage / 2) * piece.arcs_at_last_try:
        return
    piece.arcs_at_last_try, reduction = left, _reduced(piece, ruled_out, stop)
    if np.bincount(piece_labels(reduction.network)).max() <= (1 - shrinkage) * (len(network.w) - 1):
        _split(piece, reduction, stop, prover.certificate.potentials if prover.spent["episodes"] else None)


def _reduced(piece: Piece, ruled_out: Flags | None, stop: Stop) -> Reduction:
    reduction, stages = Reduction(piece.network), piece.params.stages
    if ruled_out is not None:
        reduction.apply("reduced costs", new_edit(piece.network)._replace(dropped=ruled_out))
    if stages.presolve:
        rules = tuple(rule for rule in rules_for(PLAIN) if stages.subsets or not rule.uses_subsets)
        presolve(reduction, rules, piece.params.presolve, stop)
    return reduction


def _split(whole: Piece, reduction: Reduction, stop: Stop, potentials: Potentials | None = None) -> None:
    """Make the pieces that the first bound leaves open, largest first."""
    network, shortest, tree = reduction.network, whole.shortest, whole.tree
    if stop():
        return
    if reduction.changed:
        shortest, tree = shortest_paths(network, network.D).distance, _carried_over(reduction, tree)
    label = piece_labels(network)
    cost, bound = (
        np.bincount(label, by_node) for by_node in (node_costs(network, tree), first_arc_costs(network, shortest))
    )
    closed, (start, members) = is_closed(cost, bound), group_by(label, len(cost))
    parts, pieces, number = [], [], np.empty(len(tree), np.int32)
    for bundle in _bundles(np.flatnonzero(~closed), np.diff(start), whole.params.piece):
        if stop():
            return
        nodes = np.sort(np.concatenate([members[start[one] : start[one + 1]] for one in [ROOT, *bundle]]))
        part = induced(network, nodes, network.w[nodes], by_cost=True, number=number)
        parts.append(part)
        pieces.append(
            Piece(
                part.network,
                shortest[nodes],
                part.tree_from(tree),
                whole.new_seed(),
                whole.params,
                float(bound[bundle].sum()),
            )
        )
        if potentials is not None and len(nodes) > len(tree) / 10:
            node = lookup(inverse(nodes, len(tree)), reduction.node)
            pieces[-1].inherited = inherit(potentials, whole.network.w, node, whole.shortest, shortest[nodes])
    whole.give_way_to(Split(reduction, parts, pieces, tree, float(cost[closed].sum()), float(bound[closed].sum())))


def _carried_over(reduction: Reduction, tree: Indices) -> Indices:
    network: Network = reduction.network
    share = np.zeros(len(network.head))
    share[reduction.surviving_arcs(tree)] = 1.0
    return complete_tree(network, share)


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
