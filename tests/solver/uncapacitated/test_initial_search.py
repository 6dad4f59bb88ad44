"""The limits here are long, and the parameters make them count as short. So no test depends on the clock."""

import pytest

from cdpg_pyg import solve
from cdpg_pyg.graph.tree import tree_cost
from cdpg_pyg.pyg import to_instance
from cdpg_pyg.solver.params import ScheduleParams
from cdpg_pyg.solver.run import Run
from cdpg_pyg.solver.uncapacitated import subproblem
from cdpg_pyg.solver.uncapacitated.params import UncapacitatedParams
from cdpg_pyg.solver.uncapacitated.solve import solve_core
from cdpg_pyg.solver.uncapacitated.subproblem import Uncapacitated
from tests.reference import grid_data, optimum, random_data, steiner_data

PRESSED = UncapacitatedParams(schedule=ScheduleParams(effort=0.1), least_preparing=1e15, nearly_a_tree=0)


def cost_when_stopped_in(module, name, params, monkeypatch, time_limit=600):
    core, run = to_instance(grid_data(0, side=25)).core, Run(time_limit=time_limit)
    original = getattr(module, name)

    def then_stop(*arguments):
        original(*arguments)
        run.interrupted = True

    with monkeypatch.context() as patch:
        patch.setattr(module, name, then_stop)
        return tree_cost(core.network, solve_core(core, run, params))


@pytest.mark.parametrize(("module", "name"), [(subproblem, "presolve"), (Uncapacitated, "_search")])
def test_a_run_that_ends_before_its_first_round_has_searched(module, name, monkeypatch):
    unsearched = cost_when_stopped_in(subproblem, "presolve", UncapacitatedParams(), monkeypatch)
    assert cost_when_stopped_in(module, name, PRESSED, monkeypatch) < 0.999 * unsearched


def test_a_run_without_a_time_limit_has_none(monkeypatch):
    pressed, plain = (
        cost_when_stopped_in(subproblem, "presolve", params, monkeypatch, None)
        for params in (PRESSED, UncapacitatedParams())
    )
    assert pressed == plain


@pytest.mark.parametrize("make", [random_data, steiner_data])
@pytest.mark.parametrize("seed", range(25))
def test_the_proof_still_reaches_the_optimum(make, seed, monkeypatch):
    monkeypatch.setattr(Uncapacitated, "_is_short_of_time", lambda *_: True)
    data = make(seed)
    result = solve(data, "exact")
    assert result.optimal
    assert result.objective == pytest.approx(optimum(data))
    assert result.lower_bound <= optimum(data) * (1 + 1e-12)
