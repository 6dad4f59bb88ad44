"""Run methods on instances with several seeds, and write tables and plots."""

import argparse
import sys
from contextlib import nullcontext
from pathlib import Path

from cdpg_pyg.errors import InputError, check_count

_OVERRIDES = "instances", "methods", "seeds", "time_limit", "timeout", "threads", "device"
_TABLE_FILES = "runs.csv", "summary.csv", "summary.md"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    config = parser.add_mutually_exclusive_group()
    config.add_argument("name", nargs="?", metavar="CONFIG", help="a YAML file, or a packaged one such as table1")
    config.add_argument("--config", help="the same")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="run again with it to resume (default: out/CONFIG)"
    )
    plan = parser.add_argument_group("in place of the config's")
    plan.add_argument("--instances", nargs="+", metavar="INSTANCE", help="paths, patterns or built-in names")
    plan.add_argument("--methods", nargs="+", metavar="M", help="names, or module:function for your own")
    plan.add_argument("--seeds", type=int, metavar="N", help="runs of each")
    plan.add_argument("--time-limit", type=float, metavar="S", help="seconds in the solver")
    plan.add_argument("--timeout", type=float, metavar="S", help="seconds after which a run is ended and marked")
    plan.add_argument("--threads", type=int, metavar="N", help="of each run (default: cores / workers; on Ray, 1)")
    plan.add_argument("--device", metavar="D", help="of the methods that use torch; the others stay on the CPU")
    parser.add_argument("--workers", type=int, default=1, metavar="N", help="local runs at a time (default: 1)")
    parser.add_argument("--ray", metavar="ADDRESS", help="send the runs to this Ray cluster")
    parser.add_argument("--retry-failed", action="store_true", help="repeat the saved runs that did not finish")
    parser.add_argument("--datasets", default="datasets", metavar="DIR", help="where GBA graphs are kept")


def run(arguments: argparse.Namespace) -> int:
    from cdpg_pyg.bench.plan import make_plan
    from cdpg_pyg.bench.plots import PLOT_FILES, plot_files
    from cdpg_pyg.bench.runner import Runner
    from cdpg_pyg.bench.summary import summarise
    from cdpg_pyg.bench.tables import runs_csv, summary_csv, summary_markdown
    from cdpg_pyg.io.atomic import check_writable, write_files
    from cdpg_pyg.io.configs import find_config, read_config
    from cdpg_pyg.methods.progress import announce_compiling
    from cdpg_pyg.solver.cluster import connected

    path = find_config(name) if (name := arguments.name or arguments.config) else None
    config = read_config(path) if path else {}
    if "model" in config:
        raise InputError(f"{name} is a config for cdpg fit, not for cdpg bench")
    plan = make_plan(config, {key: value for key in _OVERRIDES if (value := getattr(arguments, key)) is not None})
    check_count("workers", arguments.workers)
    if arguments.ray and plan.device != "cpu":
        raise InputError(f"runs on Ray are given no accelerator; leave out --ray, or the device {plan.device!r}")
    out = arguments.out or Path("out", path.stem if path else "bench")
    check_writable(out, _TABLE_FILES + PLOT_FILES)
    runner = Runner(
        plan, out, arguments.datasets, arguments.workers, bool(arguments.ray), arguments.retry_failed, _tell
    )
    with connected(arguments.ray) if arguments.ray else nullcontext(), announce_compiling():
        cells = list(runner.cells())
    if all(cell.case.problem for cell in cells):
        raise InputError(cells[0].case.problem)
    rows = list(summarise(cells, plan.subject))
    print(markdown := summary_markdown(rows, plan.subject))
    files = dict(zip(_TABLE_FILES, (runs_csv(cells), summary_csv(rows), markdown.encode()), strict=True))
    files |= plot_files(cells, rows)
    write_files(out, files, outdated=PLOT_FILES)
    print(f"Wrote {', '.join(files)} to {out}")
    return 0


def _tell(news: str) -> None:
    print(news, file=sys.stderr, flush=True)
