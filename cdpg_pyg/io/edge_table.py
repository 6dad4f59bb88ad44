"""The ends, the costs and the directions in a table of edges."""

import re
from collections.abc import Sequence

import numpy as np

from cdpg_pyg.errors import InputError, first_few, warn
from cdpg_pyg.graph.network import Floats
from cdpg_pyg.io.tables.table import Table
from cdpg_pyg.io.tables.units import YEARS, Unit

BACKWARD, BOTH_WAYS, FORWARD, UNKNOWN = -1, 0, 1, 2

_YES = "1", "1.0", "true", "yes", "y", "x", "t", "wahr", "ja"
_NO = "0", "0.0", "false", "no", "n", "f", "falsch", "nein"
_WAYS = (
    dict.fromkeys(("directed", "forward", "oneway", "one way", "one-way", "ft"), FORWARD)
    | dict.fromkeys(("backward", "reverse", "tf"), BACKWARD)
    | dict.fromkeys(
        ("", "undirected", "mutual", "both", "bidirectional", "twoway", "two way", "two-way"), BOTH_WAYS
    )
)
# A cost for each of these is still that of the whole edge.
_WHOLE = {*YEARS, "month", "day", "edge", "link", "segment", "pipe"}
_ABOUT_DIRECTION = re.compile(
    r"(?i)(one|two)[\W_]?way|direct(ed|ion)|(\b|_)dir(\b|_)|reverse[\W_]?cost|einbahn|单向"
)
_MEANINGS = {
    # OpenStreetMap writes -1 for one-way against the order of the ends.
    "one way": _WAYS | dict.fromkeys(_YES, FORWARD) | dict.fromkeys(_NO, BOTH_WAYS) | {"-1": BACKWARD},
    "two way": _WAYS | dict.fromkeys(_YES, BOTH_WAYS) | dict.fromkeys(_NO, FORWARD),
    "direction": _WAYS,
}


def edge_ends(edges: Table) -> set[str]:
    return {text for role in "uv" for text in edges.distinct(role).texts} - {""}


def edge_directions(edges: Table) -> np.ndarray | None:
    """``FORWARD``, ``BACKWARD`` or ``BOTH_WAYS`` for each edge, if a column says."""
    found = None
    for role in sorted(_MEANINGS, key=lambda role: role not in edges.dialect.columns):
        if role in edges and found is None:
            codes, texts, _ = edges.distinct(role)
            ways = np.array([_MEANINGS[role].get(text.casefold(), UNKNOWN) for text in texts], np.int8)[codes]
            if role == "direction" and not _holds_directions(edges, ways):
                edges.forget(role)
                continue
            words = "forward, backward or both" if role == "direction" else "1 or 0"
            edges.refuse(role, ways == UNKNOWN, f"{{}} does not say whether the edge is one-way; write {words}")
            edges.remarks[role], found = f"{np.count_nonzero(ways):,} one-way", ways
        else:
            edges.forget(role)
    unread = list(filter(_ABOUT_DIRECTION.search, edges.unused_headings()))
    if unread:
        warn(
            f"{edges.source}: column {first_few(unread)} is passed over, and makes no edge one-way; for it to "
            "count, write forward, backward or both in it, and name it with --column direction=NAME"
        )
    return found


def _holds_directions(edges: Table, ways: np.ndarray) -> bool:
    """A column Type is Gephi's direction, or else a type of cable."""
    return "direction" in edges.dialect.columns or bool(((ways != UNKNOWN) & ~edges.empty("direction")).any())


def edge_costs(edges: Table, demand: Unit, keeps_length: bool) -> tuple[Floats, Floats]:
    """C and D, in one unit of money: for the whole edge, and for the unit in which the demand is given."""
    roles = "construction", "transport"
    built, moved = map(edges.unit, roles)
    factors = cost_factors(edges, roles, [built, moved], demand)
    if built.per_amount or (built.below and not built.per_km and _WHOLE.isdisjoint(built.below)):
        heading = edges.heading(roles[0])
        warn(f"{edges.source}: {heading!r} looks like a rate, but is charged as written, once for each edge")
    if not (built.per_km or moved.per_km or keeps_length):
        edges.forget("length")
    return _cost(edges, roles[0], built, factors[0]), _cost(edges, roles[1], moved, factors[1])


def cost_factors(edges: Table, roles: Sequence[str], units: Sequence[Unit], demand: Unit) -> list[float]:
    """What brings construction and transport to one unit of money, and the latter to the unit of the demand."""
    (built, moved), named = units, [repr(edges.heading(role)) for role in roles]
    if built.currency and moved.currency and built.currency != moved.currency:
        raise InputError(f"{edges.source}: {' and '.join(named)} are in two currencies; convert one of them")
    factors = [1.0, 1.0]
    if built.scale != moved.scale and built.currency and moved.currency:
        factors = [built.scale, moved.scale]
    elif built.scale != moved.scale:
        warn(f"{edges.source}: {' and '.join(named)} are added as written, although they differ in scale")
    if demand.amount and moved.per_amount and demand.amount[0] == moved.per_amount[0]:
        factors[1] *= demand.amount[1] / moved.per_amount[1]
    elif demand.amount and moved.per_amount:
        warn(f"{edges.source}: {named[1]} is a cost of {moved.per_amount[0]}, but demand is {demand.amount[0]}")
    return factors


def edge_metres(edges: Table) -> Floats | None:
    """Where a column gives the lengths, and their unit. NaN for a cell that holds none."""
    km = edges.unit("length").km if "length" in edges else None
    if km is None:
        return None
    metres = edges.figures("length") * (1000 * km)
    return np.where(np.isfinite(metres) & (metres >= 0), metres, np.nan)


def _cost(edges: Table, role: str, unit: Unit, factor: float) -> Floats:
    values = edges.amounts(role)
    if factor != 1:
        values, edges.remarks[role] = values * factor, f"times {factor:g}"
    if unit.per_km is None:
        return values
    rate = f"{edges.source}: column {edges.heading(role)!r} is a cost for each unit of length"
    if "length" not in edges or edges.heading("length") == edges.heading(role):
        raise InputError(
            f"{rate}, so it needs each edge's length; add a column 'length (km)', or name yours with "
            "--column length=NAME. If it holds the cost of the whole edge, take the length out of its heading"
        )
    heading, km = edges.heading("length"), edges.unit("length").km
    if km is None:
        raise InputError(f"{rate}, but {heading!r} states no unit; call it '{heading} (km)' or '{heading} (m)'")
    edges.remarks[role] = "times the length" if factor == 1 else f"times the length and {factor:g}"
    return values * edges.amounts("length") * (km / unit.per_km)
