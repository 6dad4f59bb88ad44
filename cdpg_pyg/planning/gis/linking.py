"""Linking the depots and the sites: along the streets, or straight where there are none."""

from typing import Any

import numpy as np
import shapely

from cdpg_pyg.errors import InputError
from cdpg_pyg.graph.network import NONE, Flags, Floats
from cdpg_pyg.io.gis.crs import LONLAT, moved
from cdpg_pyg.io.site_table import Sites
from cdpg_pyg.planning.gis.barriers import Barriers
from cdpg_pyg.planning.gis.notes import Notes
from cdpg_pyg.planning.gis.places import Places
from cdpg_pyg.planning.gis.plane import Plane
from cdpg_pyg.planning.gis.segments import CONNECTION, DIRECT, EXISTING, SAME_PLACE, STREET, Segments
from cdpg_pyg.planning.gis.shapes import picked
from cdpg_pyg.planning.links import candidate_links, least_of_each
from cdpg_pyg.planning.options import BuildOptions
from cdpg_pyg.planning.positions import chord, on_the_globe, warn_of_far_sites

WIDER_SEARCHES = 2, 4, 16  # times the blocked distance, or times 25 m
POINTS_AT_ONCE = 200  # of a wider search, which may find many segments for each
BESIDE = 15.0  # metres; an existing line this near to a street may be tapped from it
STUB = 0.1  # a component with less than this share of the main one's length and sites is a driveway or the like
FARTHEST_SITE = 100  # times the limit; a site beyond that has a wrong position


def link_sites(
    graph: Segments, barriers: Barriers, options: BuildOptions, places: Places
) -> tuple[Sites, np.ndarray]:
    """The sites that can be served, and the node of each."""
    notes, sites = places.notes, _only(places.sites, np.isfinite(places.sites.position.sum(axis=1)))
    if not sites.is_depot.any():
        raise InputError("no depot has a geometry; draw it, or give --depot-at X Y")
    node = graph.add_nodes(moved(sites.position, LONLAT, places.plane.crs))
    opposite = picked(sites.ids, np.isinf(graph.points[node].sum(axis=1)))
    if opposite:
        raise InputError(f"{opposite[0]!r} lies on the far side of the globe; correct its position")
    if options.streets is None:
        warn_of_far_sites(sites, on_the_globe(sites.position))
        _link_directly(graph, sites, node, barriers, options, places.plane)
    else:
        _link_along_streets(graph, sites, node, barriers, options.snap_within, notes)
    is_reached = _reached(graph, node[sites.is_depot])
    graph.keep(is_reached[graph.ends[:, 0]])
    is_lost = ~is_reached[node]
    if is_lost.any() and (is_lost | sites.is_depot).all():
        raise InputError("the areas of --avoid cut all sites off from the depots; move the depots, or redraw them")
    what = "sites left out, as they lie in or behind an area to avoid"
    notes.warn(what, graph.points[node[is_lost]], picked(sites.ids, is_lost), "To serve them, redraw --avoid")
    return _only(sites, ~is_lost), node[~is_lost]


def _only(sites: Sites, kept: Flags) -> Sites:
    arrays: dict[str, Any] = {
        name: one[kept] for name, one in sites._asdict().items() if isinstance(one, np.ndarray)
    }
    return sites._replace(ids=picked(sites.ids, kept), **arrays)


def _link_directly(
    graph: Segments, sites: Sites, node: np.ndarray, barriers: Barriers, options: BuildOptions, plane: Plane
) -> None:
    """The links of a table, with junctions around the barriers, and one from each site to an existing line."""
    corners, around = barriers.ways_around()
    corner = graph.add_nodes(corners)
    graph.add(corner[around[:, 0]], corner[around[:, 1]], DIRECT)
    nodes = np.concatenate([node, corner])
    is_depot = np.concatenate([sites.is_depot, np.zeros(len(corner), bool)])
    radius = None if options.radius is None else chord(options.radius)
    pairs = candidate_links(on_the_globe(plane.lonlat(graph.points[nodes])), is_depot, radius, options.neighbours)
    graph.add(nodes[pairs[:, 0]], nodes[pairs[:, 1]], DIRECT)
    barriers.cut(graph)
    _connect_within(graph, nodes, graph.kind == EXISTING, barriers, np.inf)


def _link_along_streets(
    graph: Segments, sites: Sites, node: np.ndarray, barriers: Barriers, limit: float, notes: Notes
) -> None:
    """``node`` is that of each site, and ``limit`` the most metres from a depot to a street."""
    if (graph.kind == EXISTING).any():
        ends = np.unique(graph.ends[graph.kind == EXISTING])
        _connect_within(graph, ends[graph.degrees()[ends] == 1], graph.kind == STREET, barriers, limit)
    depots, customers, ids = node[sites.is_depot], node[~sites.is_depot], picked(sites.ids, ~sites.is_depot)
    points = graph.points[customers]
    nearest, least = _nearest_segments(graph, points, graph.kind <= STREET, barriers)
    _check_sites_are_near(points, ids, least, limit, "the nearest street", notes)
    beside = graph.ends[nearest[nearest != NONE], 0]
    _connect_depots(graph, depots, picked(sites.ids, sites.is_depot), beside, barriers, limit, notes)

    is_usable = _reached(graph, depots)[graph.ends[:, 0]] & (graph.kind <= STREET)
    segment, distance = _nearest_segments(graph, points, is_usable, barriers)
    _check_sites_are_near(points, ids, distance, limit, "any street that reaches a depot", notes)
    feet = _connect(graph, customers, segment)
    feet = np.setdiff1d(feet, graph.ends[graph.kind == EXISTING])
    _connect_within(graph, feet, graph.kind == EXISTING, barriers, BESIDE)

    starts = graph.ends[:, 0]
    dead = starts[~_reached(graph, depots)[starts]]
    first = np.unique(graph.components()[dead], return_index=True)[1]
    advice = "If they should join the rest, draw the missing street, or raise --join-within"
    notes.warn("pieces of street left out, as they reach no depot", graph.points[dead[first]], advice=advice)
    is_moved = (distance > least + SAME_PLACE) & (segment != NONE)
    what = "sites served from a farther street, which reaches a depot"
    notes.warn(what, points[is_moved], picked(ids, is_moved))
    is_far = (distance > limit) & (segment != NONE)
    what = f"sites connected although they lie more than {limit:g} m from a street"
    notes.warn(what, points[is_far], picked(ids, is_far), "Check their positions, or raise --snap-within")


def _reached(graph: Segments, depots: np.ndarray) -> Flags:
    """The nodes that have a way to a depot."""
    component = graph.components()
    return np.isin(component, component[depots])


def _check_sites_are_near(
    points: Floats, ids: list[Any], distance: Floats, limit: float, streets: str, notes: Notes
) -> None:
    known = np.flatnonzero(np.isfinite(distance))
    if not len(known):
        return
    worst = known[distance[known].argmax()]
    if np.median(distance[known]) > limit:
        raise InputError(
            f"most sites lie more than {limit:g} m from {streets}, such as {ids[worst]!r} at "
            f"{notes.place(points[worst])}, by {distance[worst]:,.0f} m; check that the layers cover one area and "
            "have the right CRS (--crs), and that the streets join (--join-within), or raise --snap-within"
        )
    if distance[worst] > FARTHEST_SITE * limit:
        raise InputError(
            f"site {ids[worst]!r} at {notes.place(points[worst])} lies {distance[worst] / 1000:,.0f} km from "
            f"{streets}; correct its position, or raise --snap-within"
        )


def _connect_depots(
    graph: Segments,
    depots: np.ndarray,
    ids: list[Any],
    beside: np.ndarray,
    barriers: Barriers,
    limit: float,
    notes: Notes,
) -> None:
    """``beside`` has a node of each site's nearest street."""
    points, component = graph.points[depots], graph.components()
    segment, distance = _nearest_segments(graph, points, graph.kind <= STREET, barriers)
    if (distance > limit).any():
        worst = int(distance.argmax())
        depot = f"the depot {ids[worst]!r} at {notes.place(points[worst])}"
        if segment[worst] == NONE:
            raise InputError(
                f"{depot} is cut off from the streets by the areas of --avoid; move it, or redraw them"
            )
        raise InputError(
            f"{depot} is far from any street: {distance[worst]:,.0f} m, and the limit is {limit:g} m; check its "
            "position (the longitude comes first) and CRS, or raise --snap-within"
        )
    component_of = component[graph.ends[:, 0]]
    sites = np.bincount(component[beside], minlength=len(component))
    metres = np.bincount(component_of, graph.lengths(), len(component))
    main, own = sites.argmax(), component_of[segment]
    is_on_stub = (sites[own] < STUB * sites[main]) & (metres[own] < STUB * metres[main])
    second, distance = _nearest_segments(graph, points, (component_of == main) & (graph.kind <= STREET), barriers)
    is_on_stub &= distance <= limit
    what = "depots also linked to the main streets, as their nearest street leads nowhere"
    notes.repair(what, points[is_on_stub], picked(ids, is_on_stub))
    _connect(graph, np.concatenate([depots, depots[is_on_stub]]), np.concatenate([segment, second[is_on_stub]]))


def _nearest_segments(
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


def _connect(graph: Segments, nodes: np.ndarray, segment: np.ndarray) -> np.ndarray:
    """Link each node to its segment, if it has one. Return the nodes at which the links arrive."""
    nodes, segment = nodes[segment != NONE], segment[segment != NONE]
    feet = graph.split(segment, graph.points[nodes])
    graph.add(nodes, feet, CONNECTION)
    return feet


def _connect_within(graph: Segments, nodes: np.ndarray, among: Flags, barriers: Barriers, limit: float) -> None:
    segment, distance = _nearest_segments(graph, graph.points[nodes], among, barriers)
    _connect(graph, nodes, np.where(distance <= limit, segment, NONE))
