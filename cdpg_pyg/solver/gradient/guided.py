"""From a guess at the flows and the arcs to a tree: an order of the nodes, and mirror steps under its mask."""

from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.dag import Dag, build_dag
from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import Floats, Indices, Network, lookup
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.solver.gradient.mirror import Policy, blank_policy, mirror_step
from cdpg_pyg.solver.gradient.stage import Schedule
from cdpg_pyg.solver.gradient.sweeps import new_sweep, sweep_inward

DOUBT = 1e-3  # added to every chance, so that no arc is ruled out
LONGEST = 1e280  # an infinite length would close an arc


class Guess(NamedTuple):
    flow: Floats  # through each node, and above 0
    chance: Floats  # that each arc's tail takes it


def guided_order(network: Network, guess: Guess) -> Indices:
    """Dijkstra's order under ``C/W + D``, where W is the flow of the arc's tail.

    An arc that is k times less likely than the tail's likeliest counts as √k times longer.
    """
    return shortest_paths(network, _lengths(network, guess)).order


def run_policy(network: Network, order: Indices, schedule: Schedule, guess: Guess | None = None) -> Indices:
    """The tree that one round of mirror steps rounds to. They start from the guess, if there is one.

    The network's units must make a typical construction cost and a typical demand 1.
    """
    dag, sweep = build_dag(network, order), new_sweep(len(order))
    policy = blank_policy(dag)
    if guess is not None:
        _start_from(dag, policy, guess.chance)
    for step in range(schedule.steps_per_round):
        sweep_inward(dag, policy.p, sweep)
        mirror_step(dag, policy, sweep, schedule.temperature(step), schedule.step_size, 1.0)
    tree = np.empty(len(order), np.int32)
    tree[dag.node] = lookup(dag.arc, policy.favourite)
    return tree


@kernel
def _lengths(network: Network, guess: Guess) -> Floats:
    length = np.empty(len(network.C))
    for node in range(1, len(network.w)):
        likeliest = DOUBT
        for arc in range(network.out_start[node], network.out_start[node + 1]):
            likeliest = max(likeliest, guess.chance[arc])
        for arc in range(network.out_start[node], network.out_start[node + 1]):
            stretch = np.sqrt(likeliest / (guess.chance[arc] + DOUBT))
            own = (network.C[arc] / guess.flow[node] + network.D[arc]) * stretch
            length[arc] = own if own < LONGEST else LONGEST
    return length


@kernel
def _start_from(dag: Dag, policy: Policy, chance: Floats) -> None:
    """The chances of the arcs that the mask keeps, scaled to sum to 1."""
    least = DOUBT**2
    least_logit = np.log(least)
    for node in range(1, len(dag.w)):
        total = 0.0
        for arc in range(dag.out_start[node], dag.out_start[node + 1]):
            policy.p[arc] = max(chance[dag.arc[arc]], least)
            policy.logit[arc] = np.log(policy.p[arc]) if policy.p[arc] > least else least_logit
            total += policy.p[arc]
        for arc in range(dag.out_start[node], dag.out_start[node + 1]):
            policy.p[arc] /= total
