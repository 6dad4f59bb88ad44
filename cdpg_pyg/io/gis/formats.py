"""Telling a GIS layer from a table, and one format from another, without loading a GIS library."""

import os
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from cdpg_pyg.errors import InputError
from cdpg_pyg.io.gis.wkt_table import WKT_CELL, is_only_layer
from cdpg_pyg.io.tables.header import Dialect

GEOJSON, GEOPACKAGE, SHAPEFILE, ZIP, OSM = "GeoJSON", "GeoPackage", "Shapefile", "zip", "OSM"
FLATGEOBUF, KML, GML, DXF = "FlatGeobuf", "KML", "GML", "DXF"
GEODATABASE, GEOPARQUET, WKT = "geodatabase", "GeoParquet", "CSV"
SUPPORTED = "GeoPackage, GeoJSON, Shapefile, FlatGeobuf, GeoParquet, KML, GML, DXF, OSM or CSV with WKT"
SNIFFED_BYTES = 2**16

_ENDINGS = {
    GEOJSON: (".geojson", ".geojsonl", ".geojsons", ".geojsonseq"),
    GEOPACKAGE: (".gpkg",),
    SHAPEFILE: (".shp", ".shx", ".dbf", ".prj", ".cpg"),
    OSM: (".pbf", ".osm"),
    FLATGEOBUF: (".fgb",),
    KML: (".kml",),
    GML: (".gml",),
    DXF: (".dxf",),
    GEODATABASE: (".gdb", ".gdbtable", ".gdbtablx"),
    GEOPARQUET: (".parquet", ".geoparquet"),
    ZIP: (".kmz",),
}
_OTHER_ENDINGS = (".dwg", ".dgn", ".gpx", ".qgz", ".qgs", ".vrt", ".mdb")
_TEXT_ENDINGS = (".json", ".jsonl", ".ndjson", ".xml", ".csv", ".tsv", ".txt", ".wkt")  # of layers, or anything
_SIGNATURES = {
    GEOPACKAGE: rb"SQLite format 3",
    FLATGEOBUF: rb"fgb[\0-\x09]fgb",
    GEOPARQUET: rb"PAR1[\0-\x1f]",
    OSM: rb"(?s).{0,23}OSMHeader",
    DXF: rb"AutoCAD Binary DXF",
}
_XML_ROOT = rb"(?s)(?><\?.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE[^\[>]*(?:\[.*?\]\s*)?>\s*)*+<(?:[\w.-]+:)?"
_TEXT_STARTS = {
    OSM: _XML_ROOT + rb"osm",
    KML: _XML_ROOT + rb"(?:kml|Document|Folder|Placemark)\b",
    GML: _XML_ROOT + rb"(?!schema\b).*?opengis\.net/(?:gml|wfs)",
    GEOJSON: rb'(?:\[\s*)?\{\s*"',
    DXF: rb"(?:999\s*\n.*\n\s*)*0\s*\nSECTION\s*\n",
}
_FEATURES = {GEOJSON: rb'"(Feature\w*|coordinates)"', GML: rb"[mM]embers?[\s>]"}  # which metadata lacks


def gis_format(path: Path) -> str | None:
    """By the content, or failing that by the name. None for a table without geometry."""
    start = _start(path)
    with suppress(OSError):
        if path.is_dir():
            has_tables = any(file.suffix.lower() == ".gdbtable" for file in path.iterdir())
            return GEODATABASE if has_tables or path.suffix.lower() == ".gdb" else None
    if start.startswith(b"PK\x03\x04") and _zips_layers(path):
        return ZIP
    kind = format_by_content(start)
    if kind is None and path.name.lower().endswith(_OTHER_ENDINGS):
        raise InputError(f"{path} is in a format that is not read; save it as {SUPPORTED}")
    named = _format_by_name(path.name)
    return named if kind is None or (kind == WKT and named == SHAPEFILE) else kind  # a .dbf may hold WKT


def format_by_content(start: bytes) -> str | None:
    start = _unpacked(start)
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe\x1e \t\r\n")
    for patterns, content in (_SIGNATURES, start), (_TEXT_STARTS, text):
        for kind, pattern in patterns.items():
            if re.match(pattern, content):
                return kind
    is_table = not text.startswith((b"<", b"PK\x03\x04", b"\xd0\xcf"))
    return WKT if is_table and re.search(rb'(?:^|[,;\t|\r\n])[ "]*' + WKT_CELL.encode(), text, re.I) else None


def zipped_layers(archive: zipfile.ZipFile) -> Iterator[tuple[zipfile.ZipInfo, PurePosixPath, str]]:
    """Each file that is a layer or a part of one, with its name and format."""
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):  # a workbook
        return
    for member in archive.infolist():
        name = PurePosixPath(member.filename.replace("\\", "/"))
        if member.is_dir() or name.name.startswith(".") or "__MACOSX" in name.parts:
            continue
        plain = _plain_name(name.name).removesuffix("-wal").removesuffix("-journal")
        kind = ZIP if plain.endswith(".zip") else _format_by_name(plain)
        if plain.endswith(_TEXT_ENDINGS):
            with archive.open(member) as file:
                start = file.read(SNIFFED_BYTES)
            kind = format_by_content(start)
            if kind in _FEATURES and not re.search(_FEATURES[kind], _unpacked(start).replace(b"\0", b"")):
                kind = None
        if kind:
            yield member, name, kind


def is_geo_frame(given: object) -> bool:
    geopandas = sys.modules.get("geopandas")
    return geopandas is not None and isinstance(given, geopandas.GeoDataFrame | geopandas.GeoSeries)


def is_layer(given: object, dialect: Dialect | None = None) -> bool:
    """Of sites or depots. A table that has its positions in columns stays a table, whatever else it has."""
    if not isinstance(given, str | os.PathLike):
        return is_geo_frame(given)
    path = Path(given).expanduser()
    kind = gis_format(path)
    return is_only_layer(_unpacked(_start(path)), dialect or Dialect()) if kind == WKT else kind is not None


def _start(path: Path) -> bytes:
    with suppress(OSError):
        if path.is_file():  # a pipe can be read only once
            with path.open("rb") as file:
                return file.read(SNIFFED_BYTES)
    return b""


def _plain_name(name: str) -> str:
    return name.lower().removesuffix(".gz").removesuffix(".bz2")


def _format_by_name(name: str) -> str | None:
    return next((kind for kind, endings in _ENDINGS.items() if _plain_name(name).endswith(endings)), None)


def _unpacked(start: bytes) -> bytes:
    with suppress(zlib.error):
        if start.startswith(b"\x1f\x8b"):
            return zlib.decompressobj(wbits=31).decompress(start, SNIFFED_BYTES)
    return start


def _zips_layers(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return any(zipped_layers(archive))
    except (zipfile.BadZipFile, OSError, EOFError, RuntimeError, zlib.error):
        return path.suffix.lower() == ".zip"
