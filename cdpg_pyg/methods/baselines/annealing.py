"""``sa``: simulated annealing with the settings of the paper's appendix E.1."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cdpg_pyg.errors import check_amount, check_count, check_share
from cdpg_pyg.graph.network import Indices
from cdpg_pyg.graph.scale import typical_arc_cost
from cdpg_pyg.graph.tree import tree_cost
from cdpg_pyg.instance import Instance
from cdpg_pyg.methods.baselines.genes import Encoding
from cdpg_pyg.solver.options import settings_from
from cdpg_pyg.solver.run import Run

QUENCHING_ITERATIONS = 10  # its cooling ends at a third of the start, far from frozen


@dataclass(frozen=True)
class AnnealingSettings:
    iterations: int = 100  # each offers every node all its arcs
    temperature: float = 1.0  # the paper gives no unit; here, median construction costs
    decay: float = 0.99

    def __post_init__(self) -> None:
        check_count("iterations", self.iterations)
        check_amount("temperature", self.temperature)
        check_share("decay", self.decay)


def sa(instance: Instance, run: Run, **options: Any) -> Indices:
    """The options are those of ``AnnealingSettings``."""
    settings, encoding = settings_from(AnnealingSettings, options), Encoding(instance.core.network)
    random, genes = np.random.default_rng(run.seed), encoding.start.copy()
    best, least = genes.copy(), tree_cost(encoding.network, genes)
    start = settings.temperature * typical_arc_cost(encoding.network)
    steps = settings.iterations + QUENCHING_ITERATIONS
    for step in range(steps):
        if run.should_stop():
            break
        encoding.perturb(genes, 1.0, start * settings.decay**step * (step < settings.iterations), random)
        if (cost := tree_cost(encoding.network, genes)) < least:
            best, least = genes.copy(), cost
        run.report(least, step / steps)
    return encoding.decode(best)
