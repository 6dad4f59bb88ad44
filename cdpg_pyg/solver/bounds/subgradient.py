"""Better potentials than dual ascent leaves, by subgradient steps with Adam's scaling.

Under given potentials each node builds its arc of least slack, and a source uses it if it pays for it. Where a
source's flow then piles up, its potential rises; where flow appears from nothing, it falls.

On a deep tree hundreds of sources pay for one arc, each a little. So a step is in proportion to the potential that
it moves, and to its source's demand. Steps of one size for all would drown those payments in noise.
"""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise, takewhile

import numpy as np

from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import Flags, Floats, Indices, Network, positions
from cdpg_pyg.graph.subnetworks import Part, with_arcs
from cdpg_pyg.graph.vectors import WIDTH
from cdpg_pyg.solver.bounds.dual import Certificate, Relaxation, certify, cheapest_arcs
from cdpg_pyg.solver.bounds.groups import (
    Arcs,
    Groups,
    Scratch,
    Step,
    advance_groups,
    compacted,
    count_rows,
    new_groups,
    potentials_of,
    row_limit,
)
from cdpg_pyg.solver.run import Context, Map

OVERHEAD = 25_000  # the work of one check outside the kernels


@dataclass(frozen=True)
class SubgradientParams:
    """The steps of one run.

    Attributes:
        first_step: At first, the steps of all potentials add up to so many gaps ...
        largest_step: ... but to no more than this share of the potentials themselves.
        cooling: The last step over the first.
        relative: The share of that sum which follows the potentials. The rest follows the demands.
        momentum: Adam's first factor.
        variance_memory: Its second.
        steps_per_check: A check looks at all arcs. Between checks only those count ...
        margin: ... whose reduced cost was within so many steps of all potentials at a node ...
        checks_remembered: ... at one of the last so many checks.
        growth: The room for new rows that a check makes.
        rows_per_task: A step is cut into tasks of at least so many rows ...
        most_tasks: ... and into no more than these.
    """

    first_step: float = 150
    largest_step: float = 0.2
    cooling: float = 0.02
    relative: float = 0.9
    momentum: float = 0.98
    variance_memory: float = 0.995
    steps_per_check: int = 25
    margin: float = 1.5
    checks_remembered: int = 8
    growth: float = 0.25
    rows_per_task: int = 6_000
    most_tasks: int = 8


def work_per_step(relaxation: Relaxation, start: Certificate) -> float:
    """A guess, before a run has measured it."""
    return len(start.potentials.node) + len(relaxation.arc) / 4 + OVERHEAD / 25


class SubgradientRun:
    """Ever shorter steps. The bound first falls and then rises, so only the end of a run is certified."""

    def __init__(
        self, relaxation: Relaxation, start: Certificate, gap: float, sources: Indices, params: SubgradientParams
    ) -> None:
        """``sources`` lists them so that neighbours follow each other."""
        network, self.relaxation, self.params, self.steps = relaxation.network, relaxation, params, 0
        held = max(start.potentials.potential.sum(), gap)
        gap = min(gap, params.largest_step * held / params.first_step)
        gap = max(gap, 1e-280)
        self._unit = unit = gap / len(sources)  # float32 has little range
        self._network = network._replace(C=network.C / unit)
        self._D = np.minimum(network.D * (network.w.max() / unit), 1e30).astype(np.float32)
        weight = network.w if network.D.any() else np.ones(len(network.w))
        entries = np.diff(start.potentials.start) + (network.w > 0)
        least_step = (1 - params.relative) * len(sources) * weight / (weight @ entries)
        self._relative = params.relative * gap / held
        self._groups = new_groups(
            sources, network.w / network.w.max(), least_step, start.potentials, unit, params.growth
        )
        self._first_rows = self._rows = count_rows(self._groups)
        self._age = np.full(len(network.head), params.checks_remembered, np.int8)
        self._times_built, self._counted = np.zeros(len(network.head)), 0

    def advance(self, progress: float, context: Context) -> float:
        """Take the steps up to the next check, at the size for this ``progress`` from 0 to 1. Return the work."""
        params, required = self.params, self.relaxation.required
        size = params.first_step * params.cooling**progress
        active, slack, work = self._check(size, context.map)
        arcs = Arcs(active.network.out_start, active.network.head, self._D[active.arc])
        size *= min(1, self._first_rows / self._rows)  # noise makes new rows, which must not make more noise
        times_built = np.zeros(len(slack) + 1)  # the last counts NONE
        if len(self._scratch) == 1:
            network, step, count = active.network, self._step(size), params.steps_per_check
            scanned = _take_steps(
                self._groups, network, required, arcs, step, self._scratch[0], slack, times_built, count
            )
        else:
            scanned = 0
            for _ in takewhile(lambda _: not context.stop(), range(params.steps_per_check)):
                built, _ = cheapest_arcs(active.network, slack, required)
                times_built[built] += 1
                paid, more = self._pay(arcs, built, size, context.map)
                slack, scanned = active.network.C - paid, scanned + more
        work += scanned / 2 + params.steps_per_check * (2.5 * self._rows + len(slack) / 3)
        self.steps += params.steps_per_check
        if progress > 0.6:
            self._times_built[active.arc] += times_built[:-1]
            self._counted += params.steps_per_check
        return work

    def certificate(self) -> Certificate:
        return certify(self.relaxation, potentials_of(self._groups, len(self._network.w), self._unit))

    def built_share(self) -> Floats:
        """How often each arc was built towards the end: an estimate of the relaxation's solution."""
        return self._times_built / max(self._counted, 1)

    def _check(self, size: float, run_tasks: Map) -> tuple[Part, Floats, float]:
        """Make room, and return the arcs that count from here on, their slack, and the work."""
        params, network = self.params, self._network
        nodes, arcs = len(network.w), len(network.head)
        if self.steps:
            self._groups = compacted(self._groups, params.growth * (self._rows < row_limit(network)))
        start, self._rows = self._groups.start, count_rows(self._groups)
        tasks = int(np.clip(self._rows // params.rows_per_task, 1, params.most_tasks))
        tasks -= tasks % 2 if tasks > 1 else 0
        self._cuts = np.searchsorted(start, np.linspace(0, start[-1], tasks + 1)).tolist()
        surplus = np.empty((tasks, np.diff(start).max(), WIDTH), np.float32)
        self._paid = np.empty((tasks, arcs), np.float32)
        self._scratch = list(map(Scratch, np.zeros((tasks, nodes), np.int32), surplus, self._paid))
        paid, scanned = self._pay(Arcs(network.out_start, network.head, self._D), network.head, 0.0, run_tasks)
        slack = network.C - paid
        reduced = slack - cheapest_arcs(network, slack, self.relaxation.required)[1][network.tail]
        self._age = np.minimum(self._age + 1, params.checks_remembered)
        self._age[reduced <= params.margin * size * np.count_nonzero(network.w) / nodes] = 0
        active = with_arcs(network, positions(self._age < params.checks_remembered))
        return active, slack[active.arc], scanned / 2 + 2 * arcs + 4 * self._rows + OVERHEAD

    def _step(self, size: float) -> Step:
        return Step(float(size), float(self._relative), self.params.momentum, self.params.variance_memory)

    def _pay(self, arcs: Arcs, built: Indices, size: float, run_tasks: Map) -> tuple[Floats, int]:
        step = self._step(size)
        tasks = [
            partial(advance_groups, self._groups, first, end, arcs, built, step, scratch)
            for (first, end), scratch in zip(pairwise(self._cuts), self._scratch, strict=True)
        ]
        scanned = sum(run_tasks(tasks))
        return self._paid[:, : len(arcs.head)].sum(0, np.float64), scanned


@kernel
def _take_steps(
    groups: Groups,
    network: Network,
    required: Flags,
    arcs: Arcs,
    step: Step,
    scratch: Scratch,
    slack: Floats,
    times_built: Floats,
    count: int,
) -> int:
    """On a small subproblem, returning to Python for each step would cost more than the step. Return the scans."""
    scanned, first = 0, np.int64(0)  # a literal would compile the step a second time
    for _ in range(count):
        built, _ = cheapest_arcs(network, slack, required)
        for arc in built:
            times_built[arc] += 1
        scanned += advance_groups(groups, int(first), len(groups.source), arcs, built, step, scratch)
        for arc in range(len(slack)):
            slack[arc] = network.C[arc] - scratch.paid[arc]
    return scanned
