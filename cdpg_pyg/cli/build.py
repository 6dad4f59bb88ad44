"""Make an instance from a table or a GIS layer of sites."""

import argparse
import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from cdpg_pyg.cli.instance_arguments import add_table_arguments, name_and_value
from cdpg_pyg.errors import InputError

SETTINGS_FILE = "build.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "points",
        type=Path,
        metavar="SITES",
        help="points or footprints in GeoJSON, GeoPackage, Shapefile or OSM; "
        "or a table with a demand, and longitude and latitude or x and y",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="gets nodes.csv and edges.csv")
    parser.add_argument("--demand", metavar="NAME", help="the column of the demand, if it has no usual name")
    parser.add_argument("--demand-per-m2", type=float, metavar="R", help="or the demand of each m² of footprint")
    parser.add_argument("--depot", "--root", action="append", metavar="ID", help="a site that is a depot")
    parser.add_argument(
        "--depot-at",
        action="append",
        nargs=2,
        type=float,
        metavar=("X", "Y"),
        help="a depot at this longitude and latitude, or x and y; both flags may be repeated",
    )
    parser.add_argument("--quiet", action="store_true", help="show no progress bar")
    _add_layer_arguments(parser.add_argument_group("layers"))
    links = parser.add_argument_group(
        "candidate links, without --streets", "By default: 12 neighbours, and bridges between clusters."
    )
    links.add_argument("--radius", type=float, metavar="KM", help="link all sites within this distance")
    links.add_argument("--neighbours", "--neighbors", type=int, metavar="K", help="link each to its K nearest")
    links.add_argument(
        "--detour", type=float, default=1.0, metavar="F", help="length / straight line (default: 1)"
    )
    links.add_argument(
        "--unit",
        choices=["km", "m", "ft", "mi", "degrees"],
        help="of x and y (default: as their headings say, or km)",
    )
    costs = parser.add_argument_group("costs")
    costs.add_argument("--cost-model", choices=["uav", "rates"], help="default: uav, or rates if both are given")
    costs.add_argument("--construction-per-km", type=float, metavar="COST", help="of building one km")
    costs.add_argument(
        "--catalogue",
        "--catalog",
        type=Path,
        metavar="FILE",
        help="or a table of sizes to choose from, with the columns size, max flow and construction per km",
    )
    costs.add_argument("--transport-per-km", type=float, metavar="COST", help="of moving one unit by one km")
    costs.add_argument(
        "--uav",
        action="append",
        type=name_and_value,
        default=[],
        metavar="NAME=VALUE",
        help="change a parameter of the UAV model, such as range_km=20",
    )
    costs.add_argument("--prize", metavar="NAME", help="sites are optional, and this column is what each is worth")
    costs.add_argument("--prize-per-demand", type=float, metavar="R", help="or each unit of demand is worth this")
    costs.add_argument("--opening-cost", metavar="NAME", help="the column of what a depot costs if it is used")
    costs.add_argument("--max-supply", metavar="NAME", help="the column of the most that a depot can serve")
    add_table_arguments(parser.add_argument_group("reading the table"))


def _add_layer_arguments(group: Any) -> None:
    group.add_argument("--streets", type=Path, metavar="FILE", help="lines that the links follow")
    group.add_argument("--depots", type=Path, metavar="FILE", help="a layer or a table of depots")
    group.add_argument("--existing", type=Path, metavar="FILE", help="lines that cost nothing to build")
    group.add_argument("--avoid", type=Path, metavar="FILE", help="areas that no new link may cross")
    group.add_argument("--layer", metavar="NAME", help="the layer of the sites, where their file has several")
    for prefix, flag in {"street": "streets", "depot": "depots", "existing": "existing", "avoid": "avoid"}.items():
        group.add_argument(f"--{prefix}-layer", metavar="NAME", help=f"likewise for --{flag}")
    group.add_argument("--crs", help="of any file that names none, such as EPSG:25832")
    group.add_argument(
        "--join-within",
        type=float,
        default=0.5,
        metavar="M",
        help="join lines that miss by up to so many metres (default: 0.5)",
    )
    group.add_argument(
        "--snap-within",
        type=float,
        default=500.0,
        metavar="M",
        help="the most metres from a depot to a street (default: 500)",
    )


def run(arguments: argparse.Namespace) -> int:
    from cdpg_pyg.io.atomic import check_writable, write_files
    from cdpg_pyg.io.geometry import GEOMETRY_FILE
    from cdpg_pyg.io.instance_files import EDGES_FILE, NODES_FILE, instance_files
    from cdpg_pyg.io.reader import holds_instance
    from cdpg_pyg.planning.options import LAYER_FLAGS, BuildOptions
    from cdpg_pyg.planning.sites import build_instance

    out, costs = arguments.out, _cost_model(arguments)
    given: dict[str, Any] = vars(arguments) | {"costs": costs, "columns": dict(arguments.column)}
    options = BuildOptions(**{field.name: given[field.name] for field in fields(BuildOptions)})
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
    repeated = f", as {edges:,} edges with their sizes," * (edges != links)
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
def _progress_bar(quiet: bool) -> Iterator[Callable[[str], None]]:
    """It appears with the first step, and a table has none."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    bar = Progress("{task.description}", *columns, console=Console(stderr=True), redirect_stdout=False)
    task = bar.add_task("")

    def begin(step: str) -> None:
        from cdpg_pyg.planning.gis.town import STEPS

        bar.update(task, description=step, completed=100 * STEPS.index(step) / len(STEPS))
        if not quiet:
            bar.start()

    try:
        yield begin
        bar.update(task, description="Built", completed=100)
    finally:
        if bar.live.is_started:
            bar.stop()


def _settings(sites: Path, options: Any) -> bytes:
    given = {name: value.name if isinstance(value, Path) else value for name, value in vars(options).items()}
    costs: Any = given.pop("costs")
    given = {name: value for name, value in given.items() if value or name not in ("catalogue", "max_supply")}
    settings = {"sites": sites.name, **given, "columns": options.named_columns}
    return (json.dumps(settings | {"cost_model": type(costs).__name__, **asdict(costs)}, indent=2) + "\n").encode()


def _cost_model(arguments: argparse.Namespace) -> Any:
    from cdpg_pyg.planning.rate_costs import RateCosts
    from cdpg_pyg.planning.uav_costs import UavCosts
    from cdpg_pyg.solver.options import settings_from

    construction, transport = arguments.construction_per_km, arguments.transport_per_km
    if arguments.catalogue is not None:
        if construction is not None or arguments.cost_model == "uav" or arguments.uav:
            raise InputError("--catalogue gives the costs; leave out --construction-per-km and the UAV model")
        return RateCosts(0.0, transport or 0.0)
    if arguments.cost_model == "rates" or transport is not None:
        if arguments.cost_model == "uav" or arguments.uav:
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
