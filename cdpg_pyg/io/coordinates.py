"""Positions in a table: x and y, or longitude and latitude."""

import numpy as np

from cdpg_pyg.graph.network import Floats
from cdpg_pyg.tables.header import Column
from cdpg_pyg.tables.table import Table

COORDINATE_COLUMNS = tuple(
    Column(names, numeric=True, required=False)
    for names in (
        ("x", "easting", "x km", "x m"),
        ("y", "northing", "y km", "y m"),
        ("longitude", "lon", "lng", "long", "经度"),
        ("latitude", "lat", "纬度"),
    )
)


def plane(table: Table, may_be_empty: bool = False) -> Floats | None:
    """``[rows, 2]``, if the table has x and y."""
    return _pair(table, ("x", "y"), may_be_empty)


def degrees(table: Table, may_be_empty: bool = False) -> Floats | None:
    """``[rows, 2]``, if the table has longitude and latitude."""
    lonlat = _pair(table, ("longitude", "latitude"), may_be_empty)
    if lonlat is None:
        return None
    longitude, latitude = np.abs(lonlat.T)
    if (beyond := latitude > 90).any():
        row = int(beyond.argmax())
        advice = "it must be from -90 to 90. For positions in km or metres, call the columns x and y"
        if longitude[row] <= 90 and latitude[row] <= 180:
            advice = "latitude and longitude look swapped; exchange the two cells"
            if not (longitude > 90).any():
                advice = "latitude and longitude look swapped; exchange the two headings"
        table.refuse("latitude", beyond, "{} is no latitude: " + advice)
    table.refuse("longitude", (lonlat[:, 0] < -180) | (lonlat[:, 0] > 360), "{} is no longitude; write degrees")
    lonlat[lonlat[:, 0] > 180, 0] -= 360
    return lonlat


def _pair(table: Table, roles: tuple[str, str], may_be_empty: bool) -> Floats | None:
    if not all(role in table for role in roles):
        return None
    return np.stack([table.numbers(role, may_be_empty) for role in roles], 1)
