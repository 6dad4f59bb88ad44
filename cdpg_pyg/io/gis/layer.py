"""One layer of features, from a file or a ``GeoDataFrame``."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from cdpg_pyg.errors import InputError
from cdpg_pyg.io.gis.crs import LONLAT, centres, crs_name, in_degrees, layer_crs
from cdpg_pyg.io.gis.formats import GEOJSON, OSM, SHAPEFILE, is_geo_frame
from cdpg_pyg.io.gis.json_values import restored
from cdpg_pyg.io.gis.opening import AVOID, Chosen, Purpose, choose_layer, opened, read_contents
from cdpg_pyg.io.gis.osm import Flaw, read_osm
from cdpg_pyg.io.gis.staging import Dataset
from cdpg_pyg.io.gis.tags import unpacked
from cdpg_pyg.io.tables.cells import cell_text
from cdpg_pyg.io.tables.headings import called

MAX_FEATURES = 2_000_000

_USUAL_TAGS = "demand", "size", "max flow"
_HEADING_BYTES = 10  # of a Shapefile


class Layer(NamedTuple):
    source: str
    shapes: np.ndarray  # flat, in longitude and latitude; None where a feature has no usable geometry
    fields: dict[str, np.ndarray]
    numbers: list[Any]  # of the features
    crs: CRS  # the one that it came in
    ids: list[Any] | None = None  # those that stand beside the fields. They may repeat or be None
    flaws: Sequence[Flaw] = ()

    @property
    def labels(self) -> list[Any]:
        """What to call each feature, failing a column of ids."""
        if self.ids is None or len({*map(cell_text, self.ids)} - {""}) < len(self.ids):
            return self.numbers
        return list(map(cell_text, self.ids)) if isinstance(self.numbers[0], str) else self.ids

    def only(self, rows: np.ndarray) -> "Layer":
        fields = {name: values[rows] for name, values in self.fields.items()}
        ids = None if self.ids is None else [self.ids[row] for row in rows]
        numbers = [self.numbers[row] for row in rows]
        return self._replace(shapes=self.shapes[rows], fields=fields, numbers=numbers, ids=ids)

    def __str__(self) -> str:
        count = len(self.shapes)
        return f"Read {self.source}: {count:,} {'feature' if count == 1 else 'features'} in {crs_name(self.crs)}"


def read_layer(
    given: Any, purpose: Purpose, name: str | None, crs: CRS | None, encoding: str | None, tags: Iterable[str]
) -> Layer:
    """``crs`` is for a layer that names none, and ``tags`` are the columns that are asked for by name."""
    wanted = [*tags, *_USUAL_TAGS, "highway"]
    if is_geo_frame(given):
        layer = _from_frame(given, f"the GeoDataFrame of {purpose.name}")
    elif isinstance(given, str | os.PathLike):
        path = Path(given).expanduser()
        with opened(path, encoding) as datasets:
            layer = _from_file(path, datasets, purpose, name, wanted, crs)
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
    layer = layer._replace(shapes=in_degrees(source, shapes, crs), crs=crs)
    return layer if purpose == AVOID else _with_tags(layer, wanted)


def _with_tags(layer: Layer, wanted: Sequence[str]) -> Layer:
    fields, is_in_doubt = unpacked(layer.fields, wanted)
    rows, labels = np.flatnonzero(is_in_doubt), layer.labels
    what = "features whose tags are cut off, so that a bridge, a tunnel or a value may be missed"
    flaw = Flaw(f"{what}; export them as GeoPackage", centres(layer.shapes[rows]), [labels[row] for row in rows])
    return layer._replace(fields=fields, flaws=(*layer.flaws, flaw))


def _from_frame(frame: Any, source: str) -> Layer:
    frame = frame.to_frame("geometry") if frame.ndim == 1 else frame
    if frame.active_geometry_name not in frame:
        raise InputError(f"{source} has no active geometry; call set_geometry")
    index = frame.index
    fields = {str(name): index.get_level_values(name).to_numpy() for name in index.names if name is not None}
    fields |= {str(name): column.to_numpy() for name, column in frame.items() if column.dtype.name != "geometry"}
    shapes, is_count = np.array(frame.geometry.array, object), index.name is None and index.dtype.kind in "iu"
    if is_count or index.nlevels > 1:  # pd.concat repeats such numbers, or counts anew
        numbers = index.tolist() if is_count and index.is_unique else list(range(len(frame)))
        return Layer(source, shapes, fields, numbers, frame.crs)
    return Layer(source, shapes, fields, list(range(len(frame))), frame.crs, index.tolist())


def _from_file(
    path: Path, datasets: list[Dataset], purpose: Purpose, name: str | None, wanted: Sequence[str], crs: CRS | None
) -> Layer:
    if len(datasets) == 1 and datasets[0].format == OSM:
        chosen = Chosen(datasets[0], "", str(path))
    else:
        chosen = choose_layer(path, datasets, purpose, name)
    if chosen.dataset.format == OSM:
        choice = name and (chosen.inner or name)
        file = Path(chosen.dataset.address)
        shapes, fields, flaws = read_osm(file, chosen.source, purpose, choice, wanted, MAX_FEATURES)
        return Layer(chosen.source, shapes, fields, fields["osm_id"].tolist(), LONLAT, flaws=flaws)

    contents = read_contents(chosen, MAX_FEATURES + 1, crs=crs)
    fields, numbers, ids = dict(contents.fields), contents.numbers, None
    beside = contents.key or "fid", numbers  # GDAL does not count it among the fields
    if contents.format == GEOJSON and len(numbers):
        fields, ids = restored(Path(chosen.dataset.address.removeprefix("GeoJSON:")), fields)
        beside = beside if ids is None else ("id", np.array(ids, object))
    if contents.format == SHAPEFILE:
        fields = _with_whole_headings(fields, wanted)
    if any(called(one, [beside[0]]) and not called(one, list(fields)) for one in wanted):
        fields[beside[0]] = beside[1]
    is_count = np.array_equal(numbers, np.arange(len(numbers))) or len(np.unique(numbers)) < len(numbers)
    if not contents.key and (is_count or contents.format == GEOJSON):
        numbers = np.arange(1, len(numbers) + 1)
    return Layer(chosen.source, contents.shapes, fields, list(map(str, numbers.tolist())), contents.crs, ids)


def _with_whole_headings(fields: dict[str, np.ndarray], wanted: Sequence[str]) -> dict[str, np.ndarray]:
    """Of two headings that begin alike, one ends in a number, and then nothing says which was which."""
    headings = list(fields)
    for name in wanted:
        starts = name.encode()[:_HEADING_BYTES].decode(errors="ignore"), name[:_HEADING_BYTES]
        places = [place for start in starts for place in called(start, headings)]
        stems = [
            one[:-2].casefold() for one in headings if re.fullmatch(r".{4,}_\d", one) and len(one.encode()) > 8
        ]
        if places and not called(name, headings) and not name.casefold().startswith(tuple(stems)):
            headings[places[0]] = name
    return dict(zip(headings, fields.values(), strict=True))
