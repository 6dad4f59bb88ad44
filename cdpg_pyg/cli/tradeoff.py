"""Vary the weight of routing against construction."""

import argparse
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from cdpg_pyg.cli.instance_arguments import add_instance_arguments, loaded
from cdpg_pyg.cli.solve import add_limit_arguments, limits
from cdpg_pyg.cli.status import INTERRUPTED

if TYPE_CHECKING:
    from cdpg_pyg.instance import Instance
    from cdpg_pyg.methods.routing_weights import TradeoffPoint

TABLE_FILE, PLOT_FILE = "tradeoff.csv", "tradeoff.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    weights = parser.add_mutually_exclusive_group()
    weights.add_argument(
        "--weights", type=float, nargs="+", metavar="W", help="of routing; 1 is the instance itself"
    )
    weights.add_argument(
        "--steps", type=int, default=9, metavar="N", help="or so many, chosen for you (default: 9)"
    )
    add_limit_arguments(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="gets tradeoff.csv, tradeoff.png and each tree")
    add_instance_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from cdpg_pyg.methods.calls import solve_instance
    from cdpg_pyg.methods.routing_weights import solve_for_weights
    from cdpg_pyg.solution.summary import format_cost

    with loaded(arguments) as instance:
        if arguments.out:
            _check_output(arguments.out, arguments.weights)
        solve = partial(solve_instance, method="auto", options={}, **limits(arguments))
        points = solve_for_weights(instance, arguments.weights, arguments.steps, solve)
    shown = _costs_shown(instance)
    headings = "".join(f"{heading:>20}" for heading in shown.values())
    print(f"{instance.label}\n{'weight':>10}{headings}{'gap':>10}")
    for weight, result, gap in points:
        costs = (f"{format_cost(getattr(result, name)):>20}" for name in shown)
        print(f"{weight:>10.4g}{''.join(costs)}{gap:>10.3%}")
    if arguments.out:
        _write(points, arguments.out)
        print(f"Wrote {TABLE_FILE}, {PLOT_FILE} and a folder for each weight to {arguments.out}")
    return INTERRUPTED if points[-1].result.interrupted else 0


def _folder(weight: float) -> str:
    return f"weight-{weight}".removesuffix(".0")


def _check_output(out: Path, weights: list[float] | None) -> None:
    """The default weights are not known yet, so any earlier weight's folder may be written."""
    from cdpg_pyg.io.atomic import check_writable
    from cdpg_pyg.io.results import RESULT_FILES, earlier_files

    folders = [out / _folder(weight) for weight in weights] if weights else out.glob("weight-*")
    names = [
        f"{folder.name}/{name}"
        for folder in folders
        if folder.is_dir()
        for name in (*RESULT_FILES, *earlier_files(folder))
    ]
    check_writable(out, [TABLE_FILE, PLOT_FILE, *names])


def _costs_shown(instance: "Instance") -> dict[str, str]:
    """The attributes of a result, each with its heading."""
    from cdpg_pyg.solution.summary import cost_parts

    return cost_parts(instance) | {"objective": "J"}


def _write(points: "list[TradeoffPoint]", out: Path) -> None:
    from cdpg_pyg.io.atomic import write_files
    from cdpg_pyg.io.results import earlier_files, result_files
    from cdpg_pyg.io.tables.spreadsheet import csv_bytes
    from cdpg_pyg.plotting import plot_tradeoff
    from cdpg_pyg.plotting.figures import png

    folders = [_folder(point.weight) for point in points]
    table = {
        "weight": [point.weight for point in points],
        **{
            name: [getattr(point.result, name) for point in points]
            for name in _costs_shown(points[0].result.instance)
        },
        "gap": [point.gap for point in points],
        "folder": folders,
    }
    files = {TABLE_FILE: csv_bytes(table), PLOT_FILE: png(lambda figure: plot_tradeoff(points, figure.subplots()))}
    for folder, point in zip(folders, points, strict=True):
        files |= {f"{folder}/{name}": content for name, content in result_files(point.result).items()}
    outdated = [f"{folder}/{name}" for folder in folders for name in earlier_files(out / folder)]
    write_files(out, files, outdated)
