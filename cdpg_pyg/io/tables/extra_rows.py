"""Rows that hold no data: notes below a table, totals, and the header over again."""

import math
import re

import numpy as np

from cdpg_pyg.errors import warn
from cdpg_pyg.graph.network import Flags
from cdpg_pyg.io.tables.table import Table

LONGEST_FOOTER = 20  # rows

_TOTAL_WORD = (
    r"(?:(?:grand|sub|overall)\W?)?(?:tota+l(?:s|e|es|t|i)?|sum(?:s|me|ma|a)?|(?:ins)?gesamt(?:summe)?|"
    r"zwischensumme|razem|celkem|toplam|yhteensä|итого|всего|合计|总计|小计|合計|總計|합계|σ|∑)"
)
_BARE_TOTAL = re.compile(rf"(?i)\W*(?:{_TOTAL_WORD}|somme|all|all sites|overall|average)\W*")
_TOTAL = re.compile(rf"(?i)(?:.*\W)?{_TOTAL_WORD}(?:\W.*)?")
_NOTE = re.compile(r"[*#†(©].*|.*[:：].*|\S+ \S+ \S+.*", re.DOTALL)


def is_total(text: str) -> bool:
    return bool(_TOTAL.fullmatch(text[:100]) or _BARE_TOTAL.fullmatch(text[:100]))


def drop_notes(table: Table) -> None:
    """Pass over the header where it is repeated, and over lone texts that a blank row parts from the table."""
    if len(table.roles) < 2:
        return
    table.drop(table.rows_where_all(lambda role: table.holds(role, table.heading(role))))
    first = None
    for index in range(len(table) - 1, max(len(table) - LONGEST_FOOTER, 0), -1):
        filled = _filled_cells(table, index)
        if len(filled) != 1 or not _NOTE.fullmatch(filled[0]):
            break
        if table.kept[index] > table.kept[index - 1] + 1:
            first = index
    if first is not None:
        _pass_over(table, np.arange(len(table)) >= first, "a note")


def drop_totals(table: Table, incomplete: Flags) -> None:
    """Of rows that lack what their kind must have, pass over the totals.

    Total may be part of a name, so a longer label counts only beside a figure that is the sum of its column.
    """
    totals = np.zeros(len(table), bool)
    for index in np.flatnonzero(incomplete).tolist():
        labels = list(filter(is_total, _filled_cells(table, index)))
        totals[index] = any(map(_BARE_TOTAL.fullmatch, labels)) or (bool(labels) and _holds_a_sum(table, index))
    if totals.any():
        _pass_over(table, totals, "a total")


def _filled_cells(table: Table, index: int) -> list[str]:
    return list(filter(None, (table.cell(role, index) for role in table.roles)))


def _holds_a_sum(table: Table, index: int) -> bool:
    columns = (table.figures(role) for role in table.roles if table.is_numeric(role))
    return any(one[index] > 0 and math.isclose(2 * one[index], np.nansum(one), rel_tol=1e-3) for one in columns)


def _pass_over(table: Table, rows: Flags, kind: str) -> None:
    first, others = int(rows.argmax()), int(rows.sum()) - 1
    text = _filled_cells(table, first)[0]
    more = f", and {others:,} more like it" if others else ""
    warn(f"{table.source}, row {table.row_number(first)}: {text[:60]!r} is passed over as {kind}{more}")
    table.drop(rows)
