"""Design the network for an instance."""

import argparse
import json
from pathlib import Path
from typing import Any

from cdpg_pyg.cli.instance_arguments import (
    add_instance_arguments,
    add_tree_arguments,
    loaded,
    loaded_tree,
    name_and_value,
)
from cdpg_pyg.cli.output import add_output_arguments, check_output, show_and_write
from cdpg_pyg.cli.status import INTERRUPTED
from cdpg_pyg.methods import METHODS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--method", default="auto", metavar="M", help=f"{', '.join(METHODS)}, or module:function (default: auto)"
    )
    parser.add_argument(
        "--option",
        action="append",
        type=_option,
        default=[],
        metavar="NAME=VALUE",
        help="a setting of the method, such as epochs=100; may be repeated",
    )
    parser.add_argument("--device", metavar="D", help="for a method that uses torch, such as cuda (default: cpu)")
    add_limit_arguments(parser)
    parser.add_argument("--warm-start", type=Path, metavar="TREE", help="an earlier tree.csv to improve on")
    add_tree_arguments(parser)
    add_output_arguments(parser)
    add_instance_arguments(parser)


def add_limit_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--time-limit", type=float, metavar="S", help="seconds for each solve")
    parser.add_argument("--gap", type=_fraction, metavar="G", help="stop once this gap is proven: 0.01 or 1%%")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    parser.add_argument("--threads", type=int, metavar="N", help="default: all cores")
    parser.add_argument("--ray", metavar="ADDRESS", help="send the independent pieces to this Ray cluster")
    parser.add_argument("--quiet", action="store_true", help="show no progress bar")


def limits(arguments: argparse.Namespace) -> dict[str, Any]:
    given = {name: getattr(arguments, name) for name in ("time_limit", "gap", "seed", "threads", "ray")}
    return given | {"progress": not arguments.quiet}


def run(arguments: argparse.Namespace) -> int:
    from cdpg_pyg.methods.calls import solve_instance
    from cdpg_pyg.solver.options import check_own_options

    options = dict(arguments.option)
    check_own_options(options)
    with loaded(arguments) as instance:
        warm_start = arguments.warm_start and loaded_tree(arguments.warm_start, instance, arguments)
        check_output(arguments, [arguments.warm_start])
        settings: dict[str, Any] = limits(arguments) | {"warm_start": warm_start, "device": arguments.device}
        result = solve_instance(instance, arguments.method, options, **settings)
    show_and_write(result, arguments)
    return INTERRUPTED if result.interrupted else 0


def _fraction(text: str) -> float:
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no gap such as 0.01 or 1%") from None


def _option(text: str) -> tuple[str, Any]:
    name, value = name_and_value(text)
    try:
        return name.replace("-", "_"), json.loads(value.lower())
    except ValueError:
        return name.replace("-", "_"), value
