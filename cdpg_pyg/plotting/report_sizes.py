"""Sizes and limits in the report: the bill of materials, and the colours of the lines."""

from html import escape
from typing import Any

import numpy as np

from cdpg_pyg.graph.network import Indices
from cdpg_pyg.plotting.figures import EXISTING
from cdpg_pyg.plotting.report_figures import MOST_LISTED, figure_row, format_amount
from cdpg_pyg.solution import Solution
from cdpg_pyg.solution.materials import (
    Material,
    fullest_line,
    has_limits,
    node_limits,
    node_sizes,
    supplies,
    utilisation,
)
from cdpg_pyg.solution.summary import UNKNOWN_LENGTHS, bill_rows, format_share

LOAD_CLASSES = {  # by the utilisation at which each ends
    0.5: ("under 50% full", "#7fb5e0"),
    0.75: ("50% to 75%", "#1f6fb2"),
    0.9: ("75% to 90%", "#d97706"),
    2.0: ("90% or more", "#b3122b"),
}
NO_LIMIT = "no limit", "#7b8794"


def size_colours(bill: list[Material]) -> dict[str, str]:
    """From blue for the smallest new size to red for the largest. Neighbours also differ in lightness."""
    sizes = [item.size for item in bill if not item.existing]
    hues = np.linspace(200, 385, len(sizes)).round() % 360
    return {
        size: f"hsl({hue:g} 75% {(52, 30)[row % 2]}%)"
        for row, (size, hue) in enumerate(zip(sizes, hues, strict=True))
    }


def sizes_section(result: Solution, bill: list[Material]) -> str:
    parts = []
    if bill:
        colours, (headings, *rows) = size_colours(bill), bill_rows(bill)
        marks = [_swatch(EXISTING if item.existing else colours[item.size]) for item in bill]
        cells = ["".join(f"<th>{heading.capitalize()}</th>" for heading in headings)]
        cells += [
            f"<td>{mark}{'</td><td>'.join(map(escape, row))}</td>"
            for mark, row in zip([*marks, ""], rows, strict=True)
        ]
        table = "".join(f"<tr>{row}</tr>" for row in cells)
        parts.append(f'<h2>Bill of materials</h2><table id="bill">{table}</table>')
        if any(item.length_m is None for item in bill):
            parts.append(f'<p class="small">{UNKNOWN_LENGTHS}</p>')
    if loads := _loads(result):
        parts.append(f'<h2>How full</h2><div id="loads">{"".join(loads)}</div>')
    return "".join(parts)


def _loads(result: Solution) -> list[str]:
    ids, rows = result.instance.ids, []
    if (node := fullest_line(result)) is not None:
        name = f"Fullest line: {ids[node]} to {ids[result.parent[node]]}"
        rows.append(figure_row(escape(name), format_share(utilisation(result)[node])))
    depots = sorted(supplies(result), key=lambda depot: -depot.utilisation)
    for name, flow, limit, share in depots[:MOST_LISTED]:
        load = f"{format_amount(flow)} of {format_amount(limit)} ({format_share(share)})"
        rows.append(figure_row(escape(str(name)), load))
    return rows + [f'<p class="small">And {len(depots) - MOST_LISTED:,} more.</p>'] * (len(depots) > MOST_LISTED)


def _swatch(colour: str) -> str:
    return f'<i style="background:{colour}"></i>'


def size_data(result: Solution, bill: list[Material], nodes: Indices) -> dict[str, Any]:
    """For report.js: each node's size and limit, and the ways to colour the lines, each with its legend."""
    instance, data, colourings = result.instance, {}, {}
    if bill:
        sizes, colours = node_sizes(result)[nodes].tolist(), size_colours(bill)
        number = {size: place for place, size in enumerate(colours)}
        key = [(size or "no size", colour) for size, colour in colours.items()]
        data["sizeName"] = sizes
        colourings["size"] = {"key": key, "of": [number.get(size, 0) for size in sizes], "keepsExisting": True}
    if has_limits(instance.max_flow) or has_limits(instance.max_supply):
        limits = node_limits(result)[nodes]
        data["maxFlow"] = np.where(np.isnan(limits), np.array(None), limits).tolist()
    if fullest_line(result) is not None:
        classes = np.searchsorted(list(LOAD_CLASSES), utilisation(result)[nodes], "right")
        colourings["how full"] = {"key": [*LOAD_CLASSES.values(), NO_LIMIT], "of": classes.tolist()}
    return data | ({"colourings": colourings} if colourings else {})
