"""Each method of bounding with limits, alone and after the presolve, against brute force."""

import math

import numpy as np
import pytest

from cdpg_pyg.methods.calls import evaluate_instance, solve_instance
from tests.solver.capacitated.brute_force import optimum, with_limits
from tests.solver.capacitated.each_bound import (
    bound_by,
    by_branching,
    by_cuts,
    by_enumeration,
    by_relaxation,
    first_bound,
)
from tests.solver.capacitated.test_solving import town, wind_farm


@pytest.mark.slow
@pytest.mark.parametrize("prizes", [False, True], ids=["all served", "prizes"])
@pytest.mark.parametrize(
    ("method", "count", "is_exact"),
    [(by_relaxation, 30, False), (by_cuts, 60, False), (by_branching, 12, True), (by_enumeration, 100, True)],
)
def test_a_method_alone_never_passes_the_optimum(method, count, is_exact, prizes):
    raised = 0
    for seed in range(count):
        instance = with_limits(seed, nodes=6 + seed % 3, extra=3 + seed % 4, prizes=prizes)
        best, bound = optimum(instance), bound_by(method, instance)
        assert bound <= best * (1 + 1e-12), seed
        assert not is_exact or bound >= best * (1 - 1e-7), seed
        raised += bound > 1.01 * bound_by(first_bound, instance)
    assert raised >= count / 3


@pytest.mark.parametrize("method", [by_cuts, by_branching, by_enumeration])
def test_a_method_alone_proves_that_demands_cannot_be_packed(method):
    instance = town([(1, 0, 1, 5), (3, 0, 1, 5), (2, 1, 1, 9), (2, 3, 1, 9)], [0, 3, 3, 3])
    assert bound_by(method, instance) == math.inf


@pytest.mark.slow
@pytest.mark.parametrize("tiny", [1e-9, 1e-20, 1e-200])
def test_a_demand_below_the_last_digit_of_the_total_still_fits_its_line(tiny):
    """A wind farm, and a lamp that two thin lines can join to it."""
    farm = wind_farm(6, 2)
    edges = [*zip(farm.tail, farm.head, farm.C, farm.max_flow, strict=True), (7, 1, 1, tiny), (7, 2, 2, tiny)]
    instance = town(edges, [0, *[0.9] * 6, tiny])
    best = optimum(instance)
    assert bound_by(by_enumeration, instance) <= best
    assert solve_instance(instance, "auto", {"effort": 0.01}).objective == pytest.approx(best)


@pytest.mark.slow
def test_the_bound_of_a_plan_holds_and_sees_tight_limits():
    instance = wind_farm(20, 3)
    best = solve_instance(instance, "exact", {})
    star = evaluate_instance(instance, np.array([-1] + [0] * 20))
    assert best.optimal
    assert 0.95 * best.objective < star.lower_bound <= best.objective
