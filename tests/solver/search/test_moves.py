"""Every move's predicted change against a J that is recomputed by plain Python."""

import numpy as np
import pytest
import torch

from cdpg_pyg.graph.subnetworks import sorted_by
from cdpg_pyg.pyg import to_instance
from cdpg_pyg.solver.search.anneal import MOVES, new_scratch, try_moves
from cdpg_pyg.solver.search.crossover import cross_with
from cdpg_pyg.solver.search.forest import new_forest
from cdpg_pyg.solver.search.local import perturbed_tree
from cdpg_pyg.solver.search.regions import draw_cells, region, take_snapshot
from tests.reference import cost_of, grid_data, make_data, random_data


def prepared(data):
    core = to_instance(data).core
    return sorted_by(core.network, core.network.C).network, core.distance


def recomputed(network, tree):
    """Idle arcs are charged, so a tree that is not pruned shows too."""
    arcs = [(network.tail[arc], network.head[arc], network.C[arc], network.D[arc]) for arc in tree if arc >= 0]
    assert all(arc[0] == node for arc, node in zip(arcs, np.flatnonzero(tree >= 0), strict=True))
    assert all(network.w[arc[0]] > 0 or any(other[1] == arc[0] for other in arcs) for arc in arcs)
    return cost_of(arcs, network.w.tolist(), {0})


@pytest.mark.slow
@pytest.mark.parametrize("move", MOVES)
def test_a_move_changes_j_by_what_it_predicts(move):
    changes = 0
    for seed in range(30):
        data = random_data(seed, nodes=20, extra=30, sources=0.2 + 0.3 * (seed % 3))
        data.D[::3] *= 2  # the way back need not cost the same
        network, shortest = prepared(data)
        if not network.w.any():
            continue
        tree = perturbed_tree(network, None, seed)
        forest, scratch, cost = (
            new_forest(network, shortest, tree, seed),
            new_scratch(len(tree)),
            recomputed(network, tree),
        )
        for _ in range(60):
            predicted = try_moves(forest, network, scratch, np.eye(len(MOVES))[move], 2.0, 0.5)
            before, cost = cost, recomputed(network, forest.node["parent_arc"])
            assert cost - before == pytest.approx(predicted, abs=1e-9)
            changes += abs(predicted) > 1e-6
    assert changes > 50


@pytest.mark.parametrize("seed", range(30))
def test_grafting_predicts_its_change_and_beats_both_trees(seed):
    network, shortest = prepared(grid_data(seed, side=8) if seed % 2 else random_data(seed, nodes=40, extra=60))
    trees = [perturbed_tree(network, None, seed + offset) for offset in (0, 100)]
    better, worse = sorted(trees, key=lambda tree: recomputed(network, tree))
    forest = new_forest(network, shortest, better, 0)
    predicted = cross_with(forest, worse)
    assert predicted <= 0
    assert recomputed(network, forest.node["parent_arc"]) - recomputed(network, better) == pytest.approx(
        predicted, abs=1e-9
    )


def test_grafting_takes_the_good_half_of_a_worse_tree_below_a_shared_trunk():
    arcs = [(1, 0, 1, 0), (2, 1, 1, 0), (2, 1, 3, 0), (3, 1, 1, 0), (3, 1, 9, 0)]
    network, shortest = prepared(make_data(arcs, [0, 0, 1, 1]))
    forest = new_forest(network, shortest, np.int32([-1, 0, 2, 3]), 0)
    assert cross_with(forest, np.int32([-1, 0, 1, 4])) == -2
    assert forest.node["parent_arc"].tolist() == [-1, 0, 1, 3]


@pytest.mark.parametrize("seed", range(10))
def test_a_change_in_a_region_is_the_same_change_in_the_whole(seed):
    network, _ = prepared(grid_data(seed, side=16))
    snapshot = take_snapshot(network, perturbed_tree(network, None, seed))
    cells = draw_cells(network, snapshot.parent, 4, np.random.default_rng(seed))
    assert len(cells) == 4
    for cell in cells:
        part = region(network, snapshot, cell, None)
        old, new = part.tree_from(snapshot.tree), perturbed_tree(part.network, None, seed)
        whole = snapshot.tree.copy()
        whole[part.node] = np.where(new >= 0, part.arc[new], -1)
        change = recomputed(part.network, new) - recomputed(part.network, old)
        assert recomputed(network, whole) - recomputed(network, snapshot.tree) == pytest.approx(change, abs=1e-9)


def test_no_flow_is_rounded_below_zero():
    """With a negative flow, a part of the tree would hang itself on itself, and the search never end."""
    for seed in range(40):
        data = grid_data(seed, side=5, sources=0.6)
        data.w *= torch.tensor(10 ** np.random.default_rng(seed).uniform(-20, 2, len(data.w)))
        network, shortest = prepared(data)
        forest = new_forest(network, shortest, perturbed_tree(network, None, seed), seed)
        scratch = new_scratch(len(shortest))
        for move in np.tile(np.eye(len(MOVES)), (30, 1)):
            try_moves(forest, network, scratch, move, 5.0, 0.5)
            assert forest.node["flow"].min() >= 0
