"""Existing lines among the streets: the streets that they run along, and the new lines that join the two."""

import numpy as np
import shapely

from cdpg_pyg.graph.network import NONE, Flags, Floats
from cdpg_pyg.planning.gis.barriers import Barriers
from cdpg_pyg.planning.gis.lines import Lines
from cdpg_pyg.planning.gis.nearest import connect, nearest_taps
from cdpg_pyg.planning.gis.notes import Notes
from cdpg_pyg.planning.gis.segments import EXISTING, OFF_THE_GROUND, SAME_PLACE, Segments
from cdpg_pyg.planning.links import least_of_each

IN_THE_STREET = 5.0  # metres; a line that is farther from a street does not run along it, whatever --join-within
PARALLEL = 0.9  # the least cosine between two lines of which one runs along the other
BESIDE = 15.0  # metres; an existing line this near to a street may be joined to it
AT_A_HOUSE = 1.0  # metres


def lay_existing(
    graph: Segments, streets: Lines, existing: Lines, near: tuple[np.ndarray, np.ndarray], widest_gap: float
) -> np.ndarray:
    """Mark the existing lines, and the streets that they run along. Return the node that stands for each node.

    Two layers never agree to the millimetre, so a line is moved onto its street: side by side, they would carry
    twice its limit. ``near`` has the pairs of nodes that lie abreast.
    """
    exact, reach = 2 * SAME_PLACE, np.clip(widest_gap, 2 * SAME_PLACE, IN_THE_STREET)
    is_structure = streets.footing == OFF_THE_GROUND
    on_the_ground, structures = streets.shapes[~is_structure], streets.shapes[is_structure]
    is_laid = _run_along(graph, graph.footing != OFF_THE_GROUND, existing.shapes[existing.level == 0], reach)
    graph.kind[is_laid] = EXISTING
    graph.is_street[is_laid] = _run_along(graph, is_laid, on_the_ground, exact)[is_laid]
    is_pipe = is_laid & ~graph.is_street
    is_twin = _run_along(graph, is_pipe, on_the_ground, reach)
    graph.footing[_run_along(graph, is_pipe & ~is_twin, structures, reach)] = OFF_THE_GROUND

    stays = graph.touched_by(is_laid & graph.is_street)
    moves = graph.touched_by(is_twin) & ~stays
    node, onto = np.concatenate(near), np.concatenate(near[::-1])
    width = np.linalg.norm(graph.points[node] - graph.points[onto], axis=1)
    best = least_of_each(node, np.where(stays[onto], width, np.inf))
    best = best[moves[node[best]] & stays[onto[best]] & (width[best] <= reach + exact)]
    number = np.arange(len(graph.points))
    number[node[best]] = onto[best]
    graph.replace_nodes(node[best], onto[best])
    return number


def _run_along(graph: Segments, among: Flags, lines: np.ndarray, reach: float) -> Flags:
    """The segments that stay within reach of the lines, and neither cross them nor go on beyond their ends."""
    runs_along = np.zeros(len(among), bool)
    if not len(lines):
        return runs_along
    index, along = shapely.STRtree(lines), np.flatnonzero(among)
    for share in 0.5, 0.0, 1.0, 0.25, 0.75:
        start, end = graph.points[graph.ends[along].T]
        points = shapely.points(start + share * (end - start))
        along = along[np.unique(index.query(points, "dwithin", reach)[0])]
    ends = shapely.points(graph.points[graph.ends[along].ravel()])
    shadows = shapely.get_coordinates(shapely.shortest_line(ends, lines[index.nearest(ends)])).reshape(-1, 4, 2)
    shadow = np.linalg.norm(shadows[:, 1] - shadows[:, 3], axis=1)
    runs_along[along] = shadow >= PARALLEL * graph.lengths()[along] - SAME_PLACE / 2
    return runs_along


class Joins:
    """New lines between the existing ones and the streets. They are mains, so none passes through a house."""

    def __init__(self, graph: Segments, houses: np.ndarray, barriers: Barriers, notes: Notes) -> None:
        self._graph, self._barriers, self._notes = graph, barriers, notes
        self._houses = shapely.STRtree(houses if (graph.kind == EXISTING).any() else [])
        is_loose = graph.touched_by((graph.kind == EXISTING) & ~graph.is_street) & (graph.degrees() == 1)
        ends = np.flatnonzero(is_loose)
        at_a_house = self._houses.query(shapely.points(graph.points[ends]), "dwithin", AT_A_HOUSE)[0]
        self._loose_ends, self._house_ends = np.delete(ends, at_a_house), ends[at_a_house]

    def from_near_ends(self) -> None:
        graph, ends = self._graph, self._loose_ends
        segment = self._offers(ends, graph.is_street, BESIDE)
        connect(graph, ends, segment)
        what = f"ends of existing lines offered a new line to a street within {BESIDE:g} m"
        self._notes.repair(what, graph.points[ends[segment != NONE]])
        self._loose_ends = ends[segment == NONE]

    def from_far_ends(self, depots: np.ndarray, limit: float) -> None:
        """Only to streets that no depot reaches otherwise, so that none is a short cut across country."""
        graph, ends = self._graph, self._loose_ends
        made: list[tuple[int, float]] = []
        while len(ends):
            segment, component = self._offers(ends, graph.is_street, limit), graph.components()
            is_fed, street = np.isin(component, component[depots]), graph.ends[segment, 0]
            needed = np.flatnonzero((segment != NONE) & is_fed[ends] & ~is_fed[street])
            if not len(needed):
                break
            metres = shapely.distance(shapely.points(graph.points[ends[needed]]), graph.shapes(segment[needed]))
            best = least_of_each(component[street[needed]], metres)
            connect(graph, ends[needed[best]], segment[needed[best]])
            made += zip(ends[needed[best]], metres[best], strict=True)
            ends = np.delete(ends, needed[best])
        if made:
            linked, metres = map(np.array, zip(*made, strict=True))
            what = f"ends of existing lines linked to a street by a straight line of up to {metres.max():,.0f} m"
            self._notes.warn(what, graph.points[linked], advice="If it cannot go straight, draw it as a street")
        what = f"ends of existing lines left loose, with no free way of {BESIDE:g} m to a street"
        self._notes.repair(what, graph.points[ends])

    def past_neighbours(self, points: Floats, segment: np.ndarray, is_usable: Flags) -> np.ndarray:
        """The segment of each house, but a street for one that would tap the end of a line in another house."""
        graph, segment = self._graph, segment.copy()
        house = np.flatnonzero(np.isin(graph.ends[segment], self._house_ends).any(axis=1) & (segment != NONE))
        feet = shapely.get_point(
            shapely.shortest_line(shapely.points(points[house]), graph.shapes(segment[house])), 1
        )
        is_indoors = np.isin(np.arange(len(house)), self._houses.query(feet, "dwithin", AT_A_HOUSE)[0])
        house = house[is_indoors & ~shapely.dwithin(feet, self._houses.geometries[house], AT_A_HOUSE)]
        street = nearest_taps(graph, points[house], is_usable & graph.is_street, self._barriers)[0]
        segment[house] = np.where(street == NONE, segment[house], street)
        return segment

    def from_streets(self, feet: np.ndarray) -> None:
        """``feet`` are where the sites meet their lines."""
        graph = self._graph
        is_existing = graph.kind == EXISTING
        feet = np.unique(feet[~graph.touched_by(is_existing)[feet]])
        connect(graph, feet, self._offers(feet, is_existing, BESIDE))

    def _offers(self, nodes: np.ndarray, among: Flags, limit: float) -> np.ndarray:
        """The segment that each node may be joined to, or ``NONE``."""
        graph = self._graph
        segment, distance = nearest_taps(graph, graph.points[nodes], among, self._barriers)
        near = np.flatnonzero(distance <= limit)
        lines = shapely.shortest_line(shapely.points(graph.points[nodes[near]]), graph.shapes(segment[near]))
        line, house = self._houses.query(lines, "dwithin", AT_A_HOUSE)
        # A site that is drawn on the street is in nobody's way.
        in_the_street = shapely.get_point(
            lines[line], np.where(graph.touched_by(graph.is_street)[nodes[near[line]]], 0, 1)
        )
        is_in_the_way = ~shapely.dwithin(in_the_street, self._houses.geometries[house], AT_A_HOUSE)
        near = np.delete(near, line[is_in_the_way])
        offered = np.full(len(nodes), NONE)
        offered[near] = segment[near]
        return offered
