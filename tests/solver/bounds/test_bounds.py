"""bound ≤ optimum ≤ objective, for each way of proving a bound on its own."""

import itertools
import pickle
import subprocess
from collections import defaultdict
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import torch

from cdpg_pyg import evaluate, read, solve
from cdpg_pyg.graph.tree import prune
from cdpg_pyg.pyg import to_instance
from cdpg_pyg.solver.bounds import flow_model, highs
from cdpg_pyg.solver.bounds.ascent import Ascent, AscentParams
from cdpg_pyg.solver.bounds.branch_and_cut import BranchAndCut, CutParams
from cdpg_pyg.solver.bounds.branch_and_step import BranchAndStep
from cdpg_pyg.solver.bounds.dual import Potentials, certify, relax
from cdpg_pyg.solver.bounds.incumbent import Incumbent
from cdpg_pyg.solver.bounds.prover import ProofParams, Prover, ascent_bound
from cdpg_pyg.solver.bounds.subgradient import SubgradientParams
from cdpg_pyg.solver.bounds.subsets import solve_by_subsets
from cdpg_pyg.solver.run import Context
from tests.reference import (
    hard_data,
    hypercube,
    make_data,
    optimum,
    optimum_of,
    random_data,
    steiner_data,
    two_way,
)

COSTS = {
    "ties and zeros": None,
    "tiny": lambda rng: 1e-9 * rng.uniform(1, 2),
    "huge whole numbers": lambda rng: float(rng.randrange(10**12, 2 * 10**12)),
    "1e-9 to 1e12": lambda rng: 10 ** rng.uniform(-9, 12),
}


def never():
    return False


def cases(kind, count):
    for seed in range(count):
        data = random_data(seed, nodes=8, extra=9, cost=COSTS[kind], distance=[1.0, 0.05][seed % 2])
        core = to_instance(data).core
        if core.network.w.any():
            yield data, core


def poor_incumbent(core):
    return Incumbent(core.network, prune(core.network, core.paths.parent_arc))


def ascended(core):
    return Prover(core.network, core.distance, ProofParams(), Context())


def optimal_incumbent(core):
    incumbent = poor_incumbent(core)
    incumbent.offer_within(solve_by_subsets(core.network, never)[1])
    return incumbent


def shaken_hypercube(seed, distance):
    data = hypercube(4)
    data.C += torch.rand(data.num_edges, generator=torch.Generator().manual_seed(seed)) / 3
    data.D += distance
    return to_instance(data).core


@pytest.mark.slow
@pytest.mark.parametrize("kind", COSTS)
def test_ascent_subgradient_and_subsets_against_brute_force(kind):
    for data, core in cases(kind, 80):
        best, proof = optimum(data), ascended(core)
        first, incumbent = proof.bound, poor_incumbent(core)
        proof.run_subgradient(incumbent, 100, Context())
        assert 0.7 * best <= first <= proof.bound <= best
        proof.try_subsets(incumbent, 1e12, Context())
        assert best * (1 - 1e-9) <= proof.bound <= best
        assert incumbent.cost == pytest.approx(best, rel=1e-12)
        result = solve(data, effort=0.01)
        assert result.lower_bound <= best * (1 + 1e-15) <= result.objective * (1 + 1e-14)


@pytest.mark.slow
@pytest.mark.parametrize("kind", COSTS)
def test_highs_finds_and_proves_the_optimum_from_a_poor_tree(kind):
    poor = 0
    for data, core in cases(kind, 60):
        best, proof, incumbent = optimum(data), ascended(core), poor_incumbent(core)
        if incumbent.cost > 1.01 * best and (poor := poor + 1) <= 4:
            proof.bound, tolerance = 0.0, 1e-7 * incumbent.cost
            proof.try_flow_model(incumbent, 1e9, Context())
            assert best - tolerance <= proof.bound <= best
            assert incumbent.cost <= best + tolerance
    assert poor >= 4


@pytest.mark.slow
@pytest.mark.parametrize("kind", COSTS)
def test_any_potentials_give_a_valid_bound(kind):
    random = np.random.default_rng(0)
    for data, core in cases(kind, 40):
        nodes, best = len(core.network.w), optimum(data)
        start, node = (
            np.arange(nodes + 1, dtype=np.int32) * nodes,
            np.tile(np.arange(nodes, dtype=np.int32), nodes),
        )
        for scale in 0.01, 0.3, 1e6:
            potentials = Potentials(start, node, scale * best * random.uniform(-0.5, 1, len(node)))
            assert certify(relax(core.network, core.distance), potentials).bound <= best


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_the_ascents_dual_is_feasible_whenever_it_is_stopped(seed):
    """Checked in exact arithmetic, on the original costs."""
    network, _, _, (distance, _, _) = to_instance(hard_data(2 * seed + 1, nodes=20, extra=50)).core
    relaxation = relax(network, distance)
    ascent, bounds = Ascent(relaxation.network, AscentParams(scans_per_slice=60)), []
    while not ascent.finished:
        ascent.advance()
        potentials, paid, value = ascent.potentials(), defaultdict(Fraction), Fraction()
        for source in np.flatnonzero(network.w):
            demand, entries = (
                Fraction(network.w[source]),
                slice(potentials.start[source], potentials.start[source + 1]),
            )
            potential = [demand * Fraction(length) for length in distance]
            for node, more in zip(potentials.node[entries], potentials.potential[entries], strict=True):
                potential[node] += Fraction(more)
            value += potential[source] - potential[0]
            for arc, (tail, head) in enumerate(zip(network.tail, network.head, strict=True)):
                paid[arc] += max(0, potential[tail] - potential[head] - demand * Fraction(network.D[arc]))
        assert all(paid[arc] <= C + 1e-12 for arc, C in enumerate(network.C))
        assert certify(relaxation, potentials).bound >= value - 1e-9
        bounds.append(value)
    assert len(bounds) > 2
    assert bounds == sorted(bounds)


@pytest.mark.slow
@pytest.mark.parametrize("kind", COSTS)
def test_reductions_keep_every_arc_of_an_optimal_tree(kind):
    for data, core in cases(kind, 60):
        network, proof, best = core.network, ascended(core), optimum(data)
        incumbent = poor_incumbent(core)
        proof.run_subgradient(incumbent, 50, Context())
        incumbent = optimal_incumbent(core)
        relaxation = relax(network, core.distance)
        flows = flow_model.usable_flows(relaxation, proof.certificate, best, 10**6, never)
        assert (proof.least_costs[incumbent.tree[incumbent.tree >= 0]] <= best * (1 + 1e-9)).all()
        for node, usable in flows.items():
            while node:
                assert incumbent.tree[node] in relaxation.arc[usable]
                node = network.head[incumbent.tree[node]]


@pytest.mark.slow
@pytest.mark.parametrize("kind", COSTS)
def test_what_is_ruled_out_spares_an_optimum(kind):
    """With a tree a little above the optimum, and from every root of a Steiner problem."""
    ruled_out = 0
    for seed in range(300):
        data = (steiner_data if seed % 3 else random_data)(seed, cost=COSTS[kind])
        network, best = (core := to_instance(data).core).network, optimum(data)
        if not best or len(network.w) < len(data.w) - 2:
            continue
        proof, incumbent = ascended(core), poor_incumbent(core)
        for _ in range(6 if proof.is_steiner else 0):
            proof.advance(incumbent, 1, False, Context())
        proof.run_subgradient(incumbent, 50, Context())
        kept = ~proof.ruled_out(incumbent.tree, incumbent.cost)
        arcs = zip(*(values[kept].tolist() for values in network[1:5]), strict=True)
        assert optimum_of(list(arcs), network.w.tolist(), {0}) == pytest.approx(best, rel=1e-13, abs=0)
        assert proof.bound <= best
        ruled_out += not kept.all()
    assert ruled_out > 150


@pytest.mark.parametrize("seed", range(20))
def test_huge_costs_on_the_terminals_edges_do_not_blunt_the_bound(seed):
    """As a group Steiner problem is written: each terminal hangs on the nodes of its group."""
    random = np.random.default_rng(seed)
    edges = [(u, v, float(random.integers(1, 9)), 0.0) for u in range(4, 10) for v in range(4, u) if u - v < 3]
    edges += [(end, int(node), 1e6, 0.0) for end in range(4) for node in 4 + random.choice(6, 2, replace=False)]
    data = make_data(two_way(edges), [0, 1, 1, 1, *[0] * 6])
    proof, best = ascended(core := to_instance(data).core), optimum(data)
    proof.run_subgradient(poor_incumbent(core), 1000, Context())
    assert best - 3 <= proof.bound <= best


@pytest.mark.slow
def test_subgradient_steps_close_what_the_ascent_leaves_on_a_deep_tree():
    random = np.random.default_rng(0)
    points = random.random((300, 2))
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    pairs = {(min(u, v), max(u, v)) for u in range(300) for v in apart[u].argsort()[1:9].tolist()}
    data = make_data(two_way([(u, v, apart[u, v], apart[u, v] / 20) for u, v in pairs]), [1.0] * 300)
    instance = to_instance(data)
    tree = instance.tree_to_core(solve(data, effort=3).parent_arc.int().numpy(), instance.w > 0)
    proof, incumbent = ascended(instance.core), Incumbent(instance.core.network, tree)
    gap = incumbent.cost - proof.bound
    proof.run_subgradient(incumbent, 2000, Context())
    assert 0 <= incumbent.cost - proof.bound < gap / 4


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_exact_agrees_with_the_subset_recursion(seed):
    data = hard_data(seed, nodes=28, extra=110) if seed % 3 else steiner_data(seed, nodes=24, extra=70)
    best = solve_by_subsets(to_instance(data).core.network, never)[0]
    result = solve(data, "exact", subsets=False, local_search=seed < 6, presolve=seed % 4 > 0)
    assert result.optimal
    assert result.objective == pytest.approx(best, rel=1e-7)


def test_no_model_is_built_beyond_the_limit(monkeypatch):
    monkeypatch.setattr(flow_model, "minimise", None)
    core = to_instance(hypercube(4)).core
    params = ProofParams(flow_model=flow_model.FlowModelParams(most_flows=10))
    proof = Prover(core.network, core.distance, params, Context())
    before = proof.bound
    proof.try_flow_model(poor_incumbent(core), 1e12, Context())
    assert proof.bound == before


@pytest.mark.slow
def test_no_proof_is_claimed_where_there_is_none():
    result = solve(hypercube(7), "exact", time_limit=1)
    assert not result.optimal
    assert "optimal" not in str(result)
    assert "%: no network is cheaper than this one by more than that." in str(result)


@pytest.mark.slow
def test_highs_stopped_early_leaves_a_valid_bound():
    data, polls = hypercube(7), itertools.count()
    core = to_instance(data).core
    proof = ascended(core)
    proof.try_flow_model(poor_incumbent(core), 1e12, Context(lambda: next(polls) > 300))
    assert 64 <= proof.bound <= solve(data).objective


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("method", ["steps", "steps with D", "cuts"])
def test_branching_never_passes_the_optimum_and_ends_at_it(method, seed):
    core = shaken_hypercube(seed, 0.02 * (method == "steps with D"))
    start, best, incumbent = ascended(core).certificate, optimal_incumbent(core).cost, poor_incumbent(core)
    relaxation = relax(core.network, core.distance)
    if method == "cuts":
        search = BranchAndCut(relaxation, start, 1.0, CutParams(tailing_rounds=1, tailing=1, idle_solves=0))
    else:
        search = BranchAndStep(relaxation, start, 50, SubgradientParams())  # weak bounds make for many branches
    while not search.branches.finished:
        search.advance(incumbent, 1e4, Context())
        search = pickle.loads(pickle.dumps(search))  # as on its way to Ray
        assert min(search.branches.bound, incumbent.cost) <= best * (1 + 1e-15)
    assert incumbent.cost == pytest.approx(best, rel=1e-7)
    assert search.branches.bound >= best * (1 - 1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("kind", COSTS)
def test_branch_and_cut_against_brute_force(kind):
    for seed in range(100):
        data = (
            steiner_data(seed, cost=COSTS[kind]) if seed % 2 else random_data(seed, cost=COSTS[kind], distance=0)
        )
        core, best = to_instance(data).core, optimum(data)
        if (incumbent := poor_incumbent(core)).cost > best:
            relaxation = relax(core.network, core.distance)
            none = Potentials(np.zeros(len(core.node) + 1, np.int32), np.zeros(0, np.int32), np.zeros(0))
            search = BranchAndCut(relaxation, certify(relaxation, none), incumbent.cost, CutParams())
            search.advance(incumbent, 1e10, Context())
            assert incumbent.cost == pytest.approx(best, rel=1e-7)
            assert best * (1 - 1e-7) <= min(search.branches.bound, incumbent.cost) <= best * (1 + 1e-15)


def test_evaluate_bounds_a_tree_made_elsewhere():
    data = hard_data(1)
    rough, good = solve(data, "paper", epochs=1), solve(data, effort=0.1)
    assert rough.lower_bound < evaluate(data, rough.parent).lower_bound <= good.objective


@pytest.mark.slow
def test_no_bound_exceeds_a_published_value(real_data):
    pace, others = pd.read_csv(real_data / "pace/best.csv"), pd.read_csv(real_data / "reference.csv")
    published = [*zip("pace/" + pace["file"], pace["upper"], strict=True)]
    published += zip(others["instance"], others["best_known"], strict=True)
    for name, upper in published:
        core = to_instance(read(real_data / name)).core
        assert 0.75 * upper < ascent_bound(core.network, core.distance) <= upper, name


@pytest.mark.slow
def test_exact_proves_the_published_optima(real_data, check_tree, cdpg):
    pace = pd.read_csv(real_data / "pace/best.csv").query("file.str.startswith('exact')")
    for name, upper in [*zip("pace/" + pace["file"], pace["upper"], strict=True), ("road-chicago", 5922.87)]:
        status, output, _ = cdpg("solve", real_data / name, "--method", "exact", "--out", "out")
        assert (status, "proven optimal" in output) == (0, True), name
        assert check_tree(real_data / name, "out/tree.csv") == pytest.approx(upper, abs=0.005)


def test_without_room_for_highs_the_bound_stays_as_it_was(monkeypatch):
    core = to_instance(hypercube(4)).core
    proof = ascended(core)
    before = proof.bound
    monkeypatch.setattr("tempfile.TemporaryFile", lambda: open("/dev/full", "wb+", buffering=0))  # noqa: SIM115
    with pytest.warns(UserWarning, match="No space left"):
        proof.try_flow_model(poor_incumbent(core), 1e9, Context())
    assert proof.bound == before


def test_if_highs_is_killed_the_user_hears_of_it_and_the_bound_stays(monkeypatch):
    def killed(command, start=subprocess.Popen, **options):
        process = start(command, **options)
        process.kill()
        return process

    proof = ascended(core := to_instance(hypercube(4)).core)
    before = proof.bound
    monkeypatch.setattr(subprocess, "Popen", killed)
    with pytest.warns(UserWarning, match="HiGHS was ended by signal 9"):
        proof.try_flow_model(poor_incumbent(core), 1e9, Context())
    assert proof.bound == before


def test_on_windows_highs_gets_a_process_group_of_its_own(monkeypatch):
    monkeypatch.setattr("sys.platform", "win32")
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    assert highs._apart() == {"creationflags": 0x200}


@pytest.mark.slow
def test_the_cut_lp_finishes_a_gap_that_is_a_millionth_of_the_cost():
    """A set cover, behind two ways to the root that each cost 1e9."""
    random, sources, sets = np.random.default_rng(1), 24, 50
    a, b, c, d = sources + sets + np.arange(1, 5)
    arcs = [(a, c, 1e9), (a, d, 1e9 + 1), (b, c, 1e9 + 2), (b, d, 1e9), (c, 0, 5), (d, 0, 6), (a, b, 1), (b, a, 1)]
    for one in range(sources + 1, sources + sets + 1):
        arcs += [(source, one, 0) for source in {one % sources + 1, *random.integers(1, sources + 1, 3)}]
        arcs += [(one, end, random.integers(100, 110)) for end in (a, b)]
    data = make_data([(int(u), int(v), float(C), 0.0) for u, v, C in arcs], [0] + [1] * sources + [0] * (sets + 4))
    instance, found = to_instance(data), solve(data, effort=0.1)
    tree = instance.tree_to_core(found.parent_arc.int().numpy(), found.served.numpy())
    proof, incumbent = ascended(instance.core), Incumbent(instance.core.network, tree)
    assert proof.bound < incumbent.cost * (1 - 1e-7)
    proof._cut(incumbent, 2e8, Context())
    assert incumbent.cost * (1 - 2.5e-8) <= proof.bound <= incumbent.cost
