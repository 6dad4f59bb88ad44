"""The files of a result that a GIS opens."""

from pathlib import Path

from cdpg_pyg.io.atomic import earlier_content
from cdpg_pyg.io.geojson import GEOJSON_FILE, tree_geojson
from cdpg_pyg.io.geometry import town_map
from cdpg_pyg.solution import Solution

GEOPACKAGE_FILE = "tree.gpkg"
FORMAT_VERSION = 1

_VERSION_KEY = "cdpg_result_version"


def geographic_files(result: Solution) -> dict[str, bytes]:
    """A GeoPackage needs GDAL, so only an instance that was built from layers gets one."""
    if result.instance.lonlat is None:
        return {}
    files = {GEOJSON_FILE: tree_geojson(result, result.instance.lonlat)}
    if (town := town_map(result.instance)) is not None:
        from cdpg_pyg.io.gis.result_layers import tree_geopackage

        files[GEOPACKAGE_FILE] = tree_geopackage(result, town, {_VERSION_KEY: str(FORMAT_VERSION)})
    return files


def earlier_geographic_files(folder: Path) -> list[str]:
    """Those that a new result outdates. A GeoPackage that the user saved under our name is none of them."""
    is_ours = _VERSION_KEY.encode() in earlier_content(folder / GEOPACKAGE_FILE)
    return [GEOJSON_FILE, *[GEOPACKAGE_FILE] * is_ours]
