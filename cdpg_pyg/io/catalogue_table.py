"""A planner's catalogue of pipe or cable sizes."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cdpg_pyg.errors import InputError, warn
from cdpg_pyg.graph.network import Floats
from cdpg_pyg.io.attribute_columns import demand_unit, flow_limits, size_labels
from cdpg_pyg.io.columns import CATALOGUE_COLUMNS, CONSTRUCTION_RATE, MAX_FLOW, SIZE, TRANSPORT_RATE
from cdpg_pyg.io.edge_table import cost_factors
from cdpg_pyg.io.frames import frame_table
from cdpg_pyg.io.tables.extra_rows import drop_notes, drop_totals
from cdpg_pyg.io.tables.header import Dialect
from cdpg_pyg.io.tables.headings import parse_heading
from cdpg_pyg.io.tables.table import NO_DATA_ADVICE, Table
from cdpg_pyg.io.tables.table_files import open_table
from cdpg_pyg.io.tables.units import KILOMETRES, Unit, words_of

if TYPE_CHECKING:
    import pandas as pd

_RATES = {"construction": CONSTRUCTION_RATE.role, "transport": TRANSPORT_RATE.role}


class Catalogue(NamedTuple):
    table: Table
    size: np.ndarray
    max_flow: Floats  # in the unit of the demand
    construction: Floats  # for each km
    transport: Floats  # for each km and unit of demand


def catalogue_role(given: str) -> str | None:
    """The column that ``--column`` means. A rate's role may state any length, as in ``construction per m``."""
    return given if given in (SIZE.role, MAX_FLOW.role) else _RATES.get(parse_heading(given).stem)


def read_catalogue(
    given: "str | os.PathLike[str] | pd.DataFrame", dialect: Dialect, sites: Table, transport_per_km: float
) -> Catalogue:
    """``transport_per_km`` is for the sizes that state none."""
    spelling = _spellings(dialect.columns)
    dialect = replace(dialect, columns={role: dialect.columns[spelt] for role, spelt in spelling.items()})
    if isinstance(given, str | os.PathLike):
        table = open_table(Path(given).expanduser(), CATALOGUE_COLUMNS, dialect, "catalogue")
    else:
        table = frame_table(given, "the catalogue", CATALOGUE_COLUMNS, dialect)[0]
    drop_notes(table)
    drop_totals(table, np.ones(len(table), bool))
    if not len(table):
        raise InputError(f"{table.source} has a header but no sizes; is it cut off?")
    table.refuse(SIZE.role, table.empty(SIZE.role), f"the cell is empty; name the size, {NO_DATA_ADVICE}")
    size, limits = size_labels(table), flow_limits(table, sites)
    assert size is not None
    construction, transport = _rates(table, spelling, demand_unit(sites))
    is_blank = table.empty(MAX_FLOW.role)
    if is_blank.any():
        where = table.where(MAX_FLOW.role, int(is_blank.argmax()))
        warn(f"{where}: the cell is empty, so this size carries any flow; if that is meant, write inf")
    if transport_per_km and not np.isnan(transport).any():
        raise InputError(
            f"{table.source} gives every size its {table.heading(TRANSPORT_RATE.role)!r}; "
            "leave out --transport-per-km"
        )
    limits = np.full(len(table), np.inf) if limits is None else limits
    figures = np.stack([limits, construction, np.nan_to_num(transport, nan=transport_per_km)])
    first = _first_rows(table, size, figures)
    return Catalogue(table, size[first], *figures[:, first])


def _spellings(columns: Mapping[str, str]) -> dict[str, str]:
    """How the user wrote each role."""
    spelling: dict[str, str] = {}
    for given in columns:
        role = catalogue_role(given)
        if role and spelling.setdefault(role, given) != given:
            raise InputError(f"--column names both {spelling[role]!r} and {given!r}; give only one of them")
    return spelling


def _first_rows(table: Table, size: np.ndarray, figures: Floats) -> list[int]:
    """A row that is only repeated does no harm. Two sizes of one name would, in a plan and a bill."""
    first: dict[str, int] = {}
    for row, label in enumerate(size):
        if (figures[:, first.setdefault(label, row)] != figures[:, row]).any():
            problem = f"size {{}} is already in row {table.row_number(first[label])}; give each a name of its own"
            table.fail(SIZE.role, row, problem + table.other_column_advice(SIZE.role))
    return list(first.values())


def _rates(table: Table, spelling: Mapping[str, str], demand: Unit) -> Floats:
    """Construction and transport for each km. The latter is NaN where it is not given."""
    roles = [role for role in _RATES.values() if role in table]
    units = [_rate_unit(table, role, spelling.get(role, "")) for role in roles]
    if units[0].per_amount:
        raise InputError(
            f"{table.source}: {table.heading(roles[0])!r} is a cost for each unit of flow, which is transport; "
            'name the cost of building a size with --column "construction per km=NAME"'
        )
    factors = cost_factors(table, roles, units, demand) if len(roles) == 2 else [1.0]
    if factors[0] == 1 != units[0].scale:
        warn(
            f"{table.source}: column {table.heading(roles[0])!r} is taken as written, so all costs and prizes "
            f"count in units of {units[0].scale:,.0f}"
        )
    rates = np.full((2, len(table)), np.nan)
    for row, (role, unit, factor) in enumerate(zip(roles, units, factors, strict=True)):
        factor /= unit.per_km or 1.0
        rates[row] = table.amounts(role, may_be_empty=role == TRANSPORT_RATE.role) * factor
        if factor != 1:
            table.remarks[role] = f"times {factor:g}" if unit.per_km == 1 else f"times {factor:g}, for a km"
    return rates


def _rate_unit(table: Table, role: str, spelt: str) -> Unit:
    """The length is that of the heading, or else of the role as the user spelt it. It is never guessed."""
    heading, unit, asked = table.heading(role), table.unit(role), parse_heading(spelt).unit
    column, name = f"{table.source}: column {heading!r}", role.split()[0]
    advice = f'name it with --column "{name} per m={heading}" or "{name} per km={heading}"'
    if unit.per_km is not None:
        # Our own role says km whatever the column holds, so only another length contradicts the heading.
        if asked.per_km not in (None, 1, unit.per_km) or len(_lengths(unit.below)) > 1:
            raise InputError(f"{column} is said to be a cost for two different lengths; correct one of them")
        return unit
    if asked.per_km is None:
        raise InputError(f"{column} does not say for which length it is a cost; {advice}")
    words = words_of(re.sub(r"(?i)(per|pro|je)(?=k?m$|met)", r" \1 ", heading))
    words = [word for word in words if word != "m" or not re.search("M ?(€|EUR|\\$|USD|£|GBP)", heading)]
    if _lengths(words) - {asked.per_km}:
        raise InputError(
            f"{column} seems to be a cost for another length than in {spelt!r}; {advice}, or say it in the "
            "heading, as in 'cost (€/m)'"
        )
    above = [word for word in unit.above if word not in KILOMETRES or word not in words]
    return Unit(above, [*unit.below, *asked.below])


def _lengths(words: Iterable[str]) -> set[float]:
    return {KILOMETRES[word] for word in words if word in KILOMETRES}
