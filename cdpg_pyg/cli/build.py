"""``cdpg build``."""

import argparse
import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from cdpg_pyg.errors import InputError
from cdpg_pyg.io.atomic import check_writable, write_files
from cdpg_pyg.io.geometry import GEOMETRY_FILE
from cdpg_pyg.io.network_tables import EDGES_FILE, NODES_FILE, instance_files
from cdpg_pyg.io.reader import holds_instance
from cdpg_pyg.planning.costs import RateCosts, UavCosts
from cdpg_pyg.planning.options import LAYER_FLAGS, BuildOptions
from cdpg_pyg.planning.sites import build_instance
from cdpg_pyg.solver.options import settings_from

SETTINGS_FILE = "build.json"


def run(arguments: argparse.Namespace) -> int:
    out, costs = arguments.out, _cost_model(arguments)
    given: dict[str, Any] = vars(arguments) | {"costs": costs, "columns": dict(arguments.column)}
    options = BuildOptions.among(given)
    inputs = [arguments.points, *filter(None, map(given.get, [*LAYER_FLAGS, "catalogue"]))]
    with _removed_on_failure(out), _progress_bar(arguments.quiet) as begin:
        check_writable(out, [NODES_FILE, EDGES_FILE, GEOMETRY_FILE, SETTINGS_FILE], inputs)
        if holds_instance(out) and not (out / SETTINGS_FILE).exists():
            raise InputError(
                f"{out} holds nodes or edges that cdpg build did not write; choose another output folder"
            )
        reading, links, remarks = build_instance(arguments.points, options, begin)
        files = instance_files(reading.instance) | {SETTINGS_FILE: _settings(arguments.points, options)}
        write_files(out, files, outdated=[GEOMETRY_FILE])
    print(*remarks, reading.summary(), sep="\n")
    edges = len(reading.instance.tail) // 2
    repeated = "" if edges == links else f", as {edges:,} edges with their sizes,"
    print(f"Wrote {len(reading.instance.w):,} nodes and {links:,} candidate links{repeated} to {out}")
    return 0


@contextmanager
def _removed_on_failure(out: Path) -> Iterator[None]:
    """An empty folder that we made would look like a result."""
    made = [folder for folder in (out, *out.parents) if not os.path.lexists(folder)]
    try:
        yield
    except BaseException:
        for folder in made:
            with suppress(OSError):
                folder.rmdir()
        raise


@contextmanager
def _progress_bar(quiet: bool) -> Iterator[Callable[[str, float], None]]:
    """It appears with the first step, and a table has none."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    bar = Progress("{task.description}", *columns, console=Console(stderr=True), redirect_stdout=False)
    task = bar.add_task("")

    def begin(step: str, done: float) -> None:
        bar.update(task, description=step, completed=100 * done)
        if not quiet:
            bar.start()

    try:
        yield begin
        bar.update(task, description="Built", completed=100)
    finally:
        if bar.live.is_started:
            bar.stop()


def _settings(sites: Path, options: BuildOptions) -> bytes:
    given = {name: value.name if isinstance(value, Path) else value for name, value in vars(options).items()}
    costs: Any = given.pop("costs")
    given = {name: value for name, value in given.items() if value or name not in ("catalogue", "max_supply")}
    settings = {"sites": sites.name, **given, "columns": options.named_columns}
    settings |= {"cost_model": type(costs).__name__, **asdict(costs)}
    return (json.dumps(settings, indent=2) + "\n").encode()


def _cost_model(arguments: argparse.Namespace) -> RateCosts | UavCosts:
    construction, transport = arguments.construction_per_km, arguments.transport_per_km
    wants_uav = arguments.cost_model == "uav" or arguments.uav
    if arguments.catalogue is not None:
        if construction is not None or wants_uav:
            raise InputError("--catalogue gives the costs; leave out --construction-per-km and the UAV model")
        return RateCosts(0.0, transport or 0.0)
    if arguments.cost_model == "rates" or transport is not None:
        if wants_uav:
            raise InputError("give either rates per km or the UAV model, not both")
        if construction is None or transport is None:
            raise InputError("plain rates need both --construction-per-km and --transport-per-km")
        return RateCosts(construction, transport)
    parameters = {} if construction is None else {"construction_per_km": construction}
    for name, value in arguments.uav:
        try:
            parameters[name.replace("-", "_")] = float(value)
        except ValueError:
            raise InputError(f"--uav {name}: {value!r} is no number") from None
    return settings_from(UavCosts, parameters)
