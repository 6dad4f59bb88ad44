"""A table from CSV text, whatever its delimiter."""

import csv
import re
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from io import BytesIO, StringIO
from itertools import islice, pairwise
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from cdpg_pyg.errors import InputError
from cdpg_pyg.run import usable_cores
from cdpg_pyg.tables.header import SEARCHED_ROWS, Column, Header, find_header
from cdpg_pyg.tables.table import Dialect, Table

DELIMITERS = ",;\t|"
SEARCHED_CHARACTERS = 2**20
SAMPLED_ROWS = 1000
BLOCK_CHARACTERS = 2**21  # parsed at a time, so that the work stays in the cache


def delimited_table(text: str, source: str, columns: Sequence[Column], dialect: Dialect) -> Table:
    header = find_header(sorted(_first_rows(text[:SEARCHED_CHARACTERS])), columns, dialect.columns, source)
    # Plain numbers and short texts are left to pandas' C parser. Anything else is read as text and looked at.
    plain = header.delimiter == "," and dialect.decimal != ","
    types = {column.role: None if column.numeric and plain else "S8" for column in columns}
    numeric = [column.role for column in columns if column.numeric]
    whole = _blocks(text, header.end)
    for blocks, rows in (whole[:1], SAMPLED_ROWS), (whole, None):
        parts = _parse_blocks(text, blocks, header, types, source, rows)
        if unfit := [role for part in parts for role, cells in part.items() if not _fits(cells, types[role])]:
            types |= dict.fromkeys(numeric + unfit, "object")
    if unfit:
        parts = _parse_blocks(text, whole, header, types, source, None)
    values = {role: np.concatenate([part[role] for part in parts]) for role in header.place}
    return Table(source, header, values, columns, dialect.decimal)


def _first_rows(text: str) -> Iterator[Header]:
    for delimiter in DELIMITERS:
        lines = StringIO(text)
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            for row, cells in enumerate(islice(reader, SEARCHED_ROWS), start=1):
                yield Header(row, [cell.strip() for cell in cells], {}, lines.tell(), delimiter)
        except csv.Error:  # an endless field: not this delimiter
            continue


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
    def where(row: int) -> str:
        earlier = text.count("\n", header.end, block.start)
        return f"{source}, row {header.row + earlier + row}"

    # A blank first row fixes the width, which pandas would take from the first data row. One spare column takes
    # a trailing delimiter, and shows a row that has too many cells.
    spare = len(header.cells)
    body = f"{header.delimiter * spare}\n{text[block]}".encode()
    dtype = {place: types[role] for role, place in header.place.items() if types[role]}
    unwanted = dict.fromkeys(set(range(spare + 1)) - set(header.place.values()), "S1")
    try:
        frame = pd.read_csv(
            BytesIO(body),
            sep=header.delimiter,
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
        if found := re.search(r"in line (\d+)", str(error)):
            _fail_on_extra_cells(where(int(found[1]) - 1), header)
        found = re.search(r"at row (\d+)", str(error))
        place = where(int(found[1])) if found else source
        raise InputError(f"{place}: a quote is never closed; is the file cut off?") from error
    if (extra := np.ascontiguousarray(frame[spare].to_numpy(), "S1").view(np.uint8)).any():
        _fail_on_extra_cells(where(int(extra.nonzero()[0][0])), header)
    return {
        role: np.ascontiguousarray(frame[place].to_numpy()[1:], types[role])
        for role, place in header.place.items()
    }


def _fail_on_extra_cells(where: str, header: Header) -> NoReturn:
    raise InputError(
        f"{where}: more cells than the header has columns; "
        f"put quotes around any value that contains {header.delimiter!r}"
    )
