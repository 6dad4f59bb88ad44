"""pandas tables, in and out."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from cdpg_pyg.errors import InputError
from cdpg_pyg.instance import Instance
from cdpg_pyg.io.attribute_columns import check_named_limits, for_depots
from cdpg_pyg.io.columns import EDGE_COLUMNS, ID, MAX_SUPPLY, NODE_COLUMNS
from cdpg_pyg.io.edge_table import edge_ends
from cdpg_pyg.io.network_tables import instance_from_tables
from cdpg_pyg.io.node_table import root_names
from cdpg_pyg.io.tables.cells import cell_text
from cdpg_pyg.io.tables.header import Dialect, Header, Row, find_header
from cdpg_pyg.io.tables.headings import Column
from cdpg_pyg.io.tables.table import Table
from cdpg_pyg.io.tree_table import built_edges
from cdpg_pyg.solution import Solution, with_arrays

if TYPE_CHECKING:
    import pandas as pd


def from_pandas(
    nodes: "pd.DataFrame",
    edges: "pd.DataFrame",
    *,
    root: Any = None,
    one_way: bool = False,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
) -> Instance:
    """An instance from two tables with the columns that :func:`read` takes. The ids keep their types.

    Args:
        nodes: A row for each node. The ids are in a column or in the index, whichever the edges name.
        edges: A row for each edge. A named index counts as columns.
        root: As for :func:`read`.
        one_way: As for :func:`read`.
        columns: As for :func:`read`.
        decimal: As for :func:`read`, where numbers are held as text.

    Raises:
        InputError: A table cannot be used. The message names the row by its index, and the column.

    Example:
        >>> import pandas as pd
        >>> from cdpg_pyg import from_pandas
        >>> nodes = pd.DataFrame({"demand": [0, 3]}, index=["plant", "school"])
        >>> edges = pd.DataFrame([{"from": "school", "to": "plant", "construction": 10, "transport": 2}])
        >>> from_pandas(nodes, edges, root="plant").w.tolist()
        [0.0, 3.0]
    """
    dialect = Dialect(columns or {}, decimal=decimal)
    dialect.check_roles(NODE_COLUMNS + EDGE_COLUMNS, MAX_SUPPLY)
    edge_table, _ = frame_table(edges, "the table of edges", EDGE_COLUMNS, dialect)
    ends = edge_ends(edge_table)
    node_table, ids = frame_table(nodes, "the table of nodes", NODE_COLUMNS, for_depots(dialect), ends)
    check_named_limits(dialect, node_table, edge_table)
    instance = instance_from_tables(node_table, edge_table, root_names(root), bool(one_way))
    return instance if ids is None else replace(instance, ids=ids[node_table.kept].tolist())


def to_pandas(result: Solution) -> "pd.DataFrame":
    """A row for each edge built: ``node``, ``parent``, ``flow``, ``construction`` and ``transport``.

    Where the instance has them, also ``size``, and ``max flow`` with ``utilisation``, which are NaN for no limit.

    Example:
        >>> import networkx as nx
        >>> from cdpg_pyg import from_networkx, solve, to_pandas
        >>> to_pandas(solve(from_networkx(nx.path_graph(2), 0, construction=5, transport=1, demand=3)))
           node  parent  flow  construction  transport
        0     1       0   3.0           5.0        1.0
    """
    import pandas as pd  # slow to import, and the commands do without

    return pd.DataFrame(built_edges(with_arrays(result)))


def frame_table(
    frame: "pd.DataFrame", source: str, columns: Sequence[Column], dialect: Dialect, named: Collection[str] = ()
) -> tuple[Table, np.ndarray | None]:
    """The table, and the id of each of the frame's rows as it is given. The ids should include those ``named``."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{source} must be a pandas DataFrame, not {type(frame).__name__}")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    series = [*map(frame.index.get_level_values, levels), *(column for _, column in frame.items())]
    names = Row(0, [str(column.name).strip() for column in series])
    columns = [column._replace(required=False) if column.role == ID.role else column for column in columns]
    row, place = find_header([names], columns, dialect, source)
    if any(column.role == ID.role for column in columns) and ID.role not in dialect.columns:
        own = series[place[ID.role]] if ID.role in place else None
        if own is None or _prefers_index(own, frame.index, named):
            if levels == [frame.index.name]:
                place = place | {ID.role: 0}
            else:
                series.append(frame.index)
                row, place = row._replace(cells=[*row.cells, "index"]), place | {ID.role: len(series) - 1}
    values = {role: series[place[role]].to_numpy() for role in place}
    return Table(source, Header(row, place), values, columns, dialect, rows=frame.index), values.get(ID.role)


def _prefers_index(column: "pd.Series", index: "pd.Index", named: Collection[str]) -> bool:
    """Whether the index can be the ids, and the column cannot. A bare count of rows is no rival to a column."""
    import pandas as pd

    def can_be_ids(values: "pd.Series | pd.Index") -> bool:
        texts = set(map(cell_text, values.dropna().tolist()))
        return len(texts) == len(values) and texts.issuperset(named)

    is_count = index.name is None and isinstance(index, pd.RangeIndex)
    if is_count and (not named or str(column.name).casefold() in ID.names + ID.fallbacks):
        return False
    return not can_be_ids(column) and index.nlevels == 1 and can_be_ids(index)
