"""Trees, bounds and proofs of impossibility with limits, against brute force."""

import math
from dataclasses import replace

import numpy as np
import pytest

from cdpg_pyg.errors import InfeasibleError, InputError, NoTreeFoundError, OverloadError
from cdpg_pyg.instance import Instance
from cdpg_pyg.methods import METHODS
from cdpg_pyg.methods.calls import evaluate_instance, solve_instance
from tests.solver.capacitated.brute_force import optimum, with_limits

INF = math.inf


def town(edges, w, roots=(0,), **more):
    """Two-way edges ``(u, v, C, max flow)``."""
    u, v, C, max_flow = map(np.array, zip(*edges, strict=True))
    more = {name: np.array(values, object if name == "size" else float) for name, values in more.items()}
    is_root = np.isin(np.arange(len(w)), roots)
    return Instance.from_edges(u, v, C, np.zeros(len(u)), np.array(w), is_root, max_flow=max_flow, **more)


def wind_farm(turbines, limit, seed=0):
    pos = np.random.default_rng(seed).random((turbines + 1, 2))
    pairs = np.transpose(np.triu_indices(turbines + 1, 1))
    return town([(u, v, math.dist(pos[u], pos[v]), limit) for u, v in pairs], [0] + [1] * turbines)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seeds", "options"),
    [(range(250), {}), (range(250, 300), {"presolve": False}), (range(300, 320), {"subsets": False})],
    ids=["all methods", "without presolve", "without enumeration"],
)
def test_exact_agrees_with_brute_force(seeds, options):
    outcomes = set()
    for seed in seeds:
        instance = with_limits(seed, nodes=5 + seed % 4, extra=2 + seed % 5)
        best = optimum(instance)
        outcomes.add(best == INF)
        if best == INF:
            with pytest.raises(InfeasibleError, match="proven impossible"):
                solve_instance(instance, "exact", options)
            continue
        found = solve_instance(instance, "exact", options)
        assert found.objective == pytest.approx(best), seed
        assert found.optimal, seed
        assert found.lower_bound <= best * (1 + 1e-12), seed
        assert evaluate_instance(instance, found).objective == pytest.approx(best), seed
    assert outcomes == {True, False}


@pytest.mark.slow
def test_the_search_alone_finds_the_optima_with_prizes():
    for seed in range(25):
        instance = with_limits(seed, prizes=True)
        if (best := optimum(instance)) < INF:
            found = solve_instance(instance, "auto", {"bound": False, "subsets": False, "effort": 0.01})
            assert found.objective == pytest.approx(best), seed


def test_a_source_on_the_way_is_left_out_where_it_does_not_fit():
    instance = town([(1, 0, 1, 5), (2, 1, 1, 5)], [0, 3, 4], prize=[INF, 10, 20])
    found = solve_instance(instance, "auto", {})
    assert found.served.tolist() == [False, False, True]
    assert (found.objective, found.optimal) == (12, True)


def test_a_flow_may_equal_its_limit_though_its_sum_is_rounded():
    found = solve_instance(town([(1, 0, 1, 0.3), (1, 0, 9, 1), (2, 1, 1, 1)], [0, 0.1, 0.2]), "auto", {})
    assert found.objective == 2


def test_a_depots_own_demand_counts_against_its_limit():
    instance = town([(2, 0, 1, INF), (2, 1, 7, INF)], [3, 0, 2], roots=(0, 1), max_supply=[4, INF, INF])
    assert solve_instance(instance, "auto", {}).objective == 7


@pytest.mark.parametrize(
    ("instance", "reason"),
    [
        (
            town([(1, 0, 1, 5), (1, 0, 2, 8)], [0, 9], size=["S", "L"]),
            "source 1 has a demand of 9, and needs more than the largest size 'L', whose max flow is 8",
        ),
        (
            town([(2, 0, 1, INF), (3, 1, 1, INF)], [0, 0, 3, 4], roots=(0, 1), max_supply=[3, 3, INF, INF]),
            "too small in total: their max flow adds up to 6, and the demand that must be served to 7",
        ),
        (
            town([(1, 0, 1, 5), (2, 1, 1, 9), (3, 1, 1, 9)], [0, 0, 3, 3]),
            r"a demand of 6 must pass node 1, .* edge 1 -> 0 \(max flow 5\)$",
        ),
        (
            town([(1, 0, 1, 4), (3, 0, 1, 4), (2, 1, 1, 9), (2, 3, 1, 9)], [0, 3, 3, 3]),
            r"adds up to 9, .* edge 1 -> 0 \(max flow 4\) and edge 3 -> 0 \(max flow 4\)",
        ),
        (
            town([(1, 0, 1, 5), (3, 0, 1, 5), (2, 1, 1, 9), (2, 3, 1, 9)], [0, 3, 3, 3]),
            "no demand is split",
        ),
    ],
    ids=["demand", "plants", "street", "streets", "packing"],
)
def test_an_impossible_instance_says_why(instance, reason):
    with pytest.raises(InfeasibleError, match=f"^proven impossible: .*{reason}"):
        solve_instance(instance, "auto", {})


@pytest.mark.slow
def test_no_tree_in_time_is_no_proof_that_there_is_none():
    """The 30 demands fit the two plants exactly, and only in a few ways."""
    w = np.random.default_rng(0).integers(100, 999, 30)
    edges = [(2 + site, plant, 1 + plant, INF) for site in range(30) for plant in (0, 1)]
    instance = town(edges, [0, 0, *w], roots=(0, 1), max_supply=[w[:15].sum(), w[15:].sum(), *[INF] * 30])
    with pytest.raises(NoTreeFoundError, match=r"none found in time.*may exist"):
        solve_instance(instance, "auto", {}, time_limit=1e-9)
    assert solve_instance(instance, "auto", {"effort": 0.1}).flow[0] == w[:15].sum()


@pytest.mark.parametrize("method", sorted(set(METHODS) - {"auto", "exact"}))
def test_other_methods_refuse_limits_by_name(method):
    with pytest.raises(InputError, match=f"{method}.* cannot honour max_flow"):
        solve_instance(wind_farm(5, 2), method, {})


def test_a_limit_that_cannot_bind_is_no_reason_to_refuse():
    instance = wind_farm(5, 5)
    unlimited = solve_instance(replace(instance, max_flow=None), "mst", {})
    assert solve_instance(instance, "mst", {}).objective == unlimited.objective


@pytest.mark.slow
def test_a_warm_start_is_never_made_worse_and_must_keep_to_the_limits():
    instance = wind_farm(25, 4)
    good = solve_instance(instance, "auto", {"effort": 0.05})
    assert solve_instance(instance, "auto", {}, warm_start=good, time_limit=1e-9).objective <= good.objective
    with pytest.raises(OverloadError):
        solve_instance(instance, "auto", {}, warm_start=np.arange(-1, 25))


@pytest.mark.slow
def test_a_seed_gives_the_same_tree_and_bound_on_any_number_of_threads():
    one, three = (solve_instance(wind_farm(30, 4), "auto", {"effort": 0.05}, threads=n) for n in (1, 3))
    assert one.parent_arc.tolist() == three.parent_arc.tolist()
    assert one.lower_bound == three.lower_bound
