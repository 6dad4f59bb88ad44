"""Writing tables that a spreadsheet opens with the users' text intact."""

import csv
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from io import StringIO

# Apostrophes in front count too, so that no two ids are written alike.
_FORMULA = re.compile(r"'*\s*[=+\-@＝＋－＠\t\r]")
_SIGNED_NUMBER = re.compile(r"-\d+(\.\d+)?", re.ASCII)


def as_text(value: object) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    text = str(value)
    return f"'{text}" if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text) else text


def from_text(text: str) -> str:
    """The inverse of ``as_text``."""
    return text[1:] if text.startswith("'") and as_text(text[1:]) == text else text


def finite_cells(values: Iterable[float]) -> list[float | str]:
    """An empty cell for what is infinite or unknown."""
    return [value if math.isfinite(value) else "" for value in map(float, values)]


def csv_bytes(columns: Mapping[str, Sequence[object]]) -> bytes:
    """UTF-8, with a byte-order mark where Excel needs one to tell."""
    buffer = StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(columns)
    for row in zip(*columns.values(), strict=True):
        # Where the list separator is a semicolon, an unquoted one would start a new cell.
        if any(isinstance(cell, str) and (";" in cell or "\t" in cell or "\r" in cell) for cell in row):
            csv.writer(buffer, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerow(row)
        else:
            writer.writerow(row)
    text = buffer.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")
