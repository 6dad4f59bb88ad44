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
from cdpg_pyg.tables.cells import cell_text
from cdpg_pyg.tables.header import SEARCHED_ROWS, Column, Header, NoHeaderError, find_header
from cdpg_pyg.tables.table import Dialect, Table

MAX_BYTES = 2**30  # unpacked; a full sheet of edges has about 0.2 GB
MAX_ROWS = 2**20  # a sheet has no more


def workbook_table(content: bytes, path: Path, columns: Sequence[Column], dialect: Dialect, name: str) -> Table:
    """The sheet called ``name``, or else the only visible one that has the columns."""
    from openpyxl import load_workbook  # slow to import, and most runs read no workbook

    with _blaming(path):
        if sum(member.file_size for member in ZipFile(BytesIO(content)).infolist()) > MAX_BYTES:
            raise InputError(f"{path} unpacks to more than the limit of {MAX_BYTES // 2**30} GB; save it as CSV")
        sheets = load_workbook(BytesIO(content), read_only=True, data_only=True, keep_links=False).worksheets
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs state them wrongly, which would drop rows
        sheet, header = _choose_sheet(sheets, path, columns, dialect, name)
        numeric = {column.role for column in columns if column.numeric}
        cells: dict[str, list[Any]] = {role: [] for role in header.place}
        for number, row in enumerate(sheet.iter_rows(min_row=header.row + 1), start=header.row + 1):
            if number > MAX_ROWS:
                raise InputError(f"{_source(path, sheet)} claims more than {MAX_ROWS:,} rows; save it again")
            for role, place in header.place.items():
                cells[role].append(_value(row[place], role in numeric) if place < len(row) else None)
    values = {role: np.array(column, object) for role, column in cells.items()}
    return Table(_source(path, sheet), header, values, columns, dialect.decimal)


def _choose_sheet(
    sheets: list[Any], path: Path, columns: Sequence[Column], dialect: Dialect, name: str
) -> tuple[Any, Header]:
    named = [sheet for sheet in sheets if sheet.title.strip().casefold() == name]
    found, failures = [], []
    for sheet in named or [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets:
        first_rows = enumerate(islice(sheet.iter_rows(values_only=True), SEARCHED_ROWS), start=1)
        rows = [Header(number, list(map(cell_text, row)), {}) for number, row in first_rows]
        try:
            found.append((sheet, find_header(rows, columns, dialect.columns, _source(path, sheet))))
        except NoHeaderError as failure:
            failures.append(failure)
    if not found:
        raise min(failures, key=lambda failure: failure.missing)
    if len(found) > 1:
        titles = first_few([sheet.title for sheet, _ in found])
        raise InputError(f"{path}: the sheets {titles} could each hold the {name}; rename the right one {name!r}")
    return found[0]


def _value(cell: Any, numeric: bool) -> Any:
    value = cell.value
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
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"{path} is cut off, or is no .xlsx workbook; save it again as .xlsx or CSV"
            ) from error
