"""The tree, drawn."""

from typing import TYPE_CHECKING

import numpy as np

from cdpg_pyg.graph.network import NONE, positions
from cdpg_pyg.plotting.figures import ACCENT, EXISTING, FAINT, LINE, NOT_SERVED, titled_axes
from cdpg_pyg.plotting.layout import lay_out
from cdpg_pyg.plotting.scenery import Scenery, left_out, scenery
from cdpg_pyg.solution import Solution, with_arrays
from cdpg_pyg.solution.summary import format_cost

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_network(result: Solution, ax: "Axes | None" = None) -> "Axes":
    """Draw a tree, with the width of each line by its flow. Without coordinates the drawing is radial.

    An instance that was built from layers is drawn on its streets and footprints.

    Args:
        result: A result.
        ax: Where to draw. By default, in a new figure.
    """
    from matplotlib.collections import LineCollection

    result = with_arrays(result)
    instance, parent, flow = result.instance, result.parent, result.flow
    ax = titled_axes(ax, f"{instance.label}: J = {format_cost(result.objective)}, gap {result.gap:.2%}")
    layout, nodes = lay_out(result), positions(parent != NONE)
    position, town = layout.position, scenery(result, layout)
    widths = 0.4 + 4 * np.sqrt(flow[nodes] / (flow[nodes].max(initial=0) or 1.0))
    lines, colours = list(np.stack([position[nodes], position[parent[nodes]]], 1)), np.full(len(nodes), LINE)
    size, is_left_out = float(np.clip(3000 / len(parent), 0.3, 25)), left_out(result)
    dots = {FAINT: instance.w == 0, "#1b2733": (instance.w > 0) & ~is_left_out, NOT_SERVED: is_left_out}
    if town is not None:
        _draw_town(ax, town)
        lines, colours[town.is_existing] = town.routes.split(), EXISTING
        size /= 6 if len(town.served.sizes) else 1
        del dots[FAINT]
    alpha = 0.8 if town is None else 1.0
    ax.add_collection(
        LineCollection(lines, linewidths=widths, colors=list(colours), alpha=alpha, capstyle="round")
    )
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
