"""tree.geojson, after RFC 7946."""

import json
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from cdpg_pyg.graph.network import NONE, Floats, positions
from cdpg_pyg.io.geometry import town_map
from cdpg_pyg.io.gis.map_rows import line_fields, points
from cdpg_pyg.solution import Solution

GEOJSON_FILE = "tree.geojson"


def tree_geojson(result: Solution, lonlat: Floats) -> bytes:
    """A line for each edge built, and a point for each site and each node of the tree."""
    encode = json.JSONEncoder(ensure_ascii=False).encode
    lines = ",\n".join(map(encode, _features(result, lonlat)))
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'.encode(errors="replace")


def _features(result: Solution, lonlat: Floats) -> Iterator[dict[str, Any]]:
    """Without a position, a feature has no geometry."""
    town = town_map(result.instance)
    routes = None if town is None else town.routes(result)
    if routes is None:
        nodes = positions(result.parent != NONE)
        paths = lonlat[np.stack([nodes, result.parent[nodes]], 1)].tolist()
    else:
        paths = routes.paths()
    for path, properties in zip(paths, _rows(line_fields(result, routes)), strict=True):
        is_known = path and math.isfinite(sum(path[0] + path[-1]))
        yield {"type": "Feature", "geometry": _line(path) if is_known else None, "properties": properties}
    places, fields, _ = points(result, town)
    for place, properties in zip(places.tolist(), _rows(fields), strict=True):
        geometry = {"type": "Point", "coordinates": place} if math.isfinite(sum(place)) else None
        yield {"type": "Feature", "geometry": geometry, "properties": properties}


def _rows(fields: dict[str, np.ndarray]) -> Iterator[dict[str, Any]]:
    """JSON has no NaN."""
    columns = (np.where(values == values, values, np.array(None)).tolist() for values in fields.values())
    return (dict(zip(fields, row, strict=True)) for row in zip(*columns, strict=True))


def _line(path: list[list[float]]) -> dict[str, Any]:
    """A line across the 180th meridian is cut there, or maps would draw it the long way round."""
    parts = [path[:1]]
    for start, end in pairwise(path):
        if abs(end[0] - start[0]) > 180:
            edge = math.copysign(180.0, start[0])
            span = end[0] + 2 * edge - start[0]
            latitude = start[1] + (end[1] - start[1]) * ((edge - start[0]) / span if span else 0.0)
            parts[-1].append([edge, latitude])
            parts.append([[-edge, latitude]])
        parts[-1].append(end)
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": path}
    return {"type": "MultiLineString", "coordinates": parts}
