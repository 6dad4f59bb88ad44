"""The tables of an instance that was built from sites."""

from functools import cache

import numpy as np

from cdpg_pyg.instance import Instance
from cdpg_pyg.io.columns import GUARDED, MAX_FLOW, OPENING_COST, PRIZE, SIZE
from cdpg_pyg.io.geometry import GEOMETRY_FILE, Geometry
from cdpg_pyg.io.link_lengths import LinkLengths
from cdpg_pyg.io.tables.spreadsheet import as_text, csv_bytes, finite_cells

NODES_FILE, EDGES_FILE = "nodes.csv", "edges.csv"


def instance_files(instance: Instance) -> dict[str, bytes]:
    """Its edges are two-way, so the second half of its arcs is left out."""
    ids = list(map(as_text, instance.ids))
    kinds = np.where(instance.is_root, 0, np.where(instance.w > 0, 1, 2))  # as in the GBA files
    nodes = {"node": ids, "weight": instance.w.tolist(), "type": kinds.tolist()}
    if instance.pos is not None:
        names = ("x", "y") if instance.lonlat is None else ("longitude", "latitude")
        nodes |= dict(zip(names, instance.pos.T.tolist(), strict=True))
    if instance.prize is not None:
        nodes[PRIZE.role] = finite_cells(instance.prize)
    if instance.opening_cost is not None:
        nodes[OPENING_COST.role] = [cost or "" for cost in instance.opening_cost.tolist()]
    if instance.max_supply is not None:
        nodes[MAX_FLOW.role] = finite_cells(instance.max_supply)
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
    if instance.max_flow is not None:
        edges[MAX_FLOW.role] = finite_cells(instance.max_flow[once])
    if instance.size is not None:
        edges[SIZE.role] = list(map(cache(as_text), instance.size[once]))
    if isinstance(instance.geometry, LinkLengths):
        metres = instance.geometry.between(instance.ids, instance.tail[once], instance.head[once])
        edges["length (m)"] = finite_cells(metres)
    files = {NODES_FILE: csv_bytes(nodes), EDGES_FILE: csv_bytes(edges)}
    return files | ({GEOMETRY_FILE: instance.geometry.content} if isinstance(instance.geometry, Geometry) else {})
