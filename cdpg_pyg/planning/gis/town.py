"""From a town's layers to an instance, step by step."""

from collections.abc import Callable
from itertools import count, islice
from typing import Any

import numpy as np
import shapely

from cdpg_pyg.errors import warn
from cdpg_pyg.instance.attributes import ATTRIBUTES
from cdpg_pyg.io.geometry import Geometry
from cdpg_pyg.io.gis.crs import LONLAT, crs_name, metres_between, moved, parse_crs
from cdpg_pyg.io.gis.geopackage import Features, text_field
from cdpg_pyg.io.gis.town_map import TownMap
from cdpg_pyg.io.reader import Reading
from cdpg_pyg.io.site_table import Sites
from cdpg_pyg.planning.built import Built, named_instance, node_fields
from cdpg_pyg.planning.gis.existing import rate_segments
from cdpg_pyg.planning.gis.ground import Ground, line_graph, read_ground
from cdpg_pyg.planning.gis.linking import link_sites
from cdpg_pyg.planning.gis.places import Places, read_places
from cdpg_pyg.planning.gis.segments import CONNECTION, EXISTING, KIND_NAMES, Chains, Segments, absorb_feet, chains
from cdpg_pyg.planning.links import warn_of_long_links
from cdpg_pyg.planning.offers import Laid, offers
from cdpg_pyg.planning.options import BuildOptions
from cdpg_pyg.planning.stretches import Stretches


def build_town(given: Any, options: BuildOptions, begin: Callable[[str, float], None]) -> Built:
    crs = None if options.crs is None else parse_crs(options.crs)
    begin("Reading the sites", 0)
    places = read_places(given, options, crs)

    begin("Reading the lines", 1 / 6)
    ground = read_ground(options, crs, places)
    if crs is not None and places.crs != crs and not any(line.endswith(crs_name(crs)) for line in places.remarks):
        warn(f"--crs is for a file that names none; {places.sites.table.source} is read in {crs_name(places.crs)}")

    begin("Joining the lines", 2 / 6)
    graph = line_graph(ground, options, places)

    begin("Linking the sites", 3 / 6)
    sites, node = link_sites(graph, ground.barriers, options, places)

    begin("Measuring", 4 / 6)
    fields, links = _measure(graph, sites, node, options, places, ground)

    begin("Packing", 5 / 6)
    fields["geometry"] = Geometry(_town_map(links, ground, places).to_bytes())
    reading = Reading(named_instance(given, fields), [table for table in places.tables if table.roles])
    return Built(reading, len(links.shapes), [*places.remarks, *places.notes.repairs])


def _measure(
    graph: Segments, sites: Sites, node: np.ndarray, options: BuildOptions, places: Places, ground: Ground
) -> tuple[dict[str, Any], Features]:
    """The fields of the instance, with the sites first, and the lines of its links."""
    absorb_feet(graph, node, sites.is_depot | (options.streets is None))
    links = chains(graph, node, rate_segments(graph, ground.existing.shapes, ground.ratings))
    junctions = np.setdiff1d(links.ends, node)
    nodes = np.concatenate([node, junctions])
    number = np.empty(len(graph.points), np.int64)
    number[nodes] = np.arange(len(nodes))
    taken = set(map(str, places.sites.ids))
    names = (name for name in map("junction {}".format, count(1)) if name not in taken)
    ids = [*sites.ids, *islice(names, len(junctions))]

    lonlat = places.plane.lonlat(graph.points)
    lonlat[node] = sites.position
    is_step = links.link[:-1] == links.link[1:]
    along = moved(graph.points[links.node], places.plane.crs, LONLAT)  # not rounded, as ``lonlat`` is
    steps = metres_between(along[:-1][is_step], along[1:][is_step])
    metres = np.bincount(links.link[1:][is_step], steps, len(links.kind))
    u, v = number[links.ends.T]
    warn_of_long_links(ids, u, v, np.where(links.kind == EXISTING, 0, metres / 1000), options.radius)
    metres = (metres * np.where(links.kind >= CONNECTION, options.detour, 1.0)).round(3)

    fields = node_fields(sites, options)
    for name, values in fields.items():
        default = ATTRIBUTES[name].default if name in ATTRIBUTES else 0
        fields[name] = np.pad(values, (0, len(junctions)), constant_values=default)
    stretches = Stretches(u, v, sites) if len(junctions) or options.streets is not None else None
    laid = _laid(links, graph, ground)
    fields |= offers(options, ground.catalogue, metres / 1000, laid, stretches).as_edges(u, v)
    fields |= {"ids": ids, "pos": lonlat[nodes], "lonlat": lonlat[nodes]}
    texts = text_field(ids)
    columns = {"u": texts[u], "v": texts[v], "kind": KIND_NAMES[links.kind], "length_m": metres}
    shapes = shapely.linestrings(lonlat[links.node], indices=links.link) if len(u) else np.empty(0, object)
    return fields, Features(shapes, columns, "LineString")


def _laid(links: Chains, graph: Segments, ground: Ground) -> Laid | None:
    is_existing = links.kind == EXISTING
    if not is_existing.any():
        return None
    is_along = is_existing[links.link]
    line = (np.cumsum(is_existing) - 1)[links.link[is_along]]
    lines = shapely.linestrings(graph.points[links.node[is_along]], indices=line)
    ratings = ground.ratings.only(links.rating[is_existing])
    return Laid(np.flatnonzero(is_existing), *ratings, ~ground.barriers.block(lines))


def _town_map(links: Features, ground: Ground, places: Places) -> TownMap:
    in_degrees, rows = places.plane.in_degrees, slice(len(places.shapes))
    columns = {"node": text_field(places.sites.ids[rows]), "demand": places.sites.demand[rows]}
    return TownMap(
        links=links,
        sites=Features(in_degrees(places.shapes), columns),
        streets=Features(in_degrees(ground.streets.shapes), {}, "LineString"),
        avoid=Features(in_degrees(ground.barriers.areas), {}, "Polygon"),
        notes=places.notes.features(),
        crs=places.crs,
    )
