"""One layer of features, from a file or a ``GeoDataFrame``."""

import os
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from cdpg_pyg.errors import InputError, first_few
from cdpg_pyg.io.gis.crs import crs_name, in_degrees, layer_crs
from cdpg_pyg.io.gis.formats import GEOJSON, OSM, is_geo_frame
from cdpg_pyg.io.gis.staging import Dataset, staged_datasets
from cdpg_pyg.io.tables.text import within_memory

_NO_STREETS = "'proposed', 'planned', 'abandoned', 'razed', 'no', 'platform', 'raceway', 'corridor', 'elevator'"

# By the flag that gives an OpenStreetMap file: GDAL's layer, and which of its features.
_OSM_SELECTIONS = {
    "sites": ("multipolygons", "building IS NOT NULL AND building <> 'no'"),
    "streets": ("lines", f"highway IS NOT NULL AND highway NOT IN ({_NO_STREETS})"),
    "existing": ("lines", None),
    "avoid": ("multipolygons", None),
}
_OPEN_OPTIONS = {
    OSM: {"USE_CUSTOM_INDEXING": "NO"},  # GDAL's own index needs ascending ids, which editors do not keep
    GEOJSON: {"DATE_AS_STRING": "YES"},
}

MAX_FEATURES = 2_000_000


class Purpose(NamedTuple):
    """What a layer is read for."""

    name: str
    flag: str  # the one that chooses among a file's layers
    holds: str
    types: tuple[str, ...]  # parts of GDAL's names for the geometries that fit


SITES = Purpose("sites", "--layer", "points or polygons", ("Point", "Polygon", "Surface"))
DEPOTS = SITES._replace(name="depots", flag="--depot-layer")
STREETS = Purpose("streets", "--street-layer", "lines", ("Line", "MultiCurve", "CompoundCurve"))
EXISTING = STREETS._replace(name="existing", flag="--existing-layer")
AVOID = Purpose("avoid", "--avoid-layer", "polygons", ("Polygon", "Surface"))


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
        with within_memory(path), staged_datasets(path, encoding) as datasets, gdal_errors(path):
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


@contextmanager
def gdal_errors(path: object) -> Iterator[None]:
    """GDAL's warnings are about what we check ourselves, and its messages name our scratch files."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{path} has text in another encoding; name it with --encoding") from error
    except (DataSourceError, DataLayerError) as error:
        cause = "" if "/layer" in str(error) else f" ({str(error)[:200]})"
        raise InputError(f"{path} is damaged or cut off{cause}; copy or export it again") from error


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
        dataset, (inner, where), source = datasets[0], _OSM_SELECTIONS[purpose.name], str(path)
    else:
        dataset, inner, source = _choose(path, datasets, purpose, name)
    about, numbers, wkb, columns = pyogrio.raw.read(
        dataset.address,
        layer=inner or None,
        where=where,
        encoding=dataset.encoding,
        force_2d=True,
        return_fids=True,
        max_features=None if dataset.format in (OSM, GEOJSON) else MAX_FEATURES + 1,  # these would be read twice
        datetime_as_string=True,
        **_OPEN_OPTIONS.get(dataset.format, {}),
    )
    fields = dict(zip(about["fields"], columns, strict=True))
    if dataset.format == OSM:
        fields = _osm_fields(fields, tags)
    is_count = np.array_equal(numbers, np.arange(len(numbers))) or len(np.unique(numbers)) < len(numbers)
    labels = list(map(str, range(1, len(numbers) + 1) if is_count else numbers.tolist()))
    shapes = shapely.from_wkb(np.full(len(labels), None) if wkb is None else wkb, on_invalid="fix")
    return Layer(source, shapes, fields, labels, about["crs"])


def _choose(path: Path, datasets: list[Dataset], purpose: Purpose, name: str | None) -> tuple[Dataset, str, str]:
    """The dataset, the layer in it, and what to call that."""
    layers: dict[str, tuple[Dataset, str, str]] = {}
    for dataset in datasets:
        # Listing would parse a GeoJSON file once more.
        listed = [("", "Unknown")] if dataset.format == GEOJSON else pyogrio.list_layers(dataset.address)
        for inner, kind in listed:
            title = dataset.name if not inner or dataset.address.endswith(".shp") else inner
            if kind:
                layers[title if title not in layers else f"{title} {len(layers) + 1}"] = dataset, inner, kind
    if name is None:
        types = (*purpose.types, "Unknown", "Collection")
        fitting = [title for title, (*_, kind) in layers.items() if any(part in kind for part in types)]
        fitting = [*layers] if len(layers) == 1 else fitting
    else:
        fitting = [name] if name in layers else [title for title in layers if title.casefold() == name.casefold()]
    if not fitting:
        wanted = f"of {purpose.holds}" if name is None else repr(name)
        advice = f"choose from {first_few([*layers], 20)} with {purpose.flag}" if layers else "export it again"
        raise InputError(f"{path} has no layer {wanted}; {advice}")
    if len(fitting) > 1:
        raise InputError(
            f"{path} has several layers of {purpose.holds}: {first_few(fitting, 20)}; choose with {purpose.flag}"
        )
    dataset, inner, _ = layers[fitting[0]]
    return dataset, inner, f"{path}, layer {fitting[0]!r}" if len(layers) > 1 else str(path)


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
