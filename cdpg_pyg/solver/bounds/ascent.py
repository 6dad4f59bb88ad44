"""Dual ascent, after Balakrishnan, Magnanti and Wong.

Each source has a set of nodes, at first itself. Its potentials there rise together, and the arcs that leave the
set pay out of their slack; an arc that runs out brings its head in. The source whose set has the fewest arcs
goes next, for one burst: a Dijkstra search in which the potential is the clock. No slack ever falls below 0.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cdpg_pyg.graph.heap import Heap, clear, new_heap, pop, push
from cdpg_pyg.graph.jit import inline, kernel, routine
from cdpg_pyg.graph.network import NONE, ROOT, Floats, Indices, Network, build_network, group_by
from cdpg_pyg.graph.scale import typical_arc_cost
from cdpg_pyg.graph.undirected import Undirected
from cdpg_pyg.solver.bounds.dual import Certificate, Potentials, Relaxation, certify, relax

WORKING, WAITING, DONE = 1, 2, 0

SOURCE = np.dtype([("potential", "f8"), ("horizon", "f8"), ("last", "i4"), ("status", "i4")], align=True)
MEMBER = np.dtype([("source", "i4"), ("node", "i4"), ("earlier", "i4"), ("joined_at", "f8")], align=True)
MARK = np.dtype([("inside", "i8"), ("seen", "i8"), ("joined_at", "f8")], align=True)
STATE = np.dtype([(name, "i8") for name in ("burst", "members", "payers", "scanned", "patient")] + [("end", "f8")])


class AscentParams(NamedTuple):
    """How the sources take turns.

    Attributes:
        growth: A burst ends when the set has grown by this factor.
        crowded: A larger set that takes in a source still at work waits for the others, or all would cover the
            same ground.
        scans_per_slice: The arcs scanned between two looks at the clock.
    """

    growth: float = 1.3
    crowded: int = 300
    scans_per_slice: int = 5_000_000


class _Work(NamedTuple):
    slack: Floats
    source: Any  # SOURCE records by node; `horizon` limits the rise in one burst
    member: Any  # MEMBER records of all sets, each a list from `last` through `earlier`
    mark: Any  # MARK records by node, valid where they hold the number of this burst
    state: Any  # one STATE record; `end` is the potential at which this burst stops
    turns: Heap
    frontier: Heap
    members: Indices  # the set of this burst
    payers: Indices  # the arcs that leave it
    params: AscentParams


def member_limit(network: Network) -> int:
    """How many potentials all sources together may hold, so that memory grows with the edges."""
    return min(2**21 + 16 * len(network.w) + len(network.head), 2**30)


class Ascent:
    """Runs in slices, and its potentials are feasible after each."""

    def __init__(self, network: Network, params: AscentParams) -> None:
        """``network`` is that of a ``Relaxation``."""
        nodes, sources, unit = len(network.w), int(np.count_nonzero(network.w)), typical_arc_cost(network)
        source = np.zeros(nodes, SOURCE)
        source["horizon"] = unit / 4
        source["last"] = NONE
        source["status"] = np.where(network.w > 0, WORKING, DONE)
        room = min(member_limit(network), nodes * sources + 1) + nodes
        self.network, self.finished, self.scanned = network, False, 0
        self._work = _Work(
            network.C.copy(),
            source,
            np.empty(room, MEMBER),
            np.zeros(nodes, MARK),
            np.zeros(1, STATE),
            new_heap(nodes),
            new_heap(nodes),
            np.empty(nodes, np.int32),
            np.empty(len(network.head), np.int32),
            params,
        )
        self._work.state["patient"] = True
        _enlist(network, self._work, WORKING)

    def advance(self) -> None:
        """Go on for one slice."""
        work = self._work
        ended = _ascend(self.network, work, work.params.scans_per_slice)
        self.scanned += int(work.state["scanned"][0])
        if not ended:
            return
        # Without reduced distances a waiting source has a free way to the root by now, and nothing to gain.
        self.finished = not (work.state["patient"][0] and self.network.D.any())
        work.state["patient"] = False
        _enlist(self.network, work, WAITING)

    def potentials(self) -> Potentials:
        member = self._work.member[: self._work.state["members"][0]]
        potential = self._work.source["potential"][member["source"]] - member["joined_at"]
        kept = np.flatnonzero((potential > 0) | (member["node"] == member["source"]))
        start, order = group_by(member["source"][kept], len(self.network.w))
        return Potentials(start, member["node"][kept[order]], potential[kept[order]])


def ascend(relaxation: Relaxation, params: AscentParams, stop: Callable[[], bool]) -> tuple[Certificate, float]:
    """The certificate of an ascent, finished or not, and its work."""
    ascent = Ascent(relaxation.network, params)
    while not ascent.finished and not stop():
        ascent.advance()
    return certify(relaxation, ascent.potentials()), ascent.scanned + 30 * len(relaxation.arc) + 100_000


@kernel
def _enlist(network: Network, work: _Work, status: int) -> None:
    for node in range(len(network.w)):
        if work.source[node].status == status:
            if work.source[node].last == NONE:
                _record(work, node, node)
            push(work.turns, node, float(network.out_start[node + 1] - network.out_start[node]))


@kernel
def _ascend(network: Network, work: _Work, scans: int) -> bool:
    """Return whether it ran out of sources or of room."""
    state = work.state[0]
    state.scanned = 0
    while work.turns.size[0] and state.members + len(network.w) <= len(work.member):
        if state.scanned >= scans:
            return False
        _burst(network, work, pop(work.turns))
    return True


@inline
def _record(work: _Work, index: int, node: int) -> None:
    state, source = work.state[0], work.source[index]
    member = work.member[state.members]
    member.source, member.node, member.earlier, member.joined_at = index, node, source.last, source.potential
    source.last = state.members
    state.members += 1


@inline
def _recall(work: _Work, index: int) -> int:
    """Mark a source's set for this burst, and return its size."""
    size, entry = 0, work.source[index].last
    while entry != NONE:
        member = work.member[entry]
        mark = work.mark[member.node]
        mark.inside, mark.joined_at = work.state[0].burst, member.joined_at
        work.members[size] = member.node
        size, entry = size + 1, member.earlier
    return size


@inline
def _scan(network: Network, work: _Work, node: int, demand: float, opening: float) -> None:
    """List the arcs on which a member pays during this burst, and queue their heads for when they run out."""
    state = work.state[0]
    state.scanned += 4
    for arc in range(network.out_start[node], network.out_start[node + 1]):
        pays_from = work.mark[node].joined_at + demand * network.D[arc]
        if pays_from > state.end:
            break
        state.scanned += 1
        head = network.head[arc]
        mark = work.mark[head]
        if mark.inside != state.burst:
            work.payers[state.payers] = arc
            state.payers += 1
            spent_at = max(pays_from, opening) + work.slack[arc]
            if spent_at <= state.end and (mark.seen != state.burst or spent_at < mark.joined_at):
                mark.seen, mark.joined_at = state.burst, spent_at
                push(work.frontier, head, spent_at)
                state.end = spent_at if head == ROOT else state.end


@inline
def _collect(network: Network, work: _Work, demand: float, opening: float, potential: float) -> None:
    """Each listed arc has paid until its head joined, or else until now."""
    for arc in work.payers[: work.state[0].payers]:
        head = work.mark[network.head[arc]]
        pays_from = max(work.mark[network.tail[arc]].joined_at + demand * network.D[arc], opening)
        paid = (head.joined_at if head.inside == work.state[0].burst else potential) - pays_from
        if paid > 0:
            work.slack[arc] = max(work.slack[arc] - paid, 0.0)


@routine
def _burst(network: Network, work: _Work, index: int) -> None:
    state, source, demand = work.state[0], work.source[index], network.w[index]
    opening = source.potential
    state.burst, state.payers, state.end = state.burst + 1, 0, opening + source.horizon
    size = opening_size = _recall(work, index)
    scanned = volume = 0
    source.status = WORKING
    while source.status == WORKING:
        if scanned < size:
            node = work.members[scanned]
            scanned += 1
            volume += network.out_start[node + 1] - network.out_start[node]
            _scan(network, work, node, demand, opening)
            is_crowded = state.patient and size > work.params.crowded
            if is_crowded and node != index and work.source[node].status == WORKING:
                source.status = WAITING
        elif work.frontier.size[0] == 0:
            source.potential, source.horizon = state.end, 2 * source.horizon
            break
        elif size > work.params.growth * opening_size:
            source.horizon = max(source.horizon / 2, 2 * (source.potential - opening), 1e-300)
            break
        else:
            node = pop(work.frontier)
            source.potential = work.mark[node].joined_at
            if node == ROOT:
                source.status = DONE
            else:
                work.mark[node].inside, work.members[size] = state.burst, node
                size += 1
                _record(work, index, node)
    clear(work.frontier)
    _collect(network, work, demand, opening, source.potential)
    if source.status == WORKING:
        push(work.turns, index, float(volume))


def relax_from(edges: Undirected, terminal: int) -> Relaxation:
    """The relaxation with this terminal as the root. Its ``arc`` numbers those of ``edges.graph``.

    A Steiner tree is the same from whichever terminal it hangs, but the ascent rules out other edges from each.
    """
    graph, number = edges.graph, np.arange(len(edges.graph.w), dtype=np.int32)
    number[[ROOT, terminal]] = terminal, ROOT
    tail: Indices = np.where(graph.tail == terminal, np.int32(NONE), number[graph.tail])
    w = graph.w[number]
    w[ROOT] = 0.0
    network, origin = build_network(tail, number[graph.head], graph.C, graph.D, w)
    relaxation = relax(network, np.zeros(len(w)))
    return relaxation._replace(arc=origin[relaxation.arc])


def either_way(edges: Undirected, arcs: Indices, least: Floats) -> Floats:
    """From the least costs of these arcs of ``edges.graph``, those of the network's edges in either direction."""
    by_arc = np.full(len(edges.arc), np.inf)
    by_arc[arcs] = least
    own = edges.arc != NONE
    by_edge = np.empty(np.count_nonzero(own))
    by_edge[edges.arc[own]] = np.minimum(by_arc, by_arc[edges.twin])[own]
    return by_edge
