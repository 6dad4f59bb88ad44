"""Finding a table's header among its first rows."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

from cdpg_pyg.errors import InputError, check_choice, first_few
from cdpg_pyg.io.tables.headings import Column, candidates, quoted, settle
from cdpg_pyg.io.tables.numbers import DECIMAL_MARKS
from cdpg_pyg.io.tables.units import is_unit

SEARCHED_ROWS = 50
_FIGURE = re.compile(r"\W{0,3}\d[\d\W]*(?:[eE][+-]?\d+)?")

NO_NAME = re.compile(r"(?i)\W*|[(\[].*[)\]]|units?|einheit|单位|text|string")


@dataclass(frozen=True)
class Dialect:
    """What the user says about their tables. The rest is detected."""

    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    decimal: str | None = None
    flag: str = "--column"  # the one that gives ``columns``

    def __post_init__(self) -> None:
        columns: dict[str, str] = {}
        for role, name in self.columns.items():
            earlier = columns.setdefault(str(role).replace("_", " "), name)
            if earlier != name:
                raise InputError(f"both {earlier!r} and {name!r} are named as the column {role!r}; give only one")
        vars(self)["columns"] = columns
        if self.decimal is not None:
            check_choice("decimal mark", self.decimal, DECIMAL_MARKS)

    def check_roles(self, columns: Sequence[Column], *others: str) -> None:
        for role in self.columns:
            check_choice("column role", role, dict.fromkeys([*(column.role for column in columns), *others]))


class Row(NamedTuple):
    number: int  # counted from 1, as a spreadsheet does
    cells: list[str]
    end: int = 0  # in CSV text, where the next row begins
    delimiter: str = ""


class Header(NamedTuple):
    row: Row  # of a header in two rows: the lower, with the cells of both
    place: dict[str, int]  # by role


class NoHeaderError(InputError):
    """No row names all required columns."""

    def __init__(self, message: str, missing: int = 0) -> None:
        super().__init__(message)
        self.missing = missing


def find_header(rows: Sequence[Row], columns: Sequence[Column], dialect: Dialect, source: str) -> Header:
    return header_of(header_row(rows, columns, dialect, source)[0], columns, dialect, source)


def header_of(row: Row, columns: Sequence[Column], dialect: Dialect, source: str) -> Header:
    found = candidates(row.cells, columns, dialect.columns)
    where = f"{source}, row {row.number}" if row.number else source
    return Header(row, settle(found, row.cells, columns, dialect.columns, where, dialect.flag))


def header_row(rows: Sequence[Row], columns: Sequence[Column], dialect: Dialect, source: str) -> tuple[Row, bool]:
    """The first row that names all required columns and has figures below it, and whether it has them.

    A title or a legend may name the columns too. ``rows`` may hold each row once for each delimiter.
    """
    failures = []
    for joined in False, True:
        best, numeric = None, list[int]()
        for row in _two_row_headers(rows) if joined else rows:
            if best and row.delimiter == best.delimiter and _has_figures(row, numeric):
                return _with_units_below(best, rows, columns, dialect), True
            found = candidates(row.cells, columns, dialect.columns)
            missing = _missing(found, columns, dialect)
            if missing:
                if any(row.cells) and not joined:
                    failures.append((missing, row))
                continue
            best, numeric = row, [place for column in columns if column.numeric for place in found[column.role]]
            if joined:
                return row, True
            if not any(column.numeric and (column.required or column.group) for column in columns):
                below = _row_below(row, rows)  # without figures, it may just as well be data
                is_filled = below and any(cell for place, cell in enumerate(below.cells) if place in numeric)
                return _with_units_below(row, rows, columns, dialect) if is_filled else row, True
        if best:
            return best, False
    if not failures:
        raise NoHeaderError(f"{source} is empty; it needs a header such as {_example(columns)}", len(columns))
    missing, row = min(failures, key=lambda failure: (len(failure[0]), -len(failure[1].cells)))
    raise NoHeaderError(f"{source}, row {row.number}: {_advice(missing[0], row, columns, dialect)}", len(missing))


def _missing(found: Mapping[str, list[int]], columns: Sequence[Column], dialect: Dialect) -> list[Column]:
    needed = [one for one in columns if one.required or (one.role in dialect.columns and not one.elsewhere)]
    missing = [one for one in needed if not found[one.role]]
    groups = dict.fromkeys(column.group for column in columns if column.group)
    gaps = [[column for column in columns if column.group == group and not found[column.role]] for group in groups]
    return missing + min(gaps, key=len, default=[])


def _has_figures(row: Row, places: Sequence[int]) -> bool:
    return any(_FIGURE.match(row.cells[place]) for place in places if place < len(row.cells))


def _row_below(row: Row, rows: Sequence[Row]) -> Row | None:
    return next((one for one in rows if (one.number, one.delimiter) == (row.number + 1, row.delimiter)), None)


def _joined(upper: Row, lower: Row) -> Row:
    pairs = zip_longest(upper.cells, lower.cells, fillvalue="")
    cells = [f"{top} ({low.strip('()[]')})" if top and is_unit(low) else low or top for top, low in pairs]
    return lower._replace(cells=cells)


def _two_row_headers(rows: Sequence[Row]) -> Iterator[Row]:
    """As when a merged cell Position stands over Longitude and Latitude."""
    for upper in rows:
        lower = _row_below(upper, rows) if sum(map(bool, upper.cells)) > 1 else None
        if lower and any(lower.cells) and not any(map(_FIGURE.fullmatch, lower.cells)):
            yield _joined(upper, lower)


def _with_units_below(header: Row, rows: Sequence[Row], columns: Sequence[Column], dialect: Dialect) -> Row:
    """The row below holds units if it has no figure, and names no node."""
    lower = _row_below(header, rows)
    if lower is None or any(map(_FIGURE.fullmatch, lower.cells)):
        return header
    found, cells = candidates(header.cells, columns, dialect.columns), lower.cells + [""] * len(header.cells)
    named = [cells[place] for column in columns if not column.numeric for place in found[column.role]]
    numeric = {place for column in columns if column.numeric for place in found[column.role]}
    if not all(map(NO_NAME.fullmatch, named)) or _has_figures(lower, list(numeric)):
        return header
    units = ["" if place not in numeric else cell.strip("()[]-–") for place, cell in enumerate(cells)]
    pairs = zip(header.cells, units, strict=False)
    return lower._replace(cells=[f"{name} ({unit})" if unit else name for name, unit in pairs])


def _advice(column: Column, row: Row, columns: Sequence[Column], dialect: Dialect) -> str:
    role, flag, cells = column.role, dialect.flag, first_few([cell[:40] for cell in row.cells], 20)
    named = f"{quoted(role)}=NAME"
    if row.cells[-1].count("\n") > 1:
        return "a quote runs on over the next rows, and may hide the header; remove it, or close it"
    if role in dialect.columns:
        return f"no column {dialect.columns[role]!r} among {cells}; give one of them with {flag} {named}"
    if column.group:
        groups: dict[str, list[str]] = {}
        for one in columns:
            groups.setdefault(one.group, []).append(one.role)
        needed = ", or ".join(" and ".join(roles) for group, roles in groups.items() if group)
        flags = " ".join(f"{flag} {role}=NAME" for role in groups[column.group])
        return f"the table needs the columns {needed}, but has {cells}; name yours, as with {flags}"
    return (
        f"no column for {role!r} (such as {first_few(column.names + column.fallbacks)}) among {cells}. "
        f"Use a header such as {_example(columns)}, or name the column with {flag} {named}"
    )


def _example(columns: Sequence[Column]) -> str:
    group = next((column.group for column in columns if column.group), None)
    return ",".join(column.role for column in columns if column.required or column.group == group)
