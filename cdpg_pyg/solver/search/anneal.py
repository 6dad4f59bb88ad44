"""Simulated annealing over all moves."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.heap import new_heap
from cdpg_pyg.graph.jit import kernel, routine
from cdpg_pyg.graph.network import NONE, Floats, Indices, Network
from cdpg_pyg.graph.scale import ordinary_construction
from cdpg_pyg.solver.search.chance import below, uniform
from cdpg_pyg.solver.search.forest import Forest, commit, new_forest, undo
from cdpg_pyg.solver.search.rebuild import eliminate_vertex, exchange_paths, insert_junction
from cdpg_pyg.solver.search.reconnect import Scratch
from cdpg_pyg.solver.search.rehang import rehang

REHANG, KEY_PATH, NEARBY_PATHS, KEY_VERTEX, RELOCATION, INSERTION = MOVES = range(6)
MOST_ORPHANS = 256


@dataclass(frozen=True)
class AnnealingParams:
    """How one region is annealed.

    Attributes:
        mix: Each move's share of the work, in the order of ``MOVES``.
        cooling: The last temperature over the first.
        noise: A path search sees each C lower by up to this share.
        work_per_step: The work done at one temperature.
        least_steps: The fewest temperatures.
    """

    mix: tuple[float, ...] = (0.5, 0.3, 0.7, 1.5, 3.0, 0.3)
    cooling: float = 0.03
    noise: float = 0.3
    work_per_step: float = 300_000
    least_steps: int = 8


class Trial(NamedTuple):
    """What is drawn anew for each annealing."""

    work: float
    heat: float  # the first temperature, as a share of the construction cost for each source
    seed: int


def new_scratch(nodes: int) -> Scratch:
    return Scratch(new_heap(nodes), np.empty(nodes, np.int32), np.empty(MOST_ORPHANS, np.int32))


def anneal(
    network: Network,
    shortest: Floats,
    tree: Indices,
    trial: Trial,
    params: AnnealingParams,
    time_used: Callable[[], float],
) -> Indices:
    """Heat a pruned tree, cool it, and return the best one of the cooler half. It may be worse than ``tree``.

    Each node's arcs must be sorted by C. The cooling keeps up with ``time_used()``, a share of the time allowed.
    """
    forest, scratch = new_forest(network, shortest, tree, trial.seed), new_scratch(len(tree))
    unit = ordinary_construction(network, tree) / np.count_nonzero(network.w)
    steps, mix = max(params.least_steps, int(trial.work / params.work_per_step)), np.array(params.mix)
    shares = mix / mix.sum() * trial.work / steps
    work, change, least, best = np.zeros(len(MOVES)), 0.0, math.inf, tree
    for step in range(1, steps + 1):
        cooled = max(step / steps, time_used())
        if cooled > 1:
            break
        work += shares
        change += try_moves(
            forest, network, scratch, work, unit * trial.heat * params.cooling**cooled, params.noise
        )
        if cooled > 0.5 and change <= least:
            least, best = change, forest.node["parent_arc"].copy()
    return best


@routine
def try_move(
    forest: Forest, network: Network, scratch: Scratch, move: int, temperature: float, noise: float
) -> float:
    """Try one move at a random node of the tree. Return the change in J, which is 0 if it was refused."""
    index = below(forest, len(forest.node))
    while forest.node[index].parent == NONE:
        index = below(forest, len(forest.node))
        forest.state[0].work += 1
    forest.state[0].work += 10
    if move == REHANG:
        change = rehang(forest, index, temperature)
        commit(forest)
        return change
    allowance = -temperature * math.log(uniform(forest))
    noise *= uniform(forest)
    if move == INSERTION:
        change = insert_junction(forest, network, scratch, index, noise)
    elif move in (KEY_PATH, NEARBY_PATHS):
        paths = 1 if move == KEY_PATH else 2 + below(forest, 6)
        change = exchange_paths(forest, scratch, index, paths, allowance, noise)
    else:
        change = eliminate_vertex(forest, scratch, index, move == RELOCATION, allowance, noise)
    if change <= allowance:
        commit(forest)
        return change
    undo(forest)
    return 0.0


@kernel
def try_moves(
    forest: Forest, network: Network, scratch: Scratch, work: Floats, temperature: float, noise: float
) -> float:
    """Spend ``work[move]`` on each move, and leave in it what was overspent. Return the change in J."""
    change, state = 0.0, forest.state[0]
    for move in range(len(work)):
        while work[move] > 0:
            before = state.work
            change += try_move(forest, network, scratch, move, temperature, noise)
            work[move] -= state.work - before
    return change
