"""pandas tables, in and out."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from cdpg_pyg.errors import InputError
from cdpg_pyg.instance import Instance
from cdpg_pyg.io.network_tables import EDGE_COLUMNS, ID, NODE_COLUMNS, instance_from_tables, root_names
from cdpg_pyg.io.tree_table import built_edges
from cdpg_pyg.solution import Solution, with_arrays
from cdpg_pyg.tables.header import Column, Header, find_header
from cdpg_pyg.tables.table import Dialect, Table


def from_pandas(
    nodes: pd.DataFrame,
    edges: pd.DataFrame,
    *,
    root: Any = None,
    one_way: bool = False,
    columns: Mapping[str, str] | None = None,
) -> Instance:
    """An instance from two tables with the columns that :func:`read` takes. The ids keep their types.

    Args:
        nodes: A row for each node. Without a column of ids, the index holds them.
        edges: A row for each edge. A named index counts as columns.
        root: As for :func:`read`.
        one_way: As for :func:`read`.
        columns: As for :func:`read`.

    Raises:
        InputError: A table cannot be used. The message names the row by its index, and the column.
    """
    dialect = Dialect(columns or {})
    dialect.check_roles(NODE_COLUMNS + EDGE_COLUMNS)
    node_table, ids = frame_table(nodes, "the table of nodes", NODE_COLUMNS, dialect)
    edge_table, _ = frame_table(edges, "the table of edges", EDGE_COLUMNS, dialect)
    return instance_from_tables(node_table, edge_table, root_names(root), bool(one_way), ids=ids)


def to_pandas(result: Solution) -> pd.DataFrame:
    """A row for each edge built: ``node``, ``parent``, ``flow``, ``construction`` and ``transport``."""
    return pd.DataFrame(built_edges(with_arrays(result)))


def frame_table(
    frame: pd.DataFrame, source: str, columns: Sequence[Column], dialect: Dialect
) -> tuple[Table, list[Any]]:
    """The table, and the ids of its nodes as they are given."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{source} must be a pandas DataFrame, not {type(frame).__name__}")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    series = [*map(frame.index.get_level_values, levels), *(column for _, column in frame.items())]
    names = Header(0, [str(column.name).strip() for column in series], {})
    columns = [column._replace(required=False) if column.role == ID.role else column for column in columns]
    header = find_header([names], columns, dialect.columns, source)
    if ID.role not in header.place and any(column.role == ID.role for column in columns):
        series.append(frame.index)
        header = header._replace(cells=[*header.cells, "index"], place=header.place | {ID.role: len(series) - 1})
    values = {role: series[place].to_numpy() for role, place in header.place.items()}
    table = Table(source, header, values, columns, dialect.decimal, rows=frame.index)
    return table, values[ID.role][table.kept].tolist() if ID.role in values else []
