"""Coordinates: the system that a layer is in, the way to longitude and latitude, centres and distances."""

from typing import Any

import numpy as np
import pyproj
import shapely
from pyproj import CRS, Geod, Transformer

from cdpg_pyg.errors import InputError
from cdpg_pyg.graph.network import Floats

LONLAT = CRS("EPSG:4326")


def parse_crs(given: Any) -> CRS:
    try:
        crs = CRS.from_user_input(given)
    except pyproj.exceptions.CRSError:
        raise InputError(f"--crs {given!r} is not known; give a code such as EPSG:25832") from None
    if not _is_on_earth(crs):
        raise InputError(f"--crs {given!r} is no system for maps; give a code such as EPSG:25832")
    return crs


def crs_name(crs: CRS) -> str:
    code = crs.to_authority()
    return ":".join(code) if code else crs.name


def layer_crs(source: str, named: Any, shapes: np.ndarray, fallback: CRS | None) -> CRS:
    """The one that the layer names, unless its coordinates contradict it. GeoJSON is in degrees by default."""
    crs = CRS.from_user_input(named) if named else None
    x, y = np.median(np.abs(shapely.get_coordinates(shapes)), axis=0)
    may_be_degrees = x <= 360 and y <= 180
    if crs is not None and _is_on_earth(crs) and (may_be_degrees or not crs.is_geographic):
        return crs
    if fallback is None:
        example = "EPSG:4326 for longitude and latitude" if may_be_degrees else "EPSG:25832"
        cause = "names no CRS"
        if crs is not None and _is_on_earth(crs):
            cause = f"names no CRS that fits: coordinates such as {x:.0f}, {y:.0f} are no degrees"
        raise InputError(f"{source} {cause}; give it with --crs, as in --crs {example}")
    if fallback.is_geographic and not may_be_degrees:
        raise InputError(f"{source}: coordinates such as {x:.0f}, {y:.0f} are no degrees; give another --crs")
    return fallback


def moved(points: Floats, source: CRS, target: CRS) -> Floats:
    """``[n, 2]``, east before north. Infinite where a point lies outside the system."""
    if source == target:
        return points
    was_enabled = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(False)  # PROJ downloads datum grids where the user's settings allow it
    try:
        transformer = Transformer.from_crs(source.to_2d(), target.to_2d(), always_xy=True)
        return np.column_stack(transformer.transform(points[:, 0].copy(), points[:, 1].copy()))
    finally:
        pyproj.network.set_network_enabled(was_enabled)


def reprojected(shapes: np.ndarray, source: CRS, target: CRS) -> np.ndarray:
    return shapely.transform(shapes, lambda points: moved(points, source, target))


def in_degrees(source: str, shapes: np.ndarray, crs: CRS) -> np.ndarray:
    given = shapely.get_coordinates(shapes)
    try:
        lonlat = moved(given, crs, LONLAT)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"{source}: its CRS, {crs.name}, cannot be converted; save it in another") from error
    outside = ~(np.abs(lonlat) <= [360, 90]).all(axis=1)
    if outside.any():
        advice = "the longitude comes first" if crs.is_geographic else "correct it, or the layer's CRS or --crs"
        raise InputError(f"{source}: {given[outside.argmax()].tolist()} is no place in {crs_name(crs)}; {advice}")
    return shapely.set_coordinates(shapes.copy(), lonlat)


def centres(shapes: np.ndarray) -> Floats:
    """NaN where there is no shape."""
    return shapely.bounds(shapely.centroid(shapes))[:, :2]


def metres_between(start: Floats, end: Floats) -> Floats:
    """From longitudes and latitudes, on the ellipsoid."""
    return np.asarray(Geod(ellps="WGS84").inv(*start.T, *end.T)[2])


def _is_on_earth(crs: CRS) -> bool:
    """CAD programs name a local system, and GeoPackage has one that is called undefined."""
    return (crs.is_geographic or crs.is_projected) and not crs.name.lower().startswith("undefined")
