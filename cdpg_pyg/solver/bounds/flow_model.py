"""The mixed-integer model of what the reduced costs leave: one unit of flow for each source, on built arcs."""

import math
import time
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from cdpg_pyg.graph.network import ROOT, Indices, Network
from cdpg_pyg.solver.bounds.dual import EPSILON, Certificate, Relaxation, tighten
from cdpg_pyg.solver.bounds.highs import Outcome, Program, minimise
from cdpg_pyg.solver.bounds.incumbent import Incumbent
from cdpg_pyg.solver.bounds.usable_arcs import UsableArcs
from cdpg_pyg.solver.run import SECONDS_PER_WORK

SCALED_COST = 1e6  # of the best tree; HiGHS's tolerances are absolute
PATIENCE = 3  # in a timed run HiGHS gets so many times the seconds that its work should take


@dataclass(frozen=True)
class FlowModelParams:
    """When HiGHS is worth running.

    Attributes:
        most_flows: The limit on the flow variables, for each of which it takes a few kilobytes ...
        work_per_flow: ... and about this much work, where the relaxation is nearly tight.
        least_work: Its process takes a moment to start.
    """

    most_flows: int = 300_000
    work_per_flow: float = 5_000
    least_work: float = 50_000_000


def usable_flows(
    relaxation: Relaxation, certificate: Certificate, upper_bound: float, limit: int, stop: Callable[[], bool]
) -> dict[int, Indices] | None:
    """The arcs that each source can use in a tree of at most this cost, or None if they exceed ``limit``."""
    usable = UsableArcs(relaxation.network, certificate, upper_bound)
    flows, room = {}, limit
    for source in np.flatnonzero(relaxation.network.w).tolist():
        flows[source] = usable.of(source)
        room -= len(flows[source])
        if room < 0 or stop():
            return None
    return flows


def solve_flows(
    relaxation: Relaxation,
    flows: dict[int, Indices],
    incumbent: Incumbent,
    work: float,
    timed: bool,
    stop: Callable[[], bool],
) -> float:
    """Run HiGHS, and offer its tree. Return a bound on the trees in which each source keeps to its ``flows``."""
    paths = _paths(relaxation, incumbent.tree, flows)  # with these the program always has a solution
    flows = {source: np.union1d(arcs, paths[source]) for source, arcs in flows.items()}
    unit = (incumbent.cost - relaxation.constant) / SCALED_COST
    if not unit > 0:
        return -math.inf
    program, arcs = flow_program(relaxation.network, flows, unit)
    built = incumbent.tree[relaxation.network.tail[arcs]] == relaxation.arc[arcs]
    start = np.concatenate([built, *(np.isin(flows[source], paths[source]) for source in flows)])
    outcome = run_highs(program, start.astype(np.float64), work, timed, stop)
    if outcome.chosen is not None:
        incumbent.offer_within(relaxation.arc[arcs[outcome.chosen]])
    bound = relaxation.constant + unit * outcome.bound - 8 * EPSILON * len(incumbent.tree) * incumbent.cost
    return tighten(relaxation, bound) if bound <= incumbent.cost else -math.inf  # else it failed numerically


def run_highs(program: Program, start: np.ndarray, work: float, timed: bool, stop: Callable[[], bool]) -> Outcome:
    """``work`` limits its nodes, which is reproducible, and in a ``timed`` run its seconds too."""
    max_nodes = min(10 + int(work / (100 * len(start))), 10**9)
    deadline = time.perf_counter() + PATIENCE * work * SECONDS_PER_WORK if timed else math.inf
    try:
        return minimise(program, start, max_nodes, lambda: stop() or time.perf_counter() > deadline)
    except OSError as error:  # a full temporary folder or a killed process must not cost the search its tree
        warnings.warn(f"HiGHS could not be run, so the lower bound may be weaker: {error}", stacklevel=1)
        return Outcome(-math.inf, None, None)


def _paths(relaxation: Relaxation, tree: Indices, sources: Iterable[int]) -> dict[int, list[int]]:
    """Each source's arcs in a tree."""
    network = relaxation.network
    built = np.flatnonzero(tree[network.tail] == relaxation.arc)
    step = {int(network.tail[arc]): (arc, int(network.head[arc])) for arc in built.tolist()}
    paths: dict[int, list[int]] = {source: [] for source in sources}
    for node, path in paths.items():
        while node != ROOT:
            arc, node = step[node]
            path.append(arc)
    return paths


def flow_program(network: Network, flows: dict[int, Indices], unit: float) -> tuple[Program, Indices]:
    """Its first columns say whether each of the arcs returned is built, and the flows follow."""
    from scipy.sparse import coo_array, eye_array, hstack, vstack  # slow to import, and most runs do without

    nodes = len(network.w)
    arc = np.concatenate(list(flows.values()))
    source = np.repeat(list(flows), list(map(len, flows.values())))
    arcs, column = np.unique(arc, return_inverse=True)

    def incidence(rows: np.ndarray, height: int) -> coo_array:
        return coo_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(height, len(rows)))

    ends = np.concatenate([source * nodes + network.tail[arc], source * nodes + network.head[arc]])
    places, row = np.unique(ends, return_inverse=True)
    balance = (incidence(row[: len(arc)], len(places)) - incidence(row[len(arc) :], len(places))).tocsr()
    balanced = np.flatnonzero(places % nodes != ROOT)
    supply = (places // nodes == places % nodes)[balanced].astype(np.float64)
    matrix = vstack(
        [
            hstack([coo_array((len(balanced), len(arcs))), balance[balanced]]),  # out - in = supply
            hstack([-incidence(column, len(arcs)).T, eye_array(len(arc))]),  # flow <= built
            hstack([incidence(network.tail[arcs], nodes), coo_array((nodes, len(arc)))]),  # one parent at most
        ]
    ).tocsr()
    program = Program(
        cost=np.concatenate([network.C[arcs], network.w[source] * network.D[arc]]) / unit,
        integers=len(arcs),
        row_lower=np.concatenate([supply, np.full(len(arc) + nodes, -np.inf)]),
        row_upper=np.concatenate([supply, np.zeros(len(arc)), np.ones(nodes)]),
        row_start=matrix.indptr,
        column=matrix.indices,
        value=matrix.data,
    )
    return program, arcs
