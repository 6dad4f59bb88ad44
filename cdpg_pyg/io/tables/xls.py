"""The sheets of an .xls workbook, as Excel wrote them until 2003."""

import re
import struct
from collections.abc import Iterator
from functools import partial
from io import StringIO
from pathlib import Path
from typing import Any

from cdpg_pyg.errors import InputError, warn
from cdpg_pyg.io.tables.sheet import UNCALCULATED, Sheet, as_shown, date_text

MOST_ROWS = 2**16

# xlrd tells no formula from its result, so two records are looked up in the file itself.
_RECALCULATED = b"\xc1\x01\x08\x00\xc1\x01"  # RecalcId, which a program writes if it calculates
_EMPTY_FORMULA = re.compile(rb"\x06\x00..(....)..\x03\x00{5}\xff\xff", re.DOTALL)  # with its row and column


def xls_sheets(content: bytes, path: Path, encoding: str | None) -> list[Sheet]:
    import xlrd  # most runs read no such workbook

    try:
        book = xlrd.open_workbook(
            file_contents=content,
            encoding_override=encoding,
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            logfile=StringIO(),
        )
    except xlrd.XLRDError as error:
        if "encrypted" in str(error) or "EncryptedPackage".encode("utf-16-le") in content:
            raise InputError(f"{path} has a password; save it without one") from error
        raise
    places = [] if _RECALCULATED in content else _EMPTY_FORMULA.findall(content)
    uncalculated = {struct.unpack("<HH", place) for place in places}
    sheets = map(book.sheet_by_index, range(book.nsheets))
    return [Sheet(one.name, not one.visibility, partial(_rows, one, uncalculated, path)) for one in sheets]


def _rows(sheet: Any, uncalculated: set[tuple[int, ...]], path: Path) -> Iterator[list[Any]]:
    values: list[Any] = []
    for row in range(sheet.nrows):
        values = [_value(cell, sheet.book) for cell in sheet.row(row)]
        yield [UNCALCULATED if one == "" and (row, at) in uncalculated else one for at, one in enumerate(values)]
    if sheet.nrows == MOST_ROWS and any(values):
        warn(f"{path}, sheet {sheet.name!r} fills all {MOST_ROWS:,} rows that .xls has; check that none was cut")


def _value(cell: Any, book: Any) -> Any:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_NUMBER:
        shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return as_shown(cell.value, getattr(shown, "format_str", None) or "")
    if cell.ctype == xlrd.XL_CELL_DATE:
        try:
            return date_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        except OverflowError:
            return "#VALUE!"
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value)).upper()
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#N/A")
    return cell.value if cell.ctype == xlrd.XL_CELL_TEXT else None
