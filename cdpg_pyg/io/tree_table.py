"""tree.csv, out and in."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cdpg_pyg.errors import InputError
from cdpg_pyg.graph.network import NONE, Flags, positions
from cdpg_pyg.instance import Instance
from cdpg_pyg.io.network_tables import node_numbers, numbered_ids
from cdpg_pyg.solution import Solution, tree_from_parents
from cdpg_pyg.tables.header import Column
from cdpg_pyg.tables.spreadsheet import as_text, csv_bytes
from cdpg_pyg.tables.table import Dialect
from cdpg_pyg.tables.table_files import open_table

TREE_FILE = "tree.csv"
TREE_COLUMNS = (
    Column(("node", "child", "from", "source", "u", "id")),
    Column(("parent", "to", "target", "v")),
    Column(("construction",), numeric=True, required=False),
    Column(("transport",), numeric=True, required=False),
)


def built_edges(result: Solution) -> dict[str, list[Any]]:
    """The columns of tree.csv: a row for each edge built, in the user's ids."""
    instance, tree = result.instance, result.parent_arc
    nodes = positions(tree != NONE)
    arcs = tree[nodes]
    return {
        "node": [instance.ids[node] for node in nodes.tolist()],
        "parent": [instance.ids[node] for node in instance.head[arcs].tolist()],
        "flow": result.flow[nodes].tolist(),
        "construction": instance.C[arcs].tolist(),
        "transport": instance.D[arcs].tolist(),
    }


def tree_csv(result: Solution) -> bytes:
    columns = built_edges(result)
    columns |= {role: list(map(as_text, columns[role])) for role in ("node", "parent")}
    return csv_bytes(columns)


def tree_file(path: str | os.PathLike[str]) -> Path:
    """The table itself, where a folder of results is named."""
    path = Path(path).expanduser()
    return path / TREE_FILE if path.is_dir() else path


def read_tree(
    path: str | os.PathLike[str],
    instance: Instance,
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Flags:
    """The mask of the arcs that a table of ``node,parent`` rows names."""
    path, _ = tree_file(path), instance.core  # a source that is cut off is no fault of the tree
    table = open_table(path, TREE_COLUMNS, Dialect(columns or {}, encoding, decimal), "tree")
    # A spreadsheet may drop the apostrophe that guards an id, so both spellings are known.
    number = {spell(name).strip(): node for spell in (str, as_text) for node, name in enumerate(instance.ids)}
    numbered_ids(table)  # refuses a node that is listed twice
    child, above = (node_numbers(table, role, number, "the instance") for role in ("node", "parent"))
    parent = np.full(len(instance.w), NONE)
    parent[child] = above
    stated = np.full((2, len(parent)), np.nan)
    for costs, role in zip(stated, ("construction", "transport"), strict=True):
        if role in table:
            costs[child] = table.amounts(role, may_be_empty=True)
    try:
        arcs = tree_from_parents(instance, parent, (stated[0], stated[1]))[child]
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    true = np.stack([instance.C[arcs], instance.D[arcs]])
    if (differs := (np.abs(stated[:, child] - true) > 1e-6 * true).any(axis=0)).any():
        warnings.warn(
            f"{path}: {differs.sum()} rows state other costs than the instance has, first row "
            f"{table.row_number(int(differs.argmax()))}; the instance's costs are used",
            stacklevel=3,
        )
    mask = np.zeros(len(instance.tail), bool)
    mask[arcs] = True
    return mask
