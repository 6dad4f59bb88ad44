"""From the positions of sites to points in km, with a warning where they look mistaken."""

import numpy as np

from cdpg_pyg.errors import InputError, first_few, warn
from cdpg_pyg.graph.network import Floats
from cdpg_pyg.io.node_table import stated_km
from cdpg_pyg.io.site_table import Sites
from cdpg_pyg.io.tables.units import KILOMETRES

EARTH_RADIUS_KM = 6371.0088
UNITS = ("km", "m", "ft", "mi", "degrees")
FARTHEST = 1e12  # beyond it, squared distances overflow or lose all precision
NEAR_KM = 20  # on the globe, a site within this distance of the others is no mistake


def on_the_globe(lonlat: Floats) -> Floats:
    """Points in space. Chords rank pairs as great circles do, also across the poles and the 180th meridian."""
    longitude, latitude = np.radians(lonlat).T
    ring = np.cos(latitude)
    return EARTH_RADIUS_KM * np.stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)], 1)


def great_circle(chord: Floats) -> Floats:
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS_KM), 1))


def chord(km: float) -> float:
    """The inverse of ``great_circle``."""
    return 2 * EARTH_RADIUS_KM * np.sin(min(km / (2 * EARTH_RADIUS_KM), np.pi / 2))


def in_the_plane(sites: Sites, unit: str | None) -> Floats:
    table, size = sites.table, np.abs(sites.position).max()
    if size >= FARTHEST:
        raise InputError(f"{table.source}: the position {size:g} is beyond the limit of {FARTHEST:g}")
    stated, axes = stated_km(table), f"{table.source}: {table.heading('x')!r} and {table.heading('y')!r}"
    km = KILOMETRES[unit] if unit else stated or 1.0
    doubt = None if unit or stated else _doubt_about_km(sites)
    if unit and stated and km != stated:
        warn(f"{axes} are taken as {unit}, as --unit says, although the headings say otherwise")
    elif km < 1 and np.ptp(sites.position, axis=0).max() < 1 and _look_like_degrees(sites.position):
        warn(f"{axes} look like degrees, with all sites in {1000 * km:g} m; if they are, give --unit degrees")
    elif doubt:
        warn(f"{axes} are taken as km, but {doubt}")
    name = next((name for name, length in KILOMETRES.items() if length == km), f"{km:g} km")
    table.remarks |= {"x": f"as {name}", "y": f"as {name}"}
    return sites.position * km


def _doubt_about_km(sites: Sites) -> str | None:
    table = sites.table
    if np.abs(sites.position).max() > 20_000:
        return "look like metres; say which with --unit m or --unit km"
    if _look_like_degrees(sites.position[: len(table)]):
        return "look like degrees; say which with --unit degrees or --unit km"
    if set(table.unit("x").above) - {"coord", "coords", "coordinate", "east", "e", "坐标"}:
        return "the heading may say otherwise; say which with --unit"
    if table.heading("x").casefold() == "easting":
        return "eastings are mostly in metres; say which with --unit m or --unit km"
    return None


def _look_like_degrees(position: Floats) -> bool:
    """A local grid lies around its origin, and has few decimals."""
    low, high = position.min(axis=0), position.max(axis=0)
    smaller, larger = np.sort(np.abs(position).max(axis=0))
    if smaller > 90 or larger > 180 or not position.any(axis=1).all():
        return False
    offset, extent = np.linalg.norm(np.clip(0, low, high)), (high - low).max()
    if (position == position.round()).all():
        return bool(offset > max(2 * extent, 20))
    as_from_gps = (position != position.round(3)) & (position == position.round(8))
    spans_continents = (
        low.min() < 0 and extent > 20 and (larger > 90 or (position != position.round(1)).mean() > 0.5)
    )
    return bool(offset > max(extent / 2, 5) or as_from_gps.mean() > 0.5 or spans_continents)


def warn_of_far_sites(sites: Sites, points: Floats) -> None:
    """Name the few sites that lie many times farther from the centre than all the rest."""
    distance = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    ranked = np.sort(distance)
    factor = 8 if len(points) >= 8 else 30
    is_jump = ranked[1:] > factor * ranked[:-1]
    is_jump &= ranked[1:] > NEAR_KM if sites.in_degrees else ranked[:-1] > 0
    is_jump[: len(points) - 1 - max(1, len(points) // 3)] = False
    is_far = distance > (ranked[is_jump.argmax()] if is_jump.any() else np.inf)
    if sites.in_degrees:  # where a geocoder puts what it cannot find
        at_zero = ~sites.position.any(axis=1)
        is_far |= at_zero & (np.abs(sites.position[~at_zero]).max(axis=1).min(initial=360) > 3) & ~at_zero.all()
    if is_far.any() and not is_far.all():
        far = np.flatnonzero(is_far)
        apart = np.linalg.norm(points[~is_far] - points[far[0]], axis=1).min()
        km = great_circle(apart) if sites.in_degrees else apart
        row = f", row {sites.table.row_number(far[0])}" if far[0] < len(sites.table) else ""
        warn(
            f"{sites.table.source}{row}: site {first_few([sites.ids[site] for site in far])} at "
            f"{sites.position[far[0]].tolist()} is far from the others, by {km:,.0f} km; "
            "check whether its position is missing, mistyped or swapped"
        )
