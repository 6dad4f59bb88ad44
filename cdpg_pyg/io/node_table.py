"""What tables of nodes and of sites share: ids, types, roots and demands."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any
from unicodedata import normalize

import numpy as np

from cdpg_pyg.errors import InputError, first_few, warn
from cdpg_pyg.graph.network import NONE, Flags, Floats
from cdpg_pyg.io.columns import GUARDED, OPENING_COST, PRIZE
from cdpg_pyg.io.tables.cells import cell_text
from cdpg_pyg.io.tables.table import NO_DATA_ADVICE, Table
from cdpg_pyg.io.tables.units import AREAS

_TYPES = {
    "root": ("0", "0.0", "root", "depot", "sink"),
    "source": ("1", "1.0", "source", "terminal", "customer", "site"),
    "junction": ("2", "2.0", "junction", "steiner", "relay"),
    "": ("",),
}


def numbered_ids(table: Table) -> tuple[list[str], dict[str, int]]:
    """The ids of a table that lists each node once, and the row that each spelling stands for."""
    ids = table.texts("node")
    number = dict(zip(ids, range(len(ids)), strict=True))
    if len(number) < len(ids) or "" in number:
        first: dict[str, int] = {}
        advice = table.other_column_advice("node")
        for index, name in enumerate(ids):
            if not name:
                table.fail("node", index, f"the cell is empty; give the node an id, {NO_DATA_ADVICE}{advice}")
            if first.setdefault(name, index) != index:
                earlier = table.row_number(first[name])
                table.fail("node", index, f"node {{}} is already in row {earlier}; list each node once{advice}")
    if GUARDED.role in table:  # cdpg build has kept a spreadsheet from running these ids
        for index in np.flatnonzero(~table.empty(GUARDED.role)).tolist():
            ids[index] = ids[index].removeprefix("'")
            number.setdefault(ids[index], index)
    return ids, number


def node_numbers(table: Table, role: str, number: Mapping[str, int], advice: str) -> np.ndarray:
    """Look up a column of ids. ``advice`` is for one that is unknown."""
    codes, texts, _ = table.distinct(role)
    found = np.array([number.get(text, NONE) for text in texts]).take(codes)
    if (found == NONE).any():
        table.refuse(role, table.empty(role), f"the cell is empty or cut off; name a node, {NO_DATA_ADVICE}")
        # An accent can be one character or two, and programs differ.
        composed = {normalize("NFC", name): node for name, node in number.items()}
        found = np.array([number.get(text, composed.get(normalize("NFC", text), NONE)) for text in texts])[codes]
        table.refuse(role, found == NONE, f"unknown node {{}}; {advice}{table.other_column_advice(role)}")
    return found


def node_kinds(nodes: Table) -> np.ndarray:
    if "type" not in nodes:
        return np.full(len(nodes), "")
    meaning = {word: kind for kind, words in _TYPES.items() for word in words}
    codes, texts, _ = nodes.distinct("type")
    return np.array([meaning.get(text.casefold().replace(",", "."), "?") for text in texts], str)[codes]


def zero_typed(nodes: Table, kind: np.ndarray) -> Flags:
    """The roots that only a 0 marks. A column of classes has zeros too."""
    if "type" not in nodes or "type" in nodes.dialect.columns:
        return np.zeros(len(nodes), bool)
    codes, texts, _ = nodes.distinct("type")
    return (kind == "root") & np.array([text.startswith("0") for text in texts])[codes]


def warn_of_zero_types(nodes: Table, rows: Flags, flag: str) -> None:
    warn(
        f"{nodes.where('type', int(rows.argmax()))}: type 0 makes {rows.sum():,} of the rows a {flag[2:]}. If the "
        f"column holds classes of your own, use {flag} ID; if it is right, --column 'type={nodes.heading('type')}'"
    )


def named_roots(nodes: Table, number: Mapping[str, int], roots: Sequence[str]) -> Flags:
    composed = {normalize("NFC", name): node for name, node in number.items()}
    is_root = np.zeros(len(nodes), bool)
    for name in roots:
        if (node := number.get(name, composed.get(normalize("NFC", name)))) is None:
            ids = (
                f"ids, in column {nodes.heading('node')!r},"
                if "node" in nodes
                else "ids are its rows' numbers, which"
            )
            raise InputError(
                f"the root {name!r} is no node of {nodes.source}; its {ids} are {first_few([*number])}"
                + nodes.other_column_advice("node")
            )
        is_root[node] = True
    return is_root


def root_names(root: Any) -> list[str]:
    """The ids that an option gives: none, one or several."""
    root = root.tolist() if hasattr(root, "tolist") else root
    if root is None:
        return []
    return list(map(cell_text, root if isinstance(root, Iterable) and not isinstance(root, str) else [root]))


def prizes(nodes: Table) -> Floats | None:
    if PRIZE.role not in nodes:
        return None
    return nodes.amounts_or_infinite(PRIZE.role, "if the source must be served")


def opening_costs(nodes: Table) -> Floats | None:
    if OPENING_COST.role not in nodes:
        return None
    return np.nan_to_num(nodes.amounts(OPENING_COST.role, may_be_empty=True))


def demands(nodes: Table, kind: np.ndarray, is_root: Flags) -> Floats:
    w = np.nan_to_num(nodes.amounts("weight", may_be_empty=is_root | (kind == "root") | (kind == "junction")))
    unit, column = nodes.unit("weight"), f"{nodes.source}: column {nodes.heading('weight')!r}"
    if unit.per_km or not AREAS.isdisjoint(unit.below):
        warn(f"{column} is a density, and is taken as each node's whole demand; if it is not, multiply it out")
    elif unit.scale != 1:
        warn(f"{column} is taken as written, so transport costs count for each {unit.scale:,.0f} of it")
    return w
