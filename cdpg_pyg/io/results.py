"""The files of a result."""

import hashlib
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cdpg_pyg.io.atomic import earlier_content, write_files
from cdpg_pyg.io.geometry import town_map
from cdpg_pyg.io.gis.geojson import GEOJSON_FILE, tree_geojson
from cdpg_pyg.io.plan_files import LEFT_OUT_FILE, TREE_FILE
from cdpg_pyg.io.tables.spreadsheet import as_text, csv_bytes
from cdpg_pyg.io.tree_table import left_out_csv, tree_csv
from cdpg_pyg.solution import Solution, with_arrays
from cdpg_pyg.solution.materials import Material, fullest_line, has_limits, has_sizes, supplies

RESULT_FILE = "result.json"
REPORT_FILE = "report.html"
BILL_FILE = "bill_of_materials.csv"
GEOPACKAGE_FILE = "tree.gpkg"
RESULT_FILES = (TREE_FILE, RESULT_FILE)
FORMAT_VERSION = 1

_SIGN_OF_A_REPORT = b'<script id="network" type="application/json">'  # in those of every release
_VERSION_KEY = "cdpg_result_version"


def write(result: Solution, folder: str | os.PathLike[str]) -> None:
    """Write ``tree.csv`` and ``result.json`` into ``folder``, which is made if need be.

    An instance with prizes also gets ``left_out.csv``, one with sizes ``bill_of_materials.csv``, one with
    ``lonlat`` ``tree.geojson``, and one that was built from layers ``tree.gpkg``. They replace the files of an
    earlier result, all or none, and the ``report.html`` of another result is removed.

    Args:
        result: What :func:`~cdpg_pyg.solve` or :func:`~cdpg_pyg.evaluate` returned.
        folder: Where the files go.

    Raises:
        InputError: If the folder cannot be written, or another program holds one of its files open. In that
            case the new files are saved under numbered names, such as ``tree-2.csv``.

    Example:
        >>> import os, networkx as nx
        >>> from cdpg_pyg import from_networkx, solve, write
        >>> write(solve(from_networkx(nx.path_graph(3), 0, construction=5, transport=1, demand=1)), "out")
        >>> sorted(os.listdir("out"))
        ['result.json', 'tree.csv']
    """
    folder, result = Path(folder).expanduser(), with_arrays(result)
    other_report = [REPORT_FILE] if _reports_another(folder / REPORT_FILE, result) else []
    write_files(folder, result_files(result), outdated=[*earlier_files(folder), *other_report])


def result_files(result: Solution) -> dict[str, bytes]:
    """The tree comes first and the figures last, so that a folder with the figures is complete."""
    contents = {TREE_FILE: tree_csv(result)}
    if "prize" in result.instance.choices:
        contents[LEFT_OUT_FILE] = left_out_csv(result)
    if has_sizes(result.instance):
        contents[BILL_FILE] = _bill_csv(result.bill_of_materials)
    if result.instance.lonlat is not None:
        contents[GEOJSON_FILE] = tree_geojson(result, result.instance.lonlat)
    town = town_map(result.instance)
    if town is not None:  # a GeoPackage needs GDAL, so only an instance that was built from layers gets one
        from cdpg_pyg.io.gis.result_layers import tree_geopackage

        contents[GEOPACKAGE_FILE] = tree_geopackage(result, town, {_VERSION_KEY: str(FORMAT_VERSION)})
    return contents | {RESULT_FILE: _figures(result)}


def earlier_files(folder: Path) -> list[str]:
    """Those that only some results have, and that a new one outdates. A planner's own of the same name stay."""
    is_ours = {
        BILL_FILE: _bill_csv([]).strip() in earlier_content(folder / BILL_FILE)[:200],
        GEOPACKAGE_FILE: _VERSION_KEY.encode() in earlier_content(folder / GEOPACKAGE_FILE),
    }
    return [name for name in (LEFT_OUT_FILE, BILL_FILE, GEOJSON_FILE, GEOPACKAGE_FILE) if is_ours.get(name, True)]


def result_stamp(result: Solution) -> str:
    """What a report carries, to say which result it shows."""
    return hashlib.sha256(_figures(result) + result.parent_arc.astype("<i4").tobytes()).hexdigest()[:16]


def _reports_another(path: Path, result: Solution) -> bool:
    """A page of the user's own that has this name is none of ours to remove."""
    page = earlier_content(path)
    return _SIGN_OF_A_REPORT in page and result_stamp(result).encode() not in page


def _figures(result: Solution) -> bytes:
    figures = {
        "format_version": FORMAT_VERSION,
        "instance": result.instance.name,
        "generated": result.instance.generated,
        "masked": result.instance.masked,
        "objective": result.objective,
        "construction": result.construction,
        "routing": result.routing,
        "opening": result.opening,
        "prizes_forgone": result.prizes_forgone,
        "left_out": int(((result.instance.w > 0) & ~result.served).sum()),
        "lower_bound": result.lower_bound,
        "gap": result.gap,
        "optimal": result.optimal,
        "seconds": result.seconds,
        "method": result.method,
        "seed": result.seed,
        "interrupted": result.interrupted,
        "presolve": {rule: int(arcs) for rule, arcs in result.presolve.items()},
    }
    return (json.dumps(figures | _size_figures(result), indent=2) + "\n").encode()


def _size_figures(result: Solution) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    if has_limits(result.instance.max_flow):
        node = fullest_line(result)
        figures["highest_utilisation"] = None if node is None else float(result.utilisation[node])
    depots = supplies(result)
    if depots:
        figures["depots"] = [depot._asdict() | {"node": str(depot.node)} for depot in depots]
    if has_sizes(result.instance):
        figures["bill_of_materials"] = [item._asdict() for item in result.bill_of_materials]
    return figures


def _bill_csv(bill: Sequence[Material]) -> bytes:
    columns = {name: [getattr(item, name) for item in bill] for name in Material._fields}
    columns["size"] = list(map(as_text, columns["size"]))
    columns["existing"] = ["yes" if existing else "no" for existing in columns["existing"]]
    return csv_bytes(columns)
