import math
import os
import signal
import subprocess
import sys

import pytest
import torch
from torch_geometric.data import Batch

from cdpg_pyg import InputError, evaluate, read, solve, write
from cdpg_pyg.methods import METHODS
from cdpg_pyg.solver.run import Run
from tests.reference import cost_of_mask, grid_data, make_data, optimum, random_data, two_way

QUICK = (
    {method: {} for method in METHODS}
    | {method: {"epochs": 10} for method in ("cdpg-n", "cdpg-gs", "cdpg-mep")}
    | {"auto": {"effort": 0.1}, "cdpg": {"epochs": 60}, "paper": {"epochs": 30}, "ga": {"generations": 2}}
)


@pytest.mark.parametrize(
    ("method", "seed"), [(method, seed) for method in METHODS for seed in range(8 if method == "chekuri" else 25)]
)
def test_the_tree_is_valid_pruned_and_rightly_priced(method, seed):
    data = random_data(seed)
    result = solve(data, method, seed=seed, **QUICK[method])

    assert result.objective == pytest.approx(cost_of_mask(data, result.edge_mask))
    assert result.construction == pytest.approx(float(data.C[result.edge_mask].sum()))
    assert result.lower_bound <= optimum(data) * (1 + 1e-14) <= result.objective * (1 + 1e-12)
    child, parent = data.edge_index[:, result.edge_mask]
    assert torch.equal(result.parent, torch.full((7,), -1).index_put((child,), parent))
    assert (result.flow[child] > 0).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("arcs", "w", "objective"),
    [
        ([], [0], 0),
        ([], [5, 0], 0),
        (two_way([(1, 0, 3, 1)]), [0, 0], 0),
        (two_way([(1, 0, 3, 1), (2, 3, 1, 1)]), [0, 2, 0, 0, 0], 5),
        (two_way([(1, 0, 0, 0), (2, 1, 0, 0)]), [0, 1, 1], 0),
    ],
    ids=["root alone", "demand at the root", "no sources", "isolated junctions", "all free"],
)
def test_degenerate_instances_are_no_error(method, arcs, w, objective):
    result = solve(make_data(arcs, w), method, **QUICK[method])
    assert result.objective == objective
    assert result.gap == pytest.approx(0, abs=1e-9)
    assert "total cost J" in str(result)


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_fixes_the_tree_and_global_state_is_left_alone(method):
    data, state, threads = (
        grid_data(0, side=8 if method == "chekuri" else 12),
        torch.get_rng_state(),
        torch.get_num_threads(),
    )
    first = solve(data, method, seed=3, threads=1, **QUICK[method])
    with torch.inference_mode():
        second = solve(data, method, seed=3, threads=2, **QUICK[method])
    assert torch.equal(first.edge_mask, second.edge_mask)
    assert torch.equal(torch.get_rng_state(), state)
    assert torch.get_num_threads() == threads


def test_a_batch_is_one_instance_with_several_roots():
    graphs = [random_data(seed) for seed in range(4)]
    assert solve(Batch.from_data_list(graphs)).objective == pytest.approx(sum(map(optimum, graphs)))


def test_costs_are_added_in_float64():
    data = make_data([(1, 0, 2**24, 0), (2, 0, 1, 0)], [0, 1, 1]).apply(torch.Tensor.float, "C", "D", "w")
    assert solve(data).objective == 2**24 + 1


@pytest.mark.parametrize("method", METHODS)
def test_a_warm_start_is_never_made_worse(method):
    data = grid_data(1)
    good = solve(data)
    for start in good, good.parent, good.edge_mask:
        assert solve(data, method, warm_start=start, time_limit=1e-6).objective <= good.objective


@pytest.mark.slow
@pytest.mark.parametrize("method", sorted(set(METHODS) - {"mst", "spt", "held", "chekuri"}))
def test_ctrl_c_returns_the_best_tree_so_far(method, monkeypatch):
    data, report = grid_data(0, side=30), Run.report
    solve(data, method, time_limit=1e-6)

    def interrupt_once(run, *arguments, **keywords):
        if not run.interrupted:
            os.kill(os.getpid(), signal.SIGINT)
        report(run, *arguments, **keywords)

    monkeypatch.setattr(Run, "report", interrupt_once)
    result = solve(data, method, time_limit=3600)
    assert result.interrupted
    assert result.objective == pytest.approx(cost_of_mask(data, result.edge_mask))
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "best"}, "unknown method 'best'"),
        ({"time_limit": -1}, "time_limit"),
        ({"time_limit": math.nan}, "time_limit"),
        ({"seed": -1}, "seed"),
        ({"gap": 5}, "0.01 for 1%"),
        ({"gap": 0.1, "method": "paper"}, "proves no gap"),
        ({"threads": 0}, "threads"),
        ({"method": "paper", "learning_rate": 1}, "unknown option 'learning_rate'"),
        ({"method": "cdpg", "step_size": 2}, "step_size"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        solve(random_data(0), **options)


def test_paper_stops_early_by_option():
    data = grid_data(0)
    assert torch.equal(solve(data, "paper", tolerance=0.9).parent, solve(data, "paper", epochs=2).parent)


def test_evaluate_takes_the_cheapest_parallel_edge_for_the_flow():
    data = make_data([(1, 0, 1, 5), (1, 0, 9, 1), (2, 1, 1, 5), (2, 1, 9, 1)], [0, 10, 1])
    result = evaluate(data, torch.tensor([-1, 0, 1]))
    assert (result.edge_mask.tolist(), result.objective) == ([False, True, True, False], 26)


@pytest.mark.parametrize(
    ("tree", "message"),
    [
        ([-1, 2, 1, -1], "cycle through node 1, 2"),
        ([-1, -1, 1, -1], "no root from source 2"),
        ([1, 0, 1, -1], "parent to root 0"),
        ([-1, 0, 0, -1], "edge 2 -> 0, which the instance does not have"),
        ([-1, 0, 9, -1], "unknown parent 9"),
        ([True, True, False, False, True, False], "node 1 two parents"),
        ([0.5], "a tree is"),
    ],
)
def test_evaluate_names_what_is_wrong(tree, message):
    data = make_data(two_way([(1, 0, 1, 1), (2, 1, 1, 1), (3, 0, 1, 1)]), [0, 0, 1, 0])
    with pytest.raises(InputError, match=message):
        evaluate(data, torch.tensor(tree))


def test_evaluate_charges_an_idle_edge_and_says_so():
    with pytest.warns(UserWarning, match="carry nothing"):
        result = evaluate(make_data([(1, 0, 1, 1), (2, 0, 7, 1)], [0, 1, 0]), [-1, 0, 0])
    assert result.objective == 9


@pytest.mark.slow
def test_solve_needs_no_lightning_and_stays_a_function():
    program = """
import sys
from cdpg_pyg.api import evaluate
from cdpg_pyg import solve
from cdpg_pyg.datasets.cities import city
from cdpg_pyg.pyg import to_data
solve(to_data(city("city-9")), time_limit=0.1), solve(to_data(city("city-9")), "paper", epochs=1)
print([name for name in sys.modules if "lightning" in name])
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "method", "least", "most"),
    [
        ("GBA-9", "paper", 619_100 * 0.995, 619_100 * 1.005),
        ("GBA-9", "cdpg", 612_878, 615_000),
        ("city-3k", "cdpg", 172_161, 178_000),
        ("road-berlin", "cdpg", 1_695_444, 1_884_283),
    ],
)
def test_reference_instances(real_data, check_tree, tmp_path, name, method, least, most):
    result = solve(read(real_data / name), method)
    write(result, tmp_path)
    assert least <= result.objective <= most
    assert check_tree(real_data / name, tmp_path / "tree.csv") == pytest.approx(result.objective, rel=1e-12)
