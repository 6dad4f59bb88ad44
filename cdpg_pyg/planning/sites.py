"""``build``: an instance from a table of sites."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cdpg_pyg.errors import InputError, check_choice, check_count, check_positive
from cdpg_pyg.graph.network import Floats
from cdpg_pyg.instance import Instance
from cdpg_pyg.io.network_tables import root_names
from cdpg_pyg.io.site_table import Sites, read_sites
from cdpg_pyg.planning.links import candidate_links
from cdpg_pyg.planning.uav_costs import UavCosts
from cdpg_pyg.tables.table import Dialect

EARTH_RADIUS_KM = 6371.0088
KM_PER_UNIT = {"km": 1.0, "m": 1e-3}
FARTHEST = 1e12  # beyond it, squared distances overflow or lose all precision


def build(
    sites: str | os.PathLike[str] | pd.DataFrame,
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
    links to its 12 nearest neighbours, and those of Delaunay's triangulation.

    Args:
        sites: A file, in any form that :func:`read` takes for a table, or a ``DataFrame``.
        depot: The id of the depot, or of several. By default, the sites whose ``type`` is depot.
        depot_at: The position of a depot that is no site, or of several: longitude and latitude, or x and y.
        radius: Link all sites within so many km.
        neighbours: Link each site to so many nearest ones, within ``radius`` if that is given too.
        costs: From lengths in km to ``C`` and ``D``: :class:`~cdpg_pyg.datasets.UavCosts` (the default),
            :class:`~cdpg_pyg.datasets.RateCosts`, or a function of your own.
        detour: The length of a link, as a multiple of the straight line.
        unit: That of x and y: ``"km"`` or ``"m"``. By default km, unless the heading says metres.
        columns: Your own column names by role, such as ``{"weight": "charge_count"}``.
        encoding: As for :func:`read`.
        decimal: As for :func:`read`.

    Raises:
        InputError: The table or an option cannot be used, or there would be more than 50 million links.
    """
    check_positive("detour", detour)
    if radius is not None:
        check_positive("radius", radius)
    if neighbours is not None:
        check_count("neighbours", neighbours)
    if unit is not None:
        check_choice("unit", unit, KM_PER_UNIT)
    table = read_sites(sites, root_names(depot), Dialect(columns or {}, encoding, decimal))
    if depot_at is not None:
        table = _with_depots_at(table, depot_at)
    if not table.is_depot.any():
        raise InputError(f"{table.source} has no depot; name a site with --depot ID, or give --depot-at X Y")
    points = _on_the_globe(table.position) if table.in_degrees else _in_the_plane(table, unit)
    if table.in_degrees and radius is not None:
        radius = 2 * EARTH_RADIUS_KM * np.sin(min(radius / (2 * EARTH_RADIUS_KM), np.pi / 2))
    u, v = candidate_links(points, table.is_depot, radius, neighbours).T
    km = np.linalg.norm(points[u] - points[v], axis=1)
    if table.in_degrees:
        km = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(km / (2 * EARTH_RADIUS_KM), 1))
    C, D = _price_links(costs or UavCosts(), km * detour)
    labels: dict[str, Any] = {
        "ids": table.ids,
        "name": "" if isinstance(sites, pd.DataFrame) else Path(sites).stem,
        "pos": table.position,
        "lonlat": table.position if table.in_degrees else None,
    }
    return Instance.from_edges(u, v, C, D, table.demand, table.is_depot, **labels)


def _with_depots_at(sites: Sites, given: Any) -> Sites:
    try:
        places = np.array(given, np.float64, ndmin=2)
    except (TypeError, ValueError):
        places = np.empty((0, 0))
    if places.shape[1:] != (2,) or not (np.abs(places) < FARTHEST).all():
        raise InputError(f"a depot's position is two finite numbers, not {given!r}")
    if sites.in_degrees:
        centre = np.median(_on_the_globe(sites.position), axis=0)
        for place in places:
            as_given, swapped = np.linalg.norm(_on_the_globe(np.stack([place, place[::-1]])) - centre, axis=1)
            if abs(place[1]) > 90 or not -180 <= place[0] <= 360:
                raise InputError(
                    f"{place.tolist()} is no position for a depot; give the longitude, then the latitude"
                )
            if as_given > 1000 and as_given > 10 * swapped:
                warnings.warn(f"the depot at {place.tolist()} is far from the sites; is it swapped?", stacklevel=4)
        places[places[:, 0] > 180, 0] -= 360
    taken = set(map(str, sites.ids))
    names = ["depot", *(f"depot {number}" for number in range(2, len(taken) + len(places) + 1))]
    return sites._replace(
        ids=[*sites.ids, *[name for name in names if name not in taken][: len(places)]],
        position=np.concatenate([sites.position, places]),
        demand=np.concatenate([sites.demand, np.zeros(len(places))]),
        is_depot=np.concatenate([sites.is_depot, np.ones(len(places), bool)]),
    )


def _on_the_globe(lonlat: Floats) -> Floats:
    """Points in space. Chords rank pairs as great circles do, also across the poles and the 180th meridian."""
    longitude, latitude = np.radians(lonlat).T
    ring = np.cos(latitude)
    return EARTH_RADIUS_KM * np.stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)], 1)


def _in_the_plane(sites: Sites, unit: str | None) -> Floats:
    size, extent = np.abs(sites.position).max(axis=0), np.ptp(sites.position, axis=0).max()
    if size.max() >= FARTHEST:
        raise InputError(f"{sites.source}: the position {size.max():g} is beyond the limit of {FARTHEST:g}")
    if unit is None and not sites.in_metres:
        if size.max() > 20_000:
            warnings.warn("x and y are taken as km, but look like metres; say which with --unit", stacklevel=4)
        elif 0 < 20 * extent < size.max() <= 180:
            advice = "x and y are taken as km, but look like degrees; if so, call them longitude and latitude"
            warnings.warn(advice, stacklevel=4)
    return sites.position * KM_PER_UNIT[unit or ("m" if sites.in_metres else "km")]


def _price_links(costs: Callable[[Floats], tuple[Floats, Floats]], km: Floats) -> tuple[Floats, Floats]:
    if isinstance(costs, UavCosts) and (beyond := int((km > costs.trunk_range_km).sum())):
        warnings.warn(
            f"{beyond:,} links are longer than the {costs.trunk_range_km:g} km that the UAV model is meant for",
            stacklevel=4,
        )
    C, D = (np.broadcast_to(np.asarray(values, np.float64), km.shape) for values in costs(km))
    return C, D
