"""What ``INSTANCE`` means on the command line."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cdpg_pyg.datasets.catalog import CITIES, built_in_name
from cdpg_pyg.datasets.cities import city
from cdpg_pyg.datasets.gba import fetch_graphs, read_graph, unavailable
from cdpg_pyg.errors import InputError
from cdpg_pyg.instance import Instance
from cdpg_pyg.io.node_table import root_names
from cdpg_pyg.io.reader import Reading, holds_instance, read_path
from cdpg_pyg.io.tables.header import Dialect


def check_instance_name(instance: str | os.PathLike[str]) -> None:
    if built_in_name(str(instance)) is None and not Path(instance).expanduser().exists():
        raise InputError(f"{instance} is no file or folder, and none of GBA-1 to GBA-9 and city-1 to city-9")


def load_instance(instance: str | os.PathLike[str], datasets: str | os.PathLike[str], **options: Any) -> Instance:
    """Read a path, or else build or fetch the graph of that name. The options are those of ``read``."""
    return load_reading(instance, datasets, **options).instance


def load_reading(
    instance: str | os.PathLike[str],
    datasets: str | os.PathLike[str],
    *,
    root: Any = None,
    one_way: bool = False,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Reading:
    check_instance_name(instance)
    name, path = built_in_name(str(instance)), Path(instance).expanduser()
    # An earlier `--out city-9` leaves a folder of that name, which holds no instance.
    if name is None or holds_instance(path):
        return read_path(path, root_names(root), bool(one_way), Dialect(columns or {}, encoding, decimal))
    options = {"root": root, "one_way": one_way, "columns": columns, "encoding": encoding, "decimal": decimal}
    given = [option for option, value in options.items() if value]
    if given:
        raise InputError(f"{name} is built in, so the option {given[0]!r} for reading files does not apply")
    if name in CITIES:
        return Reading(city(name))
    raw_dir = Path(datasets).expanduser() / "raw"
    failures = fetch_graphs(raw_dir, [name])
    if failures:
        raise unavailable(raw_dir, name, failures[name])
    return Reading(read_graph(raw_dir, name))
