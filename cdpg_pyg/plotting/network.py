"""The tree, drawn."""

from typing import TYPE_CHECKING

import numpy as np

from cdpg_pyg.graph.network import NONE, positions
from cdpg_pyg.plotting.figures import ACCENT, EXISTING, FAINT, LINE, NOT_SERVED, titled_axes
from cdpg_pyg.plotting.layout import lay_out
from cdpg_pyg.plotting.scenery import Scenery, left_out, scenery
from cdpg_pyg.solution import Solution, format_cost, format_gap, with_arrays

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_network(result: Solution, ax: "Axes | None" = None) -> "Axes":
    """Draw a tree, with the width of each line by its flow. Without coordinates the drawing is radial.

    An instance that was built from layers is drawn on its streets and footprints.

    Args:
        result: A result.
        ax: Where to draw. By default, in a new figure.

    Example:
        >>> import pandas as pd
        >>> from cdpg_pyg import build, solve
        >>> from cdpg_pyg.plotting import plot_network
        >>> data = build(pd.DataFrame({"x": [3, 3], "y": [0, 4], "demand": [2, 1]}), depot_at=(0, 0))
        >>> plot_network(solve(data)).get_title()
        '...: J = 70.00, gap 0%'
    """
    from matplotlib.collections import LineCollection

    result = with_arrays(result)
    instance, parent, flow = result.instance, result.parent, result.flow
    ax = titled_axes(ax, f"{instance.label}: J = {format_cost(result.objective)}, gap {format_gap(result.gap)}")
    layout, nodes = lay_out(result), positions(parent != NONE)
    position, town, is_left_out = layout.position, scenery(result, layout), left_out(result)
    lines = list(np.stack([position[nodes], position[parent[nodes]]], 1))
    widths = 0.4 + 4 * np.sqrt(flow[nodes] / (flow[nodes].max(initial=0) or 1.0))
    colours, size = np.full(len(nodes), LINE), float(np.clip(3000 / len(parent), 0.3, 25))
    dots = {FAINT: instance.w == 0, "#1b2733": (instance.w > 0) & ~is_left_out, NOT_SERVED: is_left_out}
    if town is not None:
        _draw_town(ax, town)
        lines, colours[town.is_existing] = town.routes.split(), EXISTING
        size /= 6 if len(town.served.sizes) else 1
        del dots[FAINT]
    alpha = 0.8 if town is None else 1.0
    tree = LineCollection(lines, linewidths=widths, colors=list(colours), alpha=alpha, capstyle="round")
    ax.add_collection(tree)
    x, y = position.T
    for colour, shown in dots.items():
        ax.scatter(x[shown], y[shown], s=size, color=colour, linewidths=0, zorder=3)
    ax.scatter(x[instance.roots], y[instance.roots], s=70, color=ACCENT, marker="s", edgecolors="white", zorder=4)
    ax.set_aspect("equal", "datalim")
    ax.set_axis_off()
    return ax


def _draw_town(ax: "Axes", town: Scenery) -> None:
    """In the colours of the report. Streets and areas may reach far beyond the network, so they set no limits."""
    from matplotlib.collections import LineCollection, PathCollection
    from matplotlib.path import Path

    streets = LineCollection(town.streets.split(), linewidths=3, colors="#dfe3e8", zorder=0.5)
    ax.add_collection(streets, autolim=False)
    areas = {"#d5ead0": town.avoid, "#cfd5dc": town.others, NOT_SERVED: town.not_served, "#f0b86e": town.served}
    for colour, rings in areas.items():
        outline = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings.split()))
        ax.add_collection(PathCollection([outline], facecolors=colour, linewidths=0), autolim=False)
