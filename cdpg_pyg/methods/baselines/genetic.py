"""``ga``: a genetic algorithm with the settings of the paper's appendix E.1.

Blind operators would make a straw man at these sizes. So a child takes each independent region from the parent
that serves it for less, and a gene that mutates takes the best arc for its flow.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cdpg_pyg.errors import check_count, check_share
from cdpg_pyg.graph.network import NONE, Indices
from cdpg_pyg.graph.tree import tree_cost
from cdpg_pyg.instance import Instance
from cdpg_pyg.methods.baselines.genes import Encoding
from cdpg_pyg.solver.construct.merge import merge_trees
from cdpg_pyg.solver.options import settings_from
from cdpg_pyg.solver.run import Run


@dataclass(frozen=True)
class GeneticSettings:
    population: int = 50
    generations: int = 50
    mutation_rate: float = 0.1  # for each gene
    crossover_rate: float = 0.8

    def __post_init__(self) -> None:
        check_count("population", self.population, 2)
        check_count("generations", self.generations)
        check_share("mutation_rate", self.mutation_rate)
        check_share("crossover_rate", self.crossover_rate)


def ga(instance: Instance, run: Run, **options: Any) -> Indices:
    """Tournaments of two, and the best always survives. The options are those of ``GeneticSettings``."""
    settings, encoding = settings_from(GeneticSettings, options), Encoding(instance.core.network)
    network, random = encoding.network, np.random.default_rng(run.seed)

    def founder() -> Indices:
        genes = encoding.shortest(encoding.idle_flow * len(network.w) ** random.uniform(0, 1))
        # A random share of random genes opens junctions that no shortest path and no single change would.
        encoding.perturb(genes, random.random() ** 3, np.inf, random)
        encoding.perturb(genes, 1.0, 0.0, random)
        return genes

    def child() -> Indices:
        mother, father = (ranked[place][1] for place in random.integers(len(ranked), size=(2, 2)).min(axis=1))
        genes = merge_trees(network, mother, father) if random.random() < settings.crossover_rate else mother
        genes = np.where(genes == NONE, mother, genes)
        encoding.perturb(genes, settings.mutation_rate, 0.0, random)
        return genes

    ranked = [(tree_cost(network, encoding.start), encoding.start)]
    for generation in range(settings.generations + 1):
        born = ranked[:1]
        while len(born) < settings.population and not run.should_stop():
            genes = child() if generation else founder()
            born.append((tree_cost(network, genes), genes))
        ranked = sorted(born, key=lambda member: member[0])
        run.report(ranked[0][0], generation / settings.generations)
    return encoding.decode(ranked[0][1])
