"""Quotes that were typed as text, and that a CSV parser would let swallow cells or whole rows."""

import csv
import re
from collections.abc import Sequence

import numpy as np

from cdpg_pyg.errors import InputError
from cdpg_pyg.io.tables.header import Header

_FIGURE_OR_DITTO = re.compile(r'[-+\d.,\s"eE]*')


def without_stray_quotes(text: str, header: Header, numeric: Sequence[int], source: str) -> str:
    """Write each ditto mark as CSV would, and refuse any other quote that runs on into the next rows.

    A true cell of several lines is told apart by its lines, which are no rows on their own.
    """
    start, delimiter = header.row.end, header.row.delimiter
    if text.find('"', start) < 0 or not _may_have_strays(text[start:], delimiter):
        return text

    def is_row(line: str) -> bool:
        cells = _cells(line, delimiter)
        figures = [cells[place] for place in numeric if place < len(cells)]
        fits = len(cells) <= len(header.row.cells) or not any(cells[len(header.row.cells) :])
        whole = len(cells) > max(header.place.values())
        return fits and whole and all(map(_FIGURE_OR_DITTO.fullmatch, figures))

    lines, at, number = text[start:].split("\n"), 0, header.row.number + 1
    while at < len(lines):
        line, span = lines[at], 1
        if '"' in line:
            span, cells = _lines_of_row(lines, at, delimiter), _cells(line, delimiter)
            swallowed = [one for one in lines[at + 1 : at + span] if one.strip(f" {delimiter}")]
            if is_row(line) and (not swallowed or any(map(is_row, swallowed))):
                if '"' in map(str.strip, cells):
                    lines[at], span = delimiter.join('""""' if one.strip() == '"' else one for one in cells), 1
                elif swallowed:
                    raise InputError(
                        f"{source}, row {number}: a quote is never closed in this row, and would swallow the "
                        "next; remove it, or close it"
                    )
        at, number = at + span, number + 1
    return text[:start] + "\n".join(lines)


def _may_have_strays(body: str, delimiter: str) -> bool:
    """Whether a line has an odd number of quotes, or two ditto marks. Most quoted files need no closer look."""
    codes = np.frombuffer(f"{body}\n".encode(), np.uint8)
    before_line_end = np.searchsorted(np.flatnonzero(codes == ord('"')), np.flatnonzero(codes == ord("\n")))
    lone = f'{delimiter}"{delimiter}', f'{delimiter} "{delimiter}', f'{delimiter}"\n'
    return bool((before_line_end % 2).any()) or any(mark in body for mark in lone)


def _cells(line: str, delimiter: str) -> list[str]:
    """The cells as written, where a lone quote, or one that the line does not close, is text."""
    mark = re.escape(delimiter)
    return re.findall(rf'{mark}( *"(?! *{mark})(?:[^"]|"")*" *(?={mark}|$)|[^{mark}]*)', delimiter + line)


def _lines_of_row(lines: list[str], first: int, delimiter: str) -> int:
    rest = (lines[at] + "\n" for at in range(first, len(lines)))
    reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True)
    try:
        next(reader)
    except csv.Error:  # an endless field
        return max(reader.line_num, 1)
    return reader.line_num
