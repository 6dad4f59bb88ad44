"""From runs to the figures of each cell."""

import math
import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from scipy.stats import ttest_ind_from_stats

from cdpg_pyg.bench.published import published
from cdpg_pyg.bench.runner import Cell
from cdpg_pyg.solution import relative_gap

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
        best = min(rivals, key=_objective)
        best.mark = "†"
        if _objective(subject) < _objective(best) and best.p_value is not None and best.p_value < SIGNIFICANCE:
            subject.mark = "*"


def _objective(row: Row) -> float:
    return math.inf if row.objective is None else row.objective
