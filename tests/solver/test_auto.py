import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from torch_geometric.data import Batch, Data

import cdpg_pyg
from cdpg_pyg import improve, read, solve, write
from cdpg_pyg.datasets.cities import city
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.graph.subnetworks import sorted_by
from cdpg_pyg.graph.tree import prune
from cdpg_pyg.pyg import to_data, to_instance
from cdpg_pyg.solution import evaluate_tree
from cdpg_pyg.solver.auto import auto
from cdpg_pyg.solver.params import ScheduleParams
from cdpg_pyg.solver.run import Run
from cdpg_pyg.solver.search.local import Hints, SearchParams
from cdpg_pyg.solver.uncapacitated import subproblem
from cdpg_pyg.solver.uncapacitated.params import UncapacitatedParams
from cdpg_pyg.solver.uncapacitated.solve import solve_core
from cdpg_pyg.solver.uncapacitated.subproblem import Uncapacitated
from cdpg_pyg.solver.workers import Workers
from tests.reference import (
    cost_of_mask,
    grid_data,
    hard_data,
    hypercube,
    make_data,
    optimum,
    random_data,
    steiner_data,
    street_data,
    two_way,
)


@pytest.mark.parametrize("seed", range(40))
def test_local_search_alone_finds_the_optimum_of_small_graphs(seed):
    data = random_data(seed, nodes=9, extra=12, sources=0.45)
    result = improve(data, solve(data, "paper", epochs=1), effort=0.1, seed=seed)
    assert result.objective == pytest.approx(optimum(data))


@pytest.mark.slow
def test_a_seed_gives_the_same_tree_on_any_number_of_threads():
    params = UncapacitatedParams(
        schedule=ScheduleParams(effort=0.3), search=SearchParams(sources_per_region=(20, 60))
    )
    instance = to_instance(
        Batch.from_data_list([grid_data(0, side=35), hard_data(0), hard_data(1), random_data(2)])
    )
    runs = [Run(seed=1, threads=threads) for threads in (1, 2, 5)]
    first, *others = (solve_core(instance.core, run, params).tolist() for run in runs)
    assert others == [first, first]
    assert len({run.lower_bound for run in runs}) == 1
    assert runs[0].lower_bound < 0.99999 * runs[0].objective


@pytest.mark.slow
@pytest.mark.parametrize("factor", [2.0**-20, 2.0**30])  # other factors round, and so act like another seed
def test_the_unit_of_cost_changes_nothing(factor):
    data = to_data(city("city-9"))
    plain = solve(data, effort=0.3)
    data.C, data.D = data.C * factor, data.D * factor
    scaled = solve(data, effort=0.3)
    assert scaled.parent_arc.equal(plain.parent_arc)
    assert scaled.objective / factor == plain.objective
    assert scaled.lower_bound / factor == pytest.approx(plain.lower_bound, rel=1e-9)


def test_with_no_time_a_steiner_tree_is_still_no_worse_than_the_spanning_tree():
    data = grid_data(0, side=30, sources=0.8, distance=0)
    assert solve(data, time_limit=1e-9).objective <= solve(data, "mst").objective


@pytest.mark.slow
def test_more_effort_buys_a_better_tree_and_the_history_falls():
    data = hypercube(9)
    little, much = solve(data, effort=0.01), solve(data, effort=1)
    assert much.objective < little.objective
    seconds, costs = zip(*much.history, strict=True)
    assert (list(seconds), list(costs)) == (sorted(seconds), sorted(costs, reverse=True))
    assert costs[-1] == pytest.approx(much.objective)


@pytest.mark.slow
def test_a_gap_ends_the_run_once_it_is_proven():
    data = to_data(city("city-9"))
    assert 1e-7 < solve(data, gap=0.01, time_limit=3600).gap <= 0.01
    assert solve(data, gap=0.01).gap <= 0.01


def test_a_closed_subproblem_gets_no_more_work(monkeypatch):
    worked_on, improve = [], Uncapacitated.improve

    def record(self, task, workers):
        worked_on.append(len(self.tree))
        improve(self, task, workers)

    monkeypatch.setattr(Uncapacitated, "improve", record)
    one_source = grid_data(0, side=8, sources=0)
    one_source.w[-1] = 1
    solve(Batch.from_data_list([one_source, hypercube(7)]), effort=0.05, presolve=False)
    assert (worked_on.count(64), worked_on.count(128)) == (1, len(ScheduleParams().standard_rounds))


def test_the_result_says_what_the_presolve_removed(tmp_path):
    ring = [(node, (node + 1) % 30, 1 + node % 7, 0.01) for node in range(30)]
    houses = [(30 + place, 1 + 2 * place, 1, 0.01) for place in range(14)]
    data = make_data(two_way(ring + houses), [0] * 30 + [1] * 14)
    write(solve(data), tmp_path)
    removed = json.loads((tmp_path / "result.json").read_text())["presolve"]
    assert removed["blocks"] == 14  # the way into each house
    assert sum(removed.values()) == data.num_edges - 2  # all but those out of the root
    assert not solve(data, presolve=False).presolve


def test_many_tiny_components_never_reach_the_search(monkeypatch):
    parts = [random_data(seed, nodes=5, extra=5) for seed in range(200)]
    monkeypatch.setattr(Uncapacitated, "improve", None)
    result = solve(Batch.from_data_list(parts))
    assert result.optimal
    assert result.objective == pytest.approx(sum(map(optimum, parts)))


@pytest.mark.slow
@pytest.mark.parametrize("family", [random_data, street_data, steiner_data])
def test_the_whole_loop_against_brute_force(family):
    """Without the subset recursion, which would solve each of them at once."""
    costs = [None, lambda rng: 10 ** rng.uniform(-9, 15), lambda rng: rng.uniform(1, 1.3)]
    for seed in range(250):
        data = family(seed, cost=costs[seed % 3])
        result, best = solve(data, "exact", subsets=False, threads=1), optimum(data)
        assert result.optimal, seed
        assert result.lower_bound <= best * (1 + 1e-15)
        assert cost_of_mask(data, result.edge_mask) == pytest.approx(best, rel=1e-7, abs=0)


@pytest.mark.parametrize("polls", [0, 2, 5, 9, 14, 30])
def test_interrupted_in_mid_presolve_it_has_a_tree_and_a_valid_bound(polls, monkeypatch):
    data = Batch.from_data_list([street_data(seed, crossings=5) for seed in range(12)])
    instance, run, best, presolve = to_instance(data), Run(), solve(data, "exact"), subproblem.presolve

    def interrupted(reduction, rules, params, stop):
        left = iter(range(polls))
        presolve(reduction, rules, params, lambda: next(left, None) is None)
        run.interrupted = True

    monkeypatch.setattr(subproblem, "presolve", interrupted)
    tree = instance.tree_from_core(prune(instance.core.network, auto(instance, run)))
    assert run.lower_bound <= best.objective <= evaluate_tree(instance, tree).objective * (1 + 1e-12)


def test_every_search_gets_a_random_stream_of_its_own(monkeypatch):
    draws, search = [], subproblem.LocalSearch

    def record(network, shortest, tree, seed, params):
        draws.append(np.random.default_rng(seed).random())
        return search(network, shortest, tree, seed, params)

    monkeypatch.setattr(subproblem, "LocalSearch", record)
    core, workers = to_instance(hard_data(0)).core, Workers(Run())
    network = sorted_by(core.network, core.network.C).network
    whole = Uncapacitated(
        network, core.distance, shortest_paths(network, network.D).parent_arc, 0.0, 0, UncapacitatedParams()
    )
    for _ in range(3):
        whole.search, whole.searching.left = None, 1
        whole._search(Hints(), workers)
    assert len(set(draws)) == 3


def test_of_parallel_arcs_the_cheapest_for_its_flow_is_built_however_short_the_run():
    data = grid_data(0, side=20, sources=0.8)
    data.edge_index, edges = data.edge_index.repeat(1, 3), data.num_edges
    data.C, data.D = torch.cat([data.C, 2 * data.C, 4 * data.C]), torch.cat([data.D, data.D / 2, data.D / 5])
    result = solve(data, effort=1e-3)
    built = result.parent_arc >= 0
    sizes = result.parent_arc[built, None] % edges + edges * torch.arange(3)
    cheapest = (data.C[sizes] + result.flow[built, None] * data.D[sizes]).min(1).values
    assert result.objective == pytest.approx(float(cheapest.sum()))


def test_depots_are_chosen_jointly():
    # Node 3 is nearer to depot 1, but shares the line of node 2 for less.
    arcs = [(2, 0, 10, 0), (3, 1, 11, 0), (3, 2, 2, 0)]
    assert solve(make_data(arcs, [0, 0, 1, 1], roots=[0, 1])).parent.tolist() == [-1, -1, 0, 2]


@pytest.mark.slow
@pytest.mark.parametrize("sources_every", [1, 1000, 99_999])
def test_a_path_of_100000_nodes(sources_every):
    """Two cable types on every link keep the first bound from closing it. Quadratic time would take minutes."""
    nodes = 100_000
    child = torch.arange(1, nodes).repeat(2)
    ends = torch.stack([child, child - 1])
    C, D = (torch.tensor(pair).double().repeat_interleave(nodes - 1) for pair in ([1.0, 3.0], [1.0, 0.9]))
    w = (torch.arange(nodes) % sources_every == 0).double()
    data = Data(
        edge_index=torch.cat([ends, ends.flip(0)], 1),
        C=C.repeat(2),
        D=D.repeat(2),
        w=w,
        root_index=torch.tensor([0]),
    )
    flow = w.flip(0).cumsum(0).flip(0)[1:]
    best = float((torch.minimum(1 + flow, 3 + 0.9 * flow) * (flow > 0)).sum())
    result = solve(data, effort=0.01)
    assert result.lower_bound <= best
    assert result.objective == pytest.approx(best, rel=1e-4)


class Solved(torch.utils.data.Dataset):
    def __len__(self):
        return 2

    def __getitem__(self, seed):
        return solve(hard_data(seed), effort=0.05, threads=2).edge_mask


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_in_a_forked_dataloader_worker():
    here = [Solved()[seed] for seed in range(2)]
    loader = torch.utils.data.DataLoader(
        Solved(), batch_size=None, num_workers=1, multiprocessing_context="fork", timeout=120
    )
    assert all(map(torch.equal, here, list(loader)))


def run_python(program, **environment):
    return subprocess.check_output(
        [sys.executable, "-c", program], text=True, env=os.environ | environment
    ).split()


@pytest.mark.slow
def test_no_kernel_is_compiled_on_the_clock_and_torchs_threads_stay():
    program = """
import sys, torch, numba
from cdpg_pyg import solve
from cdpg_pyg.datasets.cities import city
from cdpg_pyg.pyg import to_data
from cdpg_pyg.methods.warm_up import warm_up
def loaded():
    modules = [module for name, module in sys.modules.items() if name.startswith("cdpg_pyg.")]
    kernels = {v for m in modules for v in vars(m).values() if isinstance(v, numba.core.dispatcher.Dispatcher)}
    return {k.__name__: len(k.signatures) for k in kernels if "_nrt" not in k.targetoptions}
torch.set_num_threads(1)
warm_up("auto")
before = loaded()
from tests.reference import grid_data
solve(to_data(city("city-9")), "exact", time_limit=2, gradient=True)
solve(grid_data(0, side=25, distance=0), "exact", time_limit=2)
print(torch.get_num_threads(), *(name for name, count in loaded().items() if count != before[name]))
"""
    assert run_python(program) == ["1"]


@pytest.mark.slow
def test_from_an_install_where_nothing_can_be_cached(tmp_path):
    """Files stand where the cache folders would go, which stops even root."""
    copy = tmp_path / "cdpg_pyg"
    shutil.copytree(Path(cdpg_pyg.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    for package in copy.rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    blocked = str(copy / "__pycache__")
    program = """
import cdpg_pyg
from cdpg_pyg.graph.network import group_by
from cdpg_pyg.solver.warm_up import tiny_instance
print(cdpg_pyg.__file__, group_by.stats.cache_path, tiny_instance().core.distance[0])
"""
    output = run_python(program, HOME=blocked, XDG_CACHE_HOME=blocked, NUMBA_CACHE_DIR=blocked)
    assert output == [str(copy / "__init__.py"), "None", "0.0"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "most", "gap"),
    [
        ("GBA-9", 613_100, 0.0003),
        ("city-3k", 172_700, 0.003),
        ("road-chicago", 5_923.5, 0.0002),
        ("road-berlin", 1_697_300, 0.0005),
        ("heat-topotherm", 1_886_782.04, 1e-7),
        ("heat-kotka", 85_254_176, 0.0001),
        ("heat-zittau", 25_781_858, 0.0001),
    ],
)
def test_reference_instances(real_data, name, most, gap):
    data = read(real_data / name)
    result = solve(data)
    assert result.objective == pytest.approx(cost_of_mask(data, result.edge_mask))
    assert result.objective <= most
    assert result.gap <= gap


@pytest.mark.slow
def test_no_bound_of_the_whole_loop_exceeds_a_published_optimum(real_data):
    for name, best in pd.read_csv(real_data / "pace-proofs/best.csv")[["file", "optimum"]].values:
        result = solve(read(real_data / "pace-proofs" / name), effort=0.3)
        assert result.lower_bound <= best <= result.objective, name
