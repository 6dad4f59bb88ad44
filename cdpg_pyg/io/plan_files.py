"""Finding the table of a tree, and the list of those left out that belongs to it."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from cdpg_pyg.errors import InputError, warn
from cdpg_pyg.graph.network import NONE, Flags
from cdpg_pyg.instance import Instance
from cdpg_pyg.io.atomic import earlier_content
from cdpg_pyg.io.columns import LEFT_OUT_COLUMNS
from cdpg_pyg.io.node_table import node_numbers
from cdpg_pyg.io.tables.extra_rows import drop_totals
from cdpg_pyg.io.tables.header import Dialect
from cdpg_pyg.io.tables.table import Table
from cdpg_pyg.io.tables.table_files import TABLE_ENDINGS, find_table, open_archive, open_table, zipped_table

TREE_FILE, LEFT_OUT_FILE = "tree.csv", "left_out.csv"


def tree_file(path: str | os.PathLike[str]) -> Path:
    """The table itself, where a folder of results is named, or the list that goes with it."""
    path = Path(path).expanduser()
    if path.is_dir():
        return _table_in(path, "tree") or path / TREE_FILE
    listed = re.fullmatch(r"left_out(-\d+)?\..+", path.name)
    if listed and path.is_file():
        tree = _table_in(path.parent, "tree" + (listed[1] or ""))
        if tree is None:
            raise InputError(f"{path} only lists who is not served; put the {TREE_FILE} of its plan beside it")
        return tree
    return path


def left_out_file(tree: Path) -> Path | None:
    """That of tree-2.csv has its number too. Of several, that in the format of the tree is meant."""
    numbered = re.match(r"tree(-\d+)(\.|$)", tree.name)
    return _table_in(tree.parent, "left_out" + (numbered[1] if numbered else ""), tree.suffix)


def own_lists(trees: Iterable[Path]) -> list[Path]:
    """The lists beside these trees that the user made. Ours are results, which the next result may replace."""
    lists = filter(None, map(left_out_file, trees))
    return [path for path in lists if b"node,demand,prize\n" not in earlier_content(path)[:21]]


def open_left_out(tree: Path, encoding: str | None) -> Table | None:
    archive, dialect = open_archive(tree), Dialect({}, encoding)
    if archive is not None and archive.find("left_out", TABLE_ENDINGS):
        return zipped_table(archive, LEFT_OUT_COLUMNS, dialect, "left out")
    path = left_out_file(tree)
    return None if path is None else open_table(path, LEFT_OUT_COLUMNS, dialect, "left out")


def listed_sources(table: Table, instance: Instance, number: Mapping[str, int], parent: np.ndarray) -> Flags:
    """``number`` has the node of each id, and ``parent`` is the tree."""
    drop_totals(table, np.array([name not in number for name in table.texts("node")], bool))
    nodes = node_numbers(table, "node", number, "the instance has no such id").astype(np.int64)
    must_be_served = (instance.w > 0) & ~instance.is_optional
    advice = "remove the row, or the whole list if it belongs to another plan"
    table.refuse("node", must_be_served[nodes], f"source {{}} has no prize, so it must be served; {advice}")
    is_an_end = (parent[nodes] != NONE) & ~np.isin(nodes, parent)
    if is_an_end.any():
        warn(
            f"{table.where('node', int(is_an_end.argmax()))}: {is_an_end.sum():,} of those listed stay unserved, "
            f"though the tree builds a line to them alone; for one to be served, {advice}"
        )
    return np.isin(np.arange(len(instance.w)), nodes)


def _table_in(folder: Path, stem: str, ending: str = ".csv") -> Path | None:
    """A spreadsheet may have saved ours again in its own format."""
    for path in folder / f"{stem}{ending}", folder / f"{stem}.csv":
        if path.is_file():
            return path
    return find_table(folder, stem) if os.access(folder, os.R_OK) and folder.is_dir() else None
