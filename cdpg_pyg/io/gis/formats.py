"""Telling a GIS layer from a table, without loading a GIS library."""

import os
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

from cdpg_pyg.errors import InputError

GEOJSON, GEOPACKAGE, SHAPEFILE, ZIP, OSM = "GeoJSON", "GeoPackage", "Shapefile", "zip", "OSM"
SUPPORTED = "GeoJSON, GeoPackage, Shapefile or OSM"

_ENDINGS = {
    GEOJSON: (".geojson", ".geojson.gz", ".geojsonl", ".geojsons"),
    GEOPACKAGE: (".gpkg",),
    SHAPEFILE: (".shp", ".shx", ".dbf", ".prj"),
    OSM: (".pbf", ".osm", ".osm.gz", ".osm.bz2"),
}
_OTHER_ENDINGS = (".kml", ".kmz", ".gml", ".dxf", ".dwg", ".gdb", ".fgb", ".gpx", ".qgz", ".qgs", ".parquet")


def gis_format(path: Path) -> str | None:
    """By the content, or failing that by the name. None for what may be a table."""
    name, start = path.name.lower(), b""
    with suppress(OSError):
        if path.is_file():  # a pipe can be read only once
            with path.open("rb") as file:
                start = file.read(1024)
    if start.startswith(b"PK\x03\x04") and _zips_layers(path):
        return ZIP
    if start.startswith(b"SQLite format 3"):
        return GEOPACKAGE
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe\x1e \t\r\n")
    if b"OSMHeader" in start[:32] or (text.startswith(b"<") and b"<osm" in text):
        return OSM
    if text.startswith(b"{") and text[1:].lstrip().startswith(b'"'):
        return GEOJSON
    if name.endswith(_OTHER_ENDINGS):
        raise InputError(f"{path} is in a format that is not read; save it as {SUPPORTED}")
    return next((kind for kind, endings in _ENDINGS.items() if name.endswith(endings)), None)


def is_geo_frame(given: object) -> bool:
    geopandas = sys.modules.get("geopandas")
    return geopandas is not None and isinstance(given, geopandas.GeoDataFrame | geopandas.GeoSeries)


def is_layer(given: object) -> bool:
    if isinstance(given, str | os.PathLike):
        return gis_format(Path(given).expanduser()) is not None
    return is_geo_frame(given)


def _zips_layers(path: Path) -> bool:
    """A workbook is a zip file too."""
    endings = tuple(ending for endings in _ENDINGS.values() for ending in endings)
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.lower().endswith(endings) for name in archive.namelist())
    except (zipfile.BadZipFile, OSError):
        return path.suffix.lower() == ".zip"
