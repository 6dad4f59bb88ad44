"""Joining lines as a planner means them: where they meet, cross or nearly touch, unless one passes over."""

import heapq
from collections import defaultdict

import numpy as np
import shapely
from scipy.spatial import KDTree

from cdpg_pyg.graph.network import Flags
from cdpg_pyg.planning.gis.notes import Notes
from cdpg_pyg.planning.gis.segments import EXISTING, SAME_PLACE, STREET, Segments
from cdpg_pyg.planning.gis.shapes import LINE, parts_of
from cdpg_pyg.planning.links import connected_components

GRID = 0.001  # metres; on a grid, GEOS finds crossings robustly
SHORT_WAY = 10  # times the widest gap: points with a way this short between them are joined already


def joined(
    streets: np.ndarray, levels: np.ndarray, existing: np.ndarray, widest_gap: float, notes: Notes
) -> Segments:
    """The graph of the streets and the existing lines. ``levels`` is 0 for a street on the ground."""
    ground = np.concatenate([streets[levels == 0], existing])
    noded = parts_of(np.array([shapely.union_all(ground, grid_size=GRID)]), LINE)[0]
    lines = np.concatenate([noded, streets[levels != 0]])
    line_level = np.concatenate([np.zeros(len(noded)), levels[levels != 0]])

    points, line = shapely.get_coordinates(lines, return_index=True)
    on_level = np.column_stack([points.round(3) + 0.0, line_level[line]])  # adding 0 turns -0 into 0
    places, node = np.unique(on_level, axis=0, return_inverse=True)
    graph, level = Segments(), places[:, 2]
    graph.add_nodes(places[:, :2])
    is_segment = (line[:-1] == line[1:]) & (node[:-1] != node[1:])
    graph.add(node[:-1][is_segment], node[1:][is_segment], STREET)
    if len(ground):
        is_crossing = (level == 0) & (graph.degrees() > 2)
        crossings = graph.points[is_crossing]
        is_new = KDTree(shapely.get_coordinates(ground)).query(crossings)[0] > SAME_PLACE
        notes.repair("lines joined where they cross without a vertex", crossings[is_new])

    ends_a_line = np.zeros(len(places), bool)
    ends_a_line[node[(np.diff(line, prepend=-1) != 0) | (np.diff(line, append=-1) != 0)]] = True
    may_change_level = (graph.degrees() == 1) | (ends_a_line & (level != 0))
    start, segment = _near_misses(graph, line[:-1][is_segment], level, may_change_level, widest_gap)
    _close_gaps(graph, start, graph.split(segment, graph.points[start]), widest_gap, notes)
    graph.drop_repeats()
    if len(existing):
        _mark_existing(graph, existing, widest_gap)
    return graph


def _near_misses(
    graph: Segments, line: np.ndarray, level: np.ndarray, may_change_level: Flags, widest_gap: float
) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a node and a segment that it may be meant to touch: the nearest segment of each line."""
    points, shapes = shapely.points(graph.points), graph.shapes()
    node, segment = shapely.STRtree(shapes).query(points, "dwithin", max(widest_gap, SAME_PLACE))
    own_line = np.empty(len(points), np.int64)
    own_line[graph.ends] = line[:, None]
    fits = (graph.ends[segment] != node[:, None]).all(axis=1)
    fits &= (own_line[node] != line[segment]) | (graph.degrees()[node] == 1)
    fits &= (level[node] == level[graph.ends[segment, 0]]) | may_change_level[node]
    node, segment = node[fits], segment[fits]
    order = np.argsort(shapely.distance(points[node], shapes[segment]), kind="stable")
    node_and_line = node * (line.max(initial=0) + 1) + line[segment]
    first = np.unique(node_and_line[order], return_index=True)[1]
    nearest = order[np.sort(first)]
    return node[nearest], segment[nearest]


def _close_gaps(graph: Segments, start: np.ndarray, end: np.ndarray, widest_gap: float, notes: Notes) -> None:
    """The narrowest come first, and may make others needless."""
    width = np.linalg.norm(graph.points[start] - graph.points[end], axis=1)
    touches, longest = width <= SAME_PLACE, SHORT_WAY * widest_gap
    group = connected_components(start[touches], end[touches], len(graph.points))
    leader = np.unique(group, return_index=True)[1][group]
    graph.replace_nodes(np.arange(len(leader)), leader)

    ways: defaultdict[int, list[tuple[int, float]]] = defaultdict(list)

    def add_way(one: int, other: int, length: float) -> None:
        ways[one].append((other, length))
        ways[other].append((one, length))

    lengths = graph.lengths()
    is_short = lengths <= longest
    for (one, other), length in zip(graph.ends[is_short].tolist(), lengths[is_short].tolist(), strict=True):
        add_way(one, other, length)
    closed = []
    for one, other, length in zip(leader[start].tolist(), leader[end].tolist(), width.tolist(), strict=True):
        if not _has_way(ways, one, other, longest):
            add_way(one, other, length)
            closed.append((one, other))
    start, end = np.array(closed, np.int64).reshape(-1, 2).T
    graph.add(start, end, STREET)
    notes.repair(f"gaps of up to {widest_gap:g} m closed between lines", graph.points[start])


def _has_way(ways: dict[int, list[tuple[int, float]]], start: int, end: int, longest: float) -> bool:
    """Dijkstra's search, which touches only the few nodes nearby. SciPy's would fill an array of all."""
    queue, settled = [(0.0, start)], set()
    while queue:
        distance, node = heapq.heappop(queue)
        if node == end:
            return True
        if node not in settled:
            settled.add(node)
            for neighbour, length in ways[node]:
                if distance + length <= longest:
                    heapq.heappush(queue, (distance + length, neighbour))
    return False


def _mark_existing(graph: Segments, existing: np.ndarray, widest_gap: float) -> None:
    """Also the streets that an existing line runs along, since two layers never agree to the millimetre."""
    index, shapes = shapely.STRtree(existing), graph.shapes()
    along = np.arange(len(shapes))
    for share in 0.5, 0.0, 1.0, 0.25, 0.75:
        points = shapely.line_interpolate_point(shapes[along], share, normalized=True)
        along = along[np.unique(index.query(points, "dwithin", max(widest_gap, 2 * SAME_PLACE))[0])]
    graph.kind[along] = EXISTING
