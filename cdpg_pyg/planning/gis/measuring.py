"""From the finished graph to numbered nodes, and links with lengths, costs and lines."""

from itertools import count, islice
from typing import Any

import numpy as np
import shapely

from cdpg_pyg.io.catalogue_table import Catalogue
from cdpg_pyg.io.gis.geopackage import Features, text_field
from cdpg_pyg.io.site_table import UNSTATED, Sites
from cdpg_pyg.planning.gis.chains import Chains, absorb_feet, chains
from cdpg_pyg.planning.gis.existing import rate_segments
from cdpg_pyg.planning.gis.ground import Ground
from cdpg_pyg.planning.gis.places import Places
from cdpg_pyg.planning.gis.segments import CONNECTION, EXISTING, KIND_NAMES, Segments
from cdpg_pyg.planning.offers import Laid, offers
from cdpg_pyg.planning.options import BuildOptions
from cdpg_pyg.planning.pricing import site_values


def measure(
    graph: Segments,
    sites: Sites,
    node: np.ndarray,
    options: BuildOptions,
    places: Places,
    ground: Ground,
    catalogue: Catalogue | None,
) -> tuple[dict[str, Any], Features]:
    """The fields of the instance, with the sites first, and the lines of its links."""
    absorb_feet(graph, node)
    links, plane = chains(graph, node, rate_segments(graph, ground.existing, ground.ratings)), places.plane
    junctions = np.setdiff1d(links.ends, node)
    nodes = np.concatenate([node, junctions])
    number = np.empty(len(graph.points), np.int64)
    number[nodes] = np.arange(len(nodes))
    taken = set(map(str, places.sites.ids))
    names = (name for name in map("junction {}".format, count(1)) if name not in taken)
    ids = [*sites.ids, *islice(names, len(junctions))]

    lonlat = plane.lonlat(graph.points)
    lonlat[node] = sites.position
    is_step = links.link[:-1] == links.link[1:]
    steps = plane.metres(graph.points[links.node[:-1][is_step]], graph.points[links.node[1:][is_step]])
    metres = np.bincount(links.link[1:][is_step], steps, len(links.kind))
    metres = (metres * np.where(links.kind >= CONNECTION, options.detour, 1.0)).round(3)

    u, v = number[links.ends.T]
    by_site = {"w": sites.demand, "is_root": sites.is_depot, **site_values(sites, options)}
    fields = {
        name: np.pad(values, (0, len(junctions)), constant_values=UNSTATED.get(name, 0))
        for name, values in by_site.items()
    }
    fields |= offers(options, catalogue, metres / 1000, _laid(links, graph, ground)).as_edges(u, v)
    texts = text_field(ids)
    columns = {"u": texts[u], "v": texts[v], "kind": KIND_NAMES[links.kind], "length_m": metres}
    shapes = shapely.linestrings(lonlat[links.node], indices=links.link) if len(u) else np.empty(0, object)
    return {**fields, "ids": ids, "pos": lonlat[nodes], "lonlat": lonlat[nodes]}, Features(
        shapes, columns, "LineString"
    )


def _laid(links: Chains, graph: Segments, ground: Ground) -> Laid | None:
    is_existing = links.kind == EXISTING
    if not is_existing.any():
        return None
    is_along = is_existing[links.link]
    lines = shapely.linestrings(
        graph.points[links.node[is_along]], indices=(np.cumsum(is_existing) - 1)[links.link[is_along]]
    )
    ratings = ground.ratings.only(links.rating[is_existing])
    return Laid(np.flatnonzero(is_existing), *ratings, ~ground.barriers.block(lines))
