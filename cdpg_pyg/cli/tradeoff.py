"""``cdpg tradeoff``."""

import argparse
from functools import partial
from pathlib import Path

from cdpg_pyg.cli.arguments import INTERRUPTED
from cdpg_pyg.cli.files import loaded
from cdpg_pyg.cli.solve import limits
from cdpg_pyg.io.atomic import check_writable, write_files
from cdpg_pyg.io.results import RESULT_FILES, earlier_files, result_files
from cdpg_pyg.io.tables.spreadsheet import csv_bytes
from cdpg_pyg.methods.calls import solve_instance
from cdpg_pyg.methods.routing_weights import TradeoffPoint, solve_for_weights
from cdpg_pyg.plotting import plot_tradeoff
from cdpg_pyg.plotting.plots import png
from cdpg_pyg.solution.summary import cost_parts, format_cost, format_gap

TABLE_FILE, PLOT_FILE = "tradeoff.csv", "tradeoff.png"


def run(arguments: argparse.Namespace) -> int:
    with loaded(arguments) as instance:
        if arguments.out:
            _check_output(arguments.out, arguments.weights)
        solve = partial(solve_instance, method="auto", options={}, **limits(arguments))
        points = solve_for_weights(instance, arguments.weights, arguments.steps, solve)
    shown = cost_parts(instance) | {"objective": "J"}  # the attributes of a result, each with its heading
    headings = "".join(f"{heading:>20}" for heading in shown.values())
    print(f"{instance.label}\n{'weight':>10}{headings}{'gap':>10}")
    for weight, result, gap in points:
        costs = (f"{format_cost(getattr(result, name)):>20}" for name in shown)
        print(f"{weight:>10.4g}{''.join(costs)}{format_gap(gap):>10}")
    if arguments.out:
        _write(points, list(shown), arguments.out)
        print(f"Wrote {TABLE_FILE}, {PLOT_FILE} and a folder for each weight to {arguments.out}")
    return INTERRUPTED if points[-1].result.interrupted else 0


def _folder(weight: float) -> str:
    return f"weight-{weight}".removesuffix(".0")


def _check_output(out: Path, weights: list[float] | None) -> None:
    """The default weights are not known yet, so any earlier weight's folder may be written."""
    folders = [out / _folder(weight) for weight in weights] if weights else out.glob("weight-*")
    names = [TABLE_FILE, PLOT_FILE]
    for folder in filter(Path.is_dir, folders):
        names += [f"{folder.name}/{name}" for name in (*RESULT_FILES, *earlier_files(folder))]
    check_writable(out, names)


def _write(points: list[TradeoffPoint], costs: list[str], out: Path) -> None:
    folders = [_folder(point.weight) for point in points]
    table = {
        "weight": [point.weight for point in points],
        **{name: [getattr(point.result, name) for point in points] for name in costs},
        "gap": [point.gap for point in points],
        "folder": folders,
    }
    files = {TABLE_FILE: csv_bytes(table), PLOT_FILE: png(lambda figure: plot_tradeoff(points, figure.subplots()))}
    for folder, point in zip(folders, points, strict=True):
        files |= {f"{folder}/{name}": content for name, content in result_files(point.result).items()}
    outdated = [f"{folder}/{name}" for folder in folders for name in earlier_files(out / folder)]
    write_files(out, files, outdated)
