"""``cdpg bench``."""

import argparse
import sys
from contextlib import nullcontext
from functools import partial
from pathlib import Path

from cdpg_pyg.bench.plan import make_plan
from cdpg_pyg.bench.plots import PLOT_FILES, plot_files
from cdpg_pyg.bench.runner import Runner
from cdpg_pyg.bench.summary import TABLE_FILES, summarise, summary_markdown, table_files
from cdpg_pyg.errors import InputError, check_count
from cdpg_pyg.io.atomic import check_writable, write_files
from cdpg_pyg.io.configs import find_config, read_config
from cdpg_pyg.methods.progress import announce_compiling
from cdpg_pyg.solver.cluster import connected

_OVERRIDES = "instances", "methods", "seeds", "time_limit", "timeout", "threads", "device"


def run(arguments: argparse.Namespace) -> int:
    name = arguments.name or arguments.config
    path = find_config(name) if name else None
    config = read_config(path) if path else {}
    if "model" in config:
        raise InputError(f"{name} is a config for cdpg fit, not for cdpg bench")
    flags = vars(arguments)
    plan = make_plan(config, {key: flags[key] for key in _OVERRIDES if flags[key] is not None})
    check_count("workers", arguments.workers)
    if arguments.ray and plan.device != "cpu":
        raise InputError(f"runs on Ray are given no accelerator; leave out --ray, or the device {plan.device!r}")
    out = arguments.out or Path("out", path.stem if path else "bench")
    check_writable(out, TABLE_FILES + PLOT_FILES)
    tell = partial(print, file=sys.stderr, flush=True)
    runner = Runner(
        plan, out, arguments.datasets, arguments.workers, bool(arguments.ray), arguments.retry_failed, tell
    )
    with connected(arguments.ray) if arguments.ray else nullcontext(), announce_compiling():
        cells = list(runner.cells())
    if all(cell.case.problem for cell in cells):
        raise InputError(cells[0].case.problem)
    rows = list(summarise(cells, plan.subject))
    markdown = summary_markdown(rows, plan.subject)
    print(markdown)
    files = table_files(cells, rows, markdown) | plot_files(cells, rows)
    write_files(out, files, outdated=PLOT_FILES)
    print(f"Wrote {', '.join(files)} to {out}")
    return 0
