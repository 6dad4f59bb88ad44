"""A planner's table of sites."""

import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cdpg_pyg.errors import InputError, first_few, warn
from cdpg_pyg.graph.network import Flags, Floats
from cdpg_pyg.instance import ATTRIBUTES
from cdpg_pyg.io.attribute_columns import read_attributes
from cdpg_pyg.io.columns import CODE_LIKE, DEPOT_LIMIT, MAX_SUPPLY, OPENING_COST, PRIZE, ROW_COUNTER, SITE_COLUMNS
from cdpg_pyg.io.frames import frame_table
from cdpg_pyg.io.node_table import (
    check_typed_roots,
    degrees,
    demands,
    named_roots,
    node_kinds,
    numbered_ids,
    plane,
    warn_of_zero_types,
    zero_typed,
)
from cdpg_pyg.io.tables.extra_rows import drop_notes, drop_totals, is_total
from cdpg_pyg.io.tables.header import Dialect
from cdpg_pyg.io.tables.headings import Column
from cdpg_pyg.io.tables.table import Table
from cdpg_pyg.io.tables.table_files import open_table

if TYPE_CHECKING:
    import pandas as pd

SITE_ATTRIBUTES = [ATTRIBUTES[name] for name in ("prize", "opening_cost", "max_supply")]  # the fields of Sites
MAY_REPEAT = "places that may be listed twice, and count each time"
REPEAT_ADVICE = "Remove them, or give each its own id"


class Sites(NamedTuple):
    table: Table
    ids: list[Any]
    position: Floats  # [n, 2]
    demand: Floats
    is_depot: Flags
    in_degrees: bool
    prize: Floats | None = None
    opening_cost: Floats | None = None
    max_supply: Floats | None = None


def site_columns(dialect: Dialect) -> tuple[Column, ...]:
    """Prizes and opening costs change the problem, so their columns count only where the user names them."""
    dialect.check_roles((*SITE_COLUMNS, PRIZE, OPENING_COST), MAX_SUPPLY)
    return (*SITE_COLUMNS, *(column for column in (PRIZE, OPENING_COST) if column.role in dialect.columns))


def read_sites(
    given: "str | os.PathLike[str] | pd.DataFrame",
    depots: Sequence[str],
    dialect: Dialect,
    has_other_depots: bool = False,
    axes_in_degrees: bool = False,
    columns: Sequence[Column] | None = None,
    customers: Table | None = None,
) -> Sites:
    """Without a column of ids, a site goes by the number of its row.

    For a table of depots alone, ``customers`` is the one that gives the unit of the demand.
    """
    columns = columns or site_columns(dialect)
    if isinstance(given, str | os.PathLike):
        table, own_ids = open_table(Path(given).expanduser(), columns, dialect, "sites"), None
    else:
        table, own_ids = frame_table(given, "the table of sites", columns, dialect, set(depots))
    axes = _keep_one_position(table)
    drop_notes(table)
    drop_totals(table, table.empty(axes[0]) | table.empty(axes[1]))
    if not len(table):
        raise InputError(f"{table.source} has a header but no sites; is it cut off?")
    ids, number = _ids(table, depots)
    demand, is_depot = np.zeros(len(table)), np.ones(len(table), bool)  # a table of depots alone
    if "weight" in table:
        kind = node_kinds(table)
        is_depot = named_roots(table, number, depots) if depots else kind == "root"
        demand = demands(table, kind, is_depot)
        if not depots:
            is_depot = typed_depots(table, kind, demand, has_other_depots)
        _check_for_totals(table, axes, np.where(is_depot, 0, demand), demand)
    elif "node" in table:
        _check_for_total_depots(table, axes)
    lonlat = degrees(table, from_axes=axes_in_degrees)
    position = plane(table) if lonlat is None else lonlat
    assert position is not None
    _warn_of_repeats(table, position, demand)
    if own_ids is not None and "node" in table:
        ids = own_ids[table.kept].tolist()
    values = read_attributes(table, SITE_ATTRIBUTES, customers or table, is_depot)
    return Sites(table, ids, position, demand, is_depot, lonlat is not None, **values)


def _keep_one_position(table: Table) -> tuple[str, str]:
    """Longitude and latitude, unless the user has named x or y."""
    pairs = [("longitude", "latitude"), ("x", "y")]
    if {"x", "y"} & set(table.dialect.columns):
        pairs.reverse()
    kept = next(pair for pair in pairs if all(role in table for role in pair))
    for role in {*pairs[0], *pairs[1]} - set(kept):
        table.forget(role)
    return kept


def _ids(table: Table, depots: Sequence[str]) -> tuple[list[str], dict[str, int]]:
    is_guess = "node" in table and "node" not in table.dialect.columns
    is_code = is_guess and re.fullmatch(CODE_LIKE, table.heading("node"))
    if is_code and len(set(table.texts("node")) - {""}) < len(table):  # a postal code, or a house number
        table.forget("node")
    if "node" in table:
        return numbered_ids(table)
    ids = [str(table.row_number(index)) for index in range(len(table))]
    advice = table.other_column_advice("node")
    if advice and set(depots) & set(ids):
        warn(f"{table.source} has no column of ids, so the depot is the file's row {first_few(depots)}{advice}")
    return ids, {name: index for index, name in enumerate(ids)}


def typed_depots(table: Table, kind: np.ndarray, demand: Floats, has_other_depots: bool) -> Flags:
    """The depots of the column type. Zeros that do not keep to our code may be a class of customers."""
    zeros = zero_typed(table, kind)
    check_typed_roots(table, np.where(zeros, "", kind), demand, "--depot")
    is_depot = zeros | _worded_depots(table, kind, (kind == "root") & ~zeros, demand, has_other_depots)
    keeps_to_code = not (kind == "?").any() and not demand[zeros | (kind == "junction")].any()
    if zeros.any() and not keeps_to_code and has_other_depots:
        heading = table.heading("type")
        warn(
            f"{table.source}: column {heading!r} looks like classes of your own, so type 0 makes no depot; "
            f"if it should, give --column 'type={heading}'"
        )
        return is_depot & ~zeros
    if zeros.any() and (has_other_depots or not keeps_to_code):
        warn_of_zero_types(table, zeros, "--depot")
    return is_depot


def _worded_depots(table: Table, kind: np.ndarray, rows: Flags, demand: Floats, has_other_depots: bool) -> Flags:
    """Beside house and school, depot is the use of a building: one for buses, which needs heat like any other."""
    if not rows.any() or "type" in table.dialect.columns:
        return rows
    has_uses, has_demand = (kind == "?").any(), rows & (demand > 0)
    remedy = f"--column 'type={table.heading('type')}'"

    def warn_of(some: Flags, what: str) -> None:
        if some.any():
            first = int(some.argmax())
            cell = f"{table.where('type', first)}: {table.cell('type', first)!r}"
            warn(f"{cell} {what.format(some.sum())}. If depots are meant, give {remedy}")

    if has_other_depots and (has_uses or not (kind == "source").any()):
        warn_of(has_demand, "is taken as the use of a building, which leaves {:,} of the rows a customer")
        rows = rows & ~has_demand
    is_in_doubt = rows if has_uses and has_other_depots else rows & has_demand & (has_uses or has_other_depots)
    warn_of(is_in_doubt, "makes {:,} of the rows a depot; if it is a building's use, rename it")
    return rows


def _warn_of_repeats(table: Table, position: Floats, demand: Floats) -> None:
    """Where nothing tells two rows apart. They may be flats of one house, and so both count."""
    if "node" in table and (
        "node" in table.dialect.columns or not re.fullmatch(ROW_COUNTER, table.heading("node"))
    ):
        return
    rows = np.column_stack([position, demand])
    order = np.lexsort(rows.T)
    again = np.sort(order[1:][(np.diff(rows[order], axis=0) == 0).all(axis=1)])
    again = again[(demand[again] > 0) | ("weight" not in table)]
    if len(again):
        numbers = first_few([table.row_number(row) for row in again])
        warn(f"{table.source}: {MAY_REPEAT}: {len(again):,} (row {numbers}). {REPEAT_ADVICE}")


def _check_for_totals(table: Table, axes: Sequence[str], served: Floats, demand: Floats) -> None:
    """A row of sums that has a position. Total is also a name, and a depot may list what it supplies."""
    is_called_so = np.array([is_total(name) for name in table.texts("node")] if "node" in table else False)
    is_at_an_end = np.isin(np.arange(len(table)), [0, len(table) - 1])
    position = np.stack([table.figures(role) for role in axes], 1)
    for index in np.flatnonzero((is_called_so | is_at_an_end) & (served > 0)).tolist():
        is_sum = any(math.isclose(2 * served[index], one.sum(), rel_tol=1e-3) for one in (served, demand))
        is_labelled = "node" in table and is_called_so[index]
        if is_labelled and is_sum:
            table.fail("node", index, "{} looks like the sum of the other rows, not a site; remove the row")
        others = np.delete(position, index, 0).sum(axis=0)
        is_derived = any(np.allclose(position[index] * count, others) for count in (1, len(table) - 1))
        is_chance = served[index] < 5 and not is_derived  # as 1, 2 and 3 are
        if is_labelled or (is_sum and np.count_nonzero(served) > 2 and not is_chance):
            warn(f"{table.where('weight', index)}: the row is taken as a site; remove it if it is a sum of others")


def _check_for_total_depots(table: Table, axes: Sequence[str]) -> None:
    """A row of sums would be one more depot, as large as all others together."""
    figures = [table.figures(role) for role in (*axes, DEPOT_LIMIT.role, OPENING_COST.role) if role in table]
    for index in [index for index, name in enumerate(table.texts("node")) if is_total(name)]:
        sums = [one[index] != 0 and math.isclose(2 * one[index], np.nansum(one), rel_tol=1e-3) for one in figures]
        if len(table) > 2 and any(sums):
            table.fail("node", index, "{} looks like the sum of the other rows, not a depot; remove the row")
        warn(f"{table.where('node', index)}: the row is taken as a depot; remove it if it is a sum of others")
