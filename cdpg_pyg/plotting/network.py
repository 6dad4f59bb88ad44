"""The tree, drawn."""

from typing import TYPE_CHECKING

import numpy as np

from cdpg_pyg.graph.network import NONE, positions
from cdpg_pyg.plotting.figures import ACCENT, FAINT, LINE, titled_axes
from cdpg_pyg.plotting.layout import lay_out
from cdpg_pyg.solution import Solution, format_cost, with_arrays

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_network(result: Solution, ax: "Axes | None" = None) -> "Axes":
    """Draw a tree, with the width of each line by its flow. Without coordinates the drawing is radial.

    Args:
        result: A result.
        ax: Where to draw. By default, in a new figure.
    """
    from matplotlib.collections import LineCollection

    result = with_arrays(result)
    instance, parent, flow = result.instance, result.parent, result.flow
    ax = titled_axes(ax, f"{instance.label}: J = {format_cost(result.objective)}, gap {result.gap:.2%}")
    position, nodes = lay_out(result).position, positions(parent != NONE)
    widths = 0.4 + 4 * np.sqrt(flow[nodes] / (flow[nodes].max(initial=0) or 1.0))
    lines = np.stack([position[nodes], position[parent[nodes]]], 1)
    ax.add_collection(LineCollection(list(lines), linewidths=widths, colors=LINE, alpha=0.8, capstyle="round"))
    size = float(np.clip(3000 / len(parent), 0.3, 25))
    x, y = position.T
    for shown, colour in (instance.w == 0, FAINT), (instance.w > 0, "#1b2733"):
        ax.scatter(x[shown], y[shown], s=size, color=colour, linewidths=0, zorder=3)
    ax.scatter(x[instance.roots], y[instance.roots], s=70, color=ACCENT, marker="s", edgecolors="white", zorder=4)
    ax.set_aspect("equal", "datalim")
    ax.set_axis_off()
    return ax
