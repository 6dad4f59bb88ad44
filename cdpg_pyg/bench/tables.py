"""A benchmark as CSV and Markdown."""

import re
from collections.abc import Callable
from itertools import groupby
from typing import Any

from cdpg_pyg.bench.runner import Cell
from cdpg_pyg.bench.summary import Row
from cdpg_pyg.io.tables.spreadsheet import as_text, csv_bytes
from cdpg_pyg.solution import format_cost, format_gap

_RUN_FIGURES = (
    *("status", "objective", "construction", "routing", "lower_bound", "seconds", "megabytes", "message"),
    *("opening", "prizes_forgone"),
)
_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "J": ("objective", format_cost),
    "s.d.": ("std", format_cost),
    "gap": ("gap", format_gap),
    "seconds": ("seconds", "{:.3g}".format),
    "peak MB": ("megabytes", "{:,.0f}".format),
    "runs": ("runs", str),
    "p": ("p_value", "{:.2g}".format),
    "published J": ("published_objective", "{:,}".format),
    "published seconds": ("published_seconds", str),
}


def summary_csv(rows: list[Row]) -> bytes:
    return _csv([vars(row) for row in rows])


def runs_csv(cells: list[Cell]) -> bytes:
    return _csv(
        [
            {"instance": case.instance, "sources": case.sources, "method": entry.label, "seed": seed}
            | {name: outcome.get(name) for name in _RUN_FIGURES}
            for case, entry, outcomes in cells
            for seed, outcome in enumerate(outcomes)
        ]
    )


def summary_markdown(rows: list[Row], subject: str | None) -> str:
    """A table for each instance, with the columns that it has figures for."""
    lines = []
    for (instance, sources), group in groupby(rows, lambda row: (row.instance, row.sources)):
        own = list(group)
        lines += [f"## {_escaped(instance)}" + (f", {sources:,} sources" if sources else ""), ""]
        if own[0].status == "unavailable":
            lines += [f"Unavailable: {_escaped(own[0].message)}", ""]
            continue
        shown = ["J", *(title for title in list(_COLUMNS)[1:] if any(_figure(row, title) for row in own))]
        lines += [f"| method | {' | '.join(shown)} |", "|---" + "|--:" * len(shown) + "|"]
        for row in own:
            cells = [_figure(row, title) for title in shown]
            status = "" if row.status == "ok" else f"({row.status})"
            cells[0] = f"{_escaped(row.mark)} {cells[0]} {status}".strip()
            lines.append(f"| {_escaped(row.method)} | {' | '.join(cells)} |")
        notes = [f"- {_escaped(row.method)}: {_escaped(row.message)}" for row in own if row.message]
        lines += ["", *notes, ""] if notes else [""]
    if any(row.mark for row in rows):
        lines.append(
            f"p: Welch's t-test against {_escaped(str(subject))}. †: the best baseline. "
            "\\*: below that baseline, with p < 0.05.\n"
        )
    return "\n".join(lines)


def _figure(row: Row, title: str) -> str:
    name, show = _COLUMNS[title]
    return "" if getattr(row, name) is None else show(getattr(row, name))


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*\[\]<>|&$]|(?<![^\W_])_)", r"\\\1", " ".join(text.split()))


def _csv(records: list[dict[str, Any]]) -> bytes:
    def cell(value: Any) -> Any:
        return as_text(value) if isinstance(value, str) else value

    return csv_bytes({name: [cell(record[name]) for record in records] for name in records[0]})
