"""An instance from a table of nodes and a table of edges."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any
from unicodedata import normalize

import numpy as np

from cdpg_pyg.errors import InputError, first_few
from cdpg_pyg.graph.network import NONE, Flags, Floats
from cdpg_pyg.instance import Instance
from cdpg_pyg.io.coordinates import COORDINATE_COLUMNS, degrees, plane
from cdpg_pyg.tables.cells import cell_text
from cdpg_pyg.tables.header import Column
from cdpg_pyg.tables.table import Table

ID = Column(
    ("node", "id", "node id", "编号", "节点"), guess=r"(?i:(.*[\W_])?(id|name|site|station))|.*[a-z]I[Dd]|.*名称"
)
WEIGHT = Column(("weight", "demand", "w", "load", "需求", "需求量"), numeric=True)
TYPE = Column(("type", "kind", "role", "node type"), required=False)
GUARDED = Column(("id guarded",), required=False)  # in tables that we wrote: the id has an apostrophe added
NODE_COLUMNS = (ID, WEIGHT, TYPE, GUARDED, *COORDINATE_COLUMNS)
EDGE_COLUMNS = (
    Column(("u", "from", "source", "start", "origin", "child", "from node", "from id", "node 1", "src", "起点")),
    Column(("v", "to", "target", "end", "destination", "parent", "to node", "to id", "node 2", "dst", "终点")),
    Column(("construction", "cost", "c", "construction cost", "build cost", "fixed cost", "成本"), numeric=True),
    Column(("transport", "distance", "d", "length", "transport cost", "unit cost", "dist", "距离"), numeric=True),
    Column(("one way",), required=False),
)
_ONE_WAY = dict.fromkeys(("1", "1.0", "true", "yes", "y", "x"), True) | dict.fromkeys(
    ("", "0", "0.0", "false", "no", "n"), False
)
_TYPES = {
    "root": ("0", "0.0", "root", "depot", "sink"),
    "source": ("1", "1.0", "source", "terminal", "customer", "site"),
    "junction": ("2", "2.0", "junction", "steiner", "relay"),
    "": ("",),
}


def instance_from_tables(
    nodes: Table, edges: Table, roots: Sequence[str] = (), one_way: bool = False, **labels: Any
) -> Instance:
    """Join the two tables. ``roots`` replace those of the type column, and ``labels`` fields of the instance."""
    ids, number = numbered_ids(nodes)
    kind = node_kinds(nodes)
    is_root = named_roots(nodes, number, roots) if roots else _typed_roots(nodes, kind)
    w = demands(nodes, kind, is_root)
    u, v = (node_numbers(edges, role, number, nodes.source) for role in "uv")
    C, D = edges.amounts("construction"), edges.amounts("transport")
    found = {}
    for key, coordinates in ("lonlat", degrees), ("pos", plane):
        try:
            found[key] = coordinates(nodes, may_be_empty=True)
        except InputError as error:  # they serve only the picture
            warnings.warn(f"{error}. The coordinates are left out", stacklevel=4)
    if found.get("pos") is None:
        found["pos"] = found.get("lonlat")
    one_way_edges = one_way or _one_way_edges(edges)
    return Instance.from_edges(u, v, C, D, w, is_root, one_way_edges, **{"ids": ids} | found | labels)


def numbered_ids(table: Table) -> tuple[list[str], dict[str, int]]:
    """The ids of a table that lists each node once, and the row that each spelling stands for."""
    ids = table.texts("node")
    number = dict(zip(ids, range(len(ids)), strict=True))
    if len(number) < len(ids) or "" in number:
        first: dict[str, int] = {}
        for index, name in enumerate(ids):
            if not name:
                table.fail("node", index, "the cell is empty; give the node an id")
            if first.setdefault(name, index) != index:
                earlier = table.row_number(first[name])
                table.fail("node", index, f"node {{}} is already in row {earlier}; list each node once")
    if GUARDED.role in table:  # cdpg build has kept a spreadsheet from running these ids
        for index in np.flatnonzero(~table.empty(GUARDED.role)).tolist():
            ids[index] = ids[index].removeprefix("'")
            number.setdefault(ids[index], index)
    return ids, number


def demands(nodes: Table, kind: np.ndarray, is_root: Flags) -> Floats:
    return np.nan_to_num(nodes.amounts("weight", may_be_empty=is_root | (kind == "root") | (kind == "junction")))


def node_numbers(table: Table, role: str, number: Mapping[str, int], home: str) -> np.ndarray:
    """Look up a column of ids."""
    codes, texts, _ = table.distinct(role)
    found = np.array([number.get(text, NONE) for text in texts]).take(codes)
    if (found == NONE).any():
        table.refuse(role, table.empty(role), "the cell is empty or cut off; name a node")
        # An accent can be one character or two, and programs differ.
        composed = {normalize("NFC", name): node for name, node in number.items()}
        found = np.array([number.get(text, composed.get(normalize("NFC", text), NONE)) for text in texts])[codes]
    table.refuse(role, found == NONE, f"unknown node {{}}; correct it, or add it to {home}")
    return found


def node_kinds(nodes: Table) -> np.ndarray:
    if "type" not in nodes:
        return np.full(len(nodes), "")
    meaning = {word: kind for kind, words in _TYPES.items() for word in words}
    return np.array([meaning.get(text.casefold().replace(",", "."), "?") for text in nodes.texts("type")], str)


def named_roots(nodes: Table, number: Mapping[str, int], roots: Sequence[str]) -> Flags:
    composed = {normalize("NFC", name): node for name, node in number.items()}
    is_root = np.zeros(len(nodes), bool)
    for name in roots:
        if (node := number.get(name, composed.get(normalize("NFC", name)))) is None:
            raise InputError(f"the root {name!r} is no node of {nodes.source}; its ids are {first_few([*number])}")
        is_root[node] = True
    return is_root


def root_names(root: Any) -> list[str]:
    """The ids that an option gives: none, one or several."""
    if root is None:
        return []
    several = isinstance(root, Iterable) and not isinstance(root, str)
    return (
        [cell_text(name) for name in (root.tolist() if hasattr(root, "tolist") else root)]
        if several
        else [cell_text(root)]
    )


def _one_way_edges(edges: Table) -> bool | Flags:
    if "one way" not in edges:
        return False
    codes, texts, _ = edges.distinct("one way")
    unknown = np.array([text.casefold() not in _ONE_WAY for text in texts])
    edges.refuse("one way", unknown[codes], "{} is neither yes nor no; write 1 or 0")
    return np.array([_ONE_WAY.get(text.casefold(), False) for text in texts])[codes]


def _typed_roots(nodes: Table, kind: np.ndarray) -> Flags:
    nodes.refuse(
        "type",
        kind == "?",
        "unknown type {}; use 0 (root), 1 (source) or 2 (junction), or name the roots with --root",
    )
    if not (kind == "root").any():
        raise InputError(f"{nodes.source} has no root; give a node the type 0, or name one with --root")
    return kind == "root"
