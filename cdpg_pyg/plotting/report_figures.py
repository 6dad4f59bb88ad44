"""The figures that a planner quotes, as parts of the report."""

from collections.abc import Sized
from html import escape

import numpy as np

from cdpg_pyg.graph.network import positions
from cdpg_pyg.plotting.layout import Scenery, left_out
from cdpg_pyg.plotting.plots import EXISTING
from cdpg_pyg.solution import Solution
from cdpg_pyg.solution.materials import Material, fullest_line, supplies, utilisation
from cdpg_pyg.solution.summary import UNKNOWN_LENGTHS, bill_rows, cost_parts, format_cost, format_share

MOST_LISTED = 200


def costs_by_class(result: Solution) -> dict[str, float]:
    """The parts of J, by their classes in report.css."""
    return {part: getattr(result, part) for part in cost_parts(result.instance)}


def cost_split(result: Solution) -> str:
    names = cost_parts(result.instance) | {"opening": "opening costs"}
    return "\n".join(
        _row(names[part].capitalize(), f"{format_cost(cost)} ({cost / (result.objective or 1.0):.1%})", part)
        for part, cost in costs_by_class(result).items()
    )


def network_figures(result: Solution, town: Scenery | None) -> str:
    instance, missed = result.instance, _not_served(result, town)
    served = instance.w[(instance.w > 0) & ~instance.is_root & result.served]
    demand, rows = float(served.sum()), {}
    metres = 0.0 if town is None else float(town.metres.sum())
    if town is not None:
        rows["Length"] = _length(metres)
        if town.is_existing.any():
            rows["Of that, existing"] = _length(float(town.metres[town.is_existing].sum()))
    rows["Sites served"] = f"{len(served):,} of {len(served) + len(missed):,}"
    rows["Demand served"] = _amount(demand)
    if missed:
        rows["Demand served"] += f" of {_amount(demand + sum(one for _, one in missed))}"
    if metres:
        rows["Demand for each metre"] = _amount(demand / metres)
    if len(instance.roots) > 1:
        rows["Depots used"] = f"{int((result.flow[instance.roots] > 0).sum()):,} of {len(instance.roots):,}"
    return "\n".join(_row(name, value) for name, value in rows.items())


def not_served_list(result: Solution, town: Scenery | None) -> str:
    missed = sorted(_not_served(result, town), key=lambda site: -site[1])
    if not missed:
        return ""
    rows = [_row(escape(name), _amount(demand), "small") for name, demand in missed[:MOST_LISTED]]
    summary = f"<summary>Not served: {len(missed):,}, by demand</summary>"
    return f'<details id="not-served">{summary}{"".join(rows)}{_more(missed)}</details>'


def size_colours(bill: list[Material]) -> dict[str, str]:
    """From blue for the smallest new size to red for the largest. Neighbours also differ in lightness."""
    sizes = [item.size for item in bill if not item.existing]
    hues = np.linspace(200, 385, len(sizes)).round() % 360
    return {size: f"hsl({hues[row]:g} 75% {30 if row % 2 else 52}%)" for row, size in enumerate(sizes)}


def sizes_section(result: Solution, bill: list[Material]) -> str:
    parts = []
    if bill:
        colours, (headings, *rows) = size_colours(bill), bill_rows(bill)
        marks = [
            f'<i style="background:{EXISTING if item.existing else colours[item.size]}"></i>' for item in bill
        ]
        cells = ["".join(f"<th>{heading.capitalize()}</th>" for heading in headings)]
        for mark, row in zip([*marks, ""], rows, strict=True):
            cells.append(f"<td>{mark}{'</td><td>'.join(map(escape, row))}</td>")
        table = "".join(f"<tr>{row}</tr>" for row in cells)
        parts.append(f'<h2>Bill of materials</h2><table id="bill">{table}</table>')
        if any(item.length_m is None for item in bill):
            parts.append(f'<p class="small">{UNKNOWN_LENGTHS}</p>')
    loads = _loads(result)
    if loads:
        parts.append(f'<h2>How full</h2><div id="loads">{loads}</div>')
    return "".join(parts)


def _loads(result: Solution) -> str:
    ids, rows = result.instance.ids, []
    node = fullest_line(result)
    if node is not None:
        name = f"Fullest line: {ids[node]} to {ids[result.parent[node]]}"
        rows.append(_row(escape(name), format_share(utilisation(result)[node])))
    depots = sorted(supplies(result), key=lambda depot: -depot.utilisation)
    for name, flow, limit, share in depots[:MOST_LISTED]:
        load = f"{_amount(flow)} of {_amount(limit)} ({format_share(share)})"
        rows.append(_row(escape(str(name)), load))
    return "".join(rows) + _more(depots)


def _more(listed: Sized) -> str:
    return f'<p class="small">And {len(listed) - MOST_LISTED:,} more.</p>' if len(listed) > MOST_LISTED else ""


def _not_served(result: Solution, town: Scenery | None) -> list[tuple[str, float]]:
    instance = result.instance
    missed = [(str(instance.ids[node]), float(instance.w[node])) for node in positions(left_out(result))]
    return missed + ([] if town is None else list(town.lost.items()))


def _row(name: str, value: str, style: str = "") -> str:
    return f'<p class="row {style}"><span>{name}</span><span>{value}</span></p>'


def _length(metres: float) -> str:
    return f"{metres:,.0f} m" if metres < 10_000 else f"{metres / 1000:,.2f} km"


def _amount(value: float) -> str:
    return f"{value:,.1f}".removesuffix(".0") if value >= 100 else f"{value:.3g}"
