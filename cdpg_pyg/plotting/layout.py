"""Where to draw each node, and the town around them."""

from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.network import NONE, Flags, Floats
from cdpg_pyg.graph.tree import leaves_first, path_sums, subtree_sums
from cdpg_pyg.instance import Instance
from cdpg_pyg.io.geometry import town_map
from cdpg_pyg.io.gis.map_rows import tree_nodes
from cdpg_pyg.planning.positions import EARTH_RADIUS_KM
from cdpg_pyg.solution import Solution


class Layout(NamedTuple):
    position: Floats  # [n, 2], to one scale; NaN for a node that is not drawn
    is_map: bool


def lay_out(result: Solution) -> Layout:
    """The instance's own positions, if most of the tree has them. Otherwise a radial drawing of the tree."""
    instance, parent = result.instance, result.parent
    in_tree = tree_nodes(result)
    in_tree |= not in_tree.any()  # nothing is worth serving, and there is no root
    position = _projected(instance)
    known = np.isfinite(position.sum(axis=1))
    if known[in_tree].mean() <= 0.5 or (in_tree.sum() > 1 and not np.ptp(position[known], axis=0).any()):
        return Layout(np.where(in_tree[:, None], _radial(result, in_tree), np.nan), False)
    position[~known] = np.nan
    if not known[in_tree].all():
        centre = position[known].mean(axis=0)
        for node in leaves_first(parent)[::-1]:
            if in_tree[node] and not known[node]:
                position[node] = centre if parent[node] == NONE else position[parent[node]]
    return Layout(position, True)


class Paths(NamedTuple):
    points: Floats
    sizes: np.ndarray  # how many of them each path has

    def split(self) -> list[Floats]:
        return np.split(self.points, np.cumsum(self.sizes))[:-1]


class Scenery(NamedTuple):
    """What a town adds to the picture, in the plane of the layout."""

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
        return Paths(_flattened(shapely.get_coordinates(lines), lonlat), shapely.get_num_coordinates(lines))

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


def _flattened(points: Floats, lonlat: Floats) -> Floats:
    """Longitudes and latitudes in degrees of latitude, true to scale in the middle of the nodes ``lonlat``."""
    known = lonlat[np.isfinite(lonlat.sum(axis=1))]
    middle = np.degrees(np.angle(np.exp(1j * np.radians(known[:, 0])).sum()))
    east = (points[:, 0] - middle + 180) % 360 - 180  # so that the 180th meridian cuts nothing
    return np.stack([east * np.cos(np.radians(known[:, 1].mean())), points[:, 1]], 1)


def metres_per_unit(instance: Instance, layout: Layout) -> float | None:
    """None where the unit is unknown, or the map is too large to have one scale."""
    if not layout.is_map or not _has_degrees(instance):
        return None
    latitude = layout.position[:, 1]
    return 1000 * EARTH_RADIUS_KM * np.pi / 180 if np.nanmax(latitude) - np.nanmin(latitude) < 5 else None


def _has_degrees(instance: Instance) -> bool:
    return instance.lonlat is not None and bool(np.isfinite(instance.lonlat.sum(axis=1)).any())


def _projected(instance: Instance) -> Floats:
    if instance.lonlat is not None and _has_degrees(instance):
        return _flattened(instance.lonlat, instance.lonlat)
    return np.full((len(instance.w), 2), np.nan) if instance.pos is None else instance.pos.copy()


def _radial(result: Solution, in_tree: np.ndarray) -> Floats:
    """Each subtree gets a wedge as wide as it has leaves. The radius grows with both hops and construction."""
    parent = result.parent
    is_leaf = in_tree & (np.bincount(parent[parent != NONE], minlength=len(parent)) == 0)
    width = subtree_sums(parent, is_leaf / is_leaf.sum())
    siblings = np.lexsort(np.stack([-width, parent]))
    before = np.cumsum(width[siblings]) - width[siblings]
    offset = np.empty_like(width)
    offset[siblings] = before - before[np.searchsorted(parent[siblings], parent[siblings])]
    angle = 2 * np.pi * (path_sums(parent, offset) + width / 2)
    radius = np.full(len(parent), 0.3 if len(result.instance.roots) > 1 else 0.0)
    for step in parent != NONE, np.append(result.instance.C, 0.0)[result.parent_arc]:
        depth = path_sums(parent, step.astype(np.float64))
        radius += np.sqrt(depth / (depth.max() or 1.0))
    return np.stack([radius * np.cos(angle), radius * np.sin(angle)], 1)
