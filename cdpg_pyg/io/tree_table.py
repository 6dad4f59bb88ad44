"""tree.csv and the left_out.csv beside it, out and in."""

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cdpg_pyg.errors import InputError, first_few, warn
from cdpg_pyg.graph.network import NONE, Flags, Floats, positions
from cdpg_pyg.instance import ARC_ATTRIBUTES, Instance
from cdpg_pyg.io.attribute_columns import find_size, size_labels
from cdpg_pyg.io.columns import MAX_FLOW, SIZE, TREE_COLUMNS
from cdpg_pyg.io.node_table import node_numbers, numbered_ids
from cdpg_pyg.io.plan_files import listed_sources, open_left_out, tree_file
from cdpg_pyg.io.tables.extra_rows import drop_notes, drop_totals
from cdpg_pyg.io.tables.header import Dialect
from cdpg_pyg.io.tables.spreadsheet import as_text, csv_bytes, finite_cells
from cdpg_pyg.io.tables.table import Table
from cdpg_pyg.io.tables.table_files import open_table
from cdpg_pyg.solution import STATED_TOLERANCE, Solution, Stated, evaluate_tree, tree_from_parents
from cdpg_pyg.solution.materials import has_limits, has_sizes, line_values, node_limits, utilisation

UTILISATION = "utilisation"
NO_PARENT = {"", "-", "–", "—", "-1", "none", "null", "nan", "na", "n/a", "#n/a", "root"}
_LIKE_A_SIZE = re.compile(r"(?i)size|(\b|_)dn(\b|_)|diam|dimension|nennweite|cross.?section|(pipe|cable).?type")


def built_edges(result: Solution, ids: Sequence[Any] | None = None) -> dict[str, list[Any]]:
    """The columns of tree.csv: a row for each edge built, in the user's ids or in these."""
    instance, tree = result.instance, result.parent_arc
    ids = instance.ids if ids is None else ids
    nodes = positions(tree != NONE)
    arcs = tree[nodes]
    columns = {
        "node": [ids[node] for node in nodes.tolist()],
        "parent": [ids[node] for node in instance.head[arcs].tolist()],
        "flow": result.flow[nodes].tolist(),
        "construction": instance.C[arcs].tolist(),
        "transport": instance.D[arcs].tolist(),
    }
    for row in instance.stated(ARC_ATTRIBUTES):
        values = line_values(result, row.name)[nodes]
        columns[row.column] = np.where(values == np.inf, np.nan, values).tolist()
    if has_limits(instance.max_flow):
        columns |= {name: values[nodes].tolist() for name, values in load_columns(result).items()}
    return columns


def load_columns(result: Solution) -> dict[str, Floats]:
    """For each node, of its line or of itself as a depot. NaN where there is no limit."""
    return {MAX_FLOW.role: node_limits(result), UTILISATION: utilisation(result)}


def tree_csv(result: Solution) -> bytes:
    columns = built_edges(result, list(map(as_text, id_texts(result.instance.ids))))
    for name in columns.keys() - {"node", "parent", "flow", "construction", "transport"}:
        columns[name] = list(map(as_text, columns[name])) if name == SIZE.role else finite_cells(columns[name])
    return csv_bytes(columns)


def read_plan(path: str | os.PathLike[str], instance: Instance, dialect: Dialect) -> tuple[Solution, list[Table]]:
    """The evaluated tree, and the tables that it came from: its own, and any list of those left out beside it."""
    path = tree_file(path)
    _ = instance.core  # a source that is cut off is no fault of the tree
    table, number = open_table(path, TREE_COLUMNS, dialect, "tree"), _numbers_of_ids(instance.ids)
    child, above = _ends(table, number, instance.is_root)
    parent = np.full(len(instance.w), NONE)
    parent[child] = above
    costs = np.full((2, len(parent)), np.nan)
    for values, role in zip(costs, ("construction", "transport"), strict=True):
        if role in table:
            values[child] = table.amounts(role, may_be_empty=True)
    limits, sizes = _stated_limits(table, instance, child), _stated_sizes(table, instance, child, parent)
    stated = Stated(costs[0], costs[1], limits, sizes)
    tables, served = [table], None
    left_out = open_left_out(path, dialect.encoding) if "prize" in instance.choices else None
    if left_out is not None:
        is_listed = listed_sources(left_out, instance, number, parent)
        tables.append(left_out)
        # A row that was taken out of the tree leaves its source out too.
        is_linked = (parent != NONE) | np.isin(np.arange(len(parent)), above) | instance.is_root
        served = ~is_listed & (is_linked | ~instance.is_optional | (not is_linked.any()))
    try:
        plan = evaluate_tree(instance, tree_from_parents(instance, parent, stated, served), served=served)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from error
    arcs = plan.parent_arc[child]
    true = np.stack([instance.C[arcs], instance.D[arcs]])
    differs = (np.abs(costs[:, child] - true) > STATED_TOLERANCE * true).any(axis=0)
    if differs.any():
        warn(
            f"{path}: {differs.sum()} rows state other costs than the instance has, first row "
            f"{table.row_number(int(differs.argmax()))}; the instance's costs are used"
        )
    if limits is not None:
        _warn_of_other_limits(table, limits[child], instance.flow_limits[arcs])
    return plan, tables


def _stated_limits(table: Table, instance: Instance, child: np.ndarray) -> Floats | None:
    if MAX_FLOW.role not in table or not has_limits(instance.max_flow):
        table.forget(MAX_FLOW.role)
        return None
    limits = np.full(len(instance.w), np.nan)
    limits[child] = table.figures(MAX_FLOW.role)
    return limits


def _warn_of_other_limits(table: Table, stated: Floats, true: Floats) -> None:
    """Such a limit, perhaps in another unit, has chosen no size."""
    differs = ~np.isnan(stated) & ~np.isclose(stated, true, rtol=STATED_TOLERANCE, atol=0)
    if differs.any():
        warn(
            f"{table.where(MAX_FLOW.role, int(differs.argmax()))}: {differs.sum():,} of the rows state another "
            "max flow than their line has in the instance; the instance's limits are used"
        )


def _stated_sizes(table: Table, instance: Instance, child: np.ndarray, parent: np.ndarray) -> np.ndarray | None:
    """A size that its line is not offered in is refused, so that no plan is judged at another."""
    labels = size_labels(table)
    if labels is None:
        unread = list(filter(_LIKE_A_SIZE.search, table.unused_headings()))
        if unread and has_sizes(instance):
            warn(
                f"{table.source}: column {first_few(unread)} is passed over, so the plan is not judged at those "
                "sizes; for it to count, name it with --tree-column size=NAME"
            )
        return None
    if instance.size is None or not has_sizes(instance):
        if instance.limits:
            warn(
                f"{table.source}: column {table.heading(SIZE.role)!r} is passed over, as the instance has no sizes"
            )
        table.forget(SIZE.role)
        return None
    offered: dict[int, list[str]] = {}
    arcs = positions(parent[instance.tail] == instance.head)
    for node, label in zip(instance.tail[arcs].tolist(), instance.size[arcs], strict=True):
        offered.setdefault(node, []).append(label)
    sizes = np.full(len(parent), "", object)
    for row, (node, label) in enumerate(zip(child.tolist(), labels, strict=True)):
        if label and node in offered:  # an edge that is not there at all is refused later
            sizes[node] = find_size(label, offered[node])
            if sizes[node] is None:
                others = first_few([*filter(None, dict.fromkeys(offered[node]))], 20) or "none"
                table.fail(SIZE.role, row, f"this line has no size {{}}; it has {others}")
    return sizes


def _ends(table: Table, number: Mapping[str, int], is_root: Flags) -> tuple[np.ndarray, np.ndarray]:
    """The child and the parent of each row that is an edge."""
    drop_notes(table)
    drop_totals(table, table.empty("node") | table.empty("parent"))
    # A list of all nodes gives the root, and whatever is not linked, no parent or itself.
    rows = zip(table.texts("node"), table.texts("parent"), strict=True)
    table.drop(np.array([node in number and _is_no_parent(node, parent, number) for node, parent in rows], bool))
    child, above = (
        node_numbers(table, role, number, "the instance has no such id") for role in ("node", "parent")
    )
    if is_root[child].any() or len(np.unique(child)) < len(child):
        is_turned = _points_outward(child, above, is_root)
        if is_turned is not None and "parent" not in table.heading("parent").casefold():
            table.remarks["parent"] = f"{is_turned.sum():,} turned towards the root"
            return np.where(is_turned, above, child), np.where(is_turned, child, above)
        if is_turned is not None:
            table.refuse("parent", is_turned, "{} is the end farther from the root; exchange node and parent")
        numbered_ids(table)  # refuses a node that is listed twice
    return child, above


def _is_no_parent(node: str, parent: str, number: Mapping[str, int]) -> bool:
    return parent == node or (parent not in number and parent.casefold() in NO_PARENT)


def _points_outward(u: np.ndarray, v: np.ndarray, is_root: Flags) -> Flags | None:
    """For each edge, whether u is nearer to the root. None unless each hangs from one root by one path."""
    touching: dict[int, list[tuple[int, int, bool]]] = {}
    for edge, (start, end) in enumerate(zip(u.tolist(), v.tolist(), strict=True)):
        touching.setdefault(start, []).append((edge, end, True))
        touching.setdefault(end, []).append((edge, start, False))
    is_outward, is_reached, queue = np.zeros(len(u), bool), is_root.copy(), positions(is_root).tolist()
    for node in queue:
        for edge, other, outward in touching.get(node, ()):
            if not is_reached[other]:
                is_outward[edge], is_reached[other] = outward, True
                queue.append(other)
    return is_outward if len(queue) - is_root.sum() == len(u) else None


def left_out_csv(result: Solution) -> bytes:
    instance = result.instance
    nodes, ids = positions(instance.is_optional & ~result.served), id_texts(instance.ids)
    names = [as_text(ids[node]) for node in nodes.tolist()]
    return csv_bytes(
        {"node": names, "demand": instance.w[nodes].tolist(), "prize": instance.prizes[nodes].tolist()}
    )


def _numbers_of_ids(ids: Sequence[Any]) -> dict[str, int]:
    """A spreadsheet may drop the apostrophe that guards an id, or the zeros of 007, so these are known too."""
    texts = id_texts(ids)
    number = {spell(name).strip(): node for spell in (str, as_text) for node, name in enumerate(texts)}
    padded = {name: str(int(name)) for name in number if re.fullmatch(r"0[0-9]{1,14}", name)}
    count = Counter(padded.values())
    return {bare: number[name] for name, bare in padded.items() if count[bare] == 1} | number


def id_texts(ids: Sequence[Any]) -> list[str]:
    """Each id as text. Text that would read back as another id, like ``"1"`` beside ``1``, keeps its quotes."""
    texts = list(map(str, ids))
    trimmed = list(map(str.strip, texts))
    if len(set(trimmed) - {""}) == len(texts):
        return texts
    spellings = Counter(text.strip() for _, text in set(zip(map(type, ids), texts, strict=True)))
    taken, quoted = set(trimmed), {}
    for name in dict.fromkeys(name for name in ids if isinstance(name, str)):
        if spellings[name.strip()] > 1 or not name.strip():
            text = f'"{name}"'
            while text in taken:
                text = f'"{text}"'
            taken.add(text)
            quoted[name] = text
    return [
        quoted.get(name, text) if isinstance(name, str) else text for name, text in zip(ids, texts, strict=True)
    ]
