"""Connecting depots and sites to the streets."""

from typing import Any

import numpy as np

from cdpg_pyg.errors import InputError
from cdpg_pyg.graph.network import NONE, Flags, Floats
from cdpg_pyg.io.site_table import Sites
from cdpg_pyg.planning.gis.barriers import Barriers
from cdpg_pyg.planning.gis.notes import Notes
from cdpg_pyg.planning.gis.segments import EXISTING, SAME_PLACE, STREET, Segments
from cdpg_pyg.planning.gis.shapes import picked
from cdpg_pyg.planning.gis.snapping import connect, connect_within, nearest_segments

BESIDE = 15.0  # metres; an existing line this near to a street may be tapped from it
STUB = 0.1  # a piece with less than this share of the main piece's length and sites is a driveway or the like
FARTHEST_SITE = 100  # times the limit; a site beyond that has a wrong position


def link_along_streets(
    graph: Segments, sites: Sites, node: np.ndarray, barriers: Barriers, limit: float, notes: Notes
) -> None:
    """``node`` is that of each site, and ``limit`` the most metres from a depot to a street."""
    if (graph.kind == EXISTING).any():
        ends = np.unique(graph.ends[graph.kind == EXISTING])
        connect_within(graph, ends[graph.degrees()[ends] == 1], graph.kind == STREET, barriers, limit)
    depots, customers, ids = node[sites.is_depot], node[~sites.is_depot], picked(sites.ids, ~sites.is_depot)
    points = graph.points[customers]
    nearest, least = nearest_segments(graph, points, graph.kind <= STREET, barriers)
    _check_sites_are_near(points, ids, least, limit, "the nearest street", notes)
    beside = graph.ends[nearest[nearest != NONE], 0]
    _connect_depots(graph, depots, picked(sites.ids, sites.is_depot), beside, barriers, limit, notes)

    segment, distance = nearest_segments(
        graph, points, _reaching(graph, depots) & (graph.kind <= STREET), barriers
    )
    _check_sites_are_near(points, ids, distance, limit, "any street that reaches a depot", notes)
    feet = connect(graph, customers, segment)
    feet = np.setdiff1d(feet, graph.ends[graph.kind == EXISTING])
    connect_within(graph, feet, graph.kind == EXISTING, barriers, BESIDE)

    is_dead = ~_reaching(graph, depots)
    first = np.unique(graph.pieces()[graph.ends[is_dead, 0]], return_index=True)[1]
    advice = "If they should join the rest, draw the missing street, or raise --join-within"
    notes.warn(
        "pieces of street left out, as they reach no depot",
        graph.points[graph.ends[is_dead, 0][first]],
        None,
        advice,
    )
    is_moved = (distance > least + SAME_PLACE) & (segment != NONE)
    notes.warn(
        "sites served from a farther street, which reaches a depot", points[is_moved], picked(ids, is_moved)
    )
    is_far = (distance > limit) & (segment != NONE)
    what = f"sites connected although they lie more than {limit:g} m from a street"
    notes.warn(what, points[is_far], picked(ids, is_far), "Check their positions, or raise --snap-within")


def _reaching(graph: Segments, depots: np.ndarray) -> Flags:
    piece = graph.pieces()
    return np.isin(piece[graph.ends[:, 0]], piece[depots])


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
    points, piece = graph.points[depots], graph.pieces()
    segment, distance = nearest_segments(graph, points, graph.kind <= STREET, barriers)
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
    piece_of = piece[graph.ends[:, 0]]
    sizes = np.stack(
        [np.bincount(piece[beside], minlength=len(piece)), np.bincount(piece_of, graph.lengths(), len(piece))]
    )
    main = sizes[0].argmax()
    is_on_stub = (sizes[:, piece_of[segment]] < STUB * sizes[:, [main]]).all(axis=0)
    second, distance = nearest_segments(graph, points, (piece_of == main) & (graph.kind <= STREET), barriers)
    is_on_stub &= distance <= limit
    what = "depots also linked to the main streets, as their nearest street leads nowhere"
    notes.repair(what, points[is_on_stub], picked(ids, is_on_stub))
    connect(graph, np.concatenate([depots, depots[is_on_stub]]), np.concatenate([segment, second[is_on_stub]]))
