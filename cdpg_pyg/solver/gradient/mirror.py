"""One mirror step on a policy: each node leans towards the arcs that are cheapest for its own flow."""

import math
from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.dag import Dag
from cdpg_pyg.graph.jit import kernel, routine
from cdpg_pyg.graph.network import NONE, Floats, Indices
from cdpg_pyg.solver.gradient.sweeps import Sweep, opening_share

NEGLIGIBLE_LOGIT = -12.0  # arcs this far behind get probability 0, which spares most calls of exp
NEGLIGIBLE_USE = 1e-200


class Policy(NamedTuple):
    """``p`` is the softmax of ``logit`` over a node's arcs; its favourite has logit 0."""

    logit: Floats
    p: Floats
    favourite: Indices


def blank_policy(dag: Dag) -> Policy:
    """A policy under which nothing flows yet: in the first step each node thinks of itself alone."""
    return Policy(np.zeros(len(dag.head)), np.zeros(len(dag.head)), np.full(len(dag.w), NONE, np.int32))


@kernel
def mirror_step(
    dag: Dag, policy: Policy, sweep: Sweep, temperature: float, step_size: float, idle_flow: float
) -> None:
    """Set ``logit ← (1 - step_size)·logit - step_size·q / temperature``, after ``sweep_inward``.

    q is the derivative of the expected cost, divided by the node's use. This is also the outward sweep,
    so a node already sees the new values of its parents. One that nobody uses plans for ``idle_flow``.
    """
    for node in range(1, len(dag.w)):
        used = sweep.used[node]
        flow = sweep.flow[node] / used if used > NEGLIGIBLE_USE else idle_flow
        favourite, top = dag.out_start[node], -np.inf
        for arc in range(dag.out_start[node], dag.out_start[node + 1]):
            head = dag.head[arc]
            q = dag.C[arc] + flow * (dag.D[arc] + sweep.value[head])
            q += opening_share(sweep, head, used * policy.p[arc])
            policy.logit[arc] = max((1 - step_size) * policy.logit[arc] - step_size * q / temperature, -1e300)
            if policy.logit[arc] > top:
                favourite, top = arc, policy.logit[arc]
        policy.favourite[node] = favourite
        _renew(dag, policy, sweep, node, top)


@routine
def _renew(dag: Dag, policy: Policy, sweep: Sweep, node: int, top: float) -> None:
    """Take the softmax of a node's new logits, and its value and opening cost under them."""
    total = value = opening = 0.0
    for arc in range(dag.out_start[node], dag.out_start[node + 1]):
        policy.logit[arc] -= top
        weight = 0.0
        if policy.logit[arc] > NEGLIGIBLE_LOGIT:
            weight, head = math.exp(policy.logit[arc]), dag.head[arc]
            total += weight
            value += weight * (dag.D[arc] + sweep.value[head])
            opening += weight * (dag.C[arc] + opening_share(sweep, head, sweep.used[node] * policy.p[arc]))
        policy.p[arc] = weight
    for arc in range(dag.out_start[node], dag.out_start[node + 1]):
        policy.p[arc] /= total
    sweep.value[node] = value / total
    sweep.opening[node] = 0.0 if dag.w[node] > 0 else opening / total
