"""A user's table, once it is split into cells: its columns by role, as texts or numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np

from cdpg_pyg.errors import InputError, check_choice
from cdpg_pyg.graph.network import Flags, Floats
from cdpg_pyg.tables.cells import Cells, cell_text
from cdpg_pyg.tables.header import Column, Header
from cdpg_pyg.tables.numbers import DECIMAL_MARKS, parse_number


@dataclass(frozen=True)
class Dialect:
    """What the user says about their tables. The rest is detected."""

    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice("decimal mark", self.decimal, DECIMAL_MARKS)

    def check_roles(self, columns: Sequence[Column]) -> None:
        for role in self.columns:
            check_choice("column role", role, [column.role for column in columns])


class Table:
    """The wanted columns of a table, by role, without its blank rows. Errors name file, row and column."""

    def __init__(
        self,
        source: str,
        header: Header,
        values: Mapping[str, np.ndarray],
        columns: Sequence[Column],
        decimal: str | None,
        rows: Sequence[Any] | None = None,
    ) -> None:
        """``rows`` says what to call each row; by default they count on from the header."""
        self.source, self._header = source, header
        numeric = [column.role for column in columns if column.numeric and column.role in values]
        self._columns: dict[str, Floats | Cells] = {
            role: cells.astype(np.float64, copy=False)
            if role in numeric and cells.dtype.kind in "iuf"
            else Cells.of(cells)
            for role, cells in values.items()
        }
        count = len(next(iter(values.values())))
        self._labels = range(header.row + 1, header.row + 1 + count) if rows is None else rows
        self.kept: range | np.ndarray = range(count)  # the place of each row among those given
        self._drop_blank_rows()
        self._decimal = decimal or self._find_decimal_mark(numeric)

    def __len__(self) -> int:
        return len(self.kept)

    def __contains__(self, role: str) -> bool:
        return role in self._columns

    def heading(self, role: str) -> str:
        """What the user calls a column."""
        return self._header.cells[self._header.place[role]]

    def distinct(self, role: str) -> Cells:
        column = self._columns[role]
        return column if isinstance(column, Cells) else Cells.of(column)

    def empty(self, role: str) -> Flags:
        column = self._columns[role]
        if isinstance(column, Cells):
            return np.array([not text for text in column.texts]).take(column.codes)
        return np.isnan(column)

    def texts(self, role: str) -> list[str]:
        codes, texts, _ = self.distinct(role)
        return [texts[code] for code in codes.tolist()]

    def numbers(self, role: str, may_be_empty: bool | Flags = False) -> Floats:
        """A column of finite numbers, with NaN for the empty cells that are allowed."""
        values = self._columns[role]
        if isinstance(values, Cells):
            written = [parse_number(text, self._decimal) for text in values.texts]
            values = np.where(np.isnan(values.stored), written, values.stored).take(values.codes)
        if not np.isfinite(values).all():
            empty = self.empty(role)
            self.refuse(role, ~empty & ~np.isfinite(values), "{} is not a finite number; write a plain number")
            self.refuse(role, empty & np.logical_not(may_be_empty), "the cell is empty or cut off; write a number")
        return values

    def amounts(self, role: str, may_be_empty: bool | Flags = False) -> Floats:
        """A column of costs or demands."""
        values = self.numbers(role, may_be_empty)
        self.refuse(role, values < 0, "{} is negative; it must be 0 or more")
        return values

    def refuse(self, role: str, faulty: Flags, problem: str) -> None:
        """Raise for the first faulty row, if there is one. ``{}`` in ``problem`` stands for its cell."""
        if faulty.any():
            self.fail(role, int(faulty.argmax()), problem, others=int(faulty.sum()) - 1)

    def fail(self, role: str, index: int, problem: str, others: int = 0) -> NoReturn:
        raise InputError(
            f"{self.where(role, index)}: "
            + problem.replace("{}", repr(self._cell(role, index)[:60]), 1)
            + (f" ({others:,} more like it)" if others else "")
        )

    def where(self, role: str, index: int) -> str:
        return f"{self.source}, row {self.row_number(index)}{self._subject(index)}, column {self.heading(role)!r}"

    def row_number(self, index: int) -> Any:
        return self._labels[self.kept[index]]

    def _cell(self, role: str, index: int) -> str:
        column = self._columns[role]
        if isinstance(column, Cells):
            return column.texts[column.codes[index]]
        return "" if np.isnan(column[index]) else cell_text(float(column[index]))

    def _subject(self, index: int) -> str:
        """The edge or node that a row is about."""
        for noun, roles in ("edge", ("u", "v")), ("node", ("node",)):
            if all(role in self for role in roles):
                cells = [self._cell(role, index) for role in roles]
                if all(cell and cell.isprintable() for cell in cells):
                    return f" ({noun} {' - '.join(cells)[:80]})"
        return ""

    def _drop_blank_rows(self) -> None:
        blank = np.ones(len(self), bool)
        for role in self._columns:
            blank &= self.empty(role)
            if not blank.any():
                return
        self.kept = kept = np.flatnonzero(~blank)
        self._columns = {
            role: column._replace(codes=column.codes[kept]) if isinstance(column, Cells) else column[kept]
            for role, column in self._columns.items()
        }

    def _find_decimal_mark(self, roles: list[str]) -> str:
        """Let the values that can be read in only one way decide. Refuse to guess at ``1,234`` alone."""
        votes, doubtful = dict.fromkeys(DECIMAL_MARKS, 0), None
        for role in roles:
            if not isinstance(column := self._columns[role], Cells):
                continue
            for code, text in enumerate(column.texts):
                if ("." in text or "," in text) and np.isnan(column.stored[code]):
                    fitting = [mark for mark in DECIMAL_MARKS if not np.isnan(parse_number(text, mark))]
                    if len(fitting) == 1:
                        votes[fitting[0]] += 1
                    elif fitting and doubtful is None and ("," in text or self._header.delimiter == ";"):
                        doubtful = role, int((column.codes == code).argmax())
        if doubtful and not any(votes.values()):
            self.fail(*doubtful, "{} could be a fraction or thousands; say which with --decimal . or --decimal ,")
        return max(votes, key=votes.__getitem__)
