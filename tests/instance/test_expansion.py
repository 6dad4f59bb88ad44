import copy
import math
import pickle
from dataclasses import replace
from functools import partial

import pytest
import torch
from torch_geometric.data import Batch

from cdpg_pyg import InputError, evaluate, improve, prize_collecting_tree, solve, tradeoff
from cdpg_pyg.methods import METHODS
from cdpg_pyg.pyg import to_data, to_instance
from tests.instance.brute_force import cost_of_plan, optimum, with_choices, without_root
from tests.reference import grid_data, make_data, two_way

BRIEFLY = {method: {"epochs": 3} for method in ("cdpg", "paper", "cdpg-n", "cdpg-gs", "cdpg-mep")}
BRIEFLY["ga"] = {"generations": 2}


def priced(data, result):
    """Its J, once an independent count agrees, and no edge is idle."""
    assert result.objective == pytest.approx(cost_of_plan(data, result.edge_mask, result.served))
    assert (result.flow[result.parent >= 0] > 0).all()
    return result.objective


def street(**more):
    """Depot 0, then sources 1 and 2 in a row."""
    more = {name: torch.tensor(values, dtype=torch.float64) for name, values in more.items()}
    return make_data(two_way([(1, 0, 1, 1), (2, 1, 1, 1)]), [0, 5, 1], **more)


@pytest.mark.slow
@pytest.mark.parametrize(
    "make", [with_choices, partial(without_root, nodes=6, edges=7)], ids=["rooted", "anywhere"]
)
def test_trees_and_bounds_against_brute_force(make):
    for seed in range(60):
        data = make(seed)
        best, result = optimum(data), solve(data, "exact", threads=1)
        assert priced(data, result) == pytest.approx(best), seed
        assert result.optimal, seed
        assert result.history[-1][1] == pytest.approx(best)
        for tree in result, result.edge_mask, result.parent:
            again = evaluate(data, tree)
            assert again.objective == pytest.approx(best), seed
        poor = evaluate(data, solve(data, effort=1e-6, bound=False, local_search=False, threads=1))
        assert poor.lower_bound <= best + 1e-9, seed
        assert solve(data, warm_start=poor, threads=1).objective <= poor.objective + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_every_method_honours_prizes_and_opening_costs(method):
    for seed in range(4):
        data = with_choices(seed)
        result = solve(data, method, threads=1, **BRIEFLY.get(method, {}))
        assert result.lower_bound - 1e-9 <= optimum(data) <= priced(data, result) + 1e-9
    if method not in ("auto", "exact"):
        with pytest.raises(InputError, match=f"'{method}' needs a root"):
            solve(without_root(1), method)


@pytest.mark.parametrize("method", ["mst", "spt"])
def test_the_classic_trees_reach_everyone(method):
    assert solve(street(prize=[0, 9, 0.5]), method).served.tolist() == [False, True, True]


def test_a_plan_serves_whom_it_reaches_unless_passing_is_cheaper():
    data, whole = street(prize=[0, 4, 0.5], opening_cost=[7, 0, 0]), torch.tensor([-1, 0, 1])
    passing = evaluate(data, whole)
    assert passing.served.tolist() == [False, False, True]
    assert (passing.construction, passing.routing, passing.opening, passing.prizes_forgone) == (2, 2, 7, 4)
    assert evaluate(data, whole, served=torch.ones(3, dtype=torch.bool)).objective == 2 + 7 + 7
    assert evaluate(data, torch.tensor([-1, -1, -1])).objective == 4.5
    with pytest.raises(InputError, match="no root from source 2"):
        evaluate(data, torch.tensor([-1, 0, -1]), served=torch.ones(3, dtype=torch.bool))
    with pytest.raises(InputError, match="no prize for leaving out source 1"):
        evaluate(street(prize=[0, math.inf, 1]), whole, served=torch.tensor([False, False, True]))


def test_no_demand_passes_one_depot_on_its_way_to_another():
    data = make_data(two_way([(2, 1, 1, 0), (1, 0, 1, 0)]), [0, 0, 1], (0, 1))
    data.opening_cost = torch.tensor([1.0, 50, 0])
    assert solve(data).objective == 51


@pytest.mark.slow
def test_each_point_of_a_tradeoff_is_the_best_under_its_weight():
    for seed in range(1, 7):
        data = with_choices(seed)
        for weight, result, _ in tradeoff(data, [0, 0.3, 1, 4], method="exact", threads=1):
            weighted = copy.copy(data)
            weighted.D = data.D * weight
            assert cost_of_plan(weighted, result.edge_mask, result.served) == pytest.approx(optimum(weighted))
            assert result.lower_bound - 1e-9 <= optimum(data) <= priced(data, result) + 1e-9
    assert len(tradeoff(without_root(1), steps=2, threads=1)) == 2


def test_a_gap_and_the_history_speak_of_j_without_a_root():
    data = grid_data(1, side=14, distance=0)
    data.prize, data.root_index = data.w * 16, data.root_index[:0]
    assert to_instance(data).big_m > 0
    result = solve(data, gap=0.02, threads=1)
    assert result.gap <= 0.02
    assert result.history[-1][1] == pytest.approx(priced(data, result))


@pytest.mark.slow
def test_any_tree_starts_a_search_without_a_root():
    for seed in (1, 2, 3, 5, 6, 7):
        data = without_root(seed)
        for arc in (data.edge_index[0] != data.edge_index[1]).nonzero().view(-1).tolist():
            mask = torch.arange(data.num_edges) == arc
            result = improve(data, mask, effort=1e-6, local_search=False, threads=1)
            assert priced(data, result) <= cost_of_plan(data, mask, _ends(data, arc)) + 1e-9


def _ends(data, arc):
    return torch.isin(torch.arange(data.num_nodes), data.edge_index[:, arc])


def test_the_prize_collecting_tree_takes_each_column_as_an_edge():
    edges, cost = torch.tensor([[0, 2, 2, 4], [1, 1, 3, 3]]), [9, 1, 1, 1]
    nodes, built, result = prize_collecting_tree(edges, [2, 3, 0, 3, 0.5], cost)
    assert (nodes.tolist(), built.tolist(), result.objective) == ([1, 2, 3], [1, 2], 4.5)
    assert prize_collecting_tree(edges.numpy(), [2, 3, 0, 3, 0.5], cost, root=0).nodes.tolist() == [0]
    assert prize_collecting_tree(edges, [2, 3, 0, 3.5, 0], 10).nodes.tolist() == [3]
    assert prize_collecting_tree(edges, [0] * 5, 1).nodes.tolist() == []
    assert prize_collecting_tree(edges[:, :0], [1, 2], 1).nodes.tolist() == [1]
    with pytest.raises(InputError, match="each of the 4 edges"):
        prize_collecting_tree(edges, [1] * 5, [1, 2])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (street(prize=[0, -1, 0]), "node 1 has prize = -1"),
        (street(prize=[0, math.nan, 0]), "node 1 has prize = nan"),
        (street(prize=[0, 1]), "each of the 3 nodes"),
        (street(opening_cost=[math.inf, 0, 0]), "node 0 has opening_cost = inf"),
        (make_data(two_way([(0, 1, 1, 1)]), [1, 1], (), prize=torch.ones(2)), "no root, but .* has a distance D"),
        (make_data([(0, 1, 1, 0)], [1, 1], (), prize=torch.ones(2)), "no arc back"),
        (make_data([], [1, 1], (), prize=torch.ones(2) / 0), "no path leads to source 0 from source 1"),
        (Batch.from_data_list([without_root(1)] * 2), "graph 0 of the batch has no root"),
    ],
)
def test_what_has_no_meaning_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        solve(data)


def test_prizes_without_any_demand_draw_a_warning():
    with pytest.warns(UserWarning, match="prize of node 1 has no effect"):
        solve(make_data(two_way([(0, 1, 1, 0)]), [0, 0], prize=torch.ones(2)))


def test_only_what_changes_the_problem_changes_the_fingerprint():
    plain = to_instance(street())
    assert to_instance(street(prize=[math.inf] * 3, opening_cost=[0] * 3)).fingerprint == plain.fingerprint
    others = [street(), street(prize=[1, 1, 1]), street(prize=[1, 1, 2]), street(opening_cost=[1, 1, 1])]
    assert len({to_instance(data).fingerprint for data in others}) == 4
    assert replace(plain, geometry="lines").fingerprint == plain.fingerprint


def test_prizes_follow_their_nodes_and_geometry_only_its_own_graph():
    data = to_data(replace(to_instance(street(prize=[0, 9, 0.5])), geometry={"lines": [1, 2, 3]}))
    assert solve(pickle.loads(pickle.dumps(data.clone()))).instance.geometry == {"lines": [1, 2, 3]}
    part = solve(data.subgraph(torch.tensor([1, 0]))).instance
    assert (part.prize.tolist(), part.geometry) == ([9, 0], None)
    assert solve(Batch.from_data_list([data, data])).objective == 2 * 6.5


def test_a_result_that_was_pickled_without_the_later_fields_serves_every_source():
    result = solve(street())
    for name in "served", "presolve", "opening", "prizes_forgone":
        del vars(result)[name]
    opened = pickle.loads(pickle.dumps(result))
    assert (opened.served.tolist(), opened.presolve, opened.objective) == ([False, True, True], {}, 9)
