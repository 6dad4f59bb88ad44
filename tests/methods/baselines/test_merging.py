import math

import networkx as nx
import numpy as np
import pytest

from cdpg_pyg import InputError, read, solve
from cdpg_pyg.methods.baselines.approximations import relaxed_distances
from cdpg_pyg.pyg import to_instance
from tests.reference import arcs_of, grid_data, make_data, optimum, random_data, two_way

MERGING = ["held", "meyerson", "chekuri"]


def triangle(w):
    """Both sources are 10 from the root, and 1 from each other."""
    return make_data(two_way([(1, 0, 10, 1), (2, 0, 10, 1), (1, 2, 1, 1)]), [0, *w])


@pytest.mark.slow
@pytest.mark.parametrize("method", MERGING)
def test_light_sources_share_a_trunk_and_heavy_ones_do_not(method):
    assert solve(triangle([1, 1]), method).objective == 11 + 3
    assert (
        solve(make_data(two_way([(1, 0, 10, 1), (2, 0, 10, 1), (1, 2, 1, 2)]), [0, 20, 20]), method).objective
        == 60
    )


@pytest.mark.slow
@pytest.mark.parametrize(("method", "options"), [("held", {"seat": "random"}), ("meyerson", {})])
def test_an_end_is_kept_in_proportion_to_its_weight(method, options):
    kept = [solve(triangle([1, 3]), method, seed=seed, **options).parent[2] == 0 for seed in range(300)]
    assert np.mean(kept) == pytest.approx(0.75, abs=0.07)


def test_held_seats_the_pair_at_the_heavier():
    assert solve(triangle([1, 3]), "held").parent.tolist() == [-1, 2, 0]


def test_a_bifurcation_penalty_makes_light_sources_join_each_other():
    data = make_data([(1, 2, 1, 0), (1, 3, 2, 0), (2, 0, 4, 0), (3, 0, 4, 0)], [0, 1, 9, 1])
    assert solve(data, "held").parent.tolist() == [-1, 2, 0, 0]
    # Each pair now pays half its weights too: 1 + 5 with the heavy source, and 2 + 1 with the light one.
    assert solve(data, "held", bifurcation=1).parent.tolist() == [-1, 3, 0, 0]


def test_meyerson_weighs_a_pair_by_the_harmonic_mean():
    # Sharing costs 1 + 2·w1·w2/(w1 + w2)·5, against 10 alone: 8.5 for weights 1 and 3, and 11 for 2 and 2.
    for w, edges_to_root in ([1, 3], 1), ([2, 2], 2):
        data = make_data(two_way([(1, 0, 10, 0), (2, 0, 10, 0), (1, 2, 1, 5)]), [0, *w])
        assert (solve(data, "meyerson").parent == 0).sum() == edges_to_root


def test_chekuri_keeps_the_end_that_the_lp_puts_nearer():
    data = make_data(two_way([(1, 0, 10, 1), (2, 0, 12, 1), (1, 2, 1, 0.25)]), [0, 1, 3])
    core = to_instance(data).core
    assert relaxed_distances(core.network, core.distance, lambda: False) == pytest.approx([0, 1, 1.25])
    assert solve(data, "chekuri").parent.tolist() == [-1, 0, 1]
    with pytest.raises(InputError, match="takes up to 300,000"):
        solve(grid_data(0, side=30), "chekuri")


@pytest.mark.slow
@pytest.mark.parametrize("big", [1e4, 1e9, 1e15])
@pytest.mark.parametrize(
    "dear",
    [
        lambda big: [(3, 0, 1, 1), (3, 2, big, 0)],
        lambda big: [(3, 0, 1, 1), (3, 2, 0, big)],
        lambda big: [(3, 0, big, 1)],
    ],
    ids=["too dear to build", "too long to use", "the only way of a far source"],
)
def test_one_dear_edge_does_not_drown_the_rest_of_the_lp(dear, big):
    edges = [(1, 0, 10, 1), (2, 0, 12, 1), (1, 2, 1, 0.25), *dear(big)]
    for unit in 1e-9, 1e3:
        data = make_data(two_way([(u, v, unit * C, unit * D) for u, v, C, D in edges]), [0, 1, 3, 1])
        core = to_instance(data).core
        found = relaxed_distances(core.network, core.distance, lambda: False)
        assert found / unit == pytest.approx([0, 1, 1.25, 1])


@pytest.mark.parametrize("seed", range(3))
def test_without_distances_held_is_kruskals_algorithm(seed):
    data = grid_data(seed, side=6, sources=1, distance=0)
    graph = nx.Graph((u, v, {"weight": C}) for u, v, C, _ in arcs_of(data))
    assert solve(data, "held").objective == pytest.approx(nx.minimum_spanning_tree(graph).size("weight"))


@pytest.mark.slow
@pytest.mark.parametrize(("method", "worst"), [("held", 1.02), ("meyerson", 1.1), ("ga", 1.02), ("sa", 1.02)])
def test_near_the_brute_force_optimum_on_average(method, worst):
    options, instances = {"generations": 3} if method == "ga" else {}, list(map(random_data, range(40)))
    found = math.fsum(solve(data, method, **options).objective for data in instances)
    assert 1 - 1e-12 <= found / math.fsum(map(optimum, instances)) <= worst


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ga", "sa"])
def test_the_searches_leave_the_shortest_paths_to_share_a_junction(method):
    for trunk, objective in (10, 10 + 3), (32, 3 * 10.5):
        edges = [(4, 0, trunk, 0), *(edge for site in (1, 2, 3) for edge in [(site, 4, 1, 0), (site, 0, 10.5, 0)])]
        assert solve(make_data(edges, [0, 1, 1, 1, 0]), method).objective == objective


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ga", "sa"])
def test_the_searches_find_a_road_that_only_a_heavy_flow_pays_for(method):
    data = make_data([(1, 0, 1, 1), (1, 2, 20, 0), (2, 0, 20, 0)], [0, 100, 0])
    assert solve(data, method).objective == 20 + 20


def test_held_beats_its_published_figure(real_data):
    assert solve(read(real_data / "GBA-9"), "held").objective <= 635_000
