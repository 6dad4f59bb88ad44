"""The map of the report: the data that report.js draws, and the legend."""

from typing import Any

import numpy as np

from cdpg_pyg.graph.network import NONE, Floats, inverse, lookup, positions
from cdpg_pyg.io.gis.map_rows import tree_nodes
from cdpg_pyg.plotting.layout import Layout, metres_per_unit
from cdpg_pyg.plotting.report_sizes import size_data
from cdpg_pyg.plotting.scenery import Paths, Scenery, left_out
from cdpg_pyg.solution import Solution
from cdpg_pyg.solution.materials import Material

MOST_IDLE_NODES = 50_000  # beyond that, the junctions that the tree leaves out are not drawn
GRID = 10**7  # positions are whole numbers up to this
FINEST_METRES = 0.05  # of a town, which keeps the numbers short


def map_data(result: Solution, layout: Layout, town: Scenery | None, bill: list[Material]) -> dict[str, Any]:
    instance, parent, arc = result.instance, result.parent, result.parent_arc
    drawn, is_left_out = np.isfinite(layout.position.sum(axis=1)), left_out(result)
    needed = drawn & (tree_nodes(result) | is_left_out)
    nodes = positions(drawn if town is None and (drawn & ~needed).sum() <= MOST_IDLE_NODES else needed)
    shown = np.concatenate([layout.position[nodes], *([] if town is None else [town.routes.points, town.lost_at])])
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
    return data | size_data(result, bill, nodes)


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
