"""``auto`` and ``exact``. The instance decides which kind of subproblem the loop works on."""

from typing import Any

from cdpg_pyg.errors import check_positive
from cdpg_pyg.graph.network import Indices
from cdpg_pyg.instance import Instance
from cdpg_pyg.solver.options import settings_from
from cdpg_pyg.solver.params import Stages
from cdpg_pyg.solver.run import Run
from cdpg_pyg.solver.uncapacitated import solve as uncapacitated


def auto(instance: Instance, run: Run, effort: float = 1.0, **options: Any) -> Indices:
    """``effort`` scales the work done without a time limit. The options are those of ``Stages``."""
    check_positive("effort", effort)
    return kind_of(instance).solve(instance, run, settings_from(Stages, options), effort)


def exact(instance: Instance, run: Run, **options: Any) -> Indices:
    """Go on until the tree is proven optimal, the time is up, or the gap has stalled."""
    run.gap = run.gap or 0.0
    return kind_of(instance).solve(instance, run, settings_from(Stages, options), 1.0, is_exact=True)


def kind_of(instance: Instance) -> Any:
    """The module with its ``solve``, ``plan_bound`` and ``warm_up``. That for limits is loaded only if needed."""
    if instance.limits:
        from cdpg_pyg.solver.capacitated import solve

        return solve
    return uncapacitated
