"""The files of a result."""

import json
import os
from pathlib import Path

from cdpg_pyg.io.atomic import write_files
from cdpg_pyg.io.geojson import GEOJSON_FILE, tree_geojson
from cdpg_pyg.io.tree_table import TREE_FILE, tree_csv
from cdpg_pyg.solution import Solution, with_arrays

RESULT_FILE = "result.json"
RESULT_FILES = (TREE_FILE, RESULT_FILE)
FORMAT_VERSION = 1


def write(result: Solution, folder: str | os.PathLike[str]) -> None:
    """Write ``tree.csv`` and ``result.json`` into ``folder``, which is made if need be.

    An instance with ``lonlat`` also gets ``tree.geojson``.
    """
    write_files(Path(folder).expanduser(), result_files(with_arrays(result)), outdated=[GEOJSON_FILE])


def result_files(result: Solution) -> dict[str, bytes]:
    figures = {
        "format_version": FORMAT_VERSION,
        "instance": result.instance.name,
        "generated": result.instance.generated,
        "objective": result.objective,
        "construction": result.construction,
        "routing": result.routing,
        "lower_bound": result.lower_bound,
        "gap": result.gap,
        "optimal": result.optimal,
        "seconds": result.seconds,
        "method": result.method,
        "seed": result.seed,
        "interrupted": result.interrupted,
    }
    contents = {RESULT_FILE: (json.dumps(figures, indent=2) + "\n").encode(), TREE_FILE: tree_csv(result)}
    if result.instance.lonlat is not None:
        contents[GEOJSON_FILE] = tree_geojson(result, result.instance.lonlat)
    return contents
