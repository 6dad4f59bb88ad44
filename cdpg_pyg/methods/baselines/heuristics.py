"""``ga`` and ``sa``: heuristic search with the settings of the paper's appendix E.1.

The genes are an arc for every node, among those of an acyclic mask, so any choice is a tree. Nodes that no source
uses keep their arcs, and are pruned at the end.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cdpg_pyg.errors import check_amount, check_count, check_share
from cdpg_pyg.graph.dag import acyclic_arcs, typical_flow
from cdpg_pyg.graph.jit import kernel, routine
from cdpg_pyg.graph.network import NONE, ROOT, Floats, Indices, Network, lookup, positions
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.graph.scale import typical_arc_cost
from cdpg_pyg.graph.subnetworks import with_arcs
from cdpg_pyg.graph.tree import subtree_sums, tree_cost
from cdpg_pyg.instance import Instance
from cdpg_pyg.solver.construct.merge import merge_trees
from cdpg_pyg.solver.options import settings_from
from cdpg_pyg.solver.run import Run

QUENCHING_ITERATIONS = 10  # its cooling ends at a third of the start, far from frozen
MASK_FLOWS = 6  # tried, from the paper's typical flow to all the demand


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
    """A genetic algorithm with tournaments of two, in which the best always survives.

    Blind operators would make a straw man at these sizes. So a child takes each independent region from the parent
    that serves it for less, and a gene that mutates takes the best arc for its flow.
    """
    settings, encoding = settings_from(GeneticSettings, options), Encoding(instance.core.network)
    network, random = encoding.network, np.random.default_rng(run.seed)

    def founder() -> Indices:
        genes = _shortest(network, encoding.idle_flow * len(network.w) ** random.uniform(0, 1))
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
    """Simulated annealing."""
    settings, encoding = settings_from(AnnealingSettings, options), Encoding(instance.core.network)
    random, genes = np.random.default_rng(run.seed), encoding.start.copy()
    best, least = genes.copy(), tree_cost(encoding.network, genes)
    start = settings.temperature * typical_arc_cost(encoding.network)
    steps = settings.iterations + QUENCHING_ITERATIONS
    for step in range(steps):
        if run.should_stop():
            break
        temperature = start * settings.decay**step if step < settings.iterations else 0.0
        encoding.perturb(genes, 1.0, temperature, random)
        cost = tree_cost(encoding.network, genes)
        if cost < least:
            best, least = genes.copy(), cost
        run.report(least, step / steps)
    return encoding.decode(best)


class _Load(NamedTuple):
    flow: Floats
    sources: Floats  # whole numbers, so that rounding never decides whether an arc is in use


class Encoding:
    def __init__(self, whole: Network) -> None:
        self.idle_flow = typical_flow(float(whole.w.sum()), len(whole.w))
        # The paper's mask shuts out the good trees of a road network: they carry far more than its typical flow.
        flows = np.geomspace(self.idle_flow, 2 * len(whole.w) * self.idle_flow, MASK_FLOWS)
        flow = min(flows, key=lambda flow: tree_cost(whole, _shortest(whole, flow)))
        self.network, _, self._arc = with_arcs(whole, positions(acyclic_arcs(whole, flow)))
        self.start = _shortest(self.network, flow)

    def perturb(self, genes: Indices, share: float, temperature: float, random: np.random.Generator) -> None:
        """Offer this share of the nodes each of their arcs in turn, under Metropolis' rule."""
        network = self.network
        parent = lookup(network.head, genes)
        load = _Load(subtree_sums(parent, network.w), subtree_sums(parent, np.sign(network.w)))
        nodes = random.permutation(positions(random.random(len(genes)) < share))
        _offer_arcs(network, genes, load, nodes[nodes != ROOT], float(temperature), self.idle_flow, random)

    def decode(self, genes: Indices) -> Indices:
        return lookup(self._arc, genes)


def _shortest(network: Network, flow: float) -> Indices:
    """The genes of the shortest paths under ``C + flow·D``."""
    return shortest_paths(network, network.C + flow * network.D).parent_arc


@kernel
def _offer_arcs(
    network: Network,
    genes: Indices,
    load: _Load,
    nodes: Indices,
    temperature: float,
    idle_flow: float,
    random: np.random.Generator,
) -> None:
    for node in nodes:
        flow, sources = load.flow[node], load.sources[node]
        _add_load(network, genes, load, node, -flow, -sources)
        planned = flow if sources else idle_flow
        current = _cost_via(network, genes, load, genes[node], planned, math.inf)
        first, count = network.out_start[node], network.out_start[node + 1] - network.out_start[node]
        shift = int(random.random() * count)
        for offset in range(count):
            arc = first + (shift + offset) % count
            allowed = current
            if temperature > 0:
                allowed -= temperature * math.log(1 - random.random())
            cost = _cost_via(network, genes, load, arc, planned, allowed)
            if cost < allowed:
                genes[node], current = arc, cost
        _add_load(network, genes, load, node, flow, sources)


@routine
def _add_load(network: Network, genes: Indices, load: _Load, node: int, flow: float, sources: float) -> None:
    while sources and node != ROOT:
        node = network.head[genes[node]]
        load.flow[node] += flow
        load.sources[node] += sources


@routine
def _cost_via(network: Network, genes: Indices, load: _Load, arc: int, flow: float, enough: float) -> float:
    """What it adds to J to send ``flow`` over an arc and on to the root. It gives up once that is ``enough``."""
    cost, node = network.C[arc] + flow * network.D[arc], network.head[arc]
    while node != ROOT and cost < enough:
        arc = genes[node]
        cost += flow * network.D[arc] + (0.0 if load.sources[node] else network.C[arc])
        node = network.head[arc]
    return cost
