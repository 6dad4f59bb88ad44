"""The sizes of a tree's lines, how full they are, and its bill of materials."""

import math
from typing import Any, NamedTuple

import numpy as np

from cdpg_pyg.graph.network import NONE, Floats, positions
from cdpg_pyg.instance import ATTRIBUTES, Instance
from cdpg_pyg.solution.tree import EvaluatedTree


class Material(NamedTuple):
    """A row of a bill of materials: the lines of one size."""

    size: str
    existing: bool
    lines: int
    length_m: float | None  # None unless that of each line is known
    construction: float
    highest_utilisation: float | None


class Supply(NamedTuple):
    """A depot that has a limit."""

    node: Any
    flow: float
    max_flow: float
    utilisation: float


def has_sizes(instance: Instance) -> bool:
    return instance.size is not None and any(instance.size)


def has_limits(limits: Floats | None) -> bool:
    """Also those that cannot bind, since a planner still wants to know how full a line is."""
    return limits is not None and limits.min(initial=np.inf) < np.inf


def line_values(result: EvaluatedTree, name: str) -> np.ndarray:
    """An attribute of arcs, for each node's line to its parent. A node without one has the default."""
    row, given = ATTRIBUTES[name], getattr(result.instance, name)
    values: np.ndarray = np.full(len(result.parent), row.default, row.dtype)
    if given is not None:
        built = positions(result.parent_arc != NONE)
        values[built] = given[result.parent_arc[built]]
    return values


def node_limits(result: EvaluatedTree) -> Floats:
    """That of each node's line, and at a root its own. NaN where there is none."""
    limits = np.minimum(line_values(result, "max_flow"), result.instance.supply_limits)
    return np.where(np.isfinite(limits), limits, np.nan)


def node_sizes(result: EvaluatedTree) -> np.ndarray:
    return line_values(result, "size")


def utilisation(result: EvaluatedTree) -> Floats:
    limits = node_limits(result)
    return result.flow / np.where(limits == 0, 1.0, limits)


def fullest_line(result: EvaluatedTree) -> int | None:
    """Its node, if any line has a limit."""
    shares = np.where(result.parent != NONE, utilisation(result), np.nan)
    return None if np.isnan(shares).all() else int(np.nanargmax(shares))


def supplies(result: EvaluatedTree) -> list[Supply]:
    instance, limits, shares = result.instance, node_limits(result), utilisation(result)
    return [
        Supply(instance.ids[root], float(result.flow[root]), float(limits[root]), float(shares[root]))
        for root in instance.roots.tolist()
        if not math.isnan(limits[root])
    ]


def bill_of_materials(result: EvaluatedTree) -> list[Material]:
    """The new lines from the smallest size up, and then the existing ones. Empty without sizes."""
    instance, built = result.instance, positions(result.parent != NONE)
    if not has_sizes(instance):
        return []
    metres, is_existing = np.full(len(built), np.nan), np.zeros(len(built), bool)
    if instance.geometry is not None:
        metres, is_existing = instance.geometry.measure(result) or (metres, is_existing)
    C, shares = instance.C[result.parent_arc[built]], utilisation(result)[built]
    sizes, limits = node_sizes(result)[built], node_limits(result)[built]
    groups: dict[tuple[str, bool], list[int]] = {}
    for row in np.lexsort([sizes.astype(str), limits, is_existing]).tolist():
        groups.setdefault((sizes[row], bool(is_existing[row])), []).append(row)
    return [
        Material(
            *group,
            lines=len(rows),
            length_m=_known(round(math.fsum(metres[rows]), 3)),
            construction=math.fsum(C[rows]),
            highest_utilisation=_known(np.fmax.reduce(shares[rows])),
        )
        for group, rows in groups.items()
    ]


def _known(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
