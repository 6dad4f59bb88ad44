"""One layer of features, from a file or a ``GeoDataFrame``."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from cdpg_pyg.errors import InputError
from cdpg_pyg.io.gis.crs import crs_name, in_degrees, layer_crs
from cdpg_pyg.io.gis.formats import OSM, is_geo_frame
from cdpg_pyg.io.gis.opening import Chosen, Purpose, choose_layer, opened, read_contents
from cdpg_pyg.io.gis.staging import Dataset

_NO_STREETS = "'proposed', 'planned', 'abandoned', 'razed', 'no', 'platform', 'raceway', 'corridor', 'elevator'"

# By the flag that gives an OpenStreetMap file: GDAL's layer, and which of its features.
_OSM_SELECTIONS = {
    "sites": ("multipolygons", "building IS NOT NULL AND building <> 'no'"),
    "streets": ("lines", f"highway IS NOT NULL AND highway NOT IN ({_NO_STREETS})"),
    "existing": ("lines", None),
    "avoid": ("multipolygons", None),
}

MAX_FEATURES = 2_000_000


class Layer(NamedTuple):
    source: str
    shapes: np.ndarray  # flat, in longitude and latitude; None where a feature has no usable geometry
    fields: dict[str, np.ndarray]
    labels: list[Any]  # what to call each feature, failing an id
    crs: CRS  # the one that it came in

    def __str__(self) -> str:
        count = len(self.shapes)
        return f"Read {self.source}: {count:,} {'feature' if count == 1 else 'features'} in {crs_name(self.crs)}"


def read_layer(
    given: Any, purpose: Purpose, name: str | None, crs: CRS | None, encoding: str | None, tags: Iterable[str]
) -> Layer:
    """``crs`` is for a layer that names none, and ``tags`` are those of an OSM file that are needed."""
    if is_geo_frame(given):
        layer = _from_frame(given, f"the GeoDataFrame of {purpose.name}")
    elif isinstance(given, str | os.PathLike):
        path = Path(given).expanduser()
        with opened(path, encoding) as datasets:
            layer = _from_file(path, datasets, purpose, name, tags)
    else:
        raise InputError(f"{purpose.name} must be a file or a GeoDataFrame, not {type(given).__name__}")
    source, shapes = layer.source, shapely.force_2d(layer.shapes)
    if len(shapes) > MAX_FEATURES:
        raise InputError(f"{source} is beyond the limit of {MAX_FEATURES:,} features; clip it to your town")
    points, feature = shapely.get_coordinates(shapes, return_index=True)
    shapes[feature[~np.isfinite(points).all(axis=1)]] = None
    shapes[shapely.is_empty(shapes)] = None
    if shapely.is_missing(shapes).all():
        advice = f"give a layer with {purpose.holds}, or choose another of the file's with {purpose.flag}"
        cause = ": no feature has a geometry" if len(shapes) else ""
        raise InputError(f"{source} is empty{cause}; {advice}")
    crs = layer_crs(source, layer.crs, shapes, crs)
    return layer._replace(shapes=in_degrees(source, shapes, crs), crs=crs)


def _from_frame(frame: Any, source: str) -> Layer:
    frame = frame.to_frame("geometry") if frame.ndim == 1 else frame
    if frame.active_geometry_name not in frame:
        raise InputError(f"{source} has no active geometry; call set_geometry")
    index = frame.index
    fields = {str(name): index.get_level_values(name).to_numpy() for name in index.names if name is not None}
    fields |= {str(name): column.to_numpy() for name, column in frame.items() if column.dtype.name != "geometry"}
    labels = index.tolist() if index.is_unique and index.nlevels == 1 else list(range(len(frame)))
    return Layer(source, np.array(frame.geometry.array, object), fields, labels, frame.crs)


def _from_file(
    path: Path, datasets: list[Dataset], purpose: Purpose, name: str | None, tags: Iterable[str]
) -> Layer:
    where = None
    if name is None and len(datasets) == 1 and datasets[0].format == OSM and purpose.name in _OSM_SELECTIONS:
        inner, where = _OSM_SELECTIONS[purpose.name]
        chosen = Chosen(datasets[0], inner, str(path))
    else:
        chosen = choose_layer(path, datasets, purpose, name)
    shapes, fields, numbers, _, crs, kind = read_contents(chosen, MAX_FEATURES + 1, where)
    if kind == OSM:
        fields = _osm_fields(fields, tags)
    is_count = np.array_equal(numbers, np.arange(len(numbers))) or len(np.unique(numbers)) < len(numbers)
    labels = list(map(str, range(1, len(numbers) + 1) if is_count else numbers.tolist()))
    return Layer(chosen.source, shapes, fields, labels, crs)


def _osm_fields(fields: dict[str, np.ndarray], wanted: Iterable[str]) -> dict[str, np.ndarray]:
    """With one column of ids, and a column for each of the ``wanted`` tags that GDAL keeps among the others."""
    fields = dict(fields)
    ways = fields.pop("osm_way_id", None)
    if ways is not None:  # a relation may have the number of a way
        ids = [way or f"r{relation}" for way, relation in zip(ways, fields["osm_id"], strict=True)]
        fields["osm_id"] = np.array(ids, object)
    others = fields.pop("other_tags", ())
    for tag in wanted:
        pattern = re.compile(rf'(?:^|,)"{re.escape(tag)}"=>"((?:[^"\\]|\\.)*)"')
        matches = [pattern.search(text or "") for text in others]
        if tag not in fields and any(matches):
            fields[tag] = np.array([match and re.sub(r"\\(.)", r"\1", match[1]) for match in matches], object)
    return fields
