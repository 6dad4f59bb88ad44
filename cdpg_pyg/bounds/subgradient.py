"""Better potentials than dual ascent leaves, by subgradient steps with Adam's scaling.

Under given potentials each node builds its arc of least slack, and a source uses it if it pays for it. Where a
source's flow then piles up, its potential rises; where flow appears from nothing, it falls.
"""

from typing import NamedTuple

import numpy as np

from cdpg_pyg.bounds.ascent import member_limit
from cdpg_pyg.bounds.dual import Certificate, Potentials, Relaxation, certify, charge, cheapest_arcs
from cdpg_pyg.graph.jit import inline, kernel
from cdpg_pyg.graph.network import NONE, ROOT, Floats, Indices, Network, positions
from cdpg_pyg.graph.subnetworks import with_arcs

MOMENTUM, VARIANCE_MEMORY = 0.99, 0.98
LAST_STEP = 0.0002  # in typical construction costs
STEPS_PER_CHECK = 20
# Between checks only arcs count that lately came within this many steps of being built.
MARGIN, CHECKS_REMEMBERED = 20, 10


class _Point(NamedTuple):
    potentials: Potentials
    momentum: Floats
    variance: Floats


class Episode:
    """So many ever shorter steps. The bound first falls and then rises; ``best`` is the best certificate."""

    def __init__(
        self, relaxation: Relaxation, start: Certificate, unit: float, steps: int, first_step: float
    ) -> None:
        self.relaxation, self.best, self.steps = relaxation, start, steps
        self._unit, self._first_step, self._taken = unit, first_step, 0
        arcs, entries = len(start.reduced), len(start.potentials.node)
        self._point = _Point(start.potentials, np.zeros(entries), np.full(entries, 0.1))
        self._zeros = np.zeros(len(relaxation.network.w))
        self._times_built, self._times_used = np.zeros(arcs), np.zeros(arcs)
        self._age = np.full(arcs, CHECKS_REMEMBERED, np.int8)
        self._focus(start)

    @property
    def finished(self) -> bool:
        return self._taken >= self.steps

    def built_share(self) -> Floats:
        """How often each arc was built in the second half: an estimate of the relaxation's solution."""
        return self._times_built / (self.steps - self.steps // 2)

    def users(self) -> Floats:
        """How many sources used each arc, on average, when it was built."""
        return self._times_used / np.maximum(self._times_built, 1)

    def advance(self) -> int:
        """Take one step, and return the work that it took."""
        network = self._active.network
        slack = network.C.copy()
        _, scanned = charge(network, self._point.potentials, slack, self._zeros)
        built, _ = cheapest_arcs(network, slack, self.relaxation.required)
        limit = member_limit(self.relaxation.network)
        self._point, users = _step(network, built, self._point, self._step_size(), limit)
        self._taken += 1
        if self._taken > self.steps // 2:
            arcs = self._active.arc[built[built != NONE]]
            self._times_built[arcs] += 1
            self._times_used[arcs] += users[built != NONE]
        work = scanned // 4 + 2 * len(self._point.momentum) + len(slack) // 4 + len(network.w) + 2000
        if self._taken % STEPS_PER_CHECK == 0:
            certificate = certify(self.relaxation, self._point.potentials)
            self.best = max(self.best, certificate, key=lambda one: one.bound)
            self._focus(certificate)
            work += scanned // 4 * len(self._age) // len(slack) + len(self._age)
        return work

    def _step_size(self) -> float:
        return self._unit * self._first_step * (LAST_STEP / self._first_step) ** (self._taken / self.steps)

    def _focus(self, certificate: Certificate) -> None:
        self._age = np.minimum(self._age + 1, CHECKS_REMEMBERED)
        self._age[certificate.reduced <= MARGIN * self._step_size()] = 0
        self._active = with_arcs(self.relaxation.network, positions(self._age < CHECKS_REMEMBERED))


@inline
def _append(point: _Point, size: int, node: int, potential: float, momentum: float, variance: float) -> int:
    point.potentials.node[size], point.potentials.potential[size] = node, potential
    point.momentum[size], point.variance[size] = momentum, variance
    return size + 1


@kernel
def _step(network: Network, built: Indices, old: _Point, step_size: float, limit: int) -> tuple[_Point, Floats]:
    """Write the potentials anew: one that falls to 0 is dropped, and a node that flow reaches gets one.

    Also count the sources that use each node's arc.
    """
    nodes, potentials = len(network.w), old.potentials
    room = 2 * len(potentials.node)
    start = np.zeros(nodes + 1, np.int32)
    new = _Point(Potentials(start, np.empty(room, np.int32), np.empty(room)), np.empty(room), np.empty(room))
    potential_at, surplus, holder = np.zeros(nodes), np.zeros(nodes), np.full(nodes, NONE, np.int32)
    size, users = 0, np.zeros(nodes)
    for source in range(nodes):
        entries = range(potentials.start[source], potentials.start[source + 1])
        for entry in entries:
            node = potentials.node[entry]
            potential_at[node], surplus[node], holder[node] = potentials.potential[entry], node == source, source
        for entry in entries:
            node = potentials.node[entry]
            if built[node] == NONE:
                continue
            head = network.head[built[node]]
            if potential_at[node] - potential_at[head] > network.w[source] * network.D[built[node]]:
                users[node] += 1
                surplus[node] -= 1
                surplus[head] += 1
                if holder[head] != source and head != ROOT and len(potentials.node) < limit:
                    holder[head] = source
                    size = _append(new, size, head, step_size * (1 - MOMENTUM), 1 - MOMENTUM, 0.1)
        for entry in entries:
            node = potentials.node[entry]
            # The tiny terms keep long decays out of the slow subnormal range.
            momentum = MOMENTUM * old.momentum[entry] + (1 - MOMENTUM) * surplus[node] + 1e-30
            variance = VARIANCE_MEMORY * old.variance[entry] + (1 - VARIANCE_MEMORY) * surplus[node] ** 2 + 1e-30
            potential = potentials.potential[entry] + step_size * momentum / np.sqrt(variance + 1e-3)
            potential_at[node] = 0.0
            if potential > 0 or node == source:
                size = _append(new, size, node, max(potential, 0.0), momentum, variance)
        start[source + 1] = size
    kept = Potentials(start, new.potentials.node[:size], new.potentials.potential[:size])
    return _Point(kept, new.momentum[:size], new.variance[:size]), users
