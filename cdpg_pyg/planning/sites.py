"""``build``: an instance from a table of sites."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cdpg_pyg.errors import InputError, check_choice, check_count, check_positive, warn
from cdpg_pyg.graph.network import Floats
from cdpg_pyg.instance import Instance
from cdpg_pyg.io.node_table import root_names
from cdpg_pyg.io.reading import Reading
from cdpg_pyg.io.site_table import Sites, read_sites
from cdpg_pyg.planning.links import candidate_links
from cdpg_pyg.planning.positions import (
    EARTH_RADIUS_KM,
    FARTHEST,
    UNITS,
    great_circle,
    in_the_plane,
    on_the_globe,
    warn_of_far_sites,
)
from cdpg_pyg.planning.uav_costs import UavCosts
from cdpg_pyg.tables.header import Dialect

if TYPE_CHECKING:
    import pandas as pd


def build(
    sites: "str | os.PathLike[str] | pd.DataFrame",
    *,
    depot: Any = None,
    depot_at: Sequence[float] | Sequence[Sequence[float]] | None = None,
    radius: float | None = None,
    neighbours: int | None = None,
    costs: Callable[[Floats], tuple[Floats, Floats]] | None = None,
    detour: float = 1.0,
    unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Instance:
    """Make an instance from sites with a demand, and either longitude and latitude or x and y.

    Every site gets a link to each of its 8 nearest depots. Without ``radius`` and ``neighbours`` it also gets
    links to its 12 nearest neighbours, those of Delaunay's triangulation, and those of the minimum spanning tree.

    Args:
        sites: A file, in any form that :func:`read` takes for a table, or a ``DataFrame``.
        depot: The id of the depot, or of several. By default, the sites whose ``type`` is depot.
        depot_at: The position of a depot that is no site, or of several: longitude and latitude, or x and y.
        radius: Link all sites within so many km.
        neighbours: Link each site to so many nearest ones, within ``radius`` if that is given too.
        costs: From lengths in km to ``C`` and ``D``: :class:`~cdpg_pyg.datasets.UavCosts` (the default),
            :class:`~cdpg_pyg.datasets.RateCosts`, or a function of your own.
        detour: The length of a link, as a multiple of the straight line.
        unit: That of x and y: ``"km"``, ``"m"``, ``"ft"``, ``"mi"`` or ``"degrees"``. By default what their
            headings say, or else km.
        columns: Your own column names by role, such as ``{"weight": "charge_count"}``.
        encoding: As for :func:`read`.
        decimal: As for :func:`read`.

    Raises:
        InputError: The table or an option cannot be used, or there would be more than 50 million links.
    """
    dialect = Dialect(columns or {}, encoding, decimal)
    return build_from_sites(sites, dialect, depot, depot_at, radius, neighbours, costs, detour, unit).instance


def build_from_sites(
    sites: "str | os.PathLike[str] | pd.DataFrame",
    dialect: Dialect,
    depot: Any,
    depot_at: Any,
    radius: float | None,
    neighbours: int | None,
    costs: Callable[[Floats], tuple[Floats, Floats]] | None,
    detour: float,
    unit: str | None,
) -> Reading:
    check_positive("detour", detour)
    if radius is not None:
        check_positive("radius", radius)
    if neighbours is not None:
        check_count("neighbours", neighbours)
    if unit is not None:
        check_choice("unit", unit, UNITS)
    found = read_sites(sites, root_names(depot), dialect, depot_at is not None, unit == "degrees")
    if depot_at is not None:
        found = _with_depots_at(found, depot_at)
    if not found.is_depot.any():
        raise InputError(f"{found.table.source} has no depot; name a site with --depot ID, or give --depot-at X Y")
    points = on_the_globe(found.position) if found.in_degrees else in_the_plane(found, unit)
    warn_of_far_sites(found, points)
    if found.in_degrees and radius is not None:
        radius = 2 * EARTH_RADIUS_KM * np.sin(min(radius / (2 * EARTH_RADIUS_KM), np.pi / 2))
    u, v = candidate_links(points, found.is_depot, radius, neighbours).T
    km = np.linalg.norm(points[u] - points[v], axis=1)
    if found.in_degrees:
        km = great_circle(km)
    C, D = _price_links(costs or UavCosts(), km * detour)
    labels: dict[str, Any] = {
        "ids": found.ids,
        "name": Path(sites).stem if isinstance(sites, str | os.PathLike) else "",
        "pos": found.position,
        "lonlat": found.position if found.in_degrees else None,
    }
    return Reading(Instance.from_edges(u, v, C, D, found.demand, found.is_depot, **labels), [found.table])


def _with_depots_at(sites: Sites, given: Any) -> Sites:
    try:
        places = np.array(given, np.float64, ndmin=2)
    except (TypeError, ValueError):
        places = np.empty((0, 0))
    if places.shape[1:] != (2,) or not (np.abs(places) < FARTHEST).all():
        raise InputError(f"a depot's position is two finite numbers, not {given!r}")
    if sites.in_degrees:
        centre = np.median(on_the_globe(sites.position), axis=0)
        for place in places:
            as_given, swapped = np.linalg.norm(on_the_globe(np.stack([place, place[::-1]])) - centre, axis=1)
            if abs(place[1]) > 90 or not -180 <= place[0] <= 360:
                raise InputError(
                    f"{place.tolist()} is no position for a depot; give the longitude, then the latitude"
                )
            if as_given > 1000 and as_given > 10 * swapped:
                warn(f"the depot at {place.tolist()} is far from the sites; is it swapped?")
        places[places[:, 0] > 180, 0] -= 360
    taken = set(map(str, sites.ids))
    names = ["depot", *(f"depot {number}" for number in range(2, len(taken) + len(places) + 1))]
    return sites._replace(
        ids=[*sites.ids, *[name for name in names if name not in taken][: len(places)]],
        position=np.concatenate([sites.position, places]),
        demand=np.concatenate([sites.demand, np.zeros(len(places))]),
        is_depot=np.concatenate([sites.is_depot, np.ones(len(places), bool)]),
    )


def _price_links(costs: Callable[[Floats], tuple[Floats, Floats]], km: Floats) -> tuple[Floats, Floats]:
    if isinstance(costs, UavCosts) and (beyond := int((km > costs.trunk_range_km).sum())):
        warn(f"{beyond:,} links are longer than the {costs.trunk_range_km:g} km that the UAV model is meant for")
    C, D = (np.broadcast_to(np.asarray(values, np.float64), km.shape) for values in costs(km))
    return C, D
