"""From a town's layers to an instance, step by step."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cdpg_pyg.errors import InputError, warn
from cdpg_pyg.graph.network import Flags
from cdpg_pyg.instance import Instance
from cdpg_pyg.io.geometry import Geometry
from cdpg_pyg.io.gis.crs import LONLAT, crs_name, moved, parse_crs
from cdpg_pyg.io.gis.geopackage import Features, text_field
from cdpg_pyg.io.gis.town_map import TownMap
from cdpg_pyg.io.reader import Reading
from cdpg_pyg.io.site_table import Sites
from cdpg_pyg.planning.built import Built, instance_name
from cdpg_pyg.planning.gis.barriers import Barriers
from cdpg_pyg.planning.gis.direct_links import link_directly
from cdpg_pyg.planning.gis.ground import Ground, line_graph, read_ground
from cdpg_pyg.planning.gis.measuring import measure
from cdpg_pyg.planning.gis.places import Places, read_places
from cdpg_pyg.planning.gis.segments import Segments
from cdpg_pyg.planning.gis.shapes import picked
from cdpg_pyg.planning.gis.street_links import link_along_streets
from cdpg_pyg.planning.offers import open_catalogue
from cdpg_pyg.planning.options import BuildOptions
from cdpg_pyg.planning.positions import on_the_globe, warn_of_far_sites

STEPS = "Reading the sites", "Reading the lines", "Joining the lines", "Linking the sites", "Measuring", "Packing"


def build_town(given: Any, options: BuildOptions, begin: Callable[[str], None]) -> Built:
    steps = iter(STEPS)
    crs = None if options.crs is None else parse_crs(options.crs)
    begin(next(steps))
    places = read_places(given, options, crs)
    if catalogue := open_catalogue(options, places.sites.table):
        places.tables.append(catalogue.table)

    begin(next(steps))
    ground = read_ground(options, crs, places, catalogue)
    if crs is not None and places.crs != crs and not any(line.endswith(crs_name(crs)) for line in places.remarks):
        warn(f"--crs is for a file that names none; {places.sites.table.source} is read in {crs_name(places.crs)}")

    begin(next(steps))
    graph = line_graph(ground, options, places)

    begin(next(steps))
    sites, node = _link_sites(graph, ground.barriers, options, places)

    begin(next(steps))
    fields, links = measure(graph, sites, node, options, places, ground, catalogue)

    begin(next(steps))
    geometry = Geometry(_town_map(links, ground, places).to_bytes())
    instance = Instance.from_edges(**fields, name=instance_name(given), geometry=geometry)
    return Built(Reading(instance, places.tables), len(links.shapes), [*places.remarks, *places.notes.repairs])


def _link_sites(
    graph: Segments, barriers: Barriers, options: BuildOptions, places: Places
) -> tuple[Sites, np.ndarray]:
    """The sites that can be served, and the node of each."""
    notes, sites = places.notes, _only(places.sites, np.isfinite(places.sites.position.sum(axis=1)))
    if not sites.is_depot.any():
        raise InputError("no depot has a geometry; draw it, or give --depot-at X Y")
    node = graph.add_nodes(moved(sites.position, LONLAT, places.plane.crs))
    if (is_opposite := np.isinf(graph.points[node].sum(axis=1))).any():
        raise InputError(
            f"{picked(sites.ids, is_opposite)[0]!r} lies on the far side of the globe; correct its position"
        )
    if options.streets is None:
        warn_of_far_sites(sites, on_the_globe(sites.position))
        link_directly(graph, sites, node, barriers, options, places.plane)
    else:
        link_along_streets(graph, sites, node, barriers, options.snap_within, notes)
    piece = graph.pieces()
    is_reached = np.isin(piece, piece[node[sites.is_depot]])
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


def _town_map(links: Features, ground: Ground, places: Places) -> TownMap:
    in_degrees, rows = places.plane.in_degrees, slice(len(places.shapes))
    columns = {"node": text_field(places.sites.ids[rows]), "demand": places.sites.demand[rows]}
    return TownMap(
        links=links,
        sites=Features(in_degrees(places.shapes), columns),
        streets=Features(in_degrees(ground.streets), {}, "LineString"),
        avoid=Features(in_degrees(ground.barriers.areas), {}, "Polygon"),
        notes=places.notes.features(),
        crs=places.crs,
    )
