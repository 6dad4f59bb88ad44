"""One column of a table, whether it came from text, a workbook or a data frame."""

import sys
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cdpg_pyg.graph.network import Floats

SMALL_TABLE = 2**15  # pandas would size its hash table by the rows, and then miss the cache


class Cells(NamedTuple):
    """Each row's place in a list of distinct values, so that a value is looked at once. The last is empty."""

    codes: np.ndarray
    texts: list[str]  # trimmed
    stored: Floats  # the number, where a value is stored as one and not as text; or else NaN

    @classmethod
    def of(cls, values: np.ndarray) -> "Cells":
        if values.dtype == "S8":  # as integers, short ids are told apart several times faster
            codes, packed = pd.factorize(np.ascontiguousarray(values).view(np.uint64), size_hint=SMALL_TABLE)
            texts = list(map(str.strip, map(bytes.decode, packed.view("S8").tolist())))
            return cls(codes, [*texts, ""], np.full(len(texts) + 1, np.nan))
        codes, found = pd.factorize(values)
        distinct = found.tolist()
        stored = [np.nan if type(value) is str or not _is_number(value) else value for value in distinct]
        return cls(codes, [*map(cell_text, distinct), ""], np.array([*stored, np.nan], np.float64))


def cell_text(value: Any) -> str:
    """A value as a spreadsheet shows it: the number 7.0 is the id 7."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    return "" if value is None else str(value).strip()


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and -sys.float_info.max <= value <= sys.float_info.max  # type: ignore[operator]
