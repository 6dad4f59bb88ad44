"""A table from CSV text, whatever its delimiter."""

import csv
import re
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from io import BytesIO, StringIO
from itertools import chain, islice, pairwise
from typing import Any, NoReturn

import numpy as np

from cdpg_pyg.errors import InputError
from cdpg_pyg.graph.jit import usable_cores
from cdpg_pyg.io.tables.header import SEARCHED_ROWS, Dialect, Header, Row, find_header
from cdpg_pyg.io.tables.headings import Column
from cdpg_pyg.io.tables.table import Table

_FIGURE_OR_DITTO = re.compile(r'[-+\d.,\s"eE]*')
DELIMITERS = ",;\t|"
SEARCHED_CHARACTERS = 2**20
SAMPLED_ROWS = 1000
BLOCK_CHARACTERS = 2**21  # parsed at a time, so that the work stays in the cache
SMALL_SHARE = 16  # a text below a block's 16th is split sooner than pandas is imported

_OPEN_QUOTE = "a quote is never closed; remove it, or check whether the file is cut off"


def delimited_table(text: str, source: str, columns: Sequence[Column], dialect: Dialect) -> Table:
    header = find_header(sorted(first_rows(text[:SEARCHED_CHARACTERS])), columns, dialect, source)
    numeric = [column.role for column in columns if column.numeric and column.role in header.place]
    text = _without_stray_quotes(text, header, [header.place[role] for role in numeric], source)
    if len(text) * SMALL_SHARE < BLOCK_CHARACTERS:
        with suppress(csv.Error):  # a cell beyond its limit of length
            return Table(source, header, _split_by_csv(text, header, source), columns, dialect)
    try:
        cells = _split_by_pandas(text, header, numeric, dialect, source)
    except BufferError:
        cells = _split_by_csv(text, header, source)
    return Table(source, header, cells, columns, dialect)


def first_rows(text: str) -> Iterator[Row]:
    for delimiter in DELIMITERS:
        lines = StringIO(text)
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        with suppress(csv.Error):  # an endless field: not this delimiter
            for number, cells in enumerate(islice(reader, SEARCHED_ROWS), start=1):
                yield Row(number, [cell.strip() for cell in cells], lines.tell(), delimiter)


def _split_by_csv(text: str, header: Header, source: str) -> dict[str, np.ndarray]:
    lines = chain(StringIO(text[header.row.end :]), ["\n"])  # only an open quote keeps this from being a row
    rows = list(csv.reader(lines, delimiter=header.row.delimiter, skipinitialspace=True))
    width = len(header.row.cells)
    if rows.pop():
        raise InputError(f"{source}, row {header.row.number + len(rows) + 1}: {_OPEN_QUOTE}")
    for number, row in enumerate(rows, start=header.row.number + 1):
        if any(row[width:]):
            _fail_on_extra_cells(f"{source}, row {number}", header)
    return {
        role: np.array([row[place] if place < len(row) else "" for row in rows], object)
        for role, place in header.place.items()
    }


def _split_by_pandas(
    text: str, header: Header, numeric: list[str], dialect: Dialect, source: str
) -> dict[str, np.ndarray]:
    """Plain numbers and short texts are left to pandas' C parser. Anything else is read as text and looked at."""
    plain = header.row.delimiter == "," and dialect.decimal != ","
    types = {role: None if role in numeric and plain else "S8" for role in header.place}
    whole = _blocks(text, header.row.end)
    for blocks, rows in (whole[:1], SAMPLED_ROWS), (whole, None):
        parts = _parse_blocks(text, blocks, header, types, source, rows)
        unfit = [role for part in parts for role, cells in part.items() if not _fits(cells, types[role])]
        if unfit:
            types |= dict.fromkeys(numeric + unfit, "object")
    if unfit:
        parts = _parse_blocks(text, whole, header, types, source, None)
    return {role: np.concatenate([part[role] for part in parts]) for role in header.place}


def _fits(cells: np.ndarray, wanted: str | None) -> bool:
    if wanted == "S8":  # a text that fills all eight bytes may have been cut
        return not cells.view(np.uint8)[7::8].any()
    return wanted == "object" or cells.dtype.kind in "iuf"


def _blocks(text: str, start: int) -> list[slice]:
    """Runs of whole rows. Text with quotes stays in one, since a quote may hold a line end."""
    size = len(text) if text.find('"', start) >= 0 else BLOCK_CHARACTERS
    cuts = [start]
    while 0 < (cut := text.find("\n", cuts[-1] + size) + 1) < len(text):
        cuts.append(cut)
    return [slice(*ends) for ends in pairwise([*cuts, len(text)])]


def _parse_blocks(
    text: str, blocks: list[slice], header: Header, types: dict[str, Any], source: str, rows: int | None
) -> list[dict[str, np.ndarray]]:
    # pandas sets and restores warning filters, and threads can restore them out of turn.
    with warnings.catch_warnings(), ThreadPoolExecutor(usable_cores()) as pool:
        return list(pool.map(lambda block: _parse(text, block, header, types, source, rows), blocks))


def _parse(
    text: str, block: slice, header: Header, types: dict[str, Any], source: str, rows: int | None
) -> dict[str, np.ndarray]:
    import pandas as pd  # slow to import, and a small table does without

    def where(row: int) -> str:
        earlier = text.count("\n", header.row.end, block.start)
        return f"{source}, row {header.row.number + earlier + row}"

    # A blank first row fixes the width, which pandas would take from the first data row. One spare column takes
    # a trailing delimiter, and shows a row that has too many cells.
    spare = len(header.row.cells)
    body = f"{header.row.delimiter * spare}\n{text[block]}".encode()
    dtype = {place: types[role] for role, place in header.place.items() if types[role]}
    unwanted = dict.fromkeys(set(range(spare + 1)) - set(header.place.values()), "S1")
    try:
        frame = pd.read_csv(
            BytesIO(body),
            sep=header.row.delimiter,
            header=None,
            nrows=rows,
            dtype=dtype | unwanted,  # "category" would turn 007 into 7
            keep_default_na=False,
            na_values=[""],
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,  # in chunks, pandas drops the extra cells of a chunk's first row
        )
    except pd.errors.ParserError as error:
        if "out of memory" in str(error):
            raise MemoryError from error
        if "Buffer overflow" in str(error):  # pandas 2 makes too little room for the cells that short rows lack
            raise BufferError from error
        long_row, open_quote = re.search(r"in line (\d+)", str(error)), re.search(r"at row (\d+)", str(error))
        if long_row:
            _fail_on_extra_cells(where(int(long_row[1]) - 1), header)
        place = where(int(open_quote[1])) if open_quote else source
        raise InputError(f"{place}: {_OPEN_QUOTE}") from error
    extra = np.ascontiguousarray(frame[spare].to_numpy(), "S1").view(np.uint8)
    if extra.any():
        _fail_on_extra_cells(where(int(extra.nonzero()[0][0])), header)
    return {
        role: np.ascontiguousarray(frame[place].to_numpy()[1:], types[role])
        for role, place in header.place.items()
    }


def _fail_on_extra_cells(where: str, header: Header) -> NoReturn:
    raise InputError(
        f"{where}: more cells than the header has columns; "
        f"put quotes around any value that contains {header.row.delimiter!r}"
    )


def _without_stray_quotes(text: str, header: Header, numeric: Sequence[int], source: str) -> str:
    """Write each ditto mark as CSV would, and refuse any other quote that would swallow the next rows.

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
