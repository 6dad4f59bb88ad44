"""Opening a file of layers: the choice of one, and what is read from it."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyogrio
import shapely
from pyproj import CRS

from cdpg_pyg.errors import InputError, first_few
from cdpg_pyg.io.gis import database, formats, shapefile
from cdpg_pyg.io.gis.columnar import read_geoparquet, read_wkt
from cdpg_pyg.io.gis.drawing import in_units_of, read_drawing
from cdpg_pyg.io.gis.gdal import Contents, gdal_errors, read_features
from cdpg_pyg.io.gis.kml import FOLDER_MARK, read_kml
from cdpg_pyg.io.gis.markup import tidy_gml
from cdpg_pyg.io.gis.staging import Dataset, staged_datasets
from cdpg_pyg.io.tables.text import within_memory

_OPEN_OPTIONS = {
    formats.GEOJSON: {"DATE_AS_STRING": "YES", "ARRAY_AS_STRING": "YES"},  # pyogrio fails on [true]
    formats.SHAPEFILE: {"encoding": shapefile.BYTES_AS_TEXT},
}
_SINGLE_LAYERED = formats.GEOJSON, formats.GEOPARQUET, formats.WKT  # listing would parse them once more
_COUNTED = formats.GEOPACKAGE, formats.GEODATABASE, formats.FLATGEOBUF  # they say how many features they have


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
    contents: Contents | None = None  # where the layers could be told only by reading all


class _Listed(NamedTuple):
    dataset: Dataset
    inner: str
    types: str  # of its geometries
    whole: Contents | None = None  # of a drawing or a KML file, whose features each name their layer
    rows: np.ndarray | None = None  # which of those


@contextmanager
def opened(path: Path, encoding: str | None) -> Iterator[list[Dataset]]:
    with within_memory(path), staged_datasets(path, encoding) as datasets, gdal_errors(path):
        yield datasets


def read_contents(chosen: Chosen, most: int, crs: CRS | None = None) -> Contents:
    """It may stop after ``most`` features. ``crs`` is the user's, for a file that names none."""
    dataset, inner, source, contents = chosen
    path, kind = Path(dataset.address), dataset.format
    if contents is not None:
        is_drawn = kind == formats.DXF
        return contents._replace(shapes=in_units_of(crs, contents.shapes, path)) if is_drawn else contents
    if kind == formats.GEOPARQUET:
        return read_geoparquet(path, source, most)
    if kind == formats.WKT:
        return read_wkt(path, source, dataset.encoding, most)
    limit = None if kind == formats.GEOJSON else most  # it would be read twice
    options = _OPEN_OPTIONS.get(kind, {})
    contents = read_features(dataset.address, kind, layer=inner or None, max_features=limit, **options)
    if kind == formats.SHAPEFILE:
        dbf = path.with_suffix(".dbf")
        contents = contents.with_cells(shapefile.misfit_cells(dbf, [*contents.fields]))
        return shapefile.decoded(contents, dbf, source, dataset.encoding)
    if kind == formats.GML:
        return tidy_gml(contents, inner)
    if dataset.vertices is not None:
        _check_count(source, len(contents.shapes), len(dataset.vertices))
        contents.shapes[shapely.get_num_coordinates(contents.shapes) < dataset.vertices] = None
    if kind in _COUNTED:
        about = pyogrio.read_info(dataset.address, layer=inner)
        _check_count(source, len(contents.shapes), min(about["features"], most))
        contents = contents._replace(key=about["fid_column"])
    if kind == formats.GEOPACKAGE and contents.key:
        return contents.with_cells(database.misfit_cells(path, inner, contents.key))
    return contents


def choose_layer(path: Path, datasets: list[Dataset], purpose: Purpose, name: str | None) -> Chosen:
    layers: dict[str, _Listed] = {}
    for dataset in datasets:
        is_grouped = dataset.format in (formats.KML, formats.DXF)
        for title, layer in _groups(dataset, path, datasets) if is_grouped else _listed(dataset, path):
            layers[title if title not in layers else f"{title} {len(layers) + 1}"] = layer
    if name is None:
        types = (*purpose.types, "Unknown", "Collection")
        fitting = [title for title, layer in layers.items() if any(part in layer.types for part in types)]
        fitting = [*layers] if len(layers) == 1 else fitting
    else:
        fitting = _called(name, layers)
    if not fitting:
        wanted = f"of {purpose.holds}" if name is None else repr(name)
        advice = f"choose from {first_few([*layers], 20)} with {purpose.flag}" if layers else "export it again"
        raise InputError(f"{path} {'has' if layers else 'is empty, with'} no layer {wanted}; {advice}")
    first = layers[fitting[0]]
    can_join = first.whole is not None and all(layers[title].whole is first.whole for title in fitting)
    if len(fitting) > 1 and (name is None or not can_join):
        several = ", which takes several with commas between them" if can_join else ""
        raise InputError(
            f"{path} has several layers of {purpose.holds}: {first_few(fitting, 20)}; "
            f"choose with {purpose.flag}{several}"
        )
    source = f"{path}, layer {first_few(fitting)}" if len(layers) > 1 else str(path)
    if first.whole is None:
        return Chosen(first.dataset, first.inner, source)
    rows = np.unique(np.concatenate([layers[title].rows for title in fitting]))
    return Chosen(first.dataset, "", source, first.whole.only(rows)._replace(numbers=np.arange(1, len(rows) + 1)))


def _listed(dataset: Dataset, path: Path) -> Iterator[tuple[str, _Listed]]:
    """Each layer that has geometry, with its title."""
    if dataset.format in _SINGLE_LAYERED:
        yield dataset.name, _Listed(dataset, "", "Unknown")
    else:
        if dataset.format == formats.GEODATABASE:
            _check_tables(Path(dataset.address), path)
        is_named_by_file = dataset.format in (formats.SHAPEFILE, formats.FLATGEOBUF)
        for inner, types in pyogrio.list_layers(dataset.address):
            if types:
                yield dataset.name if is_named_by_file else inner, _Listed(dataset, inner, types)


def _groups(dataset: Dataset, path: Path, datasets: list[Dataset]) -> Iterator[tuple[str, _Listed]]:
    """A folder goes by its own name, unless another has that too."""
    file, beside = Path(dataset.address), [other.name for other in datasets if other is not dataset]
    whole, groups = read_drawing(file) if dataset.format == formats.DXF else read_kml(file, str(path), beside)
    members: dict[str, list[int]] = {}
    for row, group in enumerate(groups.tolist()):
        members.setdefault(group, []).append(row)
    uses = Counter(group.rpartition(FOLDER_MARK)[2] for group in members)
    dimensions = shapely.get_dimensions(whole.shapes)
    dimensions[(dimensions == 1) & shapely.is_closed(whole.shapes)] = 2  # in CAD, an area is a closed line
    for group, rows in members.items():
        types = [name for at, name in enumerate(("Point", "Line", "Polygon")) if at in dimensions[rows]]
        own = group.rpartition(FOLDER_MARK)[2]
        title = (own if uses[own] == 1 else group) or dataset.name
        yield title, _Listed(dataset, group, " ".join(types) or "Unknown", whole, np.array(rows))


def _called(name: str, layers: dict[str, _Listed]) -> list[str]:
    """A folder stands for those in it too, and commas may part several names."""
    named = [name] if name in layers else [title for title in layers if title.casefold() == name.casefold()]
    wanted = f"{FOLDER_MARK}{name}{FOLDER_MARK}".casefold()
    for title, layer in layers.items():
        is_inside = wanted in f"{FOLDER_MARK}{layer.inner}".casefold()
        if layer.whole is not None and is_inside and title not in named:
            named.append(title)
    if named or "," not in name:
        return named
    each = [_called(part.strip(), layers) for part in name.split(",")]
    return [title for titles in each for title in titles] if all(each) else []


def _check_tables(folder: Path, path: Path) -> None:
    """GDAL passes over a layer whose file is missing or compressed, and another layer would be taken for it."""
    catalogue = read_features(str(folder / "a00000001.gdbtable"), formats.GEODATABASE)
    for number, name in zip(catalogue.numbers.tolist(), catalogue.fields["Name"], strict=True):
        if not name.startswith("GDB_") and not (folder / f"a{number:08x}.gdbtable").exists():
            raise InputError(f"{path} lacks its table {name!r}; copy the whole .gdb again, or uncompress it")


def _check_count(source: str, read: int, stated: int) -> None:
    if read < stated:
        raise InputError(
            f"{source} is damaged or cut off: {read:,} of its {stated:,} features can be read; "
            "copy or export it again"
        )
