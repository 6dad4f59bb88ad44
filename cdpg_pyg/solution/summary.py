"""The figures of a result as people read them, in the terminal and in the report."""

import math
from collections.abc import Sequence

from cdpg_pyg.graph.network import NONE
from cdpg_pyg.instance import Instance
from cdpg_pyg.solution.materials import (
    Material,
    bill_of_materials,
    fullest_line,
    node_limits,
    supplies,
    utilisation,
)
from cdpg_pyg.solution.tree import PROOF_TOLERANCE, EvaluatedTree

MOST_DEPOTS = 10
UNKNOWN_LENGTHS = "Lengths are unknown where the edges give none; a column 'length (m)' does."


def cost_parts(instance: Instance) -> dict[str, str]:
    """The parts of J that this instance has: the attributes of a result, each with its name."""
    parts = {"construction": "construction", "routing": "routing"}
    if "opening_cost" in instance.choices:
        parts["opening"] = "opening"
    if "prize" in instance.choices:
        parts["prizes_forgone"] = "prizes forgone"
    return parts


def format_cost(cost: float) -> str:
    return f"{cost:,.2f}" if cost == 0 or 10 <= cost < 1e15 else f"{cost:.6g}"


def format_gap(gap: float) -> str:
    """In percent, rounded up to two digits so that it never promises too much. Only a proof shows as 0%."""
    if gap <= PROOF_TOLERANCE:
        return "0%"
    percent = 100 * gap
    decimals = max(0, 1 - math.floor(math.log10(percent)))
    steps = math.ceil(round(percent * 10**decimals, 9))  # 0.07 * 100 is a little above 7
    return f"{steps / 10**decimals:.{decimals}f}%"


def format_share(share: float | None) -> str:
    """Rounded down, so that only what is full shows as 100%."""
    return "no limit" if share is None else f"{math.floor(1000 * share + 1e-6) / 1000:.1%}"


def cost_lines(result: EvaluatedTree) -> list[str]:
    """The head of the printed summary."""
    instance = result.instance
    rows = {
        "total cost J": format_cost(result.objective),
        **{f"  {name}": format_cost(getattr(result, part)) for part, name in cost_parts(instance).items()},
        "lower bound": format_cost(result.lower_bound),
        "edges built": f"{(result.parent != NONE).sum():,}",
    }
    if "prize" in instance.choices:
        rows["sources served"] = f"{result.served.sum():,} of {(instance.w > 0).sum():,}"
    if "opening_cost" in instance.choices:
        rows["depots opened"] = f"{(result.flow[instance.roots] > 0).sum():,} of {len(instance.roots):,}"
    left, right = 18 if instance.choices else 16, max(map(len, rows.values()))
    lines = [f"  {name:<{left}}{value:>{right}}" for name, value in rows.items()]
    return [f"{instance.label}: {instance.sizes}", *lines]


def bill_rows(bill: Sequence[Material]) -> list[list[str]]:
    """With a row of headings, and one of totals."""
    lengths = [item.length_m for item in bill if item.length_m is not None]
    shares = [item.highest_utilisation for item in bill if item.highest_utilisation is not None]
    total = Material(
        "total",
        False,
        sum(item.lines for item in bill),
        sum(lengths) if len(lengths) == len(bill) else None,
        math.fsum(item.construction for item in bill),
        max(shares, default=None),
    )
    return [["size", "lines", "length", "construction", "fullest"], *map(_bill_row, [*bill, total])]


def _bill_row(item: Material) -> list[str]:
    return [
        ", ".join(filter(None, [item.size, "existing" if item.existing else ""])) or "no size",
        f"{item.lines:,}",
        "unknown" if item.length_m is None else f"{item.length_m:,.0f} m",
        format_cost(item.construction),
        format_share(item.highest_utilisation),
    ]


def size_lines(result: EvaluatedTree) -> list[str]:
    """What the printed summary says of sizes and limits, if there are any."""
    lines, ids = [], result.instance.ids
    bill = bill_of_materials(result)
    if bill:
        rows = bill_rows(bill)
        first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
        lines.append("Bill of materials:")
        lines += ["  ".join(["", name.ljust(first), *map(str.rjust, cells, others)]) for name, *cells in rows]
        if any(item.length_m is None for item in bill):
            lines.append(UNKNOWN_LENGTHS)
    node = fullest_line(result)
    if node is not None:
        load = _load(result.flow[node], node_limits(result)[node], utilisation(result)[node])
        lines.append(f"The fullest line, {ids[node]!r} -> {ids[result.parent[node]]!r}, carries {load}.")
    depots = sorted(supplies(result), key=lambda depot: -depot.utilisation)
    lines += [f"Depot {name!r} serves {_load(*figures)}." for name, *figures in depots[:MOST_DEPOTS]]
    if len(depots) > MOST_DEPOTS:
        lines.append(f"{len(depots) - MOST_DEPOTS:,} more depots are no fuller.")
    return lines


def _load(flow: float, limit: float, share: float) -> str:
    return f"{flow:,.7g} of {limit:,.7g} ({format_share(share)})"
