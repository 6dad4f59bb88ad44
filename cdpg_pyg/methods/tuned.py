"""``cdpg``: the tuned gradient stage on its own."""

from typing import Any

from cdpg_pyg.errors import check_count
from cdpg_pyg.graph.network import Indices
from cdpg_pyg.graph.tree import tree_cost
from cdpg_pyg.instance import Instance
from cdpg_pyg.solver.gradient.stage import GradientStage, Schedule
from cdpg_pyg.solver.options import settings_from
from cdpg_pyg.solver.run import Run

EPOCHS = 300


def cdpg(instance: Instance, run: Run, epochs: int = EPOCHS, **options: Any) -> Indices:
    """Take ``epochs`` mirror steps, or as many as the time allows. The options are those of ``Schedule``."""
    check_count("epochs", epochs)
    network = instance.core.network
    stage = GradientStage(network, settings_from(Schedule, options), run.seed, run.warm_start)
    while stage.steps < epochs and not run.should_stop():
        stage.step()
        run.report(tree_cost(network, stage.best), stage.steps / epochs)
    return stage.best
