"""Where a new connection meets a line: at the nearest place that is on the ground, and that it can reach."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from cdpg_pyg.graph.network import NONE, Flags, Floats
from cdpg_pyg.planning.gis.barriers import Barriers
from cdpg_pyg.planning.gis.segments import CONNECTION, IN_DOUBT, ON_THE_GROUND, Segments
from cdpg_pyg.planning.links import least_of_each
from cdpg_pyg.planning.options import JOIN_WITHIN

WIDER_SEARCHES = 2, 4, 16  # times the blocked distance, or times 25 m
POINTS_AT_ONCE = 200  # of a wider search, which may find many segments for each
LONG_WAY = 100.0  # metres; a line that may be off the ground is tapped only to save more than this


def nearest_taps(graph: Segments, points: Floats, among: Flags, barriers: Barriers) -> tuple[np.ndarray, Floats]:
    """For each point, the segment to connect it to, and its distance; or ``NONE`` and infinity."""
    found, distance = _nearest_in_sight(graph, points, among & (graph.footing == ON_THE_GROUND), barriers)
    far = np.flatnonzero(distance > LONG_WAY)
    other, away = _nearest_in_sight(graph, points[far], among & (graph.footing == IN_DOUBT), barriers)
    saves = away + LONG_WAY < distance[far]
    found[far[saves]], distance[far[saves]] = other[saves], away[saves]

    segment, side = np.nonzero(
        (among & (graph.footing != ON_THE_GROUND))[:, None] & (graph.degrees()[graph.ends] == 1)
    )
    if len(segment):  # a bridge or tunnel that is drawn up to a site ends there
        away, end = KDTree(graph.points[graph.ends[segment, side]]).query(points, distance_upper_bound=JOIN_WITHIN)
        ends_here = away < distance
        found[ends_here], distance[ends_here] = segment[end[ends_here]], away[ends_here]
    return found, distance


def connect(graph: Segments, nodes: np.ndarray, segment: np.ndarray) -> np.ndarray:
    """Link each node to its segment, if it has one. Return the nodes at which the links arrive."""
    nodes, segment = nodes[segment != NONE], segment[segment != NONE]
    feet = graph.split(segment, graph.points[nodes])
    graph.add(nodes, feet, CONNECTION)
    return feet


def _nearest_in_sight(
    graph: Segments, points: Floats, among: Flags, barriers: Barriers
) -> tuple[np.ndarray, Floats]:
    found, distance = np.full(len(points), NONE), np.full(len(points), np.inf)
    if not among.any() or not len(points):
        return found, distance
    shapes, spots = graph.shapes(among), shapely.points(points)
    index = shapely.STRtree(shapes)
    (point, segment), away = index.query_nearest(spots, return_distance=True, all_matches=False)
    found[point], distance[point] = segment, away
    if len(barriers.areas):
        is_hidden = barriers.block(shapely.shortest_line(spots, shapes[found]))
        radius = np.maximum(distance, 25.0)
        found[is_hidden], distance[is_hidden] = NONE, np.inf
        is_enclosed = barriers.block(spots)
        for factor in WIDER_SEARCHES:
            hidden = np.flatnonzero((found == NONE) & ~is_enclosed)
            for batch in np.array_split(hidden, len(hidden) // POINTS_AT_ONCE + 1):
                point, segment = index.query(spots[batch], "dwithin", factor * radius[batch])
                lines = shapely.shortest_line(spots[batch[point]], shapes[segment])
                length = np.where(barriers.block(lines), np.inf, shapely.length(lines))
                best = least_of_each(point, length)
                best = best[np.isfinite(length[best])]
                found[batch[point[best]]], distance[batch[point[best]]] = segment[best], length[best]
    return np.where(found == NONE, NONE, np.flatnonzero(among)[found]), distance
