"""A user's table, once it is split into cells: its columns by role, as texts or numbers."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from cdpg_pyg.errors import InputError, first_few, warn
from cdpg_pyg.graph.network import Flags, Floats
from cdpg_pyg.io.tables.cells import Cells, cell_text
from cdpg_pyg.io.tables.header import Dialect, Header
from cdpg_pyg.io.tables.headings import Column, called, parse_heading
from cdpg_pyg.io.tables.numbers import (
    DECIMAL_MARKS,
    Marks,
    find_marks,
    mark_by_context,
    parse_angle,
    parse_number,
    split_unit,
)
from cdpg_pyg.io.tables.units import Unit, words_of

NO_DATA_ADVICE = "or remove the row if it is a total or a note"
_INFINITE = "", "inf", "infinity", "∞"
_MARK_NAMES = {".": "point", ",": "comma"}


class Table:
    """The wanted columns of a table, by role, without its blank rows. Errors name file, row and column."""

    def __init__(
        self,
        source: str,
        header: Header,
        values: Mapping[str, np.ndarray],
        columns: Sequence[Column],
        dialect: Dialect,
        rows: Sequence[Any] | None = None,
    ) -> None:
        """``rows`` says what to call each row; by default they count on from the header."""
        self.source, self.dialect, self._header = source, dialect, header
        self.remarks: dict[str, str] = {}  # by role: how a column was understood, beyond what its heading says
        self._numeric = {column.role: column for column in columns if column.numeric and column.role in values}
        self._columns: dict[str, Floats | Cells] = {
            role: cells.astype(np.float64, copy=False)
            if role in self._numeric and cells.dtype.kind in "iuf"
            else Cells.of(cells)
            for role, cells in values.items()
        }
        self._cell_units: dict[str, str] = {}
        self._chosen_marks: dict[str, str] = {}
        for role in self._numeric:
            column = self._columns[role]
            if isinstance(column, Cells):
                texts, self._cell_units[role] = split_unit(column.texts)
                angles = list(map(parse_angle, texts)) if self._numeric[role].is_angle else np.nan
                stored = np.where(np.isnan(column.stored), angles, column.stored)
                self._columns[role] = column._replace(texts=texts, stored=stored)
        count, first = len(next(iter(values.values()))), header.row.number + 1
        self._labels = range(first, first + count) if rows is None else rows
        self.kept: range | np.ndarray = range(count)  # the place of each row among those given
        self.drop(self.rows_where_all(self.empty))

    def __len__(self) -> int:
        return len(self.kept)

    def __contains__(self, role: str) -> bool:
        return role in self._columns

    @property
    def roles(self) -> list[str]:
        return list(self._columns)

    def heading(self, role: str) -> str:
        """What the user calls a column."""
        return self._header.row.cells[self._header.place[role]]

    def is_called(self, role: str, name: str) -> bool:
        return role in self and bool(called(name, [self.heading(role)]))

    def unit(self, role: str) -> Unit:
        """What the cells of a column say of its unit, and then its heading."""
        own, heading = Unit.of(words_of(self._cell_units.get(role, ""))), parse_heading(self.heading(role)).unit
        return Unit([*own.above, *heading.above], [*own.below, *heading.below])

    def unused_headings(self) -> list[str]:
        used = {self._header.place[role] for role in self._columns}
        return [cell for place, cell in enumerate(self._header.row.cells) if cell and place not in used]

    def other_column_advice(self, role: str) -> str:
        """The end of a message, for when the wrong column may have been taken."""
        unused, flag = self.unused_headings(), self.dialect.flag
        if not unused or role in self.dialect.columns:
            return ""
        return f". If {role!r} is another column ({first_few(unused)}), name it with {flag} {role}=NAME"

    def forget(self, role: str) -> None:
        """Pass over a column that turns out to mean something else."""
        self._columns.pop(role, None)

    def drop(self, rows: Flags) -> None:
        if rows.any():
            kept = np.flatnonzero(~rows)
            self.kept = np.asarray(self.kept)[kept]
            self._columns = {
                role: column._replace(codes=column.codes[kept]) if isinstance(column, Cells) else column[kept]
                for role, column in self._columns.items()
            }

    def distinct(self, role: str) -> Cells:
        column = self._columns[role]
        return column if isinstance(column, Cells) else Cells.of(column)

    def empty(self, role: str) -> Flags:
        """All rows, if there is no such column."""
        if role not in self:
            return np.ones(len(self), bool)
        column = self._columns[role]
        return self.holds(role, "") if isinstance(column, Cells) else np.isnan(column)

    def holds(self, role: str, text: str) -> Flags:
        column = self._columns[role]
        if not isinstance(column, Cells) or text not in column.texts:
            return np.zeros(len(self), bool)
        if column.texts.index(text) == len(column.texts) - 1:  # spares a look-up for each row
            return column.codes == -1
        return np.array([one == text for one in column.texts]).take(column.codes)

    def rows_where_all(self, test: Callable[[str], Flags]) -> Flags:
        """The rows that pass a test in every column. Mostly the first column leaves none."""
        rows = np.ones(len(self), bool)
        for role in self._columns:
            rows &= test(role)
            if not rows.any():
                break
        return rows

    def texts(self, role: str) -> list[str]:
        codes, texts, _ = self.distinct(role)
        return [texts[code] for code in codes.tolist()]

    def is_numeric(self, role: str) -> bool:
        return role in self._numeric

    def figures(self, role: str) -> Floats:
        """A numeric column, with NaN wherever a cell holds no number."""
        values = self._columns[role]
        return self._parsed(role, values) if isinstance(values, Cells) else values

    def numbers(self, role: str, may_be_empty: bool | Flags = False) -> Floats:
        """A column of finite numbers, with NaN for the empty cells that are allowed."""
        values = self.figures(role)
        if not np.isfinite(values).all():
            empty = self.empty(role)
            advice = f"write a plain number, {NO_DATA_ADVICE}"
            faulty = ~empty & ~np.isfinite(values)
            if np.array_equal(faulty, ~empty):
                advice += self.other_column_advice(role)
            self.refuse(role, faulty, "{} is not a finite number; " + advice)
            self.refuse(role, empty & np.logical_not(may_be_empty), f"the cell is empty or cut off; {advice}")
        return values

    def amounts(self, role: str, may_be_empty: bool | Flags = False) -> Floats:
        """A column of costs or demands."""
        values = self.numbers(role, may_be_empty)
        self.refuse(role, values < 0, "{} is negative; it must be 0 or more")
        return values

    def amounts_or_infinite(self, role: str, when: str) -> Floats:
        """A column in which an empty cell, like ``inf``, is infinite. ``when`` says what that means."""
        values = self.figures(role)
        if np.isnan(values).any():
            codes, texts, _ = self.distinct(role)
            is_infinite = np.array([text.casefold().lstrip("+") in _INFINITE for text in texts])[codes]
            values = np.where(is_infinite, np.inf, values)
        advice = f"write a plain number, or leave the cell empty {when}"
        self.refuse(role, np.isnan(values), "{} is not a number; " + advice)
        self.refuse(role, values < 0, "{} is negative; it must be 0 or more")
        return values

    def refuse(self, role: str, faulty: Flags, problem: str) -> None:
        """Raise for the first faulty row, if there is one. ``{}`` in ``problem`` stands for its cell."""
        if faulty.any():
            self.fail(role, int(faulty.argmax()), problem, others=int(faulty.sum()) - 1)

    def fail(self, role: str, index: int, problem: str, others: int = 0) -> NoReturn:
        problem = problem.replace("{}", repr(self.cell(role, index)[:60]), 1)
        more = f" ({others:,} more like it)" if others else ""
        raise InputError(f"{self.where(role, index)}: {problem}{more}")

    def where(self, role: str, index: int) -> str:
        return f"{self.source}, row {self.row_number(index)}{self._subject(index)}, column {self.heading(role)!r}"

    def row_number(self, index: int) -> Any:
        return self._labels[self.kept[index]]

    def cell(self, role: str, index: int) -> str:
        column = self._columns[role]
        if isinstance(column, Cells):
            return column.texts[column.codes[index]]
        return "" if np.isnan(column[index]) else cell_text(float(column[index]))

    def _subject(self, index: int) -> str:
        """The edge or node that a row is about."""
        for noun, roles in ("edge", ("u", "v")), ("node", ("node",)):
            if all(role in self for role in roles):
                cells = [self.cell(role, index) for role in roles]
                if all(cell and cell.isprintable() for cell in cells):
                    return f" ({noun} {' - '.join(cells)[:80]})"
        return ""

    def _parsed(self, role: str, column: Cells) -> Floats:
        if role not in self._chosen_marks:
            self._chosen_marks[role] = self._decimal_mark(role, column)
        mark = self._chosen_marks[role]
        written = np.array([parse_number(text, mark) for text in column.texts])
        values = np.where(np.isnan(column.stored), written, column.stored)
        if len(self._marks[role].certain) > 1:
            (other,) = set(DECIMAL_MARKS) - {mark}
            odd = np.isnan(values) & ~np.isnan([parse_number(text, other) for text in column.texts])
            problem = f"has a decimal {_MARK_NAMES[other]}, and others in the column a {_MARK_NAMES[mark]}"
            self.refuse(role, odd[column.codes], f"{{}} {problem}; write them all alike")
        remarks = [self._cell_units[role], "decimal comma" if mark == "," else ""]
        self.remarks.setdefault(role, ", ".join(filter(None, remarks)))
        return values.take(column.codes)

    @cached_property
    def _marks(self) -> dict[str, Marks]:
        marks = {}
        for role, column in self._columns.items():
            if role in self._numeric and isinstance(column, Cells):
                is_text = np.zeros(len(column.texts), bool)
                is_text[column.codes] = True  # the texts of dropped rows have no say
                is_text &= np.isnan(column.stored)
                texts = (text if use else "" for text, use in zip(column.texts, is_text.tolist(), strict=True))
                marks[role] = find_marks(texts)
        return marks

    def _decimal_mark(self, role: str, column: Cells) -> str:
        """Each column has its own. Refuse to guess at ``1,234`` alone."""
        marks = self._marks[role]
        if marks.own or marks.doubtful is None:
            return marks.own or "."
        text, index = column.texts[marks.doubtful], int((column.codes == marks.doubtful).argmax())
        if self._numeric[role].is_angle:  # none reaches a thousand
            return "." if "." in text else ","
        if self.dialect.decimal:
            return self.dialect.decimal
        mark, is_safe = mark_by_context(text, self._header.row.delimiter, self._marks)
        choices = " or ".join(f"{parse_number(text, one):g} (--decimal {one})" for one in DECIMAL_MARKS)
        if mark is None or (not is_safe and mark not in text and self._numeric[role].coordinate):
            self.fail(role, index, f"{{}} could be {choices}; say which")
        if not is_safe:
            warn(f"{self.where(role, index)}: {text!r} is read as {parse_number(text, mark):g}; it is {choices}")
        return mark
