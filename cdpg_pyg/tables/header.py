"""Finding a table's header, and the columns that we need in it."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from cdpg_pyg.errors import InputError, first_few

SEARCHED_ROWS = 50


class Column(NamedTuple):
    """A column to look for. Its first name is the standard one, and wins over the others."""

    names: tuple[str, ...]
    numeric: bool = False
    required: bool = True
    guess: str | None = None  # failing the names, the first heading that matches this pattern

    @property
    def role(self) -> str:
        return self.names[0]


class Header(NamedTuple):
    row: int  # counted from 1, as a spreadsheet does
    cells: list[str]
    place: dict[str, int]  # by role
    end: int = 0  # in CSV text, where the rest begins
    delimiter: str = ""


class NoHeaderError(InputError):
    """No row names all required columns."""

    def __init__(self, message: str, missing: int = 0) -> None:
        super().__init__(message)
        self.missing = missing


def find_header(
    rows: Iterable[Header], columns: Sequence[Column], chosen: Mapping[str, str], source: str
) -> Header:
    """Find the first of ``rows`` that names all required columns. ``chosen`` has the user's names by role."""
    columns = [
        column._replace(names=(column.role,), required=True) if column.role in chosen else column
        for column in columns
    ]
    failures = []
    for header in rows:
        matches = _matches(header.cells, columns, chosen)
        missing = [column for column in columns if column.required and not matches[column.role]]
        if not missing:
            return header._replace(place=_places(matches, header.cells, f"{source}, row {header.row}"))
        if any(header.cells):
            failures.append((missing, header))
    if not failures:
        raise NoHeaderError(f"{source} is empty; it needs a header such as {_example(columns)}", len(columns))
    missing, (row, cells, *_) = min(failures, key=lambda failure: (len(failure[0]), -len(failure[1].cells)))
    role = missing[0].role
    wanted = repr(chosen[role]) if role in chosen else f"for {role!r} (such as {first_few(missing[0].names)})"
    raise NoHeaderError(
        f"{source}, row {row}: no column {wanted} among {first_few([cell[:40] for cell in cells], 20)}. "
        f"Use a header such as {_example(columns)}, or name the column with --column {role}=NAME",
        len(missing),
    )


def _example(columns: Iterable[Column]) -> str:
    return ",".join(column.role for column in columns if column.required)


def _plain(name: str) -> str:
    """A name without case, spacing, punctuation, or a unit in brackets."""
    name = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"\([^()]*\)|\[[^\[\]]*\]|[\W_]", "", name)


def _matches(cells: list[str], columns: Sequence[Column], chosen: Mapping[str, str]) -> dict[str, list[int]]:
    """The cells that could be each column."""
    plain = [_plain(cell) for cell in cells]

    def named(names: Iterable[str]) -> list[int]:
        wanted = set(map(_plain, names)) - {""}
        return [place for place, cell in enumerate(plain) if cell in wanted]

    matches = {
        column.role: [place for place, cell in enumerate(cells) if cell == name] or named([name])
        for column in columns
        if (name := chosen.get(column.role))
    }
    taken = {place for places in matches.values() for place in places}
    for column in columns:
        if column.role not in matches:
            standard, others = (
                [place for place in named(names) if place not in taken]
                for names in (column.names[:1], column.names[1:])
            )
            matches[column.role] = standard or others
    taken = {place for places in matches.values() for place in places}
    for column in columns:
        if column.guess and not matches[column.role]:
            fitting = [place for place, cell in enumerate(cells) if re.fullmatch(column.guess, cell[:200])]
            matches[column.role] = [place for place in fitting if place not in taken][:1]
    return matches


def _places(matches: dict[str, list[int]], cells: list[str], where: str) -> dict[str, int]:
    for role, places in matches.items():
        if len(places) > 1:
            raise InputError(
                f"{where}: columns {first_few([cells[place] for place in places])} could each be {role!r}; "
                f"rename or remove one, or choose with --column {role}=NAME"
            )
    return {role: places[0] for role, places in matches.items() if places}
