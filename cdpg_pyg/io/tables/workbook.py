"""A table from a sheet of a workbook."""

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
from cdpg_pyg.io.tables.ods import ods_sheets
from cdpg_pyg.io.tables.sheet import MAX_ROWS, UNCALCULATED, Sheet
from cdpg_pyg.io.tables.table import Table
from cdpg_pyg.io.tables.xls import xls_sheets
from cdpg_pyg.io.tables.xlsx import mark_uncalculated, xlsx_sheets

MAX_BYTES = 2**30  # unpacked; a full sheet of edges has about 0.2 GB
XLS_START = b"\xd0\xcf\x11\xe0"


def workbook_table(content: bytes, path: Path, columns: Sequence[Column], dialect: Dialect, name: str) -> Table:
    """The sheet called ``name``, or else the only visible one that has the columns."""
    with _blaming(path):
        sheets, is_xlsx = _sheets(content, path, dialect.encoding)
        sheet, header = _choose_sheet(sheets, path, columns, dialect, name)
        source, first = _source(path, sheet), header.row.number + 1
        cells: dict[str, list[Any]] = {role: [] for role in header.place}
        for number, row in enumerate(islice(sheet.rows(), first - 1, None), start=first):
            if number > MAX_ROWS:
                raise InputError(f"{source} claims more than {MAX_ROWS:,} rows; save it again")
            for role, place in header.place.items():
                cells[role].append(sheet.value(row[place]) if place < len(row) else None)
        if is_xlsx:
            mark_uncalculated(content, sheet.title, header, cells)
    for role, column in cells.items():
        if UNCALCULATED in column:
            raise InputError(
                f"{source}, row {first + column.index(UNCALCULATED)}, column "
                f"{header.row.cells[header.place[role]]!r}: the formula has not been calculated; open the "
                "workbook, recalculate it (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) and save it, or "
                "write the values in place of the formulas"
            )
    values = {role: np.array(column, object) for role, column in cells.items()}
    return Table(source, header, values, columns, dialect)


def _sheets(content: bytes, path: Path, encoding: str | None) -> tuple[list[Sheet], bool]:
    """Also whether they are those of an .xlsx workbook."""
    archive = None if content.startswith(XLS_START) else ZipFile(BytesIO(content))
    size = len(content) if archive is None else sum(member.file_size for member in archive.infolist())
    if size > MAX_BYTES:
        raise InputError(f"{path} unpacks to more than the limit of {MAX_BYTES // 2**30} GB; save it as CSV")
    if archive is None:
        return xls_sheets(content, path, encoding), False
    if not {"content.xml", "mimetype"}.isdisjoint(archive.namelist()):
        return ods_sheets(archive, path), False
    if "xl/workbook.bin" in archive.namelist():
        raise InputError(f"{path} is a binary .xlsb workbook, which is not read; save it as .xlsx or CSV")
    return xlsx_sheets(content), True


def _choose_sheet(
    sheets: list[Sheet], path: Path, columns: Sequence[Column], dialect: Dialect, name: str
) -> tuple[Sheet, Header]:
    named = [sheet for sheet in sheets if sheet.title.strip().casefold() == name]
    found, failures = [], []
    for sheet in named or [sheet for sheet in sheets if sheet.is_visible] or sheets:
        first_rows = enumerate(islice(sheet.rows(), SEARCHED_ROWS), start=1)
        rows = [Row(number, [cell_text(sheet.value(cell)) for cell in row]) for number, row in first_rows]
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


def _source(path: Path, sheet: Sheet) -> str:
    return f"{path}, sheet {sheet.title!r}"


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """The libraries meet a damaged file with errors of any type, and warn of styling that we do not read."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            yield
        except (InputError, MemoryError):
            raise
        except Exception as error:
            raise InputError(
                f"{path} is cut off, or is no .xlsx, .xls or .ods workbook; save it again as .xlsx or CSV"
            ) from error
