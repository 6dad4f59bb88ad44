"""The map of the report: the data that report.js draws, and the legend."""

from typing import Any

import numpy as np

from cdpg_pyg.graph.network import NONE, Floats, Indices, inverse, lookup, positions
from cdpg_pyg.instance.attributes import ATTRIBUTES
from cdpg_pyg.io.gis.map_rows import tree_nodes
from cdpg_pyg.plotting.layout import Layout, Paths, Scenery, left_out, metres_per_unit
from cdpg_pyg.plotting.report_figures import size_colours
from cdpg_pyg.solution import Solution
from cdpg_pyg.solution.materials import Material, fullest_line, node_limits, node_sizes, utilisation

MOST_IDLE_NODES = 50_000  # beyond that, the junctions that the tree leaves out are not drawn
GRID = 10**7  # positions are whole numbers up to this
FINEST_METRES = 0.05  # of a town, which keeps the numbers short
LOAD_CLASSES = {  # by the utilisation at which each ends
    0.5: ("under 50% full", "#7fb5e0"),
    0.75: ("50% to 75%", "#1f6fb2"),
    0.9: ("75% to 90%", "#d97706"),
    2.0: ("90% or more", "#b3122b"),
}
NO_LIMIT = "no limit", "#7b8794"


def map_data(result: Solution, layout: Layout, town: Scenery | None, bill: list[Material]) -> dict[str, Any]:
    instance, parent, arc = result.instance, result.parent, result.parent_arc
    drawn, is_left_out = np.isfinite(layout.position.sum(axis=1)), left_out(result)
    needed = drawn & (tree_nodes(result) | is_left_out)
    nodes = positions(drawn if town is None and (drawn & ~needed).sum() <= MOST_IDLE_NODES else needed)
    shown = layout.position[nodes]
    if town is not None:
        shown = np.concatenate([shown, town.routes.points, town.lost_at])
    origin, metres = shown.min(axis=0), metres_per_unit(instance, layout)
    step = (np.ptp(shown, axis=0).max() or 1.0) / GRID
    if town is not None and metres:
        step = max(step, FINEST_METRES / metres)

    def on_grid(points: Floats) -> np.ndarray:
        return np.rint((points - origin) / step).astype(np.int64)

    def packed(paths: Paths) -> dict[str, list[int]]:
        """Each point as the step from the one before."""
        steps = np.diff(on_grid(paths.points), axis=0, prepend=[[0, 0]])
        return {"steps": steps.ravel().tolist(), "sizes": paths.sizes.tolist()}

    x, y = on_grid(layout.position[nodes]).T.tolist()
    number = inverse(nodes, len(parent))
    data = {
        "id": [str(instance.ids[node]) for node in nodes.tolist()],
        "x": x,
        "y": y,
        "size": on_grid(shown).max(axis=0).tolist(),
        "metresPerStep": metres and metres * step,
        "parent": lookup(number, parent[nodes]).tolist(),
        "roots": positions(instance.is_root[nodes]).tolist(),
        "leftOut": positions(is_left_out[nodes]).tolist(),
        "demand": instance.w[nodes].tolist(),
        "flow": result.flow[nodes].tolist(),
        "construction": np.append(instance.C, 0.0)[arc[nodes]].tolist(),
        "transport": np.append(instance.D, 0.0)[arc[nodes]].tolist(),
    }
    if town is not None:
        built = number[parent != NONE]
        data["town"] = {
            "paths": {name: packed(paths) for name, paths in town._asdict().items() if isinstance(paths, Paths)},
            "built": built.tolist(),
            "metres": town.metres.round(2).tolist(),
            "existing": built[town.is_existing].tolist(),
            "lost": on_grid(town.lost_at).tolist(),
        }
    return data | _size_data(result, bill, nodes)


def _size_data(result: Solution, bill: list[Material], nodes: Indices) -> dict[str, Any]:
    """For report.js: each node's size and limit, and the ways to colour the lines, each with its legend."""
    instance, data, colourings = result.instance, {}, {}
    if bill:
        sizes, colours = node_sizes(result)[nodes].tolist(), size_colours(bill)
        number = {size: place for place, size in enumerate(colours)}
        key = [(size or "no size", colour) for size, colour in colours.items()]
        data["sizeName"] = sizes
        colourings["size"] = {"key": key, "of": [number.get(size, 0) for size in sizes], "keepsExisting": True}
    if any(row.is_stated(getattr(instance, row.name)) for row in ATTRIBUTES.values() if row.kind == "limit"):
        limits = node_limits(result)[nodes]
        data["maxFlow"] = np.where(np.isnan(limits), np.array(None), limits).tolist()
    if fullest_line(result) is not None:
        classes = np.searchsorted(list(LOAD_CLASSES), utilisation(result)[nodes], "right")
        colourings["how full"] = {"key": [*LOAD_CLASSES.values(), NO_LIMIT], "of": classes.tolist()}
    return data | ({"colourings": colourings} if colourings else {})


def legend(result: Solution, town: Scenery | None) -> str:
    """Only what the map shows. The classes are those of report.css."""
    is_used = result.flow[result.instance.roots] > 0
    entries = {
        ("line", "link; wider carries more"): True,
        ("line existing", "existing line"): town is not None and town.is_existing.any(),
        ("depot", "depot"): is_used.any(),
        ("depot idle", "depot, not used"): not is_used.all(),
        ("served" if town is not None and len(town.served.sizes) else "site", "served"): True,
        ("not-served", "not served"): left_out(result).any() or (town is not None and bool(town.lost)),
        ("other", "no demand"): town is not None and len(town.others.sizes),
        ("line street", "street"): town is not None and len(town.streets.sizes),
        ("avoid", "area to avoid"): town is not None and len(town.avoid.sizes),
    }
    return "".join(f'<li><i class="{style}"></i>{text}</li>' for (style, text), shown in entries.items() if shown)
