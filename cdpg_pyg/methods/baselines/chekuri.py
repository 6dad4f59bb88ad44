"""``chekuri``: Meyerson's rounds, derandomised with the flow LP, after Chekuri, Khanna and Naor.

Of each pair it keeps the end that is nearer to the root in the LP's solution. That reading has not been checked
against their text.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from cdpg_pyg.errors import SizeLimitError
from cdpg_pyg.graph.network import NONE, Floats, Indices, Network, positions
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.instance import Instance
from cdpg_pyg.methods.baselines.meyerson import MatchingSettings, match_in_rounds
from cdpg_pyg.solver.bounds.flow_model import flow_program
from cdpg_pyg.solver.bounds.highs import minimise
from cdpg_pyg.solver.options import settings_from
from cdpg_pyg.solver.run import Run

MAX_FLOWS = 300_000  # sources × arcs: the LP has a variable and a row for each
# HiGHS's tolerances are absolute. It errs or stalls on costs near them, and on costs far above the rest.
TYPICAL_COST = 1e3  # of an arc on a shortest path, in the LP's unit
LARGE_COST = 1e9  # beyond this, a cost keeps its rank but grows only as its logarithm


def chekuri(instance: Instance, run: Run, **options: Any) -> Indices:
    """The options are those of ``MatchingSettings``."""
    settings, network = settings_from(MatchingSettings, options), instance.core.network
    if (flows := np.count_nonzero(network.w) * len(network.C)) > MAX_FLOWS:
        raise SizeLimitError(
            f"chekuri takes up to {MAX_FLOWS:,} sources times arcs, and this instance has {flows:,}"
        )
    run.report(np.inf)
    distance = relaxed_distances(network, instance.core.distance, run.should_stop)
    return match_in_rounds(instance, run, settings, lambda _: distance)


def relaxed_distances(network: Network, shortest: Floats, stop: Callable[[], bool]) -> Floats:
    """The D-length of each source's flow in the whole LP. For other nodes, or if stopped, the ``shortest``."""
    flows, typical = _affordable_flows(network)
    if not typical or stop():
        return shortest
    program, built = flow_program(network, flows, typical / TYPICAL_COST)
    cost = np.minimum(program.cost, LARGE_COST * (1 + np.log(np.maximum(program.cost / LARGE_COST, 1))))
    values = minimise(program._replace(cost=cost, integers=0), None, 1, stop).values
    distance, column = shortest.copy(), len(built)
    if values is not None:
        for source, arcs in flows.items():
            distance[source] = values[column : column + len(arcs)] @ network.D[arcs]
            column += len(arcs)
    elif not stop():
        raise RuntimeError("HiGHS could not solve the flow LP")
    return distance


def _affordable_flows(network: Network) -> tuple[dict[int, Indices], float]:
    """The arcs that each source can use, and the typical cost of one on a shortest path, or 0 if those are free.

    No best flow takes an arc that costs more to build, or to use, than a separate path for every source.
    """
    costs = {source: network.C + network.w[source] * network.D for source in np.flatnonzero(network.w).tolist()}
    separate_paths, steps = 0.0, {}  # by arc, so that a bridge that all must cross counts once
    for source, cost in costs.items():
        distance, parent_arc, _ = shortest_paths(network, cost)
        separate_paths += distance[source]
        node = source
        while (arc := parent_arc[node]) != NONE:
            steps[arc] = cost[arc]
            node = network.head[arc]
    flows = {source: positions(cost <= 2 * separate_paths) for source, cost in costs.items()}
    return flows, float(np.median(priced)) if (priced := list(filter(None, steps.values()))) else 0.0
