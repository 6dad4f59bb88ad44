"""From runs to the figures of each cell, and to their tables in CSV and Markdown."""

import re
import statistics
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter
from typing import Any

from scipy.stats import ttest_ind_from_stats

from cdpg_pyg.bench.published import published
from cdpg_pyg.bench.runner import Cell
from cdpg_pyg.io.tables.spreadsheet import as_text, csv_bytes
from cdpg_pyg.solution import format_cost, format_gap, relative_gap

TABLE_FILES = "runs.csv", "summary.csv", "summary.md"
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
SIGNIFICANCE = 0.05


@dataclass
class Row:
    """A line of summary.csv. Figures are means over the runs that finished, and memory is their peak."""

    instance: str
    sources: int | None
    method: str
    status: str
    runs: int
    objective: float | None = None
    std: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    seconds: float | None = None
    megabytes: float | None = None
    final_loss: float | None = None
    p_value: float | None = None  # Welch's two-sided t-test against the subject
    mark: str = ""  # † for the best baseline, and * for a subject that is significantly below it
    published_objective: float | None = None
    published_seconds: float | None = None
    message: str = ""


def summarise(cells: list[Cell], subject: str | None) -> Iterator[Row]:
    """A row for each cell, in their order. All gaps of an instance refer to the best bound that any run proved."""
    for case, group in groupby(cells, lambda cell: cell.case):
        own = list(group)
        bound = max([case.lower_bound, *(run.get("lower_bound", 0) for cell in own for run in cell.outcomes)])
        rows = [_row(cell, bound) for cell in own]
        for row in rows:
            if row.method == subject and row.runs:
                _test(row, rows, {cell.entry.label for cell in own if cell.entry.baseline})
        yield from rows


def _row(cell: Cell, bound: float) -> Row:
    case, entry, outcomes = cell
    done, faults = cell.done, [run for run in outcomes if run["status"] != "ok"]
    row = Row(case.instance, case.sources, entry.label, "ok", len(done))
    row.published_objective, row.published_seconds = published(case.gba, entry.method, entry.options)
    if faults:
        row.status = f"{len(faults)} {faults[0]['status']}" if done else faults[0]["status"]
        row.message = faults[0]["message"]
    if done:
        objectives = [run["objective"] for run in done]
        row.objective = mean = statistics.mean(objectives)
        row.std = statistics.stdev(objectives) if len(done) > 1 else None
        row.lower_bound, row.gap = bound, relative_gap(mean, bound)
        row.seconds = statistics.mean(run["seconds"] for run in done)
        row.megabytes = max(run["megabytes"] or 0 for run in done) or None
        if all(run["losses"] for run in done):
            row.final_loss = statistics.mean(run["losses"][-1] for run in done)
    return row


def _test(subject: Row, rows: list[Row], baselines: set[str]) -> None:
    others = [row for row in rows if row is not subject and row.runs]
    for row in others:
        if subject.std == row.std == 0:  # neither depends on its seed
            row.p_value = float(subject.objective == row.objective)
        elif subject.std is not None and row.std is not None:
            samples = [figure for side in (subject, row) for figure in (side.objective, side.std, side.runs)]
            row.p_value = float(ttest_ind_from_stats(*samples, equal_var=False).pvalue)
    rivals = [row for row in others if row.method in baselines]
    if rivals:
        objective = attrgetter("objective")
        best = min(rivals, key=objective)
        best.mark = "†"
        if objective(subject) < objective(best) and best.p_value is not None and best.p_value < SIGNIFICANCE:
            subject.mark = "*"


def table_files(cells: list[Cell], rows: list[Row], markdown: str) -> dict[str, bytes]:
    runs = [
        {"instance": case.instance, "sources": case.sources, "method": entry.label, "seed": seed}
        | {name: outcome.get(name) for name in _RUN_FIGURES}
        for case, entry, outcomes in cells
        for seed, outcome in enumerate(outcomes)
    ]
    return dict(zip(TABLE_FILES, (_csv(runs), _csv(list(map(vars, rows))), markdown.encode()), strict=True))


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
