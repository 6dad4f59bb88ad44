"""Straight links between sites, where there are no streets."""

import numpy as np

from cdpg_pyg.io.site_table import Sites
from cdpg_pyg.planning.gis.barriers import Barriers
from cdpg_pyg.planning.gis.plane import Plane
from cdpg_pyg.planning.gis.segments import DIRECT, EXISTING, Segments
from cdpg_pyg.planning.gis.snapping import connect_within
from cdpg_pyg.planning.links import candidate_links
from cdpg_pyg.planning.options import BuildOptions
from cdpg_pyg.planning.positions import chord, on_the_globe


def link_directly(
    graph: Segments, sites: Sites, node: np.ndarray, barriers: Barriers, options: BuildOptions, plane: Plane
) -> None:
    """The links of a table, with junctions around the barriers, and one from each site to an existing line."""
    corners, around = barriers.ways_around()
    corner = graph.add_nodes(corners)
    graph.add(corner[around[:, 0]], corner[around[:, 1]], DIRECT)
    nodes = np.concatenate([node, corner])
    is_depot = np.concatenate([sites.is_depot, np.zeros(len(corner), bool)])
    radius = None if options.radius is None else chord(options.radius)
    pairs = candidate_links(on_the_globe(plane.lonlat(graph.points[nodes])), is_depot, radius, options.neighbours)
    graph.add(nodes[pairs[:, 0]], nodes[pairs[:, 1]], DIRECT)
    if len(barriers.areas):
        graph.keep((graph.kind == EXISTING) | ~barriers.block(graph.shapes()))
    connect_within(graph, nodes, graph.kind == EXISTING, barriers, np.inf)
