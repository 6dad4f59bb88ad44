"""A table from a sheet of an .xlsx workbook."""

import datetime
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np

from cdpg_pyg.errors import InputError, first_few
from cdpg_pyg.io.tables.cells import cell_text
from cdpg_pyg.io.tables.header import SEARCHED_ROWS, Dialect, Header, NoHeaderError, Row, header_of, header_row
from cdpg_pyg.io.tables.headings import Column
from cdpg_pyg.io.tables.table import Table

MAX_BYTES = 2**30  # unpacked; a full sheet of edges has about 0.2 GB
MAX_ROWS = 2**20  # a sheet has no more


def workbook_table(content: bytes, path: Path, columns: Sequence[Column], dialect: Dialect, name: str) -> Table:
    """The sheet called ``name``, or else the only visible one that has the columns."""
    with _blaming(path):
        archive = ZipFile(BytesIO(content))
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise InputError(f"{path} unpacks to more than the limit of {MAX_BYTES // 2**30} GB; save it as CSV")
        sheet, header = _choose_sheet(_sheets(content, formulas=False), path, columns, dialect, name)
        source, numeric = _source(path, sheet), {column.role for column in columns if column.numeric}
        cells: dict[str, list[Any]] = {role: [] for role in header.place}
        for number, row in _rows_below(header, sheet):
            if number > MAX_ROWS:
                raise InputError(f"{source} claims more than {MAX_ROWS:,} rows; save it again")
            for role, place in header.place.items():
                cells[role].append(_value(row[place], role in numeric) if place < len(row) else None)
        if any(value is None or value == 0 for column in cells.values() for value in column):
            _check_formulas(content, sheet.title, header, cells, source)
    values = {role: np.array(column, object) for role, column in cells.items()}
    return Table(source, header, values, columns, dialect)


def _sheets(content: bytes, formulas: bool) -> list[Any]:
    from openpyxl import load_workbook  # slow to import, and most runs read no workbook

    sheets = load_workbook(BytesIO(content), read_only=True, data_only=not formulas, keep_links=False).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state them wrongly, which would drop rows
    return sheets


def _rows_below(header: Header, sheet: Any) -> Iterator[tuple[int, Any]]:
    return enumerate(sheet.iter_rows(min_row=header.row.number + 1), start=header.row.number + 1)


def _choose_sheet(
    sheets: list[Any], path: Path, columns: Sequence[Column], dialect: Dialect, name: str
) -> tuple[Any, Header]:
    named = [sheet for sheet in sheets if sheet.title.strip().casefold() == name]
    found, failures = [], []
    for sheet in named or [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets:
        first_rows = enumerate(islice(sheet.iter_rows(values_only=True), SEARCHED_ROWS), start=1)
        rows = [Row(number, list(map(cell_text, row))) for number, row in first_rows]
        try:
            found.append((sheet, *header_row(rows, columns, dialect, _source(path, sheet))))
        except NoHeaderError as failure:
            failures.append(failure)
    if not found:
        raise min(failures, key=lambda failure: failure.missing)
    found = [one for one in found if one[2]] or found  # a legend or a blank form has no figures
    if len(found) > 1:
        titles = first_few([sheet.title for sheet, *_ in found])
        raise InputError(f"{path}: the sheets {titles} could each hold the {name}; rename the right one {name!r}")
    sheet, row, _ = found[0]
    return sheet, header_of(row, columns, dialect, _source(path, sheet))


def _check_formulas(content: bytes, title: str, header: Header, cells: dict[str, list[Any]], source: str) -> None:
    """A program that writes formulas stores no result, or 0 and a request to calculate them on opening."""
    archive = ZipFile(BytesIO(content))

    def holds(part: str, pattern: bytes) -> bool:
        return any(re.search(pattern, archive.read(name)) for name in archive.namelist() if part in name.lower())

    if not holds("sheet", rb"<(\w+:)?f[ >/]"):
        return
    (sheet,) = (sheet for sheet in _sheets(content, formulas=True) if sheet.title == title)
    results: dict[str, dict[int, Any]] = {role: {} for role in header.place}
    for index, (number, row) in enumerate(_rows_below(header, sheet)):
        for role, place in header.place.items():
            if place < len(row) and row[place].data_type == "f":
                results[role][number] = cells[role][index]
    zeros_are_stand_ins = holds("workbook.xml", rb"fullCalcOnLoad=.(1|true)")
    for role, by_row in results.items():
        faulty = [number for number, value in by_row.items() if value is None]
        if zeros_are_stand_ins and not any(by_row.values()):
            faulty = list(by_row)
        if faulty:
            raise InputError(
                f"{source}, row {faulty[0]}, column {header.row.cells[header.place[role]]!r}: the formula has "
                "not been calculated; open the workbook, recalculate it (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in "
                "LibreOffice) and save it, or write the values in place of the formulas"
            )


def _value(cell: Any, numeric: bool) -> Any:
    value = cell.value
    if value is None and cell.data_type == "str":  # a formula whose result is the empty text
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, int) and not numeric and re.fullmatch("0+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # stored as 7, and shown as 007
    return value


def _source(path: Path, sheet: Any) -> str:
    return f"{path}, sheet {sheet.title!r}"


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """openpyxl meets a damaged file with errors of any type, and warns of styling that we do not read."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            yield
        except (InputError, MemoryError):
            raise
        except Exception as error:
            raise InputError(
                f"{path} is cut off, or is no .xlsx workbook; save it again as .xlsx or CSV"
            ) from error
