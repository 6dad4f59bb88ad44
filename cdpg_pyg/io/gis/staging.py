"""A user's file, checked and laid out in a scratch folder for GDAL.

GDAL then sees only plain names in formats that we chose: no name that it takes for an address or an archive, and
no file that points to others.
"""

import bz2
import gzip
import json
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import NamedTuple

from cdpg_pyg.errors import InputError
from cdpg_pyg.io.gis.formats import GEOJSON, GEOPACKAGE, OSM, SHAPEFILE, SUPPORTED, ZIP, gis_format
from cdpg_pyg.io.tables.encodings import unicode_encoding
from cdpg_pyg.io.tables.text import decode

MAX_BYTES = {GEOJSON: 10**9, OSM: 10**9, GEOPACKAGE: 4 * 10**9, SHAPEFILE: 4 * 10**9, ZIP: 4 * 10**9}

_SHAPEFILE_PARTS = ".shp", ".shx", ".dbf", ".prj", ".cpg"
_LINKED_CRS = re.compile(rb'"crs"(?=\s*:\s*\{[^}]*"(?:href|url|link)")', re.IGNORECASE)


class Dataset(NamedTuple):
    address: str  # what GDAL opens
    format: str
    name: str
    encoding: str | None = None


@contextmanager
def staged_datasets(path: Path, encoding: str | None) -> Iterator[list[Dataset]]:
    """One dataset, or all that a zip file holds."""
    if not path.is_file():
        raise InputError(f"{path} is a folder; name a file in it" if path.is_dir() else f"{path} does not exist")
    with TemporaryDirectory() as scratch:
        try:
            files = _unzipped(path, Path(scratch)) if gis_format(path) == ZIP else {path: str(path)}
            datasets = [
                _stage(file, source, Path(scratch, f"layer{number}"), encoding)
                for number, (file, source) in enumerate(files.items())
            ]
        except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
            raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from error
        yield datasets


def _stage(path: Path, source: str, target: Path, encoding: str | None) -> Dataset:
    kind = gis_format(path)
    if kind is None or kind == ZIP:
        raise InputError(f"{source} is no GIS layer; save it as {SUPPORTED}")
    _check_size(source, path.stat().st_size, kind)
    if kind == SHAPEFILE:
        return _shapefile(path, source, target, encoding)
    if kind == GEOJSON:
        return _geojson(path, source, target.with_suffix(".geojson"), encoding)
    target = target.with_suffix(".gpkg" if kind == GEOPACKAGE else ".osm")
    if not _unpack(path, source, target, kind):
        _link(path, target)
    with target.open("rb") as file:
        start = file.read(1024)
    if not (start.startswith(b"SQLite") if kind == GEOPACKAGE else re.search(b"OSMHeader|<osm", start)):
        raise InputError(f"{source} is {'no' if start else 'empty, and no'} {kind} file; export it again")
    return Dataset(str(target), kind, path.stem)


def _geojson(path: Path, source: str, target: Path, encoding: str | None) -> Dataset:
    content = (target if _unpack(path, source, target, GEOJSON) else path).read_bytes()
    if not content.strip():
        raise InputError(f"{source} is empty; export it again")
    text = decode(content, Path(source), unicode_encoding(content) or encoding)  # that may be another file's
    content = _LINKED_CRS.sub(b'"linked crs"', text.encode())  # never fetched
    is_sequence = re.search(rb"\}[ \r]*\n[\s\x1e]*\{", content)
    target.write_bytes(content if is_sequence else _with_typed_features(content))
    return Dataset(f"{'GeoJSONSeq' if is_sequence else 'GeoJSON'}:{target}", GEOJSON, path.stem)


def _with_typed_features(content: bytes) -> bytes:
    """GDAL silently skips a feature whose type is missing or misspelt."""
    if len(re.findall(rb'"type"\s*:\s*"Feature"', content)) >= content.count(b'"geometry"'):
        return content
    try:
        collection = json.loads(content)
        features = [feature | {"type": "Feature"} for feature in collection["features"]]
    except (ValueError, KeyError, TypeError, RecursionError):
        return content
    return json.dumps(collection | {"features": features}).encode()


def _shapefile(path: Path, source: str, target: Path, encoding: str | None) -> Dataset:
    beside = sorted(path.parent.iterdir(), key=lambda file: file.stem == path.stem)
    parts = {file.suffix.lower(): file for file in beside if file.stem.lower() == path.stem.lower()}
    missing = [path.stem + ending for ending in _SHAPEFILE_PARTS[:3] if ending not in parts]
    if missing:
        raise InputError(
            f"{source} lacks {' and '.join(missing)}: a Shapefile is several files; put them all in one folder"
        )
    with parts[".shp"].open("rb") as file:
        header = file.read(100)
    if header[:4] != b"\0\0\x27\x0a" or 2 * int.from_bytes(header[24:28]) > parts[".shp"].stat().st_size:
        raise InputError(f"{source} is cut off, or no Shapefile; copy or export it again")
    for ending in parts.keys() & _SHAPEFILE_PARTS:
        _link(parts[ending], target.with_suffix(ending))
    if encoding is None and ".cpg" not in parts and _holds_utf8(parts[".dbf"]):
        encoding = "UTF-8"
    return Dataset(str(target.with_suffix(".shp")), SHAPEFILE, path.stem, encoding)


def _holds_utf8(dbf: Path) -> bool:
    """Without a .cpg file, GDAL would take it for Latin-1."""
    content = dbf.read_bytes()
    try:
        return not content[int.from_bytes(content[8:10], "little") :].decode().isascii()
    except UnicodeDecodeError:
        return False


def _unzipped(path: Path, scratch: Path) -> dict[Path, str]:
    """The layers' files, and what to call each."""
    files, folders = {}, dict[PurePosixPath, Path]()
    with zipfile.ZipFile(path) as archive:
        _check_size(str(path), sum(member.file_size for member in archive.infolist()), ZIP)
        for member in archive.infolist():
            name = PurePosixPath(member.filename.replace("\\", "/"))
            is_main = name.suffix.lower() in (".shp", ".gpkg", ".geojson", ".osm", ".pbf")
            if (is_main or name.suffix.lower() in _SHAPEFILE_PARTS) and not name.name.startswith("."):
                folder = folders.setdefault(name.parent, scratch / f"folder{len(folders)}")
                folder.mkdir(exist_ok=True)
                file = folder / name.name.replace(":", "_")
                with archive.open(member) as packed, file.open("wb") as plain:
                    shutil.copyfileobj(packed, plain)
                if is_main:
                    files[file] = f"{path}, {name}"
    if not files:
        raise InputError(f"{path} holds no .shp, .gpkg, .geojson or .osm file; zip all files of the layer")
    return files


def _unpack(path: Path, source: str, target: Path, kind: str) -> bool:
    """Whether it was packed with gzip or bzip2."""
    with path.open("rb") as file:
        start = file.read(2)
    if start not in (b"\x1f\x8b", b"BZ"):
        return False
    with (bz2.BZ2File if start == b"BZ" else gzip.GzipFile)(path) as packed, target.open("wb") as plain:
        while block := packed.read(2**24):
            plain.write(block)
            _check_size(source, plain.tell(), kind)
    return True


def _link(path: Path, target: Path) -> None:
    try:
        target.symlink_to(path.resolve())
    except OSError:  # as on Windows
        shutil.copyfile(path, target)


def _check_size(source: str, size: int, kind: str) -> None:
    if size > MAX_BYTES[kind]:
        raise InputError(
            f"{source} is beyond the limit of {MAX_BYTES[kind] / 1e9:g} GB for a {kind} file, unpacked; "
            "clip it to your town in a GIS"
        )
