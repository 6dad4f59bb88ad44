"""Coordinates: the system that a layer is in, the way to longitude and latitude, centres and distances."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import pyproj
import shapely
from pyproj import CRS, Geod, Transformer
from pyproj.transformer import AreaOfInterest, TransformerGroup

from cdpg_pyg.errors import InputError, warn
from cdpg_pyg.graph.network import Floats

LONLAT = CRS("EPSG:4326")
REGION_DEGREES = 20
MARGIN_DEGREES = 8  # countries use one zone well beyond its edges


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
    points, crs, cause = shapely.get_coordinates(shapes), None, "names no CRS"
    with suppress(pyproj.exceptions.CRSError):
        crs = CRS.from_user_input(named) if named else None
    if crs is not None and _is_on_earth(crs):
        misfit = _misfit(points, crs)
        is_local = fallback is not None and fallback.is_projected and crs.is_geographic and _is_vast(points)
        if misfit is None and not is_local:
            return crs
        cause = f"names no CRS that fits: {misfit}"
    if fallback is None:
        example = "EPSG:25832" if _misfit(points, LONLAT) else "EPSG:4326 for longitude and latitude"
        raise InputError(f"{source} {cause}; give it with --crs, as in --crs {example}")
    if _misfit(points, fallback):
        raise InputError(f"{source}: {_misfit(points, fallback)}; give another --crs, or assign the file its CRS")
    return fallback


def _misfit(points: Floats, crs: CRS) -> str | None:
    """Why the coordinates cannot be in that system."""
    x, y = np.median(np.abs(points), axis=0)
    if crs.is_geographic:
        return None if x <= 360 and y <= 180 else f"coordinates such as {x:.0f}, {y:.0f} are no degrees"
    if x > 360 or y > 180 or min(x, y) > 90:
        return None
    # A system of the user's own may have its origin in the town, and a sketch has round coordinates.
    is_precise = (points != points.round(2)).mean() >= 0.5 and crs.area_of_use is not None
    if 0 < _extent(points) < 1 or (is_precise and _extent(points) < REGION_DEGREES):
        return f"coordinates such as {x:.4f}, {y:.4f} look like degrees, which {crs_name(crs)} does not have"
    return None


def _extent(points: Floats) -> float:
    """Without the outliers, if there are enough points to tell them."""
    low, high = np.quantile(points, [0.1, 0.9], axis=0, method="nearest")
    return float((high - low).max())


def _is_vast(lonlat: Floats) -> bool:
    across_the_date_line = np.column_stack([lonlat[:, 0] % 360, lonlat[:, 1]])
    return min(_extent(lonlat), _extent(across_the_date_line)) > REGION_DEGREES


@contextmanager
def _offline() -> Iterator[None]:
    """PROJ downloads datum grids where the user's settings allow it."""
    was_enabled = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(False)
    try:
        yield
    finally:
        pyproj.network.set_network_enabled(was_enabled)


def moved(points: Floats, source: CRS, target: CRS) -> Floats:
    """``[n, 2]``, east before north. Infinite where a point lies outside the system."""
    if source == target:
        return points
    with _offline():
        transformer = Transformer.from_crs(source.to_2d(), target.to_2d(), always_xy=True)
        return np.column_stack(transformer.transform(points[:, 0].copy(), points[:, 1].copy()))


def datum_shift(crs: CRS, lonlat: Floats) -> tuple[float, bool]:
    """By how many metres the way to WGS 84 may miss at a place, and whether a grid that is missing does better.

    It is infinite where PROJ knows no way, and so does not shift at all.
    """
    if crs.geodetic_crs == LONLAT:
        return 0.0, False
    x, y = (lonlat[0] + 180) % 360 - 180, lonlat[1]
    with _offline(), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that a grid is missing
        ways = TransformerGroup(crs.to_2d(), LONLAT, area_of_interest=AreaOfInterest(x, y, x, y))
    known = [way.accuracy for way in ways.transformers if "ballpark" not in way.description.casefold()]
    if not known:  # the datums on the modern ellipsoid agree within a metre or two
        is_modern = crs.ellipsoid is not None and abs(crs.ellipsoid.semi_minor_metre - 6_356_752.3) < 1
        return 0.0 if is_modern else np.inf, False
    metres = min((one for one in known if one >= 0), default=0.0)  # a shift that the file states has no accuracy
    return metres, any(0 <= way.accuracy < metres for way in ways.unavailable_operations)


def reprojected(shapes: np.ndarray, source: CRS, target: CRS) -> np.ndarray:
    return shapely.transform(shapes, lambda points: moved(points, source, target))


def in_degrees(source: str, shapes: np.ndarray, crs: CRS) -> np.ndarray:
    given = shapely.get_coordinates(shapes)
    try:
        lonlat = moved(given, crs, LONLAT)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"{source}: its CRS, {crs.name}, cannot be converted; save it in another") from error
    _check_area_of_use(source, given, lonlat, crs)
    outside = ~(np.abs(lonlat) <= [360, 90]).all(axis=1)
    if outside.any():
        advice = "the longitude comes first" if crs.is_geographic else "correct it, or the layer's CRS or --crs"
        raise InputError(f"{source}: {given[outside.argmax()].tolist()} is no place in {crs_name(crs)}; {advice}")
    is_sketch = (given == given.round(1)).mean() > 0.5 or (shapely.length(shapes) > 10).mean() > 0.5
    if crs.is_geographic and is_sketch and _is_vast(lonlat):
        warn(f"{source} is read in degrees, and spans thousands of km; if it is in metres, give --crs")
    return shapely.set_coordinates(shapes.copy(), lonlat)


def _check_area_of_use(source: str, given: Floats, lonlat: Floats, crs: CRS) -> None:
    area, row = crs.area_of_use, np.argsort(given[:, 0])[len(given) // 2]
    if area is None or crs == LONLAT:
        return

    def is_within(x: float, y: float) -> bool:
        west, width = area.west - MARGIN_DEGREES, (area.east - area.west) % 360 or 360
        is_between = area.south - MARGIN_DEGREES <= y <= area.north + MARGIN_DEGREES
        return is_between and (x - west) % 360 <= width + 2 * MARGIN_DEGREES

    if is_within(*lonlat[row].tolist()):
        return
    doubt = f"{source}: {given[row].tolist()} is far outside the area that {crs_name(crs)} is for"
    if is_within(*moved(given[[row], ::-1], crs, LONLAT)[0].tolist()):
        raise InputError(f"{doubt}, and its axes look swapped; give the easting or longitude first")
    warn(f"{doubt}, so lengths may be wrong; check its CRS, or --crs")


def centres(shapes: np.ndarray) -> Floats:
    """NaN where there is no shape."""
    return shapely.bounds(shapely.centroid(shapes))[:, :2]


def metres_between(start: Floats, end: Floats) -> Floats:
    """From longitudes and latitudes, on the ellipsoid."""
    return np.asarray(Geod(ellps="WGS84").inv(*start.T, *end.T)[2])


def _is_on_earth(crs: CRS) -> bool:
    """CAD programs name a local system, and GeoPackage has one that is called undefined."""
    return (crs.is_geographic or crs.is_projected) and not crs.name.lower().startswith("undefined")
