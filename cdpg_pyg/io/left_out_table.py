"""left_out.csv, out and in."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from cdpg_pyg.graph.network import Flags, positions
from cdpg_pyg.instance import Instance
from cdpg_pyg.io.columns import LEFT_OUT_COLUMNS
from cdpg_pyg.io.id_texts import id_texts
from cdpg_pyg.io.node_table import node_numbers
from cdpg_pyg.io.tables.header import Dialect
from cdpg_pyg.io.tables.spreadsheet import as_text, csv_bytes
from cdpg_pyg.io.tables.table import Table
from cdpg_pyg.io.tables.table_files import open_table
from cdpg_pyg.solution import Solution

LEFT_OUT_FILE = "left_out.csv"


def left_out_csv(result: Solution) -> bytes:
    instance = result.instance
    nodes, ids = positions(instance.is_optional & ~result.served), id_texts(instance.ids)
    names = [as_text(ids[node]) for node in nodes.tolist()]
    return csv_bytes(
        {"node": names, "demand": instance.w[nodes].tolist(), "prize": instance.prizes[nodes].tolist()}
    )


def left_out_file(tree: Path) -> Path:
    """The list that belongs to a tree. That of tree-2.csv has its number too."""
    path, numbered = tree.with_name(LEFT_OUT_FILE), re.fullmatch(r"tree(-\d+)", tree.stem)
    return path.with_stem(path.stem + numbered[1]) if numbered else path


def read_left_out(
    path: Path, instance: Instance, number: Mapping[str, int], encoding: str | None
) -> tuple[Flags, Table]:
    """The sources that the table lists. ``number`` has the node of each id."""
    table = open_table(path, LEFT_OUT_COLUMNS, Dialect({}, encoding), "left out")
    nodes = node_numbers(table, "node", number, "the instance has no such id").astype(np.int64)
    must_be_served = (instance.w > 0) & ~instance.is_optional
    table.refuse("node", must_be_served[nodes], "source {} has no prize, so it must be served")
    is_listed = np.zeros(len(instance.w), bool)
    is_listed[nodes] = True
    return is_listed, table
