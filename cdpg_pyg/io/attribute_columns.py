"""The columns of the attributes, in whichever table they stand."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any
from unicodedata import normalize

import numpy as np

from cdpg_pyg.errors import InputError, first_few, warn
from cdpg_pyg.graph.network import Flags, Floats, positions
from cdpg_pyg.instance import Attribute, Instance
from cdpg_pyg.io.columns import MAX_FLOW, MAX_SUPPLY, SIZE
from cdpg_pyg.io.tables.cells import cell_text
from cdpg_pyg.io.tables.header import Dialect
from cdpg_pyg.io.tables.spreadsheet import as_text, from_text
from cdpg_pyg.io.tables.table import Table
from cdpg_pyg.io.tables.units import AMOUNTS, YEARS, Unit, words_of

_LIKE_A_LIMIT = re.compile(r"(?i)^(?!.*temp).*(max(imum|imal)?[\W_]*(flow|supply)|flow[\W_]*(max|limit))")


def read_attributes(
    table: Table, rows: Iterable[Attribute], sites: Table, counted: Flags | bool = True
) -> dict[str, Any]:
    """The values of each, or None. Limits count only in some rows, and get the unit of the demand of ``sites``."""
    found: dict[str, Any] = {}
    for row in rows:
        if row.is_label:
            found[row.name] = size_labels(table)
        elif row.kind == "limit":
            found[row.name] = flow_limits(table, sites, counted)
        elif row.column not in table:
            found[row.name] = None
        elif row.infinite:
            found[row.name] = table.amounts_or_infinite(row.column, row.infinite)
        else:
            found[row.name] = np.nan_to_num(table.amounts(row.column, may_be_empty=True), nan=float(row.default))
    return found


def attribute_cells(instance: Instance, rows: Iterable[Attribute], part: slice = slice(None)) -> dict[str, Any]:
    """The column of each that the instance has. The default is an empty cell."""
    columns: dict[str, Any] = {}
    for row in rows:
        values = getattr(instance, row.name)
        if values is not None:
            cells = ["" if value == row.default else value for value in values[part].tolist()]
            columns[row.column] = list(map(cache(as_text), cells)) if row.is_label else cells
    return columns


def for_depots(dialect: Dialect) -> Dialect:
    """Edges and depots both have a ``max flow``. The role ``max supply`` names that of the depots alone."""
    columns = dict(dialect.columns)
    if MAX_SUPPLY in columns:
        columns[MAX_FLOW.role] = columns.pop(MAX_SUPPLY)
    return replace(dialect, columns=columns)


def check_named_limits(dialect: Dialect, nodes: Table, edges: Table) -> None:
    """A column that is named as ``max flow`` may stand in either table, but must stand in one."""
    for role, tables in (MAX_FLOW.role, [edges, nodes]), (MAX_SUPPLY, [nodes]):
        name = dialect.columns.get(role)
        if name is not None and not any(table.is_called(MAX_FLOW.role, name) for table in tables):
            others = first_few([heading for table in tables for heading in table.unused_headings()], 20)
            raise InputError(
                f"{' and '.join(table.source for table in tables)}: no column {name!r} for the {role}; "
                f"the other columns are {others or 'none'}"
            )


def flow_limits(table: Table, sites: Table, counted: Flags | bool = True) -> Floats | None:
    """Infinite for an empty cell, and None if there is no limit at all. Of nodes, only depots are ``counted``."""
    role = MAX_FLOW.role
    if role not in table:
        unread = list(filter(_LIKE_A_LIMIT.search, table.unused_headings()))
        if unread:
            warn(
                f"{table.source}: column {first_few(unread)} is passed over, and limits nothing; for it to count, "
                f"call it {role!r}, with any unit in brackets"
            )
        return None
    values = table.amounts_or_infinite(role, "for no limit")
    is_limited = np.isfinite(values)
    factor = _to_demand_unit(table, sites) if (is_limited & counted).any() else 1
    if factor != 1:
        values, table.remarks[role] = values * factor, f"times {factor:g}, for the unit of the demand"
    idle = positions(is_limited & np.logical_not(counted))
    if len(idle):
        more = f" ({len(idle) - 1:,} more like it)" if len(idle) > 1 else ""
        warn(
            f"{table.where(role, int(idle[0]))}: this is no depot, so its max flow has no "
            f"effect{more}; make it a depot, or give the limit to its edges"
        )
    return values if is_limited.any() else None


def warn_of_idle_supply(instance: Instance) -> None:
    idle = instance.idle_nodes("max_supply")
    if idle:
        names = first_few([instance.ids[node] for node in idle])
        warn(f"the max_supply of node {names} has no effect, since it limits only roots; make it infinite there")


def size_labels(table: Table) -> np.ndarray | None:
    """None if no row has one. Rows of one size share their text."""
    if SIZE.role not in table or table.empty(SIZE.role).all():
        return None
    codes, texts, _ = table.distinct(SIZE.role)
    return np.array([_as_shown(from_text(text)) for text in texts], object)[codes]


def _as_shown(label: str) -> str:
    """Labels that look the same are one size, whatever kind of space or accent they were typed with."""
    return " ".join(normalize("NFC", label).split())


def size_array(labels: Iterable[Any]) -> np.ndarray:
    """From labels of any type. None and NaN are no label."""
    return np.array(
        [one if type(one) is str else cell_text(one if one == one else None) for one in labels], object
    )


def find_size(label: str, offered: Sequence[str]) -> str | None:
    """The size that is meant. Failing the same text, the only one alike, as 25 is to 025, 25.0 or DN 25."""
    if label in offered:
        return label
    alike = {one for one in offered if _bare(one) == _bare(label)}
    return alike.pop() if len(alike) == 1 else None


def _bare(label: str) -> str:
    """A program that takes a size for a number changes its zeros, and perhaps its decimal mark."""
    bare = re.sub(r"^(dn-?)?0*(?=\d)", "", "".join(normalize("NFKC", label).casefold().split()))
    if re.fullmatch(r"\d+([.,]\d+)?e[+-]\d\d", bare):
        return f"{float(bare.replace(',', '.')):g}"
    if re.fullmatch(r"\d+[.,](\d{1,2}|\d{4,})", bare):  # three digits may be thousands
        return bare.replace(",", ".").rstrip("0").removesuffix(".")
    return bare


def demand_unit(sites: Table) -> Unit:
    return _flow_unit(sites, "weight") if "weight" in sites else Unit([], [])


def _flow_unit(table: Table, role: str) -> Unit:
    """The unit may also stand in the middle of a heading, as in ``peak_MW_2030``."""
    unit = table.unit(role)
    inner = [word for word in words_of(table.heading(role)) if len(word) > 1 and word in AMOUNTS]
    return unit if unit.amount else unit._replace(above=[*unit.above, *inner[:1]])


def _to_demand_unit(table: Table, sites: Table) -> float:
    limit, demand = _flow_unit(table, MAX_FLOW.role), demand_unit(sites)
    column = f"{table.source}: column {table.heading(MAX_FLOW.role)!r}"
    named = f"the demand, {sites.heading('weight')!r}," if "weight" in sites else "the demand"
    periods = {" ".join("a" if word in YEARS else word for word in unit.below) for unit in (limit, demand)} - {""}
    if len(periods) > 1 or (limit.amount and demand.amount and limit.amount[0] != demand.amount[0]):
        raise InputError(
            f"{column} and {named} are in units that cannot be converted into each other; give both in one, "
            "such as the peak load in kW"
        )
    if limit.amount and demand.amount:
        return limit.amount[1] * limit.scale / (demand.amount[1] * demand.scale)
    if not limit.above and demand.above:
        table.remarks[MAX_FLOW.role] = f"in the unit of {sites.heading('weight')!r}"
    elif not demand.above and limit.amount == AMOUNTS["kw"] and limit.scale == 1:  # what planners mostly use
        table.remarks[MAX_FLOW.role] = "so the demand must be in kW too"
    elif list(limit.above) != list(demand.above):
        warn(
            f"{column} is taken as written, so {named} must be in the same unit; if it is not, convert one, or "
            "state the units in both headings, as in (kW) and (MW)"
        )
    return 1.0
