"""From an instance without limits to the loop, and back."""

from cdpg_pyg.graph.network import Indices
from cdpg_pyg.graph.tree import with_cheapest_parallels
from cdpg_pyg.instance import Core, Instance
from cdpg_pyg.solver.bounds.prover import ascent_bound
from cdpg_pyg.solver.construct.first_tree import first_tree
from cdpg_pyg.solver.loop import search_and_bound
from cdpg_pyg.solver.params import ScheduleParams, Stages
from cdpg_pyg.solver.run import Run
from cdpg_pyg.solver.uncapacitated.params import UncapacitatedParams
from cdpg_pyg.solver.uncapacitated.subproblem import Uncapacitated

EXACT_PROOF_SHARE = 0.75

warm_up = Uncapacitated.warm_up


def solve(instance: Instance, run: Run, stages: Stages, effort: float, is_exact: bool = False) -> Indices:
    schedule = ScheduleParams(effort, proof_share=EXACT_PROOF_SHARE if is_exact else None)
    return solve_core(instance.core, run, UncapacitatedParams(stages, schedule))


def solve_core(core: Core, run: Run, params: UncapacitatedParams) -> Indices:
    whole = Uncapacitated(
        core.network, core.distance, first_tree(core, run, params.first_tree), 0.0, run.seed, params
    )
    return with_cheapest_parallels(core.network, search_and_bound(whole, run, params.schedule))


def plan_bound(instance: Instance, *_: object) -> float:
    """The bound that ``evaluate`` gives a plan."""
    return ascent_bound(instance.core.network, instance.core.distance)
