"""Opening a file of layers: the choice of one, and what GDAL reads from it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from cdpg_pyg.errors import InputError, first_few
from cdpg_pyg.io.gis.formats import GEOJSON, GEOPACKAGE, OSM
from cdpg_pyg.io.gis.staging import Dataset, staged_datasets
from cdpg_pyg.io.tables.text import within_memory

_OPEN_OPTIONS = {
    OSM: {"USE_CUSTOM_INDEXING": "NO"},  # GDAL's own index needs ascending ids, which editors do not keep
    GEOJSON: {"DATE_AS_STRING": "YES"},
}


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


class Chosen(NamedTuple):
    dataset: Dataset
    inner: str  # GDAL's name for the layer; may be empty for the only one
    source: str  # what messages call it


class Contents(NamedTuple):
    shapes: np.ndarray
    fields: dict[str, np.ndarray]
    numbers: np.ndarray  # GDAL's, of the features
    key: str  # the name of the column that holds those numbers, if the file has one
    crs: Any  # as the file names it, or None
    format: str


@contextmanager
def opened(path: Path, encoding: str | None) -> Iterator[list[Dataset]]:
    with within_memory(path), staged_datasets(path, encoding) as datasets, gdal_errors(path):
        yield datasets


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


def read_contents(chosen: Chosen, most: int, where: str | None = None) -> Contents:
    """It may stop after ``most`` features."""
    dataset, inner = chosen.dataset, chosen.inner or None
    about, numbers, wkb, columns = pyogrio.raw.read(
        dataset.address,
        layer=inner,
        where=where,
        encoding=dataset.encoding,
        force_2d=True,
        return_fids=True,
        max_features=None if dataset.format in (OSM, GEOJSON) else most,  # these would be read twice
        datetime_as_string=True,
        **_OPEN_OPTIONS.get(dataset.format, {}),
    )
    fields = dict(zip(about["fields"], columns, strict=True))
    shapes = shapely.from_wkb(np.full(len(numbers), None) if wkb is None else wkb, on_invalid="fix")
    key = pyogrio.read_info(dataset.address, layer=inner)["fid_column"] if dataset.format == GEOPACKAGE else ""
    return Contents(shapes, fields, numbers, key, about["crs"], dataset.format)


def choose_layer(path: Path, datasets: list[Dataset], purpose: Purpose, name: str | None) -> Chosen:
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
    return Chosen(dataset, inner, f"{path}, layer {fitting[0]!r}" if len(layers) > 1 else str(path))
