"""Joining lines as a planner means them: where they meet, cross or nearly touch, unless one passes over."""

import heapq
from collections import defaultdict

import numpy as np
import shapely
from scipy.spatial import KDTree

from cdpg_pyg.graph.network import Flags, Floats
from cdpg_pyg.planning.gis.lines import Lines
from cdpg_pyg.planning.gis.notes import Notes
from cdpg_pyg.planning.gis.pipes import lay_existing
from cdpg_pyg.planning.gis.segments import EXISTING, OFF_THE_GROUND, ON_THE_GROUND, SAME_PLACE, STREET, Segments
from cdpg_pyg.planning.gis.shapes import LINE, parts_of
from cdpg_pyg.planning.links import connected_components
from cdpg_pyg.planning.options import JOIN_WITHIN

GRID = 0.001  # metres; on a grid, GEOS finds crossings robustly
SHORT_WAY = 10  # times the widest gap: points with a way this short between them are joined already


def joined(streets: Lines, existing: Lines, ramps: Floats, widest_gap: float, notes: Notes) -> Segments:
    """The graph of the streets and the existing lines. Only at ``ramps`` may a line change its level."""
    graph, line, level = _noded(streets, existing, notes)
    is_ramp = KDTree(ramps).query(graph.points, distance_upper_bound=SAME_PLACE)[0] < np.inf
    start, segment = _near_misses(graph, line, level, is_ramp, widest_gap)
    end = graph.split(segment, graph.points[start])

    touches = np.linalg.norm(graph.points[start] - graph.points[end], axis=1) <= SAME_PLACE
    group = connected_components(start[touches], end[touches], len(graph.points))
    number = np.unique(group, return_index=True)[1][group]
    graph.replace_nodes(np.arange(len(number)), number)
    if len(existing.shapes):
        number = lay_existing(graph, streets, existing, (number[start], number[end]), widest_gap)[number]
    _close_gaps(graph, number[start], number[end], widest_gap, notes)
    graph.drop_repeats()
    return graph


def _noded(streets: Lines, existing: Lines, notes: Notes) -> tuple[Segments, np.ndarray, np.ndarray]:
    """The graph in which lines on the ground meet where they cross, each segment's line, and each node's level."""
    given = Lines._make(map(np.concatenate, zip(streets, existing, strict=True)))
    kind = np.repeat([STREET, EXISTING], [len(streets.shapes), len(existing.shapes)])[given.level != 0]
    ground, others = given.shapes[given.level == 0], given.only(given.level != 0)
    noded = parts_of(np.array([shapely.union_all(ground, grid_size=GRID)]), LINE)[0]
    line_level, footing, kind = (
        np.pad(values, (len(noded), 0), constant_values=default)
        for values, default in ((others.level, 0), (others.footing, ON_THE_GROUND), (kind, STREET))
    )

    points, line = shapely.get_coordinates(np.concatenate([noded, others.shapes]), return_index=True)
    on_level = np.column_stack([points.round(3) + 0.0, line_level[line]])  # adding 0 turns -0 into 0
    places, node = np.unique(on_level, axis=0, return_inverse=True)
    graph, level = Segments(), places[:, 2]
    graph.add_nodes(places[:, :2])
    is_segment = (line[:-1] == line[1:]) & (node[:-1] != node[1:])
    line = line[:-1][is_segment]
    graph.add(node[:-1][is_segment], node[1:][is_segment], kind[line], footing[line], kind[line] == STREET)
    if len(ground):
        is_crossing = (level == 0) & (graph.degrees() > 2)
        crossings = graph.points[is_crossing]
        is_new = KDTree(shapely.get_coordinates(ground)).query(crossings)[0] > SAME_PLACE
        notes.repair("lines joined where they cross without a vertex", crossings[is_new])
    return graph, line, level


def _near_misses(
    graph: Segments, line: np.ndarray, level: np.ndarray, is_ramp: Flags, widest_gap: float
) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a node and a segment that it may be meant to touch: the nearest segment of each line."""
    points, shapes = shapely.points(graph.points), graph.shapes()
    node, segment = shapely.STRtree(shapes).query(points, "dwithin", max(widest_gap, SAME_PLACE))
    own_line = np.empty(len(points), np.int64)
    own_line[graph.ends] = line[:, None]
    fits = (graph.ends[segment] != node[:, None]).all(axis=1)
    pairs = np.unique(np.sort(graph.ends, axis=1) @ [len(points), 1])  # a bridge may be drawn twice
    is_loose = np.bincount(np.concatenate(np.divmod(pairs, len(points))), minlength=len(points))[node] == 1
    fits &= (own_line[node] != line[segment]) | is_loose
    # Where one piece of a tunnel goes on in the next, it meets only a street that has a vertex there too.
    to_vertex = np.linalg.norm(graph.points[graph.ends[segment]] - graph.points[node, None], axis=2).min(axis=1)
    may_change_level = is_ramp[node] & (is_loose | ((level[node] != 0) & (to_vertex <= SAME_PLACE)))
    fits &= (level[node] == level[graph.ends[segment, 0]]) | may_change_level
    node, segment = node[fits], segment[fits]
    order = np.argsort(shapely.distance(points[node], shapes[segment]), kind="stable")
    node_and_line = node * (line.max(initial=0) + 1) + line[segment]
    first = np.unique(node_and_line[order], return_index=True)[1]
    nearest = order[np.sort(first)]
    return node[nearest], segment[nearest]


def _close_gaps(graph: Segments, start: np.ndarray, end: np.ndarray, widest_gap: float, notes: Notes) -> None:
    """The narrowest come first, and may make others needless."""
    width = np.linalg.norm(graph.points[start] - graph.points[end], axis=1)
    longest = SHORT_WAY * widest_gap
    ways: defaultdict[int, list[tuple[int, float]]] = defaultdict(list)

    def add_way(one: int, other: int, length: float) -> None:
        ways[one].append((other, length))
        ways[other].append((one, length))

    lengths = graph.lengths()
    is_short = lengths <= longest
    for (one, other), length in zip(graph.ends[is_short].tolist(), lengths[is_short].tolist(), strict=True):
        add_way(one, other, length)
    closed = []
    for one, other, length in zip(start.tolist(), end.tolist(), width.tolist(), strict=True):
        if not _has_way(ways, one, other, longest):
            add_way(one, other, length)
            closed.append((one, other))
    ends = np.array(closed, np.int64).reshape(-1, 2)
    start, end = ends.T
    # Only a slip of the pen between two existing lines is free.
    is_slip = np.linalg.norm(graph.points[start] - graph.points[end], axis=1) <= JOIN_WITHIN
    is_free = is_slip & graph.touched_by(graph.kind == EXISTING)[ends].all(axis=1)
    footing = np.full(len(graph.points), OFF_THE_GROUND)
    np.minimum.at(footing, graph.ends, graph.footing[:, None])
    is_street = np.logical_and(*graph.touched_by(graph.is_street)[ends.T])
    graph.add(start, end, np.where(is_free, EXISTING, STREET), footing[ends].max(axis=1), is_street)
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
