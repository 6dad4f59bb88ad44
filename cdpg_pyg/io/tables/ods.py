"""The sheets of an OpenDocument workbook.

The libraries for it read an error cell as an empty one, which would lift a limit, or they spell out every repeated
cell. So the XML is followed here, row by row.
"""

import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from cdpg_pyg.errors import InputError
from cdpg_pyg.io.tables.sheet import MAX_ROWS, UNCALCULATED, Sheet, date_text

MAX_COLUMNS = 2**14
MAX_CELLS = 2**26  # with the repeated ones; a full sheet of edges has a tenth of that

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
_SPACES = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/?[AV]|(Err|Fehler):\d+")


def ods_sheets(archive: ZipFile, path: Path) -> list[Sheet]:
    from defusedxml.ElementTree import iterparse

    names = archive.namelist()
    manifest = archive.read("META-INF/manifest.xml") if "META-INF/manifest.xml" in names else b""
    if b"encryption-data" in manifest:
        raise InputError(f"{path} has a password; save it without one")
    sheets, hidden_styles = [], set()
    rows: list[list[Any]] = []
    blank_rows = cells = 0
    for _, element in iterparse(archive.open("content.xml")):
        if element.tag == f"{_TABLE}table-row":
            row, count = _row(element, path), _repeats(element, "rows")
            element.clear()
            cells += blank_rows + count * len(row) if row else 1
            if cells > MAX_CELLS or (row and len(rows) + blank_rows + count > MAX_ROWS):
                raise InputError(f"{path} has more than {MAX_ROWS:,} rows in a sheet, or {MAX_CELLS:,} cells")
            if row:  # blank rows count only then, since a sheet may end in a million of them
                rows += [[]] * blank_rows + [row] * count
            blank_rows = 0 if row else blank_rows + count
        elif element.tag == f"{_TABLE}table":
            is_visible = element.get(f"{_TABLE}style-name") not in hidden_styles
            if f"{_TABLE}name" in element.attrib:  # one without a name is the cache of a link
                sheets.append(Sheet(element.attrib[f"{_TABLE}name"], is_visible, rows.__iter__))
            rows, blank_rows = [], 0
            element.clear()
        elif element.tag == f"{_STYLE}style" and any(one.get(f"{_TABLE}display") == "false" for one in element):
            hidden_styles.add(element.get(f"{_STYLE}name", ""))
    return sheets


def _repeats(element: Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}-repeated", 1)), 1)


def _row(element: Element, path: Path) -> list[Any]:
    """Without the empty cells at its end. One that a merged cell covers is empty."""
    row: list[Any] = []
    blanks = 0
    for cell in element:
        value = _value(cell) if cell.tag == f"{_TABLE}table-cell" else None
        count = _repeats(cell, "columns")
        if value is None:
            blanks += count
            continue
        if len(row) + blanks + count > MAX_COLUMNS:
            raise InputError(f"{path} has more than {MAX_COLUMNS:,} columns in a sheet")
        row += [None] * blanks + [value] * count
        blanks = 0
    return row


def _value(cell: Element) -> Any:
    paragraphs = cell.findall(f"{_TEXT}p")  # those of a comment lie deeper
    shown, kind = "\n".join(map(_text, paragraphs)), cell.get(f"{_OFFICE}value-type")
    is_formula = f"{_TABLE}formula" in cell.attrib
    if is_formula and _ERROR.fullmatch(shown):  # its value may be given as 0
        return shown
    if kind in ("float", "percentage", "currency") and cell.get(f"{_OFFICE}value"):
        number = float(cell.attrib[f"{_OFFICE}value"])
        is_padded = re.fullmatch(r"0\d+", shown) and float(shown) == number
        return shown if is_padded else number
    if kind == "date" and cell.get(f"{_OFFICE}date-value"):
        return date_text(cell.get(f"{_OFFICE}date-value"))
    if kind == "boolean" and cell.get(f"{_OFFICE}boolean-value"):
        return cell.attrib[f"{_OFFICE}boolean-value"].upper()
    if is_formula and not paragraphs and f"{_OFFICE}string-value" not in cell.attrib:
        return UNCALCULATED
    return cell.get(f"{_OFFICE}string-value") or shown or cell.get(f"{_OFFICE}time-value")


def _text(element: Element) -> str:
    parts = [element.text or ""]
    for inner in element:
        count = min(int(inner.get(f"{_TEXT}c", 1)), 100)
        parts += [_SPACES[inner.tag] * count if inner.tag in _SPACES else _text(inner), inner.tail or ""]
    return "".join(parts)
