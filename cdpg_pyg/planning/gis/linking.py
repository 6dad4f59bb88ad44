"""Linking the depots and the sites: along the streets, or straight where there are none."""

from typing import Any

import numpy as np
import shapely

from cdpg_pyg.errors import InputError, first_few
from cdpg_pyg.graph.network import NONE, Flags, Floats
from cdpg_pyg.io.gis.crs import LONLAT, moved
from cdpg_pyg.io.site_table import Sites
from cdpg_pyg.planning.gis.barriers import Barriers
from cdpg_pyg.planning.gis.direct import link_directly
from cdpg_pyg.planning.gis.nearest import connect, nearest_taps
from cdpg_pyg.planning.gis.notes import Notes
from cdpg_pyg.planning.gis.pipes import Joins
from cdpg_pyg.planning.gis.places import Places
from cdpg_pyg.planning.gis.segments import OFF_THE_GROUND, ON_THE_GROUND, SAME_PLACE, STREET, Segments
from cdpg_pyg.planning.gis.shapes import picked
from cdpg_pyg.planning.options import BuildOptions
from cdpg_pyg.planning.positions import on_the_globe, warn_of_far_sites

ADD_STREETS = "Add the streets on the ground, or correct the columns 'bridge' and 'tunnel'"
STUB = 0.1  # a component with less than this share of the main one's length and sites is a driveway or the like
FARTHEST_SITE = 100  # times the limit; a site beyond that has a wrong position


def link_sites(
    graph: Segments, barriers: Barriers, options: BuildOptions, places: Places
) -> tuple[Sites, np.ndarray]:
    """The sites that can be served, and the node of each."""
    is_placed = np.isfinite(places.sites.position.sum(axis=1))
    notes, sites = places.notes, _only(places.sites, is_placed)
    if not sites.is_depot.any():
        raise InputError("no depot has a geometry; draw it, or give --depot-at X Y")
    node = graph.add_nodes(moved(sites.position, LONLAT, places.plane.crs))
    opposite = picked(sites.ids, np.isinf(graph.points[node].sum(axis=1)))
    if opposite:
        raise InputError(f"{opposite[0]!r} lies on the far side of the globe; correct its position")
    if options.streets is None:
        warn_of_far_sites(sites, on_the_globe(sites.position))
        link_directly(graph, node, sites.is_depot, barriers, options, places.plane)
    else:
        houses = places.shapes[(is_placed & ~places.sites.is_depot)[: len(places.shapes)]]
        joins = Joins(graph, houses, barriers, notes)
        _link_along_streets(graph, sites, node, joins, barriers, options.snap_within, notes)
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


def _link_along_streets(
    graph: Segments, sites: Sites, node: np.ndarray, joins: Joins, barriers: Barriers, limit: float, notes: Notes
) -> None:
    """``node`` is that of each site, and ``limit`` the most metres from a depot to a street."""
    street = "street on the ground" if (graph.footing == OFF_THE_GROUND).any() else "street"
    joins.from_near_ends()
    depots, customers, ids = node[sites.is_depot], node[~sites.is_depot], picked(sites.ids, ~sites.is_depot)
    points, depot_ids = graph.points[customers], picked(sites.ids, sites.is_depot)
    nearest, least = nearest_taps(graph, points, graph.kind <= STREET, barriers)
    _check_sites_are_near(points, ids, least, limit, f"the nearest {street}", notes)
    beside = graph.ends[nearest[nearest != NONE], 0]
    _connect_depots(graph, depots, depot_ids, barriers, limit, street, notes)
    joins.from_far_ends(depots, limit)
    _link_stubs(graph, depots, depot_ids, beside, barriers, limit, notes)

    is_usable = _reached(graph, depots)[graph.ends[:, 0]] & (graph.kind <= STREET)
    segment, distance = nearest_taps(graph, points, is_usable, barriers)
    if (segment == NONE).any() and (graph.footing[is_usable] == OFF_THE_GROUND).all():
        lost = first_few(picked(ids, segment == NONE))
        raise InputError(
            f"only bridges or tunnels lead from the depots, so site {lost} cannot be connected. {ADD_STREETS}"
        )
    _check_sites_are_near(points, ids, distance, limit, f"any {street} that reaches a depot", notes)
    is_passed_by = _is_nearer(graph, graph.footing != ON_THE_GROUND, points, np.where(segment == NONE, 0, least))
    what = "sites connected to a farther street, as the nearest is off the ground"
    notes.repair(what, points[is_passed_by], picked(ids, is_passed_by))
    segment = joins.past_neighbours(points, segment, is_usable)
    joins.from_streets(connect(graph, customers, segment))

    starts = graph.ends[:, 0]
    dead = starts[~_reached(graph, depots)[starts]]
    first = np.unique(graph.components()[dead], return_index=True)[1]
    advice = "If they should join the rest, draw the missing street, or raise --join-within"
    notes.warn("pieces of street left out, as they reach no depot", graph.points[dead[first]], advice=advice)
    is_moved = (distance > least + SAME_PLACE) & (segment != NONE)
    what = "sites served from a farther street, which reaches a depot"
    notes.warn(what, points[is_moved], picked(ids, is_moved))
    is_far = (distance > limit) & (segment != NONE)
    what = f"sites connected although they lie more than {limit:g} m from a {street}"
    notes.warn(what, points[is_far], picked(ids, is_far), "Check their positions, or raise --snap-within")


def _is_nearer(graph: Segments, among: Flags, points: Floats, distance: Floats) -> Flags:
    """Whether one of these segments is nearer to each point than its distance."""
    is_nearer = np.zeros(len(points), bool)
    if among.any():
        index = shapely.STRtree(graph.shapes(among))
        is_nearer[index.query(shapely.points(points), "dwithin", distance - SAME_PLACE)[0]] = True
    return is_nearer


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
    barriers: Barriers,
    limit: float,
    street: str,
    notes: Notes,
) -> None:
    """To the nearest line, and to the nearest street too if that line is an existing one."""
    points = graph.points[depots]
    segment, distance = nearest_taps(graph, points, graph.kind <= STREET, barriers)
    if (distance > limit).any():
        worst = int(distance.argmax())
        depot = f"the depot {ids[worst]!r} at {notes.place(points[worst])}"
        if (graph.footing == OFF_THE_GROUND).all():
            raise InputError(f"{depot} has no street on the ground, only bridges or tunnels. {ADD_STREETS}")
        if segment[worst] == NONE:
            raise InputError(
                f"{depot} is cut off from the streets by the areas of --avoid; move it, or redraw them"
            )
        raise InputError(
            f"{depot} is far from any {street}: {distance[worst]:,.0f} m, and the limit is {limit:g} m; check its "
            "position (the longitude comes first) and CRS, or raise --snap-within"
        )
    off_street = depots[~graph.is_street[segment]]
    second, distance = nearest_taps(graph, graph.points[off_street], graph.is_street, barriers)
    connect(graph, np.append(depots, off_street), np.append(segment, np.where(distance <= limit, second, NONE)))


def _link_stubs(
    graph: Segments,
    depots: np.ndarray,
    ids: list[Any],
    beside: np.ndarray,
    barriers: Barriers,
    limit: float,
    notes: Notes,
) -> None:
    """Link the depots whose street leads nowhere to the main ones. ``beside`` has a node of each site's street."""
    points, component, is_line = graph.points[depots], graph.components(), graph.kind <= STREET
    component_of = component[graph.ends[:, 0]]
    sites = np.bincount(component[beside], minlength=len(component))
    metres = np.bincount(component_of, graph.lengths() * is_line, len(component))
    main, own = sites.argmax(), component[depots]
    is_on_stub = (sites[own] < STUB * sites[main]) & (metres[own] < STUB * metres[main])
    segment, distance = nearest_taps(graph, points, (component_of == main) & is_line, barriers)
    is_on_stub &= distance <= limit
    what = "depots also linked to the main streets, as their nearest street leads nowhere"
    notes.repair(what, points[is_on_stub], picked(ids, is_on_stub))
    connect(graph, depots[is_on_stub], segment[is_on_stub])
