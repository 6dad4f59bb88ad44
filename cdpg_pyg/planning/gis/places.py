"""The sites and the depots of a town, from layers or tables."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from cdpg_pyg.errors import InputError, first_few
from cdpg_pyg.graph.network import Floats
from cdpg_pyg.io.attribute_columns import read_attributes
from cdpg_pyg.io.columns import DEPOT_LIMIT, ID, OPENING_COST, TYPE, WEIGHT
from cdpg_pyg.io.gis.attributes import attribute_table
from cdpg_pyg.io.gis.crs import LONLAT, centres, in_degrees, layer_crs, moved
from cdpg_pyg.io.gis.formats import is_layer
from cdpg_pyg.io.gis.layer import Layer, read_layer
from cdpg_pyg.io.gis.opening import DEPOTS, SITES, Purpose
from cdpg_pyg.io.gis.repeats import without_repeats
from cdpg_pyg.io.node_table import demands, named_roots, node_kinds, numbered_ids, root_names, stated_km
from cdpg_pyg.io.site_table import (
    MAY_REPEAT,
    REPEAT_ADVICE,
    SITE_ATTRIBUTES,
    Sites,
    read_sites,
    site_columns,
    typed_depots,
)
from cdpg_pyg.io.tables.header import Dialect
from cdpg_pyg.io.tables.table import Table
from cdpg_pyg.io.tables.units import KILOMETRES
from cdpg_pyg.planning.built import check_has_depot, depot_places, sites_from_table, with_depots, with_depots_at
from cdpg_pyg.planning.gis.alignment import Alignment
from cdpg_pyg.planning.gis.notes import Notes
from cdpg_pyg.planning.gis.plane import Plane
from cdpg_pyg.planning.gis.shapes import LINE, POINT, picked, repaired
from cdpg_pyg.planning.options import BuildOptions
from cdpg_pyg.planning.positions import on_the_globe

SHORTENED_OPENING_COST = OPENING_COST._replace(fallbacks=("opening co",))  # a Shapefile's names have 10 letters
DEPOT_ROLES = OPENING_COST.role, DEPOT_LIMIT.role


class Places(NamedTuple):
    sites: Sites  # in degrees, with the depots; NaN for a feature without geometry
    shapes: np.ndarray  # in the plane, of the sites' own rows
    tables: list[Table]
    remarks: list[str]
    crs: CRS
    plane: Plane
    notes: Notes
    alignment: Alignment

    def record(self, layer: Layer) -> None:
        """Say that it was read, and what is wrong with it."""
        self.remarks.append(str(layer))
        self.alignment.add(layer.source, layer.shapes, layer.crs)
        for what, lonlat, ids in layer.flaws:
            if ids:
                self.notes.warn(f"{layer.source}: {what}", moved(lonlat, LONLAT, self.plane.crs), ids)


def read_places(given: Any, options: BuildOptions, crs: CRS | None) -> Places:
    dialect = options.dialect
    if options.depots is not None:  # these columns are theirs
        columns = {role: name for role, name in dialect.columns.items() if role not in DEPOT_ROLES}
        dialect = replace(dialect, columns=columns)
    read = _from_layer if is_layer(given, dialect) else _from_table
    places = read(given, options, dialect, crs)
    if options.depots is not None:
        places = _with_depot_layer(places, options, crs)
    if options.depot_at is not None:
        lonlat = _in_likelier_system(depot_places(options.depot_at), places)
        places = places._replace(sites=with_depots_at(places.sites, lonlat))
    check_has_depot(places.sites)
    return places


def _from_table(given: Any, options: BuildOptions, dialect: Dialect, crs: CRS | None) -> Places:
    sites = sites_from_table(given, options, dialect)
    if options.demand_per_m2 is not None or options.layer is not None:
        raise InputError(f"{sites.table.source} is a table; --demand-per-m2 and --layer are for a GIS layer")
    sites, crs = _table_in_degrees(sites, options, crs)
    points = shapely.points(sites.position)
    plane = Plane(points)
    places = Places(sites, plane.flat(points), [sites.table], [], crs, plane, Notes(plane), Alignment())
    places.alignment.add(sites.table.source, points, crs)
    return places


def _table_in_degrees(sites: Sites, options: BuildOptions, fallback: CRS | None) -> tuple[Sites, CRS]:
    if sites.in_degrees:
        return sites, LONLAT
    source, position = sites.table.source, sites.position
    km = KILOMETRES.get(options.unit) if options.unit else stated_km(sites.table)
    if fallback is not None and km:
        if fallback.is_geographic:
            raise InputError(f"{source}: x and y are said to be lengths, and so no degrees; give another --crs")
        position = position * (1000 * km / fallback.axis_info[0].unit_conversion_factor)
    crs = layer_crs(source, None, shapely.points(position), fallback)
    lonlat = shapely.get_coordinates(in_degrees(source, shapely.points(position), crs))
    return sites._replace(position=lonlat, in_degrees=True), crs


def _from_layer(given: Any, options: BuildOptions, dialect: Dialect, crs: CRS | None) -> Places:
    if options.unit is not None:
        raise InputError("--unit is for a table; a layer's unit is that of its CRS, which --crs can give")
    takes_demand = options.demand_per_m2 is None or WEIGHT.role in dialect.columns
    columns = [one for one in site_columns(dialect) if not one.coordinate and (takes_demand or one != WEIGHT)]
    dialect.check_roles(columns)
    layer = read_layer(given, SITES, options.layer, crs, dialect.encoding, dialect.columns.values())
    layer, may_repeat = without_repeats(layer, dialect.columns.get(ID.role), not takes_demand)
    table, ids = attribute_table(layer, columns, dialect)
    plane = Plane(layer.shapes)
    notes = Notes(plane)
    shapes = _usable(layer, SITES, ids, plane, notes)

    depots, kind = root_names(options.depot), node_kinds(table)
    number = numbered_ids(table)[1] if "node" in table else {str(name): row for row, name in enumerate(ids)}
    if depots:
        is_depot = named_roots(table, number, depots)
    else:
        stated = table.figures(WEIGHT.role) if WEIGHT.role in table else np.nan
        by_area = (options.demand_per_m2 or 0) * shapely.area(shapes)
        as_customers = np.nan_to_num(np.where(table.empty(WEIGHT.role), by_area, stated))
        is_depot = typed_depots(table, kind, as_customers, options.has_other_depots)
    needs_none = is_depot | shapely.is_missing(shapes)
    demand = _demands(table, kind, needs_none, shapely.area(shapes), options.demand_per_m2)
    if options.demand_per_m2:
        is_flat = ~needs_none & (demand == 0) & table.empty(WEIGHT.role)
        what = f"{layer.source}: sites without an area, and so without demand"
        notes.warn(what, centres(shapes[is_flat]), picked(ids, is_flat))
    may_repeat &= (demand > 0) | is_depot
    notes.warn(
        f"{layer.source}: {MAY_REPEAT}", centres(shapes[may_repeat]), picked(ids, may_repeat), REPEAT_ADVICE
    )
    if (kind == "?").any() and not (kind == "root").any():
        table.forget(TYPE.role)
    lonlat = plane.lonlat(centres(shapes))
    values = read_attributes(table, SITE_ATTRIBUTES, table, is_depot)
    sites = Sites(table, ids, lonlat, demand, is_depot, True, **values)
    places = Places(sites, shapes, [table], [], layer.crs, plane, notes, Alignment())
    places.record(layer)
    return places


def _usable(layer: Layer, purpose: Purpose, ids: list[Any], plane: Plane, notes: Notes) -> np.ndarray:
    is_missing = shapely.is_missing(layer.shapes)
    what = f"{layer.source}: features left out, as their geometry is empty or broken"
    told = {name for flaw in layer.flaws for name in flaw.ids}
    is_news = is_missing & np.array([label not in told for label in layer.labels])
    notes.warn(what, centres(layer.shapes[is_news]), picked(ids, is_news))
    shapes = repaired(plane.flat(layer.shapes), ids, layer.source, notes)
    dimension, has_parts = shapely.get_dimensions(shapes), shapely.get_num_geometries(layer.shapes) > 1
    is_line = (dimension == LINE) & (shapely.get_dimensions(layer.shapes) == LINE)
    if (is_line | is_missing).all():
        raise InputError(
            f"{layer.source} has lines, but {purpose.name} are {purpose.holds}; give lines with --streets, "
            f"or choose another layer with {purpose.flag}"
        )
    notes.warn(f"{layer.source}: lines left out", centres(shapes[is_line]), picked(ids, is_line))
    shapes[is_line], has_parts[is_line] = None, False
    is_scattered = has_parts & (dimension == POINT)
    what = f"{layer.source}: groups of points, each taken as one point at its centre"
    notes.warn(what, centres(shapes[is_scattered]), picked(ids, is_scattered))
    has_parts &= ~is_scattered
    what = f"{layer.source}: footprints in several parts, each connected once at its centre"
    notes.repair(what, centres(shapes[has_parts]), picked(ids, has_parts))
    return shapes


def _demands(table: Table, kind: np.ndarray, needs_none: np.ndarray, area: Floats, per_m2: float | None) -> Floats:
    if per_m2 is None and WEIGHT.role not in table:
        raise InputError(
            f"{table.source} has no column of demand (it has {first_few(table.unused_headings(), 20) or 'none'}); "
            "name it with --demand NAME, or give --demand-per-m2 for footprints"
        )
    is_blank = table.empty(WEIGHT.role)
    if per_m2 is None:
        advice = "fill it, or give --demand-per-m2 for such sites, which may be 0"
        table.refuse(WEIGHT.role, is_blank & ~needs_none & (kind != "junction"), f"the cell is empty; {advice}")
        return demands(table, kind, needs_none)
    if WEIGHT.role not in table and not (area > 0).any():
        raise InputError(f"{table.source} has no footprints for --demand-per-m2; name a column with --demand NAME")
    stated = demands(table, kind, np.ones(len(table), bool)) if WEIGHT.role in table else 0.0
    return np.where(is_blank, per_m2 * np.nan_to_num(area) * ~needs_none, stated)


def _with_depot_layer(places: Places, options: BuildOptions, crs: CRS | None) -> Places:
    named = {role: name for role, name in options.dialect.columns.items() if role in DEPOT_ROLES}
    dialect, customers = replace(options.dialect, columns=named), places.sites.table
    if is_layer(options.depots):
        layer = read_layer(options.depots, DEPOTS, options.depot_layer, crs, dialect.encoding, named.values())
        layer, may_repeat = without_repeats(layer, None)
        table, ids = attribute_table(layer, [ID, SHORTENED_OPENING_COST, DEPOT_LIMIT], dialect)
        points = centres(_usable(layer, DEPOTS, ids, places.plane, places.notes))
        what = f"{layer.source}: {MAY_REPEAT}"
        places.notes.warn(what, points[may_repeat], picked(ids, may_repeat), REPEAT_ADVICE)
        lonlat = places.plane.lonlat(points)
        values = read_attributes(table, SITE_ATTRIBUTES, customers)
        places.record(layer)
    else:
        columns = [one for one in site_columns(Dialect()) if one not in (WEIGHT, TYPE)]
        is_global = options.unit == "degrees"
        depots = read_sites(options.depots, [], dialect, True, is_global, [*columns, OPENING_COST], customers)
        values = {row.name: getattr(depots, row.name) for row in SITE_ATTRIBUTES}
        depots, own_crs = _table_in_degrees(depots, options, crs)
        table, ids, lonlat = depots.table, depots.ids, depots.position
        places.alignment.add(table.source, shapely.points(lonlat), own_crs)
    names = list(map(str, ids))
    if any(map(str.isdigit, names)) or not set(map(str, places.sites.ids)).isdisjoint(names):
        names = [f"depot {name}" for name in names]
    sites = with_depots(places.sites, lonlat, names if "node" in table else None, **values)
    return places._replace(sites=sites, tables=[*places.tables, table])


def _in_likelier_system(given: Floats, places: Places) -> Floats:
    """Degrees, or the sites' own coordinates: whichever puts a depot nearer to the sites."""
    centre = np.nanmedian(on_the_globe(places.sites.position), axis=0)
    projected = moved(given, places.crs, LONLAT)
    with np.errstate(invalid="ignore"):
        as_degrees = np.linalg.norm(on_the_globe(given) - centre, axis=1)
        as_projected = np.linalg.norm(on_the_globe(projected) - centre, axis=1)
    is_projected = (np.abs(given) > 360).any(axis=1) | (as_projected < np.minimum(as_degrees, 100))
    return np.where((is_projected & np.isfinite(as_projected))[:, None], projected, given)
