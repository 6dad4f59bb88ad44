"""tree.gpkg."""

import numpy as np
import shapely

from cdpg_pyg.graph.network import Flags
from cdpg_pyg.io.columns import MAX_FLOW
from cdpg_pyg.io.gis.geopackage import Features, geopackage_bytes, point_shapes, text_field
from cdpg_pyg.io.gis.map_rows import line_fields, points
from cdpg_pyg.io.gis.town_map import TownMap
from cdpg_pyg.io.tree_table import UTILISATION
from cdpg_pyg.solution import Solution


def tree_geopackage(result: Solution, town: TownMap, metadata: dict[str, str]) -> bytes:
    """In the CRS of the sites."""
    routes = town.routes(result)
    lonlat, fields, site = points(result, town)
    spots = point_shapes(lonlat)
    outlines = np.append(town.sites.shapes, [None])[site]
    kind = fields.pop("type")
    of_sites = {name: values for name, values in fields.items() if name not in (MAX_FLOW.role, UTILISATION)}
    layers = {
        "links": _layer(routes.shapes, line_fields(result, routes), slice(None), "LineString"),
        "sites": _layer(spots, of_sites, kind == "source", "Point"),
        "depots": _layer(spots, fields, kind == "root", "Point"),
    }
    is_footprint = shapely.get_dimensions(outlines) == 2
    if is_footprint.any():
        layers["footprints"] = _layer(_as_polygons(outlines), of_sites, is_footprint, "MultiPolygon")
    return geopackage_bytes(layers, town.crs, metadata)


def _layer(shapes: np.ndarray, fields: dict[str, np.ndarray], rows: Flags | slice, kind: str) -> Features:
    chosen = {name: text_field(one[rows]) if one.dtype == object else one[rows] for name, one in fields.items()}
    return Features(shapes[rows], chosen, kind)


def _as_polygons(shapes: np.ndarray) -> np.ndarray:
    """A buffer of 0 keeps just the polygons of a collection."""
    is_mixed = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    shapes[is_mixed] = shapely.buffer(shapes[is_mixed], 0)
    return shapes
