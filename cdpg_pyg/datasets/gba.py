"""The raw files of the GBA graphs: where they are published, fetching them, and checking them."""

import os
import warnings
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cdpg_pyg.datasets.catalog import GBA_GRAPHS, TABLE_3, Size
from cdpg_pyg.datasets.download import DownloadError, UnreachableError, download
from cdpg_pyg.errors import InputError
from cdpg_pyg.instance import Instance
from cdpg_pyg.instance.attributes import NODE_ATTRIBUTES
from cdpg_pyg.io.atomic import check_writable, staged
from cdpg_pyg.io.columns import INSTANCE_TABLES
from cdpg_pyg.io.network_tables import instance_from_tables
from cdpg_pyg.io.reader import read
from cdpg_pyg.io.tables.header import Dialect
from cdpg_pyg.io.tables.table_files import find_table, open_table

PINNED_URL = (
    "https://raw.githubusercontent.com/loneh1l/Cost-Distance-Policy-Gradient-CDPG/"
    "22dd96440a9a892424d0f8cb0e74fad24bddc76d/data/GBA-CDNet"
)
URL_VARIABLE = "CDPG_GBA_URL"
CONFIRMED_GRAPHS = {"GBA-9"}  # whose files are known to have the counts of Table 3


def missing_tables(raw_dir: Path, name: str) -> list[str]:
    return [stem for stem in INSTANCE_TABLES if find_table(raw_dir / name, stem) is None]


def fetch_graphs(raw_dir: Path, names: list[str], url: str | None = None) -> dict[str, str]:
    """Download the files that are missing. Return why, for each graph that could not be had."""
    url = (url or os.environ.get(URL_VARIABLE) or PINNED_URL).rstrip("/")
    failures: dict[str, str] = {}
    outage = None
    for name in names:
        if not missing_tables(raw_dir, name):
            continue
        if outage:
            failures[name] = outage
            continue
        try:
            _fetch_graph(raw_dir, name, f"{url}/{_published_folder(name)}")
        except DownloadError as error:
            failures[name] = str(error)
            outage = str(error) if isinstance(error, UnreachableError) else None
    return failures


def unavailable(raw_dir: Path, name: str, reason: str) -> InputError:
    """The error that says which file to put where."""
    places = [
        f"{_published_folder(name)}/{stem}.csv at {(raw_dir / name / f'{stem}.csv').absolute()}"
        for stem in missing_tables(raw_dir, name)
    ]
    return InputError(f"{name} is not available ({reason}). Put the authors' {' and '.join(places)}")


def read_graph(raw_dir: Path, name: str) -> Instance:
    """Read a graph whose files are in place."""
    instance = read(raw_dir / name)
    mismatch = size_mismatch(instance, name)
    if mismatch:
        if name in CONFIRMED_GRAPHS:
            raise InputError(f"{raw_dir / name}: {mismatch}; replace the files, or remove them to download them")
        warnings.warn(mismatch, stacklevel=2)
    return _numbered_by_id(instance, raw_dir / name)


def _numbered_by_id(instance: Instance, folder: Path) -> Instance:
    """Give each node its id as its number, whatever the order of the rows. Then no ids need be kept."""
    numbers = range(len(instance.ids))
    if set(instance.ids) != set(map(str, numbers)):
        raise InputError(f"{folder}: the nodes of a GBA graph are numbered from 0; use read() for other tables")
    number = np.array(list(map(int, instance.ids)), np.int32)
    tail, head, roots = number[instance.tail], number[instance.head], np.sort(number[instance.roots])
    order = number.argsort()
    keys = "w", *(row.name for row in NODE_ATTRIBUTES)
    by_node = {key: values[order] for key in keys if (values := getattr(instance, key)) is not None}
    unplaced: dict[str, Any] = {"pos": None, "lonlat": None, "geometry": None}  # as the published graphs are
    return replace(
        instance, tail=tail, head=head, roots=roots, ids=numbers, name=folder.name, **by_node, **unplaced
    )


def _published_folder(name: str) -> str:
    return f"GBA-CDNet-{GBA_GRAPHS[name]}"


def _fetch_graph(raw_dir: Path, name: str, url: str) -> None:
    """No file gets its name before both have been read and checked."""
    folder = raw_dir / name
    check_writable(folder)
    with ExitStack() as stack:
        tables, vouched = [], True
        try:
            for stem, columns in INSTANCE_TABLES.items():
                path = find_table(folder, stem)
                if path is None:
                    path = stack.enter_context(staged(folder / f"{stem}.csv"))
                    vouched &= download(f"{url}/{stem}.csv", path)
                tables.append(open_table(path, columns, Dialect(), stem))
            instance = instance_from_tables(tables[0], tables[1])
        except (InputError, OSError) as error:
            raise DownloadError(f"the files from {url} cannot be used: {error}") from error
        # Where the server gave no length, only the counts can show that a file is whole.
        mismatch = size_mismatch(instance, name)
        if mismatch and (name in CONFIRMED_GRAPHS or not vouched):
            raise DownloadError(f"the files from {url} are cut off or wrong: {mismatch}")


def size_mismatch(instance: Instance, name: str) -> str | None:
    found = Size(len(instance.w), len(instance.tail) // 2, int((instance.w > 0).sum()))
    published = TABLE_3[GBA_GRAPHS[name]]
    return None if found == published else f"{name} has {found}, but the paper's Table 3 lists {published}"
