"""The expected cost of a policy on an acyclic graph, and its derivatives, in one sweep each way.

Routing is exact. Construction charges a junction only as far as it is used, and takes its children as
independent: an approximation for a soft policy, and exact for a tree.
"""

from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.dag import Dag
from cdpg_pyg.graph.jit import kernel, routine
from cdpg_pyg.graph.network import Floats, Indices


class Sweep(NamedTuple):
    """What the two sweeps find out about each node."""

    flow: Floats  # the expected demand that passes
    used: Floats  # the chance that any does
    sure_children: Indices  # how many children use it for certain
    spared: Floats  # the chance that none of the other children does
    value: Floats  # the expected D-distance to a root
    opening: Floats  # the derivative of the construction cost by `used`; 0 for a source


def new_sweep(nodes: int) -> Sweep:
    flow, used, spared, value, opening = np.zeros((5, nodes))
    return Sweep(flow, used, np.zeros(nodes, np.int32), spared, value, opening)


@kernel
def sweep_inward(dag: Dag, p: Floats, sweep: Sweep) -> None:
    """Far to near: when a node's turn comes, all its children have passed on their flow and their use."""
    for node in range(len(dag.w)):
        sweep.flow[node] = dag.w[node]
        sweep.used[node] = dag.w[node] > 0
        sweep.sure_children[node] = 0
        sweep.spared[node] = 1.0
    for node in range(len(dag.w) - 1, -1, -1):
        flow, used = sweep.flow[node], sweep.used[node]
        for arc in range(dag.out_start[node], dag.out_start[node + 1]):
            if p[arc] == 0:
                continue
            head = dag.head[arc]
            sweep.flow[head] += flow * p[arc]
            if dag.w[head] == 0:
                use = used * p[arc]
                # Not 1 - spared, which would round a faint use to nothing.
                sweep.used[head] += use * (1 - sweep.used[head])
                if use == 1:
                    sweep.sure_children[head] += 1
                else:
                    sweep.spared[head] *= 1 - use


@routine
def opening_share(sweep: Sweep, head: int, use: float) -> float:
    """The part of opening ``head`` that falls to a child, which pays only if no other child uses it."""
    if sweep.opening[head] == 0 or sweep.sure_children[head] > (use == 1):
        return 0.0
    return sweep.opening[head] * sweep.spared[head] / (1.0 if use == 1 else 1 - use)


@routine
def settle_value(dag: Dag, p: Floats, sweep: Sweep, node: int) -> float:
    """Find a node's value and opening cost from its parents'. Return what it spends on construction."""
    value = own = onward = 0.0
    for arc in range(dag.out_start[node], dag.out_start[node + 1]):
        if p[arc] != 0:
            head = dag.head[arc]
            value += p[arc] * (dag.D[arc] + sweep.value[head])
            own += p[arc] * dag.C[arc]
            onward += p[arc] * opening_share(sweep, head, sweep.used[node] * p[arc])
    sweep.value[node] = value
    sweep.opening[node] = 0.0 if dag.w[node] > 0 else own + onward
    return sweep.used[node] * own


@kernel
def sweep_outward(dag: Dag, p: Floats, sweep: Sweep) -> Floats:
    """Near to far, after ``sweep_inward``. Return each node's expected construction cost."""
    construction = np.empty(len(dag.w))
    for node in range(len(dag.w)):
        construction[node] = settle_value(dag, p, sweep, node)
    return construction


@kernel
def policy_derivatives(dag: Dag, p: Floats, sweep: Sweep) -> tuple[Floats, Floats]:
    """The derivatives of construction and of routing by each probability, after both sweeps."""
    construction, routing = np.empty(len(p)), np.empty(len(p))
    for node in range(len(dag.w)):
        used = sweep.used[node]
        for arc in range(dag.out_start[node], dag.out_start[node + 1]):
            head = dag.head[arc]
            construction[arc] = used * (dag.C[arc] + opening_share(sweep, head, used * p[arc]))
            routing[arc] = sweep.flow[node] * (dag.D[arc] + sweep.value[head])
    return construction, routing
