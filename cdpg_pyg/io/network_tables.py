"""nodes.csv and edges.csv, in and out."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cdpg_pyg.errors import InputError, warn
from cdpg_pyg.graph.network import Flags, Floats
from cdpg_pyg.instance import ARC_ATTRIBUTES, NODE_ATTRIBUTES, Instance
from cdpg_pyg.io import node_table
from cdpg_pyg.io.attribute_columns import attribute_cells, read_attributes
from cdpg_pyg.io.columns import GUARDED, MAX_FLOW, OPENING_COST, SIZE
from cdpg_pyg.io.edge_table import BACKWARD, BOTH_WAYS, edge_costs, edge_directions, edge_ends, edge_metres
from cdpg_pyg.io.geometry import GEOMETRY_FILE, Geometry
from cdpg_pyg.io.link_lengths import LinkLengths
from cdpg_pyg.io.tables.extra_rows import drop_notes, drop_totals
from cdpg_pyg.io.tables.spreadsheet import as_text, csv_bytes, finite_cells
from cdpg_pyg.io.tables.table import Table

NODES_FILE, EDGES_FILE = "nodes.csv", "edges.csv"


def instance_from_tables(
    nodes: Table, edges: Table, roots: Sequence[str] = (), one_way: bool = False, **labels: Any
) -> Instance:
    """Join the two tables. ``roots`` replace those of the type column, and ``labels`` fields of the instance."""
    _drop_extra_rows(nodes, edges)
    ids, number = node_table.numbered_ids(nodes)
    kind = node_table.node_kinds(nodes)
    is_root = node_table.named_roots(nodes, number, roots) if roots else _typed_roots(nodes, kind)
    w = node_table.demands(nodes, kind, is_root)
    if not roots:
        node_table.check_typed_roots(nodes, kind, w, "--root")
    is_our_format = all(nodes.heading(role) == role for role in nodes.roles)
    doubtful = node_table.zero_typed(nodes, kind) & (w > 0)
    if not roots and not is_our_format and doubtful.sum() > 1:
        node_table.warn_of_zero_types(nodes, doubtful, "--root")
    advice = f"correct it, or add it to {nodes.source}{nodes.other_column_advice('node')}"
    u, v = (node_table.node_numbers(edges, role, number, advice) for role in "uv")
    _settle_sizes(edges)
    found = read_attributes(edges, ARC_ATTRIBUTES, nodes)
    metres = None if found["size"] is None else edge_metres(edges)
    C, D = edge_costs(edges, nodes.unit("weight"), metres is not None)
    is_one_way: bool | Flags = one_way
    ways = edge_directions(edges)
    if ways is not None:
        u, v = np.where(ways == BACKWARD, [v, u], [u, v])
        is_one_way = one_way or ways != BOTH_WAYS
    found |= read_attributes(nodes, NODE_ATTRIBUTES, nodes, is_root) | _positions(nodes)
    found |= {"ids": ids, "geometry": None if metres is None else LinkLengths.of(ids, u, v, metres)}
    instance = Instance.from_edges(u, v, C, D, w, is_root, is_one_way, **found | labels)
    _warn_of_doubtful_choices(instance, nodes, edges)
    return instance


def _settle_sizes(edges: Table) -> None:
    """A heading such as DN counts unasked only beside limits. Elsewhere it merely describes the edges."""
    is_meant = SIZE.role in edges.dialect.columns or edges.is_called(SIZE.role, SIZE.role)
    if not is_meant and MAX_FLOW.role not in edges:
        edges.forget(SIZE.role)


def _warn_of_doubtful_choices(instance: Instance, nodes: Table, edges: Table) -> None:
    if instance.prize is not None:
        instance.warn_of_idle_prizes()
    for node in instance.idle_nodes("opening_cost")[:1]:
        where = nodes.where(OPENING_COST.role, node)
        warn(f"{where}: this node is no root, so its opening cost has no effect; give it type 0, or use --root")
    money = edges.unit("construction")
    for role in (row.column for row in NODE_ATTRIBUTES if row.kind == "choice" and row.column in nodes):
        unit = nodes.unit(role)
        currencies = {unit.currency, money.currency} - {None}
        if unit.per_amount or unit.per_km or unit.scale != money.scale or len(currencies) > 1:
            warn(
                f"{nodes.source}: column {nodes.heading(role)!r} is taken as written: each node's whole {role}, "
                f"in the unit of {edges.heading('construction')!r}; if it is not, convert it"
            )


def _drop_extra_rows(nodes: Table, edges: Table) -> None:
    for table in nodes, edges:
        drop_notes(table)
    drop_totals(edges, edges.empty("u") | edges.empty("v"))
    ends = edge_ends(edges)
    codes, texts, _ = nodes.distinct("node")
    drop_totals(nodes, np.array([text not in ends for text in texts])[codes])


def _positions(nodes: Table) -> dict[str, Floats | None]:
    found = {}
    for key, coordinates in ("lonlat", node_table.degrees), ("pos", node_table.plane):
        try:
            found[key] = coordinates(nodes, may_be_empty=True)
        except InputError as error:  # they serve only the picture
            warn(f"{error}. The coordinates are left out")
    if found.get("pos") is None:
        found["pos"] = found.get("lonlat")
    return found


def _typed_roots(nodes: Table, kind: np.ndarray) -> Flags:
    nodes.refuse(
        "type",
        kind == "?",
        "unknown type {}; use 0 (root), 1 (source) or 2 (junction), or name the roots with --root",
    )
    if not (kind == "root").any():
        raise InputError(f"{nodes.source} has no root; give a node the type 0, or name one with --root")
    return kind == "root"


def instance_files(instance: Instance) -> dict[str, bytes]:
    """Its edges are two-way, so the second half of its arcs is left out."""
    ids = list(map(as_text, instance.ids))
    kinds = np.where(instance.is_root, 0, np.where(instance.w > 0, 1, 2))  # as in the GBA files
    nodes = {"node": ids, "weight": instance.w.tolist(), "type": kinds.tolist()}
    if instance.pos is not None:
        names = ("x", "y") if instance.lonlat is None else ("longitude", "latitude")
        nodes |= dict(zip(names, instance.pos.T.tolist(), strict=True))
    nodes |= attribute_cells(instance, NODE_ATTRIBUTES)
    guarded = ["" if text == str(name) else "yes" for text, name in zip(ids, instance.ids, strict=True)]
    if any(guarded):
        nodes[GUARDED.role] = guarded
    once = slice(len(instance.tail) // 2)
    edges = {
        "u": [ids[node] for node in instance.tail[once].tolist()],
        "v": [ids[node] for node in instance.head[once].tolist()],
        "construction": instance.C[once].tolist(),
        "transport": instance.D[once].tolist(),
    }
    edges |= attribute_cells(instance, ARC_ATTRIBUTES, once)
    if isinstance(instance.geometry, LinkLengths):
        metres = instance.geometry.between(instance.ids, instance.tail[once], instance.head[once])
        edges["length (m)"] = finite_cells(metres)
    files = {NODES_FILE: csv_bytes(nodes), EDGES_FILE: csv_bytes(edges)}
    return files | ({GEOMETRY_FILE: instance.geometry.content} if isinstance(instance.geometry, Geometry) else {})
