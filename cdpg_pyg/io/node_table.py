"""What tables of nodes and of sites share: ids, types, roots, demands and positions."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any
from unicodedata import normalize

import numpy as np

from cdpg_pyg.errors import InputError, first_few, warn
from cdpg_pyg.graph.network import NONE, Flags, Floats
from cdpg_pyg.io.columns import GUARDED
from cdpg_pyg.io.tables.cells import cell_text
from cdpg_pyg.io.tables.table import NO_DATA_ADVICE, Table
from cdpg_pyg.io.tables.units import AREAS, DEGREES, EAST_OR_NORTH, RADIANS, WEST_OR_SOUTH

_TYPES = {
    "root": ("0", "0.0", "root", "depot", "sink"),
    "source": ("1", "1.0", "source", "terminal", "customer", "site"),
    "junction": ("2", "2.0", "junction", "steiner", "relay"),
    "": ("",),
}
_LONGITUDE, _LATITUDE = {"longitude", "lon", "lng", "long", "经度"}, {"latitude", "lat", "纬度"}


def numbered_ids(table: Table) -> tuple[list[str], dict[str, int]]:
    """The ids of a table that lists each node once, and the row that each spelling stands for."""
    ids = table.texts("node")
    number = dict(zip(ids, range(len(ids)), strict=True))
    if len(number) < len(ids) or "" in number:
        first: dict[str, int] = {}
        advice = table.other_column_advice("node")
        for index, name in enumerate(ids):
            if not name:
                table.fail("node", index, f"the cell is empty; give the node an id, {NO_DATA_ADVICE}{advice}")
            if first.setdefault(name, index) != index:
                earlier = table.row_number(first[name])
                table.fail("node", index, f"node {{}} is already in row {earlier}; list each node once{advice}")
    if GUARDED.role in table:  # cdpg build has kept a spreadsheet from running these ids
        for index in np.flatnonzero(~table.empty(GUARDED.role)).tolist():
            ids[index] = ids[index].removeprefix("'")
            number.setdefault(ids[index], index)
    return ids, number


def node_numbers(table: Table, role: str, number: Mapping[str, int], advice: str) -> np.ndarray:
    """Look up a column of ids. ``advice`` is for one that is unknown."""
    codes, texts, _ = table.distinct(role)
    found = np.array([number.get(text, NONE) for text in texts]).take(codes)
    if (found == NONE).any():
        table.refuse(role, table.empty(role), f"the cell is empty or cut off; name a node, {NO_DATA_ADVICE}")
        # An accent can be one character or two, and programs differ.
        composed = {normalize("NFC", name): node for name, node in number.items()}
        found = np.array([number.get(text, composed.get(normalize("NFC", text), NONE)) for text in texts])[codes]
        table.refuse(role, found == NONE, f"unknown node {{}}; {advice}{table.other_column_advice(role)}")
    return found


def node_kinds(nodes: Table) -> np.ndarray:
    if "type" not in nodes:
        return np.full(len(nodes), "")
    meaning = {word: kind for kind, words in _TYPES.items() for word in words}
    codes, texts, _ = nodes.distinct("type")
    return np.array([meaning.get(text.casefold().replace(",", "."), "?") for text in texts], str)[codes]


def zero_typed(nodes: Table, kind: np.ndarray) -> Flags:
    """The roots that only a 0 marks. A column of classes has zeros too."""
    if "type" not in nodes or "type" in nodes.dialect.columns:
        return np.zeros(len(nodes), bool)
    codes, texts, _ = nodes.distinct("type")
    return (kind == "root") & np.array([text.startswith("0") for text in texts])[codes]


def warn_of_zero_types(nodes: Table, rows: Flags, flag: str) -> None:
    warn(
        f"{nodes.where('type', int(rows.argmax()))}: type 0 makes {rows.sum():,} of the rows a {flag[2:]}. If the "
        f"column holds classes of your own, use {flag} ID; if it is right, --column 'type={nodes.heading('type')}'"
    )


def check_typed_roots(nodes: Table, kind: np.ndarray, w: Floats, flag: str) -> None:
    """In heat, water and power a sink is a consumer and a source a plant, which is the reverse of our words."""
    is_loaded = (kind == "root") & (w > 0)
    if not is_loaded.any():
        return
    codes, texts, _ = nodes.distinct("type")
    sinks = is_loaded & np.array([text.casefold() == "sink" for text in texts])[codes]
    others = w[kind != "root"]
    is_the_total = (kind == "root").sum() == 1 and np.isclose(w[is_loaded].sum(), others.sum(), rtol=1e-3)
    if "type" not in nodes.dialect.columns and not is_the_total:
        nodes.refuse(
            "type",
            sinks,
            f"{{}} would make this a {flag[2:]}, which needs no line, yet it has a demand like a consumer; name "
            f"the plants with {flag} ID, or give them the type {flag[2:]!r} and the consumers 'customer'",
        )
    if len(others) and not others.any():
        warn(
            f"{nodes.where('type', int(is_loaded.argmax()))}: every row with a demand has the type of a "
            f"{flag[2:]}, so nothing needs a line; if they are consumers, name the plants with {flag} ID"
        )


def named_roots(nodes: Table, number: Mapping[str, int], roots: Sequence[str]) -> Flags:
    composed = {normalize("NFC", name): node for name, node in number.items()}
    is_root = np.zeros(len(nodes), bool)
    for name in roots:
        node = number.get(name, composed.get(normalize("NFC", name)))
        if node is None:
            ids = "ids are its rows' numbers, which"
            if "node" in nodes:
                ids = f"ids, in column {nodes.heading('node')!r},"
            raise InputError(
                f"the root {name!r} is no node of {nodes.source}; its {ids} are {first_few([*number])}"
                + nodes.other_column_advice("node")
            )
        is_root[node] = True
    return is_root


def root_names(root: Any) -> list[str]:
    """The ids that an option gives: none, one or several."""
    root = root.tolist() if hasattr(root, "tolist") else root
    if root is None:
        return []
    return list(map(cell_text, root if isinstance(root, Iterable) and not isinstance(root, str) else [root]))


def demands(nodes: Table, kind: np.ndarray, is_root: Flags) -> Floats:
    w = np.nan_to_num(nodes.amounts("weight", may_be_empty=is_root | (kind == "root") | (kind == "junction")))
    unit, column = nodes.unit("weight"), f"{nodes.source}: column {nodes.heading('weight')!r}"
    if unit.per_km or not AREAS.isdisjoint(unit.below):
        warn(f"{column} is a density, and is taken as each node's whole demand; if it is not, multiply it out")
    elif unit.scale != 1:
        warn(f"{column} is taken as written, so transport costs count for each {unit.scale:,.0f} of it")
    return w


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
    beyond = latitude > 90
    if beyond.any():
        row = int(beyond.argmax())
        advice = "it must be from -90 to 90. For positions in km or metres, call the columns x and y"
        if longitude[row] <= 90 and latitude[row] <= 180:
            swapped = "cells" if (longitude > 90).any() else "headings"
            advice = f"latitude and longitude look swapped; exchange the two {swapped}"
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
