"""An instance from whatever a path holds, and a few lines on how its tables were understood."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from cdpg_pyg.errors import InputError, first_few
from cdpg_pyg.instance import Instance
from cdpg_pyg.instance.problem import counted
from cdpg_pyg.io import steinlib
from cdpg_pyg.io.attribute_columns import check_named_limits, for_depots
from cdpg_pyg.io.columns import EDGE_COLUMNS, INSTANCE_TABLES, MAX_SUPPLY, NODE_COLUMNS
from cdpg_pyg.io.geometry import GEOMETRY_FILE, Geometry
from cdpg_pyg.io.network_tables import instance_from_tables
from cdpg_pyg.io.node_table import root_names
from cdpg_pyg.io.tables.header import Dialect
from cdpg_pyg.io.tables.table import Table
from cdpg_pyg.io.tables.table_files import WORKBOOK_ENDINGS, find_table, open_archive, open_table
from cdpg_pyg.io.tables.text import read_bytes, within_memory

_WHOLE_INSTANCE = (*WORKBOOK_ENDINGS, *(ending + ".gz" for ending in WORKBOOK_ENDINGS), ".zip")


class Reading(NamedTuple):
    instance: Instance
    tables: Sequence[Table] = ()  # the nodes or sites first

    def summary(self) -> str:
        instance = self.instance
        roots = [instance.ids[root] for root in instance.roots.tolist()]
        demand = instance.w[~instance.is_root].sum()
        depots = f"{'depots' if len(roots) > 1 else 'depot'} {first_few(roots)}"
        totals = [f"{instance.label}: {instance.sizes}", f"total demand {demand:,.10g}"]
        totals.append(depots if roots else "the tree may lie anywhere")
        if "prize" in instance.choices:
            prizes = instance.prizes[instance.is_optional]
            totals.append(f"{len(prizes):,} of the sources optional, with prizes of {prizes.sum():,.10g} in all")
        if "opening_cost" in instance.choices:
            totals.append(f"opening costs of {instance.depot_costs.sum():,.10g} in all")
        return "\n".join([*map(describe, self.tables), "; ".join(totals + _limits(instance))])


def read(
    path: str | os.PathLike[str],
    *,
    root: str | int | Sequence[str | int] | None = None,
    one_way: bool = False,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Instance:
    """Read an instance, in float64.

    Args:
        path: A folder or zip file with ``nodes.csv`` and ``edges.csv`` (or ``.xlsx``, ``.xls`` or ``.ods``), one
            workbook with a sheet for each, or a ``.stp`` or ``.gr`` file. Text files may be gzipped.
        root: The id of the root, or of several, in place of those that the file names.
        one_way: Whether demand may only move from ``u`` to ``v``.
        columns: Your own column names by role, such as ``{"weight": "parcels"}``.
        encoding: The encoding, where it cannot be detected.
        decimal: The decimal mark, ``"."`` or ``","``, where it cannot be detected.

    Raises:
        InputError: A file cannot be used. The message names the file, the row and the column.

    Example:
        >>> from pathlib import Path
        >>> from cdpg_pyg import read
        >>> _ = Path("nodes.csv").write_text("node,demand\\nplant,0\\nschool,3")
        >>> _ = Path("edges.csv").write_text("from,to,construction,transport\\nschool,plant,10,2")
        >>> data = read(".", root="plant")
        >>> data.node_id, data.edge_index.tolist(), data.C.tolist()
        (['plant', 'school'], [[1, 0], [0, 1]], [10.0, 10.0])
    """
    return read_path(path, root_names(root), bool(one_way), Dialect(columns or {}, encoding, decimal)).instance


def read_path(path: str | os.PathLike[str], roots: Sequence[str], one_way: bool, dialect: Dialect) -> Reading:
    path = Path(path).expanduser()
    dialect.check_roles(NODE_COLUMNS + EDGE_COLUMNS, MAX_SUPPLY)
    if not path.exists():
        raise InputError(f"{path} does not exist")
    with within_memory(path):
        if path.is_dir() or path.name.lower().endswith(_WHOLE_INSTANCE):
            nodes = _instance_table(path, "nodes", for_depots(dialect))
            edges = _instance_table(path, "edges", dialect)
            check_named_limits(dialect, nodes, edges)
            labels: dict[str, Any] = {"name": Path(os.path.abspath(path)).name} | _geometry(path)
            return Reading(instance_from_tables(nodes, edges, roots, one_way, **labels), [nodes, edges])
        if path.name.lower().endswith(steinlib.ENDINGS):
            if one_way or dialect.columns:
                raise InputError(f"{path} is no table, so the options for columns and one-way edges do not apply")
            return Reading(steinlib.read_steinlib(path, roots, dialect.encoding))
    raise InputError(
        f"{path} is no instance; give a folder or zip with nodes.csv and edges.csv, a workbook with both as "
        "sheets, or a .stp or .gr file. For a table or a layer of sites, run cdpg build first"
    )


def _instance_table(path: Path, stem: str, dialect: Dialect) -> Table:
    """The nodes or the edges, from a folder, a zip file or a workbook."""
    file = find_table(path, stem) if path.is_dir() else path
    if file is None:
        raise InputError(f"{path} has no {stem}.csv; an instance needs nodes and edges, as .csv or .xlsx")
    return open_table(file, INSTANCE_TABLES[stem], dialect, stem)


def _geometry(path: Path) -> dict[str, Geometry]:
    """That which ``cdpg build`` left in the folder, which may have been zipped since."""
    if (path / GEOMETRY_FILE).is_file():
        return {"geometry": Geometry(read_bytes(path / GEOMETRY_FILE))}
    archive = open_archive(path)
    name = archive and archive.find(GEOMETRY_FILE)
    return {"geometry": Geometry(archive.read(name))} if archive and name else {}


def holds_instance(path: Path) -> bool:
    """Whether ``path`` is a folder with a table of an instance in it."""
    return path.is_dir() and any(find_table(path, stem) for stem in INSTANCE_TABLES)


def _limits(instance: Instance) -> list[str]:
    """So that a limit in another unit than the demand stands out."""
    sizes = set() if instance.size is None else set(instance.size) - {""}
    found = [counted(len(sizes), "size")] if sizes else []
    for owners, limits in ("edges", instance.flow_limits), ("depots", instance.supply_limits):
        finite = limits[limits < math.inf]
        if len(finite):
            ends = dict.fromkeys(f"{end:,.10g}" for end in (finite.min(), finite.max()))
            found.append(f"{owners} with a max flow of {' to '.join(ends)}")
    return found


def describe(table: Table) -> str:
    columns = []
    for role in table.roles:
        heading, remark = table.heading(role), table.remarks.get(role)
        column = role if heading == role else f"{role} = {heading!r}"
        columns.append(f"{column} ({remark})" if remark else column)
    unused = [heading[:40] for heading in table.unused_headings()]
    passed_over = f"; passed over {first_few(unused)}" if unused else ""
    return f"Read {table.source}: {counted(len(table), 'row')} of {', '.join(columns)}{passed_over}"
