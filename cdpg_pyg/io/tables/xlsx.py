"""The sheets of an .xlsx workbook."""

import datetime
import re
from collections.abc import Mapping, Sequence
from io import BytesIO
from itertools import islice
from typing import Any
from zipfile import ZipFile

from cdpg_pyg.io.tables.header import Header
from cdpg_pyg.io.tables.sheet import UNCALCULATED, Sheet, as_shown, date_text


def xlsx_sheets(content: bytes, formulas: bool = False) -> list[Sheet]:
    from openpyxl import load_workbook  # slow to import, and most runs read no workbook

    sheets = load_workbook(BytesIO(content), read_only=True, data_only=not formulas, keep_links=False).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state them wrongly, which would drop rows
    return [Sheet(sheet.title, sheet.sheet_state == "visible", sheet.iter_rows, _value) for sheet in sheets]


def mark_uncalculated(content: bytes, title: str, header: Header, cells: Mapping[str, list[Any]]) -> None:
    """A program that writes formulas stores no result, or 0 and a request to calculate them on opening."""
    archive = ZipFile(BytesIO(content))

    def holds(part: str, pattern: bytes) -> bool:
        return any(re.search(pattern, archive.read(name)) for name in archive.namelist() if part in name.lower())

    if not any(map(_has_gaps, cells.values())) or not holds("sheet", rb"<(\w+:)?f[ >/]"):
        return
    (sheet,) = (sheet for sheet in xlsx_sheets(content, formulas=True) if sheet.title == title)
    formulas: dict[str, list[int]] = {role: [] for role in header.place}
    for index, row in enumerate(islice(sheet.rows(), header.row.number, None)):
        for role, place in header.place.items():
            if place < len(row) and row[place].data_type == "f":
                formulas[role].append(index)
    zeros_are_stand_ins = holds("workbook.xml", rb"fullCalcOnLoad=.(1|true)")
    for role, indices in formulas.items():
        are_stand_ins = zeros_are_stand_ins and not any(cells[role][index] for index in indices)
        for index in indices:
            if are_stand_ins or cells[role][index] is None:
                cells[role][index] = UNCALCULATED


def _has_gaps(column: Sequence[Any]) -> bool:
    return None in column or 0 in column


def _value(cell: Any) -> Any:
    value = cell.value
    if value is None and cell.data_type == "str":  # a formula whose result is the empty text
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.datetime):
        return date_text(value)
    return as_shown(value, cell.number_format or "") if isinstance(value, int) and value else value
