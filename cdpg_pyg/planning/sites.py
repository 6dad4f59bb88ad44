"""``build``: an instance from a table or a layer of sites."""

import logging
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from cdpg_pyg.errors import InputError
from cdpg_pyg.graph.network import Floats
from cdpg_pyg.instance import Instance
from cdpg_pyg.io.gis.formats import is_geo_frame, is_layer
from cdpg_pyg.io.link_lengths import LinkLengths
from cdpg_pyg.io.reader import Reading
from cdpg_pyg.planning.built import (
    Built,
    check_has_depot,
    depot_places,
    named_instance,
    node_fields,
    sites_from_table,
    with_depots_at,
)
from cdpg_pyg.planning.links import candidate_links, warn_of_long_links
from cdpg_pyg.planning.offers import offers, open_catalogue
from cdpg_pyg.planning.options import JOIN_WITHIN, SNAP_WITHIN, BuildOptions
from cdpg_pyg.planning.positions import chord, great_circle, in_the_plane, on_the_globe, warn_of_far_sites

if TYPE_CHECKING:
    import pandas as pd

    Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def build(
    sites: "Source",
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
    streets: "Source | None" = None,
    depots: "Source | None" = None,
    existing: "Source | None" = None,
    avoid: "Source | None" = None,
    layer: str | None = None,
    street_layer: str | None = None,
    depot_layer: str | None = None,
    existing_layer: str | None = None,
    avoid_layer: str | None = None,
    crs: Any = None,
    join_within: float = JOIN_WITHIN,
    snap_within: float = SNAP_WITHIN,
    demand: str | None = None,
    demand_per_m2: float | None = None,
    prize: str | None = None,
    prize_per_demand: float | None = None,
    opening_cost: str | None = None,
    max_supply: str | None = None,
    catalogue: "Source | None" = None,
) -> Instance:
    """Make an instance from a table or a GIS layer of sites.

    With ``streets``, links follow them, and each site gets a straight line to the nearest. Otherwise every site
    gets a link to each of its 8 nearest depots. Without ``radius`` and ``neighbours`` it also gets links to its
    12 nearest neighbours, those of Delaunay's triangulation, and those of the minimum spanning tree.

    A layer is a ``GeoDataFrame``, or a file in GeoPackage, GeoJSON, Shapefile, FlatGeobuf, GeoParquet, KML, GML,
    DXF, OSM or CSV with WKT, or a ``.gdb`` folder, each also zipped. What is left out of one gets a warning.
    What is repaired is logged to the logger ``cdpg_pyg``, at the level ``INFO``.

    Args:
        sites: A layer of points or footprints. Or a table with a demand, and either longitude and latitude or
            x and y: a ``DataFrame``, or a file in any form that :func:`read` takes.
        depot: The id of the depot, or of several. By default, the sites whose ``type`` is depot.
        depot_at: The position of a depot that is no site, or of several: longitude and latitude, or x and y.
        radius: Link all sites within so many km. Longer links, such as those to the depots, get a warning.
        neighbours: Link each site to so many nearest ones, within ``radius`` if that is given too.
        costs: From lengths in km to ``C`` and ``D``: :class:`~cdpg_pyg.datasets.UavCosts` (the default),
            :class:`~cdpg_pyg.datasets.RateCosts`, or a function of your own.
        detour: The length of a straight link, as a multiple of the distance.
        unit: That of x and y: ``"km"``, ``"m"``, ``"ft"``, ``"mi"`` or ``"degrees"``. By default what their
            headings say, or else km.
        columns: Your own column names by role, such as ``{"weight": "charge_count"}``.
        encoding, decimal: As for :func:`read`.
        streets: A layer of the lines that links follow.
        depots: A layer or a table of depots.
        existing: A layer of lines that cost nothing to build, perhaps with a ``size`` or a ``max flow``.
        avoid: A layer of areas that no new link may cross.
        layer: The layer of the sites, where their file has several that fit.
        street_layer, depot_layer, existing_layer, avoid_layer: Likewise for the other files.
        crs: That of any layer or table that names none, such as ``"EPSG:25832"``.
        join_within: Lines that miss each other by up to so many metres are joined.
        snap_within: The most metres from a depot to a street. A site that lies farther gets a warning.
        demand: The column of the demand, if it has no usual name.
        demand_per_m2: The demand of each m² of a footprint. With ``demand``, it fills the empty cells.
        prize: The column that says what each site is worth. A site whose cell is empty must be served.
        prize_per_demand: Or what each unit of demand is worth. Every site is then optional.
        opening_cost: The column that says what each depot costs if it is used.
        max_supply: The column that says how much each depot can serve, if it is not called ``max flow``.
        catalogue: A table of sizes, with the columns ``size``, ``max flow``, ``construction per km`` and perhaps
            ``transport per km``. Each link gets an edge for every size. ``columns`` names these too, as in
            ``{"construction per m": "price"}``. Give no ``costs``, or ``RateCosts(0, rate)`` for one rate of
            transport.

    Raises:
        InputError: A table, a layer or an option cannot be used, or there would be more than 50 million links.

    Example:
        >>> import pandas as pd
        >>> from cdpg_pyg import build, solve
        >>> from cdpg_pyg.datasets import RateCosts
        >>> sites = pd.DataFrame({"id": ["plant", "mill", "school"], "x": [0, 3, 3], "y": [0, 0, 4]})
        >>> data = build(sites.assign(demand=[0, 2, 1]), depot="plant", costs=RateCosts(10, 1))
        >>> solve(data).objective  # 7 km of line, and 13 km of transport
        83.0
    """
    built = build_instance(sites, BuildOptions.among(locals()))
    for line in built.remarks:
        logging.getLogger("cdpg_pyg").info(line)
    return built.reading.instance


def build_instance(sites: "Source", options: BuildOptions, begin: Callable[..., None] = lambda *_: None) -> Built:
    """``begin`` is told of each step of the work on layers, and of the share that is done."""
    if not options.needs_layers:
        if not is_layer(sites, options.dialect):
            return _from_table(sites, options)
        if is_geo_frame(sites):
            with suppress(InputError):  # one that also has its positions in columns is a table like any other
                return _from_table(sites, options)
    from cdpg_pyg.planning.gis.town import build_town

    return build_town(sites, options, begin)


def _from_table(given: "Source", options: BuildOptions) -> Built:
    sites, radius = sites_from_table(given, options, options.dialect), options.radius
    if options.depot_at is not None:
        sites = with_depots_at(sites, depot_places(options.depot_at))
    check_has_depot(sites)
    points = on_the_globe(sites.position) if sites.in_degrees else in_the_plane(sites, options.unit)
    warn_of_far_sites(sites, points)
    if sites.in_degrees and radius is not None:
        radius = chord(radius)
    u, v = candidate_links(points, sites.is_depot, radius, options.neighbours).T
    straight = np.linalg.norm(points[u] - points[v], axis=1)
    apart = great_circle(straight) if sites.in_degrees else straight
    warn_of_long_links(sites.ids, u, v, apart, options.radius)
    km = options.detour * apart

    catalogue, tables = open_catalogue(options, sites.table), [sites.table]
    fields = node_fields(sites, options) | offers(options, catalogue, km).as_edges(u, v)
    fields |= {"ids": sites.ids, "pos": sites.position, "lonlat": sites.position if sites.in_degrees else None}
    if catalogue:
        fields["geometry"] = LinkLengths.of(sites.ids, u, v, 1000 * km)
        tables.append(catalogue.table)
    return Built(Reading(named_instance(given, fields), tables), len(u))
