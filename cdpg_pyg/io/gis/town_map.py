"""The format of a built folder's geometry, and the line of each link of a tree."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from cdpg_pyg.errors import InputError, warn
from cdpg_pyg.graph.network import NONE, Floats, positions
from cdpg_pyg.io.gis.crs import centres, metres_between
from cdpg_pyg.io.gis.gdal import gdal_errors
from cdpg_pyg.io.gis.geopackage import Features, geopackage_bytes, read_geopackage, text_field
from cdpg_pyg.solution.tree import EvaluatedTree

FORMAT_VERSION = 1
SAME_DEGREES = 3e-5  # a few metres, which allows for positions that were rounded to float32


class Routes(NamedTuple):
    """For each row of tree.csv."""

    shapes: np.ndarray  # from the node to its parent; None without positions
    metres: Floats
    kind: np.ndarray

    def paths(self) -> list[list[list[float]]]:
        points = shapely.get_coordinates(self.shapes).tolist()
        ends = np.cumsum(shapely.get_num_coordinates(self.shapes)).tolist()
        return [points[start:end] for start, end in pairwise([0, *ends])]


class TownMap(NamedTuple):
    """Links and sites go by the ids of nodes, so rows of the tables may be moved, added and removed."""

    links: Features  # u, v, kind, length_m
    sites: Features  # node, demand; each as it was given, also one that could not be connected
    streets: Features
    avoid: Features
    notes: Features  # note, feature
    crs: CRS  # that of the sites, in which results are written

    def to_bytes(self) -> bytes:
        layers = {name: layer for name, layer in self._asdict().items() if isinstance(layer, Features)}
        metadata = {"cdpg_format_version": str(FORMAT_VERSION), "cdpg_crs": self.crs.to_wkt()}
        return geopackage_bytes(layers, metadata=metadata, indexed=False)

    @classmethod
    def from_bytes(cls, content: bytes, source: str) -> "TownMap | None":
        """A file that cannot be used costs the map, but never the tree."""
        try:
            with gdal_errors(source):
                layers, metadata = read_geopackage(content)
        except InputError:
            layers, metadata = {}, {}
        needed = {"links": {"u", "v", "kind", "length_m"}, "sites": {"node", "demand"}}
        if metadata.get("cdpg_format_version") == str(FORMAT_VERSION) and all(
            name in layers and needed.get(name, set()) <= layers[name].fields.keys() for name in cls._fields[:-1]
        ):
            return cls._make([*(layers[name] for name in cls._fields[:-1]), CRS(metadata["cdpg_crs"])])
        warn(f"{source} is damaged or of a later release, so links are drawn straight; run cdpg build again")
        return None

    def site_nodes(self, ids: Sequence[Any]) -> np.ndarray:
        """The node of each site, or ``NONE``."""
        number = {name: node for node, name in enumerate(text_field(ids))}
        return np.array([number.get(name, NONE) for name in self.sites.fields["node"]], np.int64)

    def site_centres(self, sites: np.ndarray) -> Floats:
        return centres(self.sites.shapes[sites])

    def routes(self, result: EvaluatedTree) -> Routes:
        """A link that is not on the map, or whose ends have moved, is a straight line."""
        ids, lonlat = text_field(result.instance.ids), result.instance.lonlat
        assert lonlat is not None
        nodes = positions(result.parent != NONE)
        ends = np.stack([nodes, result.parent[nodes]], 1)
        fields = self.links.fields
        number = {pair: link for link, pair in enumerate(zip(fields["u"], fields["v"], strict=True))}
        forward, backward = (
            np.array([number.get(pair, NONE) for pair in zip(*ids[pairs.T], strict=True)], np.int64)
            for pairs in (ends, ends[:, ::-1])
        )
        link = np.maximum(forward, backward)
        shapes = np.append(self.links.shapes, [None])[link]
        shapes[forward == NONE] = shapely.reverse(shapes[forward == NONE])
        drawn = np.stack([shapely.bounds(shapely.get_point(shapes, end))[:, :2] for end in (0, -1)], 1)
        is_straight = ~(np.abs(drawn - lonlat[ends]) <= SAME_DEGREES).all(axis=(1, 2))
        link[is_straight] = NONE
        metres, kind = np.append(fields["length_m"], np.nan)[link], np.append(fields["kind"], ["direct"])[link]
        if result.instance.max_flow is not None:  # only then is a new line offered beside an old one
            kind[(kind == "existing") & (result.instance.C[result.parent_arc[nodes]] > 0)] = "replacement"
        shapes[is_straight] = None
        is_straight &= np.isfinite(lonlat[ends]).all(axis=(1, 2))
        straight = lonlat[ends[is_straight]]
        shapes[is_straight] = shapely.linestrings(straight)
        metres[is_straight] = metres_between(straight[:, 0], straight[:, 1])
        return Routes(shapes, metres, kind)
