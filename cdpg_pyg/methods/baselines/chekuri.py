"""``chekuri``: Meyerson's rounds, derandomised with the flow LP, after Chekuri, Khanna and Naor.

Of each pair it keeps the end that is nearer to the root in the LP's solution. That reading has not been checked
against their text.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from cdpg_pyg.bounds.flow_model import SCALED_COST, flow_program
from cdpg_pyg.bounds.highs import minimise
from cdpg_pyg.errors import SizeLimitError
from cdpg_pyg.graph.network import Floats, Indices, Network
from cdpg_pyg.instance import Instance
from cdpg_pyg.methods.baselines.meyerson import MatchingSettings, match_in_rounds
from cdpg_pyg.options import settings_from
from cdpg_pyg.run import Run

MAX_FLOWS = 300_000  # sources × arcs: the LP has a variable and a row for each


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
    sources, arcs = np.flatnonzero(network.w), np.arange(len(network.C), dtype=np.int32)
    unit = (network.C.sum() + network.w @ shortest) / SCALED_COST
    if not len(sources) or not unit or stop():
        return shortest
    program, _ = flow_program(network, dict.fromkeys(sources.tolist(), arcs), unit)
    values, distance = minimise(program._replace(integers=0), None, 1, stop).values, shortest.copy()
    if values is not None:
        distance[sources] = values[len(arcs) :].reshape(len(sources), -1) @ network.D
    elif not stop():
        raise RuntimeError("HiGHS could not solve the flow LP")
    return distance
