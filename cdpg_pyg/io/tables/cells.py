"""One column of a table, whether it came from text, a workbook or a data frame."""

import sys
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from cdpg_pyg.graph.network import Floats

SMALL_TABLE = 2**15  # rows; up to here, importing pandas takes longer than doing without
DITTO_MARKS = {'"', "”", "“", "„", "〃", "同上"}


class Cells(NamedTuple):
    """Each row's place in a list of distinct values, so that a value is looked at once. The last is empty."""

    codes: np.ndarray
    texts: list[str]  # trimmed
    stored: Floats  # the number, where a value is stored as one and not as text; or else NaN

    @classmethod
    def of(cls, values: np.ndarray) -> "Cells":
        if values.dtype == "S8":  # as integers, short ids are told apart several times faster
            codes, packed = _factorize(np.ascontiguousarray(values).view(np.uint64))
            texts = list(map(str.strip, map(bytes.decode, packed.view("S8").tolist())))
            return cls(codes, [*texts, ""], np.full(len(texts) + 1, np.nan))._without_dittos()
        codes, found = _factorize(values)
        distinct = found.tolist()
        stored = [np.nan if type(value) is str or not _is_number(value) else value for value in distinct]
        texts = list(map(cell_text, distinct))
        return cls(codes, [*texts, ""], np.array([*stored, np.nan], np.float64))._without_dittos()

    def _without_dittos(self) -> "Cells":
        """A ditto mark stands for the cell above it."""
        if DITTO_MARKS.isdisjoint(self.texts):
            return self
        is_ditto = np.array([text in DITTO_MARKS for text in self.texts])[self.codes]
        meant_row = np.maximum.accumulate(np.where(is_ditto, 0, np.arange(len(is_ditto))))
        return self._replace(codes=self.codes[meant_row])


def _factorize(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A code for each value, and the distinct values."""
    if len(values) > SMALL_TABLE or "pandas" in sys.modules:  # a frame may hold missing values of pandas' own
        import pandas as pd

        return pd.factorize(values, size_hint=SMALL_TABLE)  # sized by the rows, its table would miss the cache
    place: dict[Any, int] = {}
    codes = np.array([place.setdefault(value, len(place)) for value in values.tolist()], np.intp)
    return codes, np.array(list(place), values.dtype)


def cell_text(value: Any) -> str:
    """A value as a spreadsheet shows it: the number 7.0 is the id 7."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    return "" if value is None else str(value).strip()


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and -sys.float_info.max <= value <= sys.float_info.max  # type: ignore[operator]
