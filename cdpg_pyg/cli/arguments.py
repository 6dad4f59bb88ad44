"""Each command's arguments, and the exit statuses. Nothing heavy is imported, so ``--help`` answers at once."""

from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path
from typing import Any

from cdpg_pyg.methods import METHODS

# Exit statuses besides 0.
BAD_INPUT = 2
IMPOSSIBLE = 3  # it is proven that no network keeps to the limits
NONE_FOUND = 4  # the search found none in time, though one may exist
INTERRUPTED = 130  # what a shell reports after Ctrl-C


def solve(parser: ArgumentParser) -> None:
    """Design the network for an instance."""
    parser.add_argument(
        "--method", default="auto", metavar="M", help=f"{', '.join(METHODS)}, or module:function (default: auto)"
    )
    _add_pairs(parser, "--option", "NAME=VALUE", "a setting of the method, such as epochs=100; may be repeated")
    parser.add_argument("--device", metavar="D", help="for a method that uses torch, such as cuda (default: cpu)")
    _add_search(parser)
    parser.add_argument("--warm-start", type=Path, metavar="TREE", help="an earlier tree.csv to improve on")
    _add_tree_and_output(parser)
    _add_instance(parser)


def build(parser: ArgumentParser) -> None:
    """Make an instance from a table or a GIS layer of sites."""
    parser.add_argument(
        "points",
        type=Path,
        metavar="SITES",
        help="points or footprints in GeoPackage, GeoJSON, Shapefile, FlatGeobuf, GeoParquet, KML, GML, DXF, "
        "OSM, a .gdb folder or CSV with WKT, also zipped; "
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
    _add_layers(parser.add_argument_group("layers"))
    links = parser.add_argument_group(
        "candidate links, without --streets", "By default: 12 neighbours, and bridges between clusters."
    )
    links.add_argument("--radius", type=float, metavar="KM", help="link all sites within this distance")
    links.add_argument("--neighbours", "--neighbors", type=int, metavar="K", help="link each to its K nearest")
    links.add_argument(
        "--detour", type=float, default=1.0, metavar="F", help="length / straight line (default: 1)"
    )
    units = ["km", "m", "ft", "mi", "degrees"]
    links.add_argument("--unit", choices=units, help="of x and y (default: as their headings say, or km)")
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
    _add_pairs(costs, "--uav", "NAME=VALUE", "change a parameter of the UAV model, such as range_km=20")
    costs.add_argument("--prize", metavar="NAME", help="sites are optional, and this column is what each is worth")
    costs.add_argument("--prize-per-demand", type=float, metavar="R", help="or each unit of demand is worth this")
    costs.add_argument("--opening-cost", metavar="NAME", help="the column of what a depot costs if it is used")
    costs.add_argument("--max-supply", metavar="NAME", help="the column of the most that a depot can serve")
    _add_dialect(parser.add_argument_group("reading the table"))


def evaluate(parser: ArgumentParser) -> None:
    """Check and evaluate a tree made elsewhere, and bound its gap."""
    _add_instance(parser)
    parser.add_argument("tree", type=Path, metavar="TREE", help="a table with the columns node and parent")
    _add_tree_and_output(parser)


def tradeoff(parser: ArgumentParser) -> None:
    """Vary the weight of routing against construction."""
    weights = parser.add_mutually_exclusive_group()
    weights.add_argument(
        "--weights", type=float, nargs="+", metavar="W", help="of routing; 1 is the instance itself"
    )
    weights.add_argument(
        "--steps", type=int, default=9, metavar="N", help="or so many, chosen for you (default: 9)"
    )
    _add_search(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="gets tradeoff.csv, tradeoff.png and each tree")
    _add_instance(parser)


def bench(parser: ArgumentParser) -> None:
    """Run methods on instances with several seeds, and write tables and plots."""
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


COMMANDS = solve, build, evaluate, tradeoff, bench  # each is run by the module of its name


def _add_instance(parser: ArgumentParser) -> None:
    parser.add_argument(
        "instance",
        metavar="INSTANCE",
        help="a folder with nodes.csv and edges.csv, a workbook with both, a .stp or .gr file, "
        "a GBA graph (GBA-9) or a generated city (city-9)",
    )
    group = parser.add_argument_group("reading the instance")
    group.add_argument("--root", action="append", metavar="ID", help="a root; repeat it for several depots")
    group.add_argument("--one-way", action="store_true", help="demand moves only from u to v")
    _add_dialect(group)
    group.add_argument(
        "--datasets", default="datasets", metavar="DIR", help="where GBA graphs are kept (default: datasets)"
    )


def _add_dialect(group: Any) -> None:
    _add_pairs(group, "--column", "ROLE=NAME", "your name for a column, such as weight=parcels; may be repeated")
    group.add_argument("--encoding", help="the files' encoding, where it cannot be detected")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, likewise")


def _add_search(parser: ArgumentParser) -> None:
    parser.add_argument("--time-limit", type=float, metavar="S", help="seconds for each solve")
    parser.add_argument("--gap", type=_fraction, metavar="G", help="stop once this gap is proven: 0.01 or 1%%")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    parser.add_argument("--threads", type=int, metavar="N", help="default: all cores")
    parser.add_argument("--ray", metavar="ADDRESS", help="send the independent subproblems to this Ray cluster")
    parser.add_argument("--quiet", action="store_true", help="show no progress bar")


def _add_tree_and_output(parser: ArgumentParser) -> None:
    meaning = "your name for a column of TREE, such as parent=feeder; may be repeated"
    _add_pairs(parser, "--tree-column", "ROLE=NAME", meaning)
    parser.add_argument("--out", type=Path, metavar="DIR", help="gets tree.csv, result.json and report.html")
    parser.add_argument("--no-report", action="store_true", help="leave report.html out")


def _add_layers(group: Any) -> None:
    group.add_argument("--streets", type=Path, metavar="FILE", help="lines that the links follow")
    group.add_argument("--depots", type=Path, metavar="FILE", help="a layer or a table of depots")
    group.add_argument("--existing", type=Path, metavar="FILE", help="lines that cost nothing to build")
    group.add_argument("--avoid", type=Path, metavar="FILE", help="areas that no new link may cross")
    meaning = "the layer of the sites, where their file has several; of DXF layers or KML folders, also A,B"
    group.add_argument("--layer", metavar="NAME", help=meaning)
    for prefix, flag in {"street": "streets", "depot": "depots", "existing": "existing", "avoid": "avoid"}.items():
        group.add_argument(f"--{prefix}-layer", metavar="NAME", help=f"likewise for --{flag}")
    group.add_argument("--crs", help="of any file that names none, as DXF and WKT do; such as EPSG:25832")
    for flag, metres, meaning in (
        ("--join-within", 0.5, "join lines that miss by up to so many metres"),
        ("--snap-within", 500.0, "the most metres from a depot to a street"),
    ):
        group.add_argument(flag, type=float, default=metres, metavar="M", help=f"{meaning} (default: {metres:g})")


def _add_pairs(group: Any, flag: str, metavar: str, meaning: str) -> None:
    group.add_argument(flag, action="append", type=_pair, default=[], metavar=metavar, help=meaning)


def _pair(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not name or not value:
        raise ArgumentTypeError(f"{text!r} needs a name, an equals sign and a value")
    return name, value


def _fraction(text: str) -> float:
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is no gap such as 0.01 or 1%") from None
