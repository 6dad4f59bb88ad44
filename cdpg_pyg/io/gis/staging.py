"""A user's file, checked and laid out in a scratch folder for GDAL.

GDAL then sees only plain names in formats that we chose: no name that it takes for an address or an archive, no
side file, and no file that points to others.
"""

import bz2
import gzip
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from cdpg_pyg.errors import InputError
from cdpg_pyg.io.gis import database, formats
from cdpg_pyg.io.gis.drawing import plain_drawing
from cdpg_pyg.io.gis.formats import DXF, GEODATABASE, GEOJSON, GEOPACKAGE, GML, KML, OSM, SHAPEFILE, WKT, ZIP
from cdpg_pyg.io.gis.geojson_text import write_collection
from cdpg_pyg.io.gis.markup import plain_gml, xml_text
from cdpg_pyg.io.gis.shapefile import check_parts, shapefile_parts
from cdpg_pyg.io.tables.encodings import unicode_encoding
from cdpg_pyg.io.tables.text import decode

_TEXTS = {GEOJSON: ".geojson", OSM: ".osm", KML: ".kml", GML: ".gml", DXF: ".dxf", WKT: ".csv"}
_BINARIES = {GEOPACKAGE: ".gpkg", SHAPEFILE: ".shp", GEODATABASE: ".gdb", ZIP: ".zip"}
_BINARIES |= {formats.FLATGEOBUF: ".fgb", formats.GEOPARQUET: ".parquet"}
MAX_BYTES = dict.fromkeys(_TEXTS, 10**9) | dict.fromkeys(_BINARIES, 4 * 10**9)
MAX_NESTED_ZIPS = 2
_FIRST_CHOICES = SHAPEFILE, GEOPACKAGE, GEOJSON, OSM

# GDAL picks a driver by such a text near the start, be it in a comment.
_POINTS_ELSEWHERE = re.compile(rb"<(OGRVRTDataSource|OGRWFSDataSource|VRTDataset|GDALTileIndexDataset)", re.I)


class Dataset(NamedTuple):
    address: str  # what GDAL opens
    format: str
    name: str
    encoding: str | None = None  # as the user gives it
    vertices: np.ndarray | None = None  # of each feature, where GDAL may drop some


@contextmanager
def staged_datasets(path: Path, encoding: str | None) -> Iterator[list[Dataset]]:
    """One dataset, or all that a zip file holds."""
    kind = formats.gis_format(path)
    if not path.is_file() and not (path.exists() and kind == GEODATABASE):
        raise InputError(f"{path} is a folder; name a file in it" if path.is_dir() else f"{path} does not exist")
    with TemporaryDirectory() as scratch:
        try:
            files = _Unzipper(Path(scratch)).layers(path, str(path)) if kind == ZIP else {path: str(path)}
            datasets = [
                _stage(file, source, Path(scratch, f"layer{number}"), encoding)
                for number, (file, source) in enumerate(files.items())
            ]
        except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
            raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from error
        yield datasets


def _stage(path: Path, source: str, target: Path, encoding: str | None) -> Dataset:
    kind = formats.gis_format(path)
    if kind is None or kind == ZIP:
        raise InputError(f"{source} is no GIS layer; save it as {formats.SUPPORTED}")
    target = target.with_suffix((_TEXTS | _BINARIES)[kind])
    dataset = Dataset(str(target), kind, path.stem, encoding)
    if kind == SHAPEFILE:
        parts = shapefile_parts(path, source)
        check_size(source, max(part.stat().st_size for part in parts.values()), kind)
        check_parts(parts, source)
        for ending, part in parts.items():
            _link(part, target.with_suffix(ending))
        return dataset
    if kind == GEODATABASE:
        _geodatabase(path if path.is_dir() else path.parent, source, target)
        return dataset
    logs = database.logs_of(path) if kind == GEOPACKAGE else {}
    check_size(source, sum(file.stat().st_size for file in (path, *logs.values())), kind)
    if not _unpack(path, source, target, kind):
        _link(path, target)
    if kind in (GEOJSON, KML, GML, DXF):
        dataset = _rewritten(dataset, source)
    else:
        _check_start(target, source, kind)
    if kind == GEOPACKAGE:
        database.settle(target, logs, source)
    return dataset


def _rewritten(dataset: Dataset, source: str) -> Dataset:
    """As UTF-8, and checked to its end."""
    target, encoding = Path(dataset.address), dataset.encoding
    content = target.read_bytes()
    target.unlink()  # it may be a link
    if not content.strip():
        raise InputError(f"{source} is empty; export it again")
    with target.open("w", encoding="utf-8") as file:
        if dataset.format == GEOJSON:
            text = decode(content, Path(source), unicode_encoding(content) or encoding)  # may be another file's
            del content
            vertices = write_collection(text, source, file)
        else:
            file.write(
                {DXF: plain_drawing, GML: plain_gml, KML: xml_text}[dataset.format](content, source, encoding)
            )
    if dataset.format == GEOJSON:
        return dataset._replace(address=f"GeoJSON:{target}", vertices=vertices)
    _check_start(target, source, dataset.format)
    return dataset


def _check_start(path: Path, source: str, kind: str) -> None:
    with path.open("rb") as file:
        start = file.read(formats.SNIFFED_BYTES)
    if kind in _TEXTS and _POINTS_ELSEWHERE.search(start):
        raise InputError(f"{source} points to other data, which is not followed; export the features themselves")
    if formats.format_by_content(start) != kind:
        raise InputError(f"{source} is {'no' if start else 'empty, and no'} {kind} file; export it again")


def _geodatabase(folder: Path, source: str, target: Path) -> None:
    """Its tables alone, without the indexes and locks."""
    files = [file for file in folder.iterdir() if re.fullmatch(r"(?i)a[\da-f]{8}\.gdbtabl[ex]", file.name)]
    check_size(source, sum(file.stat().st_size for file in files), GEODATABASE)
    names = {file.name.lower() for file in files}
    needed = {name[:-1] + last for name in {"a00000001.gdbtable", *names} for last in "ex"}
    if needed - names:
        raise InputError(f"{source} lacks {min(needed - names)}; copy the whole .gdb folder again")
    target.mkdir()
    for file in files:
        _link(file, target / file.name.lower())


class _Unzipper:
    """A zip may hold others, such as a KMZ. The limit is for all together."""

    def __init__(self, scratch: Path) -> None:
        self.folders, self.size = (scratch / f"folder{number}" for number in count()), 0

    def layers(self, path: Path, source: str, depth: int = 0) -> dict[Path, str]:
        """The layers' files, and what to call each."""
        files, inner, folders = {}, {}, dict[PurePosixPath, Path]()
        with zipfile.ZipFile(path) as archive:
            self.size += sum(member.file_size for member in archive.infolist())
            check_size(source, self.size, ZIP)
            members = list(formats.zipped_layers(archive))
            whole = [name for _, name, kind in members if kind in _FIRST_CHOICES and not _is_side_file(name)]
            first = {name.with_suffix("") for name in whole}
            for member, name, kind in members:
                if kind not in _FIRST_CHOICES and name.with_suffix("") in first:  # the same layer once more
                    continue
                if name.parent not in folders:
                    folders[name.parent] = next(self.folders)
                    folders[name.parent].mkdir()
                file = folders[name.parent] / name.name.replace(":", "_")
                with archive.open(member) as packed, file.open("wb") as plain:
                    shutil.copyfileobj(packed, plain)
                if kind == ZIP:
                    inner[file] = f"{source}, {name}"
                elif kind == GEODATABASE:
                    files[file.parent] = f"{source}, {name.parent}"
                elif not _is_side_file(name):
                    files[file] = f"{source}, {name}"
        for file, name_in_zip in inner.items() if depth < MAX_NESTED_ZIPS else ():
            files |= self.layers(file, name_in_zip, depth + 1)
        if not files and not depth:
            raise InputError(f"{source} holds no whole layer; zip all of its files, as {formats.SUPPORTED}")
        return files


def _is_side_file(name: PurePosixPath) -> bool:
    return name.name.lower().endswith((".shx", ".dbf", ".prj", ".cpg", *database.LOGS))


def _unpack(path: Path, source: str, target: Path, kind: str) -> bool:
    """Whether it was packed with gzip or bzip2."""
    with path.open("rb") as file:
        start = file.read(3)
    if not start.startswith((b"\x1f\x8b", b"BZh")):
        return False
    with (bz2.BZ2File if start == b"BZh" else gzip.GzipFile)(path) as packed, target.open("wb") as plain:
        while block := packed.read(2**24):
            plain.write(block)
            check_size(source, plain.tell(), kind)
    return True


def _link(path: Path, target: Path) -> None:
    try:
        target.symlink_to(path.resolve())
    except OSError:  # as on Windows
        shutil.copyfile(path, target)


def check_size(source: str, size: int, kind: str) -> None:
    if size > MAX_BYTES[kind]:
        raise InputError(
            f"{source} is beyond the limit of {MAX_BYTES[kind] / 1e9:g} GB for a {kind} file, unpacked; "
            "clip it to your town in a GIS"
        )
