"""bound ≤ optimum ≤ objective, for each way of proving a bound on its own."""

import itertools
from collections import defaultdict
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import torch

from cdpg_pyg import evaluate, read, solve
from cdpg_pyg.bounds import branching, flow_model
from cdpg_pyg.bounds.ascent import Ascent
from cdpg_pyg.bounds.dual import Potentials, certify, relax
from cdpg_pyg.bounds.incumbent import Incumbent
from cdpg_pyg.bounds.prover import Prover, ascent_bound
from cdpg_pyg.graph.tree import prune
from cdpg_pyg.pyg import to_instance
from tests.reference import hard_data, hypercube, optimum, random_data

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
    proof = Prover(core.network, core.distance)
    while proof.ascend():
        pass
    proof.certify_ascent()
    return proof


@pytest.mark.parametrize("kind", COSTS)
def test_ascent_subgradient_and_subsets_against_brute_force(kind):
    for data, core in cases(kind, 80):
        best, proof = optimum(data), ascended(core)
        first, incumbent = proof.bound, poor_incumbent(core)
        proof.refine(incumbent, 200_000, never)
        assert 0.7 * best <= first <= proof.bound <= best
        proof.try_subsets(incumbent, 1e12, never)
        assert best * (1 - 1e-9) <= proof.bound <= best
        assert incumbent.cost == pytest.approx(best, rel=1e-12)
        result = solve(data, effort=0.01)
        assert result.lower_bound <= best * (1 + 1e-15) <= result.objective * (1 + 1e-14)


@pytest.mark.parametrize("kind", COSTS)
def test_highs_finds_and_proves_the_optimum_from_a_poor_tree(kind):
    poor = 0
    for data, core in cases(kind, 60):
        best, proof, incumbent = optimum(data), ascended(core), poor_incumbent(core)
        if incumbent.cost > 1.01 * best and (poor := poor + 1) <= 4:
            proof.bound, tolerance = 0.0, 1e-7 * incumbent.cost
            proof.try_highs(incumbent, 1e9, never)
            assert best - tolerance <= proof.bound <= best
            assert incumbent.cost <= best + tolerance
    assert poor >= 4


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


@pytest.mark.parametrize("seed", range(8))
def test_the_ascents_dual_is_feasible_whenever_it_is_stopped(seed):
    """Checked in exact arithmetic, on the original costs."""
    network, _, _, (distance, _, _) = to_instance(hard_data(seed, nodes=20, extra=50)).core
    relaxation = relax(network, distance)
    ascent, bounds = Ascent(relaxation.network, 1.0), []
    while not ascent.finished:
        ascent.advance(300)
        potentials, paid, value = ascent.potentials(), defaultdict(Fraction), Fraction()
        for source in np.flatnonzero(network.w):
            demand, entries = (
                Fraction(network.w[source]),
                slice(potentials.start[source], potentials.start[source + 1]),
            )
            potential = [demand * Fraction(length) for length in distance]
            for node, potential in zip(potentials.node[entries], potentials.potential[entries], strict=True):
                potential[node] += Fraction(potential)
            value += potential[source] - potential[0]
            for arc, (tail, head) in enumerate(zip(network.tail, network.head, strict=True)):
                paid[arc] += max(0, potential[tail] - potential[head] - demand * Fraction(network.D[arc]))
        assert all(paid[arc] <= C + 1e-12 for arc, C in enumerate(network.C))
        assert certify(relaxation, potentials).bound >= value - 1e-9
        bounds.append(value)
    assert len(bounds) > 2
    assert bounds == sorted(bounds)


@pytest.mark.parametrize("kind", COSTS)
def test_reductions_keep_every_arc_of_an_optimal_tree(kind):
    for data, core in cases(kind, 60):
        network, proof, best = core.network, ascended(core), optimum(data)
        incumbent = poor_incumbent(core)
        proof.refine(incumbent, 100_000, never)
        proof.try_subsets(incumbent, 1e12, never)
        relaxation = relax(network, core.distance)
        flows = flow_model.usable_flows(relaxation, proof.certificate, best, 10**6, never)
        assert (
            proof.least_costs(proof.certificate)[incumbent.tree[incumbent.tree >= 0]] <= best * (1 + 1e-9)
        ).all()
        for node, usable in flows.items():
            while node:
                assert incumbent.tree[node] in relaxation.arc[usable]
                node = network.head[incumbent.tree[node]]


@pytest.mark.parametrize("seed", range(3))
def test_exact_by_highs_agrees_with_the_subset_recursion(seed):
    data = hard_data(seed, nodes=30, extra=120)
    core = to_instance(data).core
    proof, incumbent = ascended(core), poor_incumbent(core)
    proof.try_subsets(incumbent, 1e12, never)
    result = solve(data, "exact", subsets=False, gradient=False, local_search=False)
    assert result.optimal
    assert result.objective == pytest.approx(proof.bound, rel=1e-7)


def test_no_model_is_built_beyond_the_limit_and_no_proof_is_claimed(monkeypatch):
    monkeypatch.setattr(flow_model, "MAX_FLOWS", 10)
    monkeypatch.setattr(flow_model, "minimise", None)
    result = solve(hypercube(6), "exact", time_limit=2)
    assert not result.optimal
    assert "optimal" not in str(result)
    assert "% above the best possible" in str(result)


def test_highs_stopped_early_leaves_a_valid_bound():
    data, polls = hypercube(7), itertools.count()
    core = to_instance(data).core
    proof = ascended(core)
    proof.try_highs(poor_incumbent(core), 1e12, lambda: next(polls) > 300)
    assert 64 <= proof.bound <= solve(data).objective


@pytest.mark.parametrize(("seed", "leaf_flows"), [(0, 0), (1, 0), (2, 0), (3, 0), (1, 150)])
def test_branching_never_passes_the_optimum_and_ends_at_it(monkeypatch, seed, leaf_flows):
    monkeypatch.setattr(branching, "STEPS", 40)  # weak bounds make for many branches
    monkeypatch.setattr(branching, "LEAF_FLOWS", leaf_flows)
    data = hypercube(4)
    data.C += torch.rand(data.num_edges, generator=torch.Generator().manual_seed(seed)) / 3
    data.D += 0.02 * (seed % 2)
    core = to_instance(data).core
    proof, reference, incumbent = ascended(core), poor_incumbent(core), poor_incumbent(core)
    proof.try_subsets(reference, 1e12, never)
    search = branching.Branching(relax(core.network, core.distance), proof.certificate, 1.0, timed=False)
    while not search.finished:
        search.advance(incumbent, never)
        assert search.bound <= reference.cost
    assert incumbent.cost == pytest.approx(reference.cost, rel=1e-7)
    assert search.bound > proof.certificate.bound


def test_evaluate_bounds_a_tree_made_elsewhere():
    data = hard_data(1)
    rough, good = solve(data, "paper", epochs=1), solve(data, effort=0.1)
    assert rough.lower_bound < evaluate(data, rough.parent).lower_bound <= good.objective


def test_no_bound_exceeds_a_published_value(real_data):
    pace, others = pd.read_csv(real_data / "pace/best.csv"), pd.read_csv(real_data / "reference.csv")
    published = [*zip("pace/" + pace["file"], pace["upper"], strict=True)]
    published += zip(others["instance"], others["best_known"], strict=True)
    for name, upper in published:
        core = to_instance(read(real_data / name)).core
        assert 0.75 * upper < ascent_bound(core.network, core.distance) <= upper, name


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
        proof.try_highs(poor_incumbent(core), 1e9, never)
    assert proof.bound == before
