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
from cdpg_pyg.io.node_table import demands, named_roots, node_kinds, numbered_ids, root_names, stated_km
from cdpg_pyg.io.site_table import SITE_ATTRIBUTES, Sites, read_sites, site_columns, typed_depots
from cdpg_pyg.io.tables.header import Dialect
from cdpg_pyg.io.tables.table import Table
from cdpg_pyg.io.tables.units import KILOMETRES
from cdpg_pyg.planning.built import check_has_depot, depot_places, sites_from_table, with_depots, with_depots_at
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


def read_places(given: Any, options: BuildOptions, crs: CRS | None) -> Places:
    dialect = options.dialect
    if options.depots is not None:  # these columns are theirs
        columns = {role: name for role, name in dialect.columns.items() if role not in DEPOT_ROLES}
        dialect = replace(dialect, columns=columns)
    read = _from_layer if is_layer(given) else _from_table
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
    return Places(sites, plane.flat(points), [sites.table], [], crs, plane, Notes(plane))


def _table_in_degrees(sites: Sites, options: BuildOptions, fallback: CRS | None) -> tuple[Sites, CRS]:
    if sites.in_degrees:
        return sites, LONLAT
    source, position = sites.table.source, sites.position
    crs = layer_crs(source, None, shapely.points(position), fallback)
    km = KILOMETRES[options.unit] if options.unit else stated_km(sites.table)
    if crs.is_projected and km:
        position = position * (1000 * km / crs.axis_info[0].unit_conversion_factor)
    lonlat = shapely.get_coordinates(in_degrees(source, shapely.points(position), crs))
    return sites._replace(position=lonlat, in_degrees=True), crs


def _from_layer(given: Any, options: BuildOptions, dialect: Dialect, crs: CRS | None) -> Places:
    if options.unit is not None:
        raise InputError("--unit is for a table; a layer's unit is that of its CRS, which --crs can give")
    takes_demand = options.demand_per_m2 is None or WEIGHT.role in dialect.columns
    columns = [one for one in site_columns(dialect) if not one.coordinate and (takes_demand or one != WEIGHT)]
    dialect.check_roles(columns)
    layer = read_layer(given, SITES, options.layer, crs, dialect.encoding, dialect.columns.values())
    table, ids = attribute_table(layer, columns, dialect)
    plane = Plane(layer.shapes)
    notes = Notes(plane)
    shapes = _usable(layer, SITES, ids, plane, notes)

    depots, kind = root_names(options.depot), node_kinds(table)
    number = numbered_ids(table)[1] if "node" in table else {str(name): row for row, name in enumerate(ids)}
    is_depot = named_roots(table, number, depots) if depots else kind == "root"
    needs_none = is_depot | shapely.is_missing(shapes)
    demand = _demands(table, kind, needs_none, shapely.area(shapes), options.demand_per_m2)
    if options.demand_per_m2:
        is_flat = ~needs_none & (demand == 0) & table.empty(WEIGHT.role)
        what = f"{layer.source}: sites without an area, and so without demand"
        notes.warn(what, centres(shapes[is_flat]), picked(ids, is_flat))
    if not depots:
        is_depot = typed_depots(table, kind, demand, options.has_other_depots)
    if (kind == "?").any() and not (kind == "root").any():
        table.forget(TYPE.role)
    lonlat = plane.lonlat(centres(shapes))
    values = read_attributes(table, SITE_ATTRIBUTES, table, is_depot)
    sites = Sites(table, ids, lonlat, demand, is_depot, True, **values)
    return Places(sites, shapes, [table], [str(layer)], layer.crs, plane, notes)


def _usable(layer: Layer, purpose: Purpose, ids: list[Any], plane: Plane, notes: Notes) -> np.ndarray:
    is_missing = shapely.is_missing(layer.shapes)
    what = f"{layer.source}: features left out, as their geometry is empty or broken"
    notes.warn(what, centres(layer.shapes[is_missing]), picked(ids, is_missing))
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
        table, ids = attribute_table(layer, [ID, SHORTENED_OPENING_COST, DEPOT_LIMIT], dialect)
        lonlat = places.plane.lonlat(centres(_usable(layer, DEPOTS, ids, places.plane, places.notes)))
        values = read_attributes(table, SITE_ATTRIBUTES, customers)
        places.remarks.append(str(layer))
    else:
        columns = [one for one in site_columns(Dialect()) if one not in (WEIGHT, TYPE)]
        is_global = options.unit == "degrees"
        depots = read_sites(options.depots, [], dialect, True, is_global, [*columns, OPENING_COST], customers)
        values = {row.name: getattr(depots, row.name) for row in SITE_ATTRIBUTES}
        table, ids, lonlat = depots.table, depots.ids, _table_in_degrees(depots, options, crs)[0].position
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
