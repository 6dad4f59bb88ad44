"""Whole runs with limits: what they write, what they compile, and what they make of tensors."""

import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import highspy
import pytest
import torch

from cdpg_pyg import InfeasibleError, OverloadError, evaluate, read, solve, write
from cdpg_pyg.pyg import to_data
from cdpg_pyg.transforms import AcyclicMask
from tests.hamlet import hamlet
from tests.solver.capacitated.test_solving import town, wind_farm


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tc80-1-q5", "sized-kotka"])
def test_a_written_tree_passes_the_independent_check(real_data, check_tree, name):
    folder = real_data / "capacity" / name
    result = solve(read(folder), effort=0.01, bound=False)
    write(result, "out")
    assert check_tree(folder, "out/tree.csv") == pytest.approx(result.objective, rel=1e-9)


def test_so_does_one_that_leaves_out_what_its_plant_cannot_serve(cdpg, check_tree):
    nodes = "node,weight,type,max flow,prize,opening cost\nplant,0,0,40,,2\nschool,30,1,,20,\nmill,15,1,,50,\n"
    assert cdpg("solve", hamlet(nodes), "--out", "out")[0] == 0
    assert check_tree("hamlet", "out/tree.csv") == 2 + 10 + 3 + 20


@pytest.mark.slow
def test_no_kernel_is_compiled_on_the_clock():
    program = """
import sys, numba
from cdpg_pyg.methods import calls
from tests.solver.capacitated.brute_force import with_limits
from tests.solver.capacitated.test_solving import wind_farm
from cdpg_pyg.errors import InfeasibleError, NoTreeFoundError
def loaded():
    modules = [module for name, module in sys.modules.items() if name.startswith("cdpg_pyg.")]
    kernels = {v for m in modules for v in vars(m).values() if isinstance(v, numba.core.dispatcher.Dispatcher)}
    return {k: len(k.signatures) for k in kernels if "_nrt" not in k.targetoptions}
run_method, late = calls._run_method, set()
def watched(*arguments):
    before = loaded()
    try:
        return run_method(*arguments)
    finally:
        late.update(k.__name__ for k, count in loaded().items() if count != before.get(k, 0))
calls._run_method = watched
farm = calls.solve_instance(wind_farm(30, 4), "exact", {}, time_limit=3)
calls.solve_instance(farm.instance, "auto", {"effort": 0.01, "presolve": False}, warm_start=farm)
for seed in range(30):
    try:
        calls.solve_instance(with_limits(seed, nodes=30, extra=20), "exact", {}, time_limit=0.1)
    except (InfeasibleError, NoTreeFoundError):
        pass
print(*sorted(late))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == []


def street(demand, limit, key, rounded):
    """Ten houses in a row, whose demand passes one limit. The attribute ``rounded`` is in float32."""
    edges = [(house + 1, house, 1, limit if key == "max_flow" else math.inf) for house in range(10)]
    supply = [limit if key == "max_supply" else math.inf, *[math.inf] * 10]
    data = to_data(town([*edges, (1, 0, 50, demand)], [0] + [demand] * 10, max_supply=supply))
    data[rounded] = data[rounded].float()
    return data


@pytest.mark.parametrize("key", ["max_flow", "max_supply"])
@pytest.mark.parametrize(
    ("demand", "limit", "is_demand"), [(0.1, 1, True), (1 / 3, 10 / 3, True), (0.07, 0.7, False)]
)
def test_float32_figures_may_fill_a_limit(demand, limit, is_demand, key):
    data = street(demand, limit, key, "w" if is_demand else key)
    assert solve(data).objective == evaluate(data, torch.arange(-1, 10)).objective == 10
    assert solve(AcyclicMask()(data)).objective == 10
    with pytest.raises(InfeasibleError):
        solve(street(demand, limit * (1 - 1e-6), key, "w" if is_demand else key))


def test_whole_numbers_in_float32_get_no_allowance():
    with pytest.raises(OverloadError):
        evaluate(street(1e6, 1e7 - 1, "max_flow", "w"), torch.arange(-1, 10))


def test_what_is_impossible_under_the_mask_says_so():
    data = to_data(town([(1, 0, 1, 1), (2, 1, 1, 2), (2, 0, 9, 2)], [0, 2, 0]))
    assert solve(data).objective == 10
    with pytest.raises(
        InfeasibleError, match=r"^proven impossible for the arcs that the mask kept: .*whole graph"
    ):
        solve(AcyclicMask()(data))


def test_a_depot_is_not_taken_to_serve_an_optional_demand_of_its_own_that_exceeds_its_limit():
    data = to_data(town([(1, 0, 1, 9)], [5, 2], max_supply=[3, math.inf], prize=[7, math.inf]))
    assert evaluate(data, torch.tensor([-1, 0])).objective == solve(data).objective == 1 + 7


@pytest.mark.parametrize("key", ["max_flow", "max_supply"])
def test_float32_limits_keep_their_allowance_where_the_mask_adds_arcs(key):
    data = to_data(town([(1, 0, 1, 0.7)], [0, 0.7, 1], max_supply=[0.7, math.inf, math.inf], prize=[0, 9, 2]))
    data[key] = data[key].float()
    del data[({"max_flow", "max_supply"} - {key}).pop()]
    assert solve(AcyclicMask()(data)).objective == solve(data).objective == 1 + 2


@pytest.mark.slow
@pytest.mark.parametrize("users_first", [True, False])
def test_a_users_own_highs_threads_and_ours_do_not_meet(users_first):
    data = to_data(wind_farm(25, 4))  # large enough to need the LP
    star = torch.tensor([-1] + [0] * 25)

    def users_own():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 3)
        highs.addVar(0, 1)
        assert highs.run() == highspy.HighsStatus.kOk

    def ours():
        return evaluate(data, star).lower_bound, solve(data, effort=0.05, subsets=False, threads=1).lower_bound

    def on_a_new_thread(*calls):
        with ThreadPoolExecutor(1) as thread:
            return [bounds for call in calls if (bounds := thread.submit(call).result())]

    together = on_a_new_thread(users_own, ours) if users_first else on_a_new_thread(ours, users_own)
    assert together == on_a_new_thread(ours)
