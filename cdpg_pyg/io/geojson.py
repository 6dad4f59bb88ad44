"""tree.geojson, after RFC 7946."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from cdpg_pyg.graph.network import NONE, Floats, positions
from cdpg_pyg.io.id_texts import id_texts
from cdpg_pyg.io.tree_table import built_edges
from cdpg_pyg.solution import Solution

GEOJSON_FILE = "tree.geojson"


def tree_geojson(result: Solution, lonlat: Floats) -> bytes:
    """A line for each edge built, and a point for each node of the tree. Without a position, no geometry."""
    lines = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in _features(result, lonlat))
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'.encode(errors="replace")


def _features(result: Solution, lonlat: Floats) -> Iterator[dict[str, Any]]:
    instance, parent = result.instance, result.parent
    place, known = lonlat.tolist(), np.isfinite(lonlat.sum(axis=1))
    ids = id_texts(instance.ids)
    edges = built_edges(result, ids)
    for node, *values in zip(positions(parent != NONE), *edges.values(), strict=True):
        geometry = _line(place[node], place[parent[node]]) if known[node] and known[parent[node]] else None
        yield {"type": "Feature", "geometry": geometry, "properties": dict(zip(edges, values, strict=True))}
    flow = result.flow.tolist()
    for node in positions((parent != NONE) | instance.is_root):
        kind = "root" if instance.is_root[node] else "source" if instance.w[node] > 0 else "junction"
        yield {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": place[node]} if known[node] else None,
            "properties": {
                "node": ids[node],
                "type": kind,
                "demand": instance.w[node],
                "flow": flow[node],
            },
        }


def _line(start: list[float], end: list[float]) -> dict[str, Any]:
    """A line across the 180th meridian is cut there, or maps would draw it the long way round."""
    if abs(end[0] - start[0]) <= 180:
        return {"type": "LineString", "coordinates": [start, end]}
    edge = math.copysign(180.0, start[0])
    span = end[0] + 2 * edge - start[0]
    latitude = start[1] + (end[1] - start[1]) * ((edge - start[0]) / span if span else 0.0)
    return {"type": "MultiLineString", "coordinates": [[start, [edge, latitude]], [[-edge, latitude], end]]}
