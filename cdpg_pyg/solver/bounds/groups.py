"""The potentials of sixteen sources side by side, and the subgradient step on them.

Sources that are near each other have potentials on much the same nodes. So a group of them keeps one row for each
such node, and a step takes them all at once. It works in float32, which a certificate does not rely on.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdpg_pyg.graph.jit import inline, kernel
from cdpg_pyg.graph.network import NONE, ROOT, Floats, Indices, Network
from cdpg_pyg.graph.vectors import WIDTH, any_positive, filled, if_positive, load, square_root, store, total
from cdpg_pyg.solver.bounds.dual import Potentials

Singles = NDArray[np.float32]

POTENTIAL, MOMENTUM, VARIANCE = range(3)
FIELDS = 3
FIRST_VARIANCE, LEAST_VARIANCE = 0.1, 1e-3
TINY = 1e-20  # keeps long decays out of the slow subnormal range


class Groups(NamedTuple):
    """Group g has the rows from ``start[g]`` up to ``end[g]``, and room up to ``start[g + 1]``.

    Its first row is the root's, and stays 0.
    """

    source: Indices  # [groups, WIDTH], filled up with NONE
    demand: Singles  # likewise
    least_step: Singles  # likewise
    start: Indices
    end: Indices
    node: Indices  # by row
    cell: Singles  # [rows, FIELDS, WIDTH]


class Arcs(NamedTuple):
    """Those that a step looks at, each node's sorted by their reduced distance."""

    out_start: Indices
    head: Indices
    D: Singles


class Scratch(NamedTuple):
    row: Indices  # by node: its row in the group at hand, counted from the group's first; 0 if it has none
    surplus: Singles  # [rows of the largest group, WIDTH]
    paid: Singles  # by arc


class Step(NamedTuple):
    size: float
    relative: float  # a step grows by this share of the potential
    momentum: float
    variance_memory: float


def row_limit(network: Network) -> int:
    """Beyond so many rows no new ones are made, so that memory grows with the edges."""
    return 2**19 + 16 * len(network.w) + len(network.head) // 4


def count_rows(groups: Groups) -> int:
    return int((groups.end - groups.start[:-1]).sum())


def room_for(rows: np.ndarray, growth: float) -> Indices:
    return np.append(0, np.cumsum(rows + np.ceil(growth * (rows + WIDTH)))).astype(np.int32)


def new_groups(
    source: Indices, demand: Floats, least_step: Floats, potentials: Potentials, unit: float, growth: float
) -> Groups:
    """``demand`` and ``least_step`` are by node. Potentials count in ``unit``."""
    source = np.append(source, np.full(-len(source) % WIDTH, NONE, np.int32)).reshape(-1, WIDTH)
    by_source = [np.where(source != NONE, values[source], 0).astype(np.float32) for values in (demand, least_step)]
    start = room_for(_rows_needed(source, potentials), growth)
    groups = Groups(source, by_source[0], by_source[1], start, start[:-1].copy(), *_empty_rows(start[-1]))
    _fill_rows(groups, potentials, unit)
    return groups


def compacted(groups: Groups, growth: float) -> Groups:
    """Without the rows that have fallen to 0, and with fresh room."""
    _close_gaps(groups)
    start = room_for(groups.end - groups.start[:-1], growth)
    new = Groups(*groups[:3], start, start[:-1] + groups.end - groups.start[:-1], *_empty_rows(start[-1]))
    _copy_rows(groups, new)
    return new


def _empty_rows(rows: int) -> tuple[Indices, Singles]:
    """Each field of a row fills one cache line."""
    memory = np.empty((FIELDS * rows + 1) * WIDTH, np.float32)
    first = -memory.ctypes.data // memory.itemsize % WIDTH
    return np.empty(rows, np.int32), memory[first : first + FIELDS * rows * WIDTH].reshape(rows, FIELDS, WIDTH)


@inline
def _add_row(groups: Groups, group: int, node: int, row_of: Indices) -> None:
    row = groups.end[group]
    groups.node[row], row_of[node] = node, row - groups.start[group]
    groups.end[group] += 1
    store(groups.cell, FIELDS * row + POTENTIAL, filled(0.0))
    store(groups.cell, FIELDS * row + MOMENTUM, filled(0.0))
    store(groups.cell, FIELDS * row + VARIANCE, filled(FIRST_VARIANCE))


@inline
def _forget_rows(groups: Groups, group: int, row_of: Indices) -> None:
    for row in range(groups.start[group], groups.end[group]):
        row_of[groups.node[row]] = 0


@kernel
def _rows_needed(source: Indices, potentials: Potentials) -> Indices:
    rows, seen_by = np.full(len(source), 1 + WIDTH, np.int32), np.full(len(potentials.start), NONE, np.int32)
    for group in range(len(source)):
        for own in source[group]:
            for entry in range(potentials.start[own], potentials.start[own + 1] if own != NONE else 0):
                rows[group] += seen_by[potentials.node[entry]] != group
                seen_by[potentials.node[entry]] = group
    return rows


@kernel
def _fill_rows(groups: Groups, potentials: Potentials, unit: float) -> None:
    """The sources' own rows follow the root's, in their order."""
    row_of = np.zeros(len(potentials.start), np.int32)
    for group in range(len(groups.source)):
        _add_row(groups, group, ROOT, row_of)
        for own in groups.source[group]:
            _add_row(groups, group, max(own, ROOT), row_of)
        row_of[ROOT] = 0
        for place, own in enumerate(groups.source[group]):
            for entry in range(potentials.start[own], potentials.start[own + 1] if own != NONE else 0):
                node = potentials.node[entry]
                if node != ROOT and potentials.potential[entry] > 0:
                    if row_of[node] == 0:
                        _add_row(groups, group, node, row_of)
                    row = groups.start[group] + row_of[node]
                    groups.cell[row, POTENTIAL, place] = min(potentials.potential[entry] / unit, 1e30)
        _forget_rows(groups, group, row_of)


@inline
def _move_row(old: Groups, row: int, new: Groups, place: int) -> None:
    new.node[place] = old.node[row]
    for field in range(FIELDS):
        store(new.cell, FIELDS * place + field, load(old.cell, FIELDS * row + field))


@kernel
def _close_gaps(groups: Groups) -> None:
    for group in range(len(groups.source)):
        end = groups.start[group] + 1 + WIDTH
        for row in range(end, groups.end[group]):
            if any_positive(load(groups.cell, FIELDS * row + POTENTIAL)):
                _move_row(groups, row, groups, end)
                end += 1
        groups.end[group] = end


@kernel
def _copy_rows(old: Groups, new: Groups) -> None:
    for group in range(len(old.source)):
        for row in range(old.start[group], old.end[group]):
            _move_row(old, row, new, row - old.start[group] + new.start[group])


@kernel
def potentials_of(groups: Groups, nodes: int, unit: float) -> Potentials:
    start = np.zeros(nodes + 2, np.int32)
    for group in range(len(groups.source)):
        for row in range(groups.start[group], groups.end[group]):
            for place in range(WIDTH):
                start[groups.source[group, place] + 2] += groups.cell[row, POTENTIAL, place] > 0
    for node in range(nodes):
        start[node + 2] += start[node + 1]
    node_of, potential = np.empty(start[-1], np.int32), np.empty(start[-1])
    for group in range(len(groups.source)):
        for place, own in enumerate(groups.source[group]):
            for row in range(groups.start[group], groups.end[group]):
                if groups.cell[row, POTENTIAL, place] > 0:
                    entry = start[own + 1]
                    node_of[entry], potential[entry] = groups.node[row], unit * groups.cell[row, POTENTIAL, place]
                    start[own + 1] += 1
    return Potentials(start[:-1], node_of, potential)


@inline
def _measure_surplus(groups: Groups, group: int, arcs: Arcs, built: Indices, scratch: Scratch) -> None:
    """A source uses a built arc if it pays for it. Its flow then piles up at the head, which may need a row."""
    first, end, surplus = groups.start[group], groups.end[group], scratch.surplus
    demand = load(groups.demand, group)
    for place in range(end - first):
        store(surplus, place, filled(0.0))
    for place in range(WIDTH):
        surplus[1 + place, place] = groups.source[group, place] != NONE
    for row in range(first + 1, end):
        arc = built[groups.node[row]]
        if arc == NONE:
            continue
        head = arcs.head[arc]
        beyond = load(groups.cell, FIELDS * (first + scratch.row[head])) + demand * filled(arcs.D[arc])
        flow = if_positive(load(groups.cell, FIELDS * row) - beyond, filled(1.0))
        if (
            scratch.row[head] == 0
            and head != ROOT
            and groups.end[group] < groups.start[group + 1]
            and any_positive(flow)
        ):
            _add_row(groups, group, head, scratch.row)
            store(surplus, scratch.row[head], filled(0.0))
        store(surplus, row - first, load(surplus, row - first) - flow)
        store(surplus, scratch.row[head], load(surplus, scratch.row[head]) + flow)


@inline
def _move_potentials(groups: Groups, group: int, surplus: Singles, step: Step) -> None:
    cell, least = groups.cell, load(groups.least_step, group) * filled(step.size)
    relative = filled(step.relative * step.size)
    keep = filled(step.momentum)
    remember = filled(step.variance_memory)
    one, tiny = filled(1.0), filled(TINY)
    for row in range(groups.start[group] + 1, groups.end[group]):
        excess, potential = load(surplus, row - groups.start[group]), load(cell, FIELDS * row + POTENTIAL)
        momentum = keep * load(cell, FIELDS * row + MOMENTUM) + (one - keep) * excess + tiny
        variance = remember * load(cell, FIELDS * row + VARIANCE) + (one - remember) * excess * excess + tiny
        potential = potential + (least + relative * potential) * momentum / square_root(
            variance + filled(LEAST_VARIANCE)
        )
        store(cell, FIELDS * row + POTENTIAL, if_positive(potential - least * filled(1e-3), potential))
        store(cell, FIELDS * row + MOMENTUM, momentum)
        store(cell, FIELDS * row + VARIANCE, variance)


@inline
def _pay(groups: Groups, group: int, arcs: Arcs, scratch: Scratch) -> int:
    first, demand, scanned = groups.start[group], load(groups.demand, group), 0
    for row in range(first + 1, groups.end[group]):
        node, potential = groups.node[row], load(groups.cell, FIELDS * row)
        for arc in range(arcs.out_start[node], arcs.out_start[node + 1]):
            offer = potential - demand * filled(arcs.D[arc])
            if not any_positive(offer):
                break
            payment = offer - load(groups.cell, FIELDS * (first + scratch.row[arcs.head[arc]]))
            scratch.paid[arc] += total(if_positive(payment, payment))
            scanned += 1
    return scanned


@kernel
def advance_groups(
    groups: Groups, first: int, end: int, arcs: Arcs, built: Indices, step: Step, scratch: Scratch
) -> int:
    """Step these groups against the ``built`` arcs, if the step has a size, and add up what they then pay.

    Return the arcs scanned.
    """
    scanned = 0
    for arc in range(len(arcs.head)):
        scratch.paid[arc] = 0.0
    for group in range(first, end):
        for row in range(groups.start[group] + 1, groups.end[group]):
            scratch.row[groups.node[row]] = row - groups.start[group]
        scratch.row[ROOT] = 0
        if step.size > 0:
            _measure_surplus(groups, group, arcs, built, scratch)
            _move_potentials(groups, group, scratch.surplus, step)
        scanned += _pay(groups, group, arcs, scratch)
        _forget_rows(groups, group, scratch.row)
    return scanned
