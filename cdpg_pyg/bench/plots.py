"""A benchmark's plots: a panel for each instance."""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np

from cdpg_pyg.bench.runner import Cell
from cdpg_pyg.bench.summary import Row
from cdpg_pyg.plotting.plots import png, titled_axes

PLOT_FILES = "quality.png", "sweep.png", "loss.png"
MOST_PANELS = 36
LEAST_GAP = 1e-6  # a log scale has no place for a proof

Pairs = list[tuple[Cell, Row]]
Panel = tuple[Callable[[Pairs, Any], None], Pairs]  # how to draw it, and what


def plot_files(cells: list[Cell], rows: list[Row]) -> dict[str, bytes]:
    by_instance: dict[str, Pairs] = defaultdict(list)
    for cell, row in zip(cells, rows, strict=True):
        if row.runs:
            by_instance[row.instance].append((cell, row))
    quality: list[Panel] = []
    sweeps: list[Panel] = []
    losses: list[Panel] = []
    for pairs in by_instance.values():
        largest = [(cell, row) for cell, row in pairs if row.sources == pairs[-1][1].sources]
        swept = [(cell, row) for cell, row in pairs if _sweep_point(cell, row)]
        trained = [(cell, row) for cell, row in largest if row.final_loss is not None]
        quality.append((_quality, largest))
        if swept:
            sweeps += [(partial(_sweep, figure), swept) for figure in ("objective", "final_loss", "seconds")]
        if trained:
            losses.append((_losses, trained))
    plots = zip(PLOT_FILES, (quality, sweeps, losses), strict=True)
    return {name: _figure(panels[:MOST_PANELS]) for name, panels in plots if panels}


def _figure(panels: list[Panel]) -> bytes:
    across = min(3, len(panels))
    down = math.ceil(len(panels) / across)

    def draw(figure: Any) -> None:
        for place, (plot, pairs) in enumerate(panels, start=1):
            ax = titled_axes(figure.add_subplot(down, across, place), pairs[0][1].instance)
            plot(pairs, ax)
            if ax.lines:
                for text in ax.legend(fontsize=7, loc="upper left", bbox_to_anchor=(1, 1)).get_texts():
                    text.set_parse_math(False)

    return png(draw, (6.5 * across, 4.2 * down))


def _quality(pairs: Pairs, ax: Any) -> None:
    for (_, row), marker in zip(pairs, cycle("os^vDPX<>*h")):
        ax.loglog(row.seconds, 100 * max(row.gap or 0, LEAST_GAP), marker, label=row.method)
    ax.set(xlabel="seconds", ylabel="gap, %")


def _sweep_point(cell: Cell, row: Row) -> tuple[str, float, str] | None:
    """What is swept, its value here, and the curve that this cell lies on."""
    if row.sources:
        return "sources", row.sources, row.method
    for name, value in cell.entry.grid.items():
        if isinstance(value, int | float):
            return name, value, row.method.replace(f" {name}={value}", "")
    return None


def _sweep(figure: str, pairs: Pairs, ax: Any) -> None:
    curves = defaultdict(list)
    for cell, row in pairs:
        point = _sweep_point(cell, row)
        if point and getattr(row, figure) is not None:
            swept, value, curve = point
            curves[curve].append((value, getattr(row, figure)))
            ax.set_xlabel(swept, parse_math=False)
    for label, points in curves.items():
        ax.plot(*zip(*sorted(points), strict=True), marker="o", label=label)
    ax.set(ylabel=figure.replace("_", " "), xscale="log" if pairs[0][1].sources else "linear")


def _losses(pairs: Pairs, ax: Any) -> None:
    for cell, row in pairs:
        runs = [run["losses"] for run in cell.done]
        epochs = min(map(len, runs))
        ax.plot(np.arange(1, epochs + 1), np.mean([run[:epochs] for run in runs], axis=0), label=row.method)
    ax.set(xlabel="epoch", ylabel="loss, mean over seeds", yscale="log")
