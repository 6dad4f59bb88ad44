"""Positions in a table: x and y, or longitude and latitude."""

import numpy as np

from cdpg_pyg.errors import warn
from cdpg_pyg.graph.network import Floats
from cdpg_pyg.io.tables.table import Table
from cdpg_pyg.io.tables.units import DEGREES, EAST_OR_NORTH, RADIANS, WEST_OR_SOUTH

_LONGITUDE, _LATITUDE = {"longitude", "lon", "lng", "long", "经度"}, {"latitude", "lat", "纬度"}


def plane(table: Table, may_be_empty: bool = False) -> Floats | None:
    """``[rows, 2]`` in the unit of x, if the table has x and y and does not call them degrees."""
    if "x" not in table or "y" not in table or _axes_in_degrees(table):
        return None
    position = np.stack([table.numbers(role, may_be_empty) for role in "xy"], 1)
    x_km, y_km = (table.unit(role).km for role in "xy")
    if x_km and y_km:
        position[:, 1] *= y_km / x_km
    return position


def stated_km(table: Table) -> float | None:
    """The length of one unit of ``plane``, if a heading gives it."""
    units = [table.unit(role) for role in "xy"]
    return units[0].km or units[1].km or (1e-3 if any(unit.says({"utm"}) for unit in units) else None)


def degrees(table: Table, may_be_empty: bool = False, from_axes: bool = False) -> Floats | None:
    """``[rows, 2]``, if the table has longitude and latitude. With ``from_axes``, x and y may stand for them."""
    roles = ("longitude", "latitude") if "longitude" in table and "latitude" in table else _axes_in_degrees(table)
    if roles is None and not (from_axes and "x" in table and "y" in table):
        return None
    east, north = roles or ("x", "y")
    lonlat = np.stack([_angles(table, role, may_be_empty) for role in (east, north)], 1)
    longitude, latitude = np.abs(lonlat.T)
    if (beyond := latitude > 90).any():
        row = int(beyond.argmax())
        advice = "it must be from -90 to 90. For positions in km or metres, call the columns x and y"
        if longitude[row] <= 90 and latitude[row] <= 180:
            advice = "latitude and longitude look swapped; exchange the two cells"
            if not (longitude > 90).any():
                advice = "latitude and longitude look swapped; exchange the two headings"
        table.refuse(north, beyond, "{} is no latitude: " + advice)
    table.refuse(east, (lonlat[:, 0] < -180) | (lonlat[:, 0] > 360), "{} is no longitude; write degrees")
    lonlat[lonlat[:, 0] > 180, 0] -= 360
    return lonlat


def _axes_in_degrees(table: Table) -> tuple[str, str] | None:
    """Which is the longitude and which the latitude, where the headings of x and y say that they are."""
    if "x" not in table or "y" not in table or stated_km(table):
        return None
    x, y = table.unit("x"), table.unit("y")
    if x.says(_LATITUDE) or y.says(_LONGITUDE):
        return "y", "x"
    is_wgs84 = x.says({"wgs"}) and x.says({"84"})
    return ("x", "y") if is_wgs84 or x.says(_LONGITUDE | DEGREES) or y.says(_LATITUDE | DEGREES) else None


def _angles(table: Table, role: str, may_be_empty: bool) -> Floats:
    """In degrees east or north."""
    values, unit = table.numbers(role, may_be_empty), table.unit(role)
    table.remarks[role] = "radians" if unit.says(RADIANS) else "degrees"
    if unit.says(RADIANS):
        values = np.degrees(values)
    if not unit.says(WEST_OR_SOUTH) or unit.says(EAST_OR_NORTH | {"negative", "neg", "minus"}):
        return values
    if not (values > 0).any():
        warn(
            f"{table.source}: column {table.heading(role)!r} has minus signs as well, and is read as west or "
            "south; if it is east or north, take out the signs and what the heading says"
        )
        return values
    table.remarks[role] += " west or south"
    return 0.0 - values
