"""``cdpg solve``."""

import argparse
import json
from typing import Any

from cdpg_pyg.cli.arguments import INTERRUPTED
from cdpg_pyg.cli.files import check_output, loaded, loaded_tree, show_and_write
from cdpg_pyg.methods.calls import solve_instance
from cdpg_pyg.solver.options import check_own_options


def limits(arguments: argparse.Namespace) -> dict[str, Any]:
    given = {name: getattr(arguments, name) for name in ("time_limit", "gap", "seed", "threads", "ray")}
    return given | {"progress": not arguments.quiet}


def run(arguments: argparse.Namespace) -> int:
    options = {name.replace("-", "_"): _option_value(text) for name, text in arguments.option}
    check_own_options(options)
    with loaded(arguments) as instance:
        warm_start = arguments.warm_start and loaded_tree(arguments.warm_start, instance, arguments)
        check_output(arguments, [arguments.warm_start])
        settings: dict[str, Any] = limits(arguments) | {"warm_start": warm_start, "device": arguments.device}
        result = solve_instance(instance, arguments.method, options, **settings)
    show_and_write(result, arguments)
    return INTERRUPTED if result.interrupted else 0


def _option_value(text: str) -> Any:
    try:
        return json.loads(text.lower())
    except ValueError:
        return text
