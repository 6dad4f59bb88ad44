"""Make an instance from a table of sites."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from cdpg_pyg.cli.instance_arguments import add_table_arguments, name_and_value
from cdpg_pyg.errors import InputError

SETTINGS_FILE = "build.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "points", type=Path, metavar="POINTS", help="a table with a demand, and longitude and latitude or x and y"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="gets nodes.csv and edges.csv")
    parser.add_argument("--demand", metavar="NAME", help="the column of the demand, if it has no usual name")
    parser.add_argument("--depot", "--root", action="append", metavar="ID", help="a site that is a depot")
    parser.add_argument(
        "--depot-at",
        action="append",
        nargs=2,
        type=float,
        metavar=("X", "Y"),
        help="a depot at this longitude and latitude, or x and y; both flags may be repeated",
    )
    links = parser.add_argument_group(
        "candidate links", "By default: 12 neighbours, and bridges between clusters."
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
    costs.add_argument("--transport-per-km", type=float, metavar="COST", help="of moving one unit by one km")
    costs.add_argument(
        "--uav",
        action="append",
        type=name_and_value,
        default=[],
        metavar="NAME=VALUE",
        help="change a parameter of the UAV model, such as range_km=20",
    )
    add_table_arguments(parser.add_argument_group("reading the table"))


def run(arguments: argparse.Namespace) -> int:
    from cdpg_pyg.io.atomic import check_writable, write_files
    from cdpg_pyg.io.instance_files import EDGES_FILE, NODES_FILE, instance_files
    from cdpg_pyg.io.reader import holds_instance
    from cdpg_pyg.planning.sites import build_from_sites
    from cdpg_pyg.tables.header import Dialect

    out, costs = arguments.out, _cost_model(arguments)
    check_writable(out, [NODES_FILE, EDGES_FILE, SETTINGS_FILE], [arguments.points])
    if holds_instance(out) and not (out / SETTINGS_FILE).exists():
        raise InputError(f"{out} holds nodes or edges that cdpg build did not write; choose another output folder")
    names = "depot", "depot_at", "radius", "neighbours", "detour", "unit"
    options = {name: getattr(arguments, name) for name in names}
    columns = dict(arguments.column) | ({"weight": arguments.demand} if arguments.demand else {})
    dialect = Dialect(columns, arguments.encoding, arguments.decimal)
    reading = build_from_sites(arguments.points, dialect, costs=costs, **options)
    print(reading.summary())
    instance = reading.instance
    options |= {"encoding": dialect.encoding, "decimal": dialect.decimal, "columns": columns}
    settings = {"sites": arguments.points.name, **options, "cost_model": type(costs).__name__, **asdict(costs)}
    write_files(out, instance_files(instance) | {SETTINGS_FILE: (json.dumps(settings, indent=2) + "\n").encode()})
    print(f"Wrote {len(instance.w):,} nodes and {len(instance.tail) // 2:,} candidate links to {out}")
    return 0


def _cost_model(arguments: argparse.Namespace) -> Any:
    from cdpg_pyg.options import settings_from
    from cdpg_pyg.planning.rate_costs import RateCosts
    from cdpg_pyg.planning.uav_costs import UavCosts

    construction, transport = arguments.construction_per_km, arguments.transport_per_km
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
