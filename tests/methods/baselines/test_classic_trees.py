import itertools
import math

import networkx as nx
import pytest

from cdpg_pyg import solve
from tests.reference import arcs_of, cost_of, grid_data, make_data, random_data, two_way


def all_sources(data):
    data.w = data.w + 1
    return data


@pytest.mark.parametrize("seed", range(40))
def test_against_every_spanning_tree(seed):
    data = all_sources(random_data(seed, nodes=6, extra=6))
    roots, w = set(data.root_index.tolist()), data.w.tolist()
    choices = [[arc for arc in arcs_of(data) if arc[0] == node] for node in range(6) if node not in roots]
    priced = [(sum(arc[2] for arc in arcs), cost_of(arcs, w, roots)) for arcs in itertools.product(*choices)]
    trees = [(construction, total - construction) for construction, total in priced if total < math.inf]
    shortest = min(routing for _, routing in trees)
    assert solve(data, "mst").construction == pytest.approx(min(trees)[0])
    spt = solve(data, "spt")
    assert (spt.construction, spt.routing) == pytest.approx(min(t for t in trees if t[1] <= shortest + 1e-12))


@pytest.mark.parametrize("seed", range(5))
def test_mst_against_networkx_with_costs_that_differ_by_direction(seed):
    data = all_sources(grid_data(seed, side=7))
    data.C[: len(data.C) // 2] += data.D[: len(data.C) // 2] * seed
    graph = nx.DiGraph((v, u, {"weight": C}) for u, v, C, _ in arcs_of(data) if u != 0)
    expected = nx.minimum_spanning_arborescence(graph).size("weight")
    assert solve(data, "mst").construction == pytest.approx(expected)


def test_mst_is_pruned_and_takes_the_shortest_of_equally_dear_edges():
    data = make_data(two_way([(1, 0, 1, 9), (1, 0, 1, 2), (1, 0, 1, 5), (2, 1, 1, 1)]), [0, 1, 0])
    assert solve(data, "mst").objective == 3
