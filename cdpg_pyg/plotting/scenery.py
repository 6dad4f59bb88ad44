"""What a town adds to the picture of its network, in the plane of the layout."""

from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.network import NONE, Flags, Floats
from cdpg_pyg.io.geometry import town_map
from cdpg_pyg.plotting.layout import Layout, flattened
from cdpg_pyg.solution import Solution


class Paths(NamedTuple):
    points: Floats
    sizes: np.ndarray  # how many of them each path has

    def split(self) -> list[Floats]:
        return np.split(self.points, np.cumsum(self.sizes))[:-1]


class Scenery(NamedTuple):
    routes: Paths  # for each row of tree.csv, as are the next two
    metres: Floats
    is_existing: Flags
    streets: Paths
    avoid: Paths  # rings; a hole runs the other way round
    served: Paths  # the rings of footprints
    not_served: Paths
    others: Paths  # those of depots, and of sites without demand
    lost: dict[str, float]  # the demand of each source that is no node of the instance
    lost_at: Floats


def scenery(result: Solution, layout: Layout) -> Scenery | None:
    instance, lonlat = result.instance, result.instance.lonlat
    town = town_map(instance) if layout.is_map else None
    if town is None or lonlat is None:
        return None
    import shapely

    def paths(lines: np.ndarray) -> Paths:
        return Paths(flattened(shapely.get_coordinates(lines), lonlat), shapely.get_num_coordinates(lines))

    def rings(shapes: np.ndarray) -> Paths:
        polygons = shapely.get_parts(shapely.get_parts(shapes))  # a collection may hold multipolygons
        return paths(shapely.get_rings(shapely.orient_polygons(polygons)))

    routes, node, sites = town.routes(result), town.site_nodes(instance.ids), town.sites
    demand = np.where(node == NONE, sites.fields["demand"], (instance.w * ~instance.is_root)[node])
    is_served = (node != NONE) & (demand > 0) & result.served[node]
    lost = np.flatnonzero((node == NONE) & (demand > 0))
    return Scenery(
        routes=paths(routes.shapes),
        metres=np.nan_to_num(routes.metres),
        is_existing=routes.kind == "existing",
        streets=paths(town.streets.shapes),
        avoid=rings(town.avoid.shapes),
        served=rings(sites.shapes[is_served]),
        not_served=rings(sites.shapes[~is_served & (demand > 0)]),
        others=rings(sites.shapes[demand == 0]),
        lost=dict(zip(sites.fields["node"][lost], demand[lost].tolist(), strict=True)),
        lost_at=paths(shapely.centroid(sites.shapes[lost])).points,
    )


def left_out(result: Solution) -> Flags:
    """The sources that are not served."""
    return (result.instance.w > 0) & ~result.instance.is_root & ~result.served
