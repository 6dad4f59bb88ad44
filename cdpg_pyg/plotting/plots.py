"""The matplotlib plots: the tree, J against time, and routing against construction."""

import warnings
from collections.abc import Callable, Sequence
from io import BytesIO
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from cdpg_pyg.graph.network import NONE, Floats, positions
from cdpg_pyg.methods.routing_weights import TradeoffPoint
from cdpg_pyg.plotting.layout import Scenery, lay_out, left_out, scenery
from cdpg_pyg.solution import Solution, format_cost, format_gap, with_arrays
from cdpg_pyg.solution.summary import cost_parts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LINE, ACCENT, FAINT = "#1f6fb2", "#d1495b", "#9aa5b1"
EXISTING, NOT_SERVED = "#17917a", "#b79ad1"  # as in report.css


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


def convergence(result: Solution) -> Floats:
    """``[2, points]``: the seconds, and the best J by then."""
    return np.array([*result.history, (result.seconds, result.objective)]).T


def plot_convergence(result: Solution, ax: "Axes | None" = None) -> "Axes":
    """Plot the best J so far against the seconds in the solver, above the final lower bound.

    Args:
        result: A result.
        ax: Where to draw. By default, in a new figure.

    Example:
        >>> import pandas as pd
        >>> from cdpg_pyg import build, solve
        >>> from cdpg_pyg.plotting import plot_convergence
        >>> data = build(pd.DataFrame({"x": [3, 3], "y": [0, 4], "demand": [2, 1]}), depot_at=(0, 0))
        >>> plot_convergence(solve(data)).figure.savefig("convergence.png")
    """
    ax = titled_axes(ax, result.instance.label)
    ax.step(*convergence(result), where="post", color=LINE, marker=".", label=result.method)
    ax.axhline(result.lower_bound, color=ACCENT, linestyle="--", label="lower bound")
    ax.set(xlabel="seconds", ylabel="total cost J")
    ax.legend()
    return ax


def plot_tradeoff(points: Sequence[TradeoffPoint], ax: "Axes | None" = None) -> "Axes":
    """Plot the curve of :func:`~cdpg_pyg.tradeoff`, with each tree's weights beside it.

    The x-axis has all that the weight does not apply to: construction, and any opening costs and prizes forgone.

    Args:
        points: The curve.
        ax: Where to draw. By default, in a new figure.

    Example:
        >>> import pandas as pd
        >>> from cdpg_pyg import build, tradeoff
        >>> from cdpg_pyg.plotting import plot_tradeoff
        >>> data = build(pd.DataFrame({"x": [3, 3], "y": [0, 4], "demand": [2, 1]}), depot_at=(0, 0))
        >>> plot_tradeoff(tradeoff(data, [1, 1e6])).get_xlabel()
        'construction'
    """

    def costs(point: TradeoffPoint) -> tuple[float, float]:
        tree = point.result
        return tree.construction + tree.opening + tree.prizes_forgone, tree.routing

    instance = points[0].result.instance
    parts = [name for part, name in cost_parts(instance).items() if part != "routing"]
    ax = titled_axes(ax, f"{instance.label}: the best tree for each weight of routing")
    ax.plot(*zip(*map(costs, points), strict=True), color=LINE, marker="o")
    for place, same_tree in groupby(points, costs):
        weights = [point.weight for point in same_tree]
        label = f"{weights[0]:g}" + (f" to {weights[-1]:g}" if len(weights) > 1 else "")
        ax.annotate(label, place, xytext=(5, 5), textcoords="offset points", fontsize=8)
        if 1 in weights:
            ax.plot(*place, "o", color=ACCENT, label="weight 1: the least J")
            ax.legend()
    ax.set(xlabel=" + ".join(parts), ylabel="routing")
    ax.margins(0.08)
    return ax


def titled_axes(ax: "Axes | None", title: str) -> "Axes":
    """The axes given, or those of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.set_title(title, parse_math=False)  # a user's dollar signs are no formula
    return ax


def png(draw: Callable[[Any], object], size: tuple[float, float] = (7, 4.5)) -> bytes:
    """Draw on a new figure, without pyplot, which would choose a backend and keep the figure."""
    from matplotlib.figure import Figure

    figure, content = Figure(size, layout="constrained"), BytesIO()
    draw(figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        figure.savefig(content, format="png", dpi=130)
    return content.getvalue()
