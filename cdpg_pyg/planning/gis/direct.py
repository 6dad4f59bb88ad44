"""Links where there are no streets: straight, or around the areas to avoid."""

import numpy as np
import scipy
import shapely

from cdpg_pyg.graph.network import Flags
from cdpg_pyg.planning.costs import is_proportional
from cdpg_pyg.planning.gis.barriers import Barriers
from cdpg_pyg.planning.gis.nearest import connect, nearest_taps
from cdpg_pyg.planning.gis.plane import Plane
from cdpg_pyg.planning.gis.segments import DIRECT, EXISTING, Segments
from cdpg_pyg.planning.links import candidate_links
from cdpg_pyg.planning.options import BuildOptions
from cdpg_pyg.planning.positions import chord, on_the_globe

SIGHT_LINES = 200_000  # to the corners, that are tried in all
FEWEST_CORNERS = 8  # that are tried from each point, however many points there are
SEARCHES_AT_ONCE = 50
MANY_SEARCHES = 500  # with more, a link between two sites is at most ROUNDABOUT times as long as the straight line
ROUNDABOUT = 10


def link_directly(
    graph: Segments, node: np.ndarray, is_depot: Flags, barriers: Barriers, options: BuildOptions, plane: Plane
) -> None:
    """The links of a table, and one from each site to an existing line.

    The corners of the barriers are junctions only if that changes no price. A drone does not land at one.
    """
    corners, around = barriers.ways_around()
    corner = graph.add_nodes(corners)
    has_junctions = not len(corner) or is_proportional(options.cost_model)
    nodes = np.concatenate([node, corner]) if has_junctions else node
    is_depot = np.pad(is_depot, (0, len(nodes) - len(node)))
    radius = None if options.radius is None else chord(options.radius)
    pairs = candidate_links(on_the_globe(plane.lonlat(graph.points[nodes])), is_depot, radius, options.neighbours)
    if has_junctions:
        graph.add(corner[around[:, 0]], corner[around[:, 1]], DIRECT)
    else:
        blocked = pairs[barriers.block(shapely.linestrings(graph.points[nodes[pairs]]))]
        blocked = np.where(is_depot[blocked[:, 1:]], blocked[:, ::-1], blocked)  # one search serves a depot
        _go_around(graph, nodes[blocked], is_depot[blocked[:, 0]], corner, corner[around], barriers)
    graph.add(nodes[pairs[:, 0]], nodes[pairs[:, 1]], DIRECT)
    barriers.cut(graph)
    connect(graph, nodes, nearest_taps(graph, graph.points[nodes], graph.kind == EXISTING, barriers)[0])


def _go_around(
    graph: Segments,
    pairs: np.ndarray,
    from_depot: Flags,
    corner: np.ndarray,
    around: np.ndarray,
    barriers: Barriers,
) -> None:
    """Link each pair by the shortest way past the corners, whose bends belong to that link alone."""
    points, count = graph.points, len(graph.points)
    lookouts = np.concatenate([np.unique(pairs), corner])
    ranks = np.arange(min(max(SIGHT_LINES // len(lookouts), FEWEST_CORNERS), len(corner))) + 1
    seen = corner[scipy.spatial.KDTree(points[corner]).query(points[lookouts], ranks)[1]]
    legs = np.concatenate([np.stack([lookouts.repeat(len(ranks)), seen.ravel()], 1), around])
    legs = np.unique(np.sort(legs, axis=1), axis=0)
    legs = legs[~barriers.block(shapely.linestrings(points[legs]))]
    legs = np.concatenate([legs, legs[:, ::-1]])
    metres = np.linalg.norm(points[legs[:, 0]] - points[legs[:, 1]], axis=1)
    straight = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)

    # A way arrives at a copy of a site, from which none leads on.
    tail, head = legs[:, 0], np.where(np.isin(legs[:, 1], corner), legs[:, 1], legs[:, 1] + count)
    for chosen in from_depot, ~from_depot:
        is_used = np.isin(legs, np.append(corner, pairs[chosen])).all(axis=1)
        ways = scipy.sparse.csr_array((metres[is_used], (tail[is_used], head[is_used])), (2 * count,) * 2)
        starts = np.unique(pairs[chosen, 0])
        is_limited = chosen is not from_depot and len(starts) > MANY_SEARCHES
        for first in range(0, len(starts), SEARCHES_AT_ONCE):
            batch = starts[first : first + SEARCHES_AT_ONCE]
            rows = np.flatnonzero(np.isin(pairs[:, 0], batch))
            limit = ROUNDABOUT * straight[rows].max() if is_limited else np.inf
            before = scipy.sparse.csgraph.dijkstra(ways, indices=batch, return_predecessors=True, limit=limit)[1]
            _trace(graph, pairs[rows], before, np.searchsorted(batch, pairs[rows, 0]), count)


def _trace(graph: Segments, pairs: np.ndarray, before: np.ndarray, search: np.ndarray, count: int) -> None:
    """Add the way of each pair that has one, backwards, a leg of all of them at a time."""
    at = before[search, pairs[:, 1] + count]
    start, last, search, at = (column[at >= 0] for column in (*pairs.T, search, at))
    while len(at):
        goes_on = at != start
        bend = graph.add_nodes(graph.points[at[goes_on]])
        graph.add(np.append(last[goes_on], last[~goes_on]), np.append(bend, start[~goes_on]), DIRECT)
        start, last, search = start[goes_on], bend, search[goes_on]
        at = before[search, at[goes_on]]
