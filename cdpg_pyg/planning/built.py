"""The steps that building from a table and from layers share: the sites, their depots, and the instance."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cdpg_pyg.errors import InputError, warn
from cdpg_pyg.graph.network import Floats
from cdpg_pyg.instance import Instance
from cdpg_pyg.instance.attributes import NODE_ATTRIBUTES
from cdpg_pyg.io.node_table import root_names
from cdpg_pyg.io.reader import Reading
from cdpg_pyg.io.site_table import Sites, read_sites
from cdpg_pyg.io.tables.header import Dialect
from cdpg_pyg.planning.options import BuildOptions
from cdpg_pyg.planning.positions import FARTHEST, on_the_globe


class Built(NamedTuple):
    reading: Reading
    links: int  # each has an edge for every size
    remarks: Sequence[str] = ()  # the layers that were read, and what was repaired in them


def sites_from_table(given: Any, options: BuildOptions, dialect: Dialect) -> Sites:
    return read_sites(
        given, root_names(options.depot), dialect, options.has_other_depots, options.unit == "degrees"
    )


def depot_places(given: Any) -> Floats:
    try:
        places = np.array(given, np.float64, ndmin=2)
    except (TypeError, ValueError):
        places = np.empty((0, 0))
    if places.shape[1:] != (2,) or not (np.abs(places) < FARTHEST).all():
        raise InputError(f"a depot's position is two finite numbers, not {given!r}")
    return places


def with_depots_at(sites: Sites, places: Floats) -> Sites:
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
    return with_depots(sites, places)


def with_depots(
    sites: Sites, places: Floats, names: Sequence[str] | None = None, **values: Floats | None
) -> Sites:
    """Without names, they are called depot, depot 2, and so on. ``values`` are their attributes."""
    taken = set(map(str, sites.ids))
    if names is None or not taken.isdisjoint(names):
        names = ["depot", *(f"depot {number}" for number in range(2, len(taken) + len(places) + 1))]
    free = [name for name in names if name not in taken]
    joined: dict[str, Any] = {}
    for row in NODE_ATTRIBUTES:
        old, new = getattr(sites, row.name, None), values.get(row.name)
        if old is not None or new is not None:
            old = np.full(len(sites.ids), row.default) if old is None else old
            new = np.full(len(places), row.default) if new is None else new
            joined[row.name] = np.concatenate([old, new])
    return sites._replace(
        ids=[*sites.ids, *free[: len(places)]],
        position=np.concatenate([sites.position, places]),
        demand=np.concatenate([sites.demand, np.zeros(len(places))]),
        is_depot=np.concatenate([sites.is_depot, np.ones(len(places), bool)]),
        **joined,
    )


def check_has_depot(sites: Sites) -> None:
    if not sites.is_depot.any():
        raise InputError(
            f"{sites.table.source} has no depot; name a site with --depot ID, "
            "or give --depot-at X Y or --depots FILE"
        )


def node_fields(sites: Sites, options: BuildOptions) -> dict[str, Any]:
    """The sites' demands and depots, and the optional attributes that they have."""
    if options.prize_per_demand is not None:
        sites = sites._replace(prize=options.prize_per_demand * sites.demand)
    fields = {"w": sites.demand, "is_root": sites.is_depot}
    is_source = ~sites.is_depot & (sites.demand > 0)
    for row in NODE_ATTRIBUTES:
        given = getattr(sites, row.name, None)
        if given is not None:
            values = np.where(sites.is_depot if row.only_at_roots else is_source, given, row.default)
            if row.kind != "limit" or row.is_stated(values):
                fields[row.name] = values
    return fields


def named_instance(given: object, fields: dict[str, Any]) -> Instance:
    """It is called after the sites' file."""
    return Instance.from_edges(**fields, name=Path(given).stem if isinstance(given, str | os.PathLike) else "")
