"""Straight connections from points to the nearest line."""

import numpy as np
import shapely

from cdpg_pyg.graph.network import NONE, Flags, Floats
from cdpg_pyg.planning.gis.barriers import Barriers
from cdpg_pyg.planning.gis.segments import CONNECTION, Segments
from cdpg_pyg.planning.links import least_of_each

WIDER_SEARCHES = 2, 4, 16  # times the blocked distance, or times 25 m
POINTS_AT_ONCE = 200  # of a wider search, which may find many segments for each


def nearest_segments(
    graph: Segments, points: Floats, among: Flags, barriers: Barriers | None = None
) -> tuple[np.ndarray, Floats]:
    """For each point, the nearest that no barrier hides, and its distance; or ``NONE`` and infinity."""
    found, distance = np.full(len(points), NONE), np.full(len(points), np.inf)
    if not among.any() or not len(points):
        return found, distance
    shapes, spots = shapely.linestrings(graph.points[graph.ends[among]]), shapely.points(points)
    index = shapely.STRtree(shapes)
    (point, segment), away = index.query_nearest(spots, return_distance=True, all_matches=False)
    found[point], distance[point] = segment, away
    if barriers is not None and len(barriers.areas):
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


def connect(graph: Segments, nodes: np.ndarray, segment: np.ndarray) -> np.ndarray:
    """Link each node to its segment, if it has one. Return the nodes at which the links arrive."""
    nodes, segment = nodes[segment != NONE], segment[segment != NONE]
    feet = graph.split(segment, graph.points[nodes])
    graph.add(nodes, feet, CONNECTION)
    return feet


def connect_within(graph: Segments, nodes: np.ndarray, among: Flags, barriers: Barriers, limit: float) -> None:
    segment, distance = nearest_segments(graph, graph.points[nodes], among, barriers)
    connect(graph, nodes, np.where(distance <= limit, segment, NONE))
