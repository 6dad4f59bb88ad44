"""Curves: J against time, and routing against construction."""

from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from cdpg_pyg.graph.network import Floats
from cdpg_pyg.methods.routing_weights import TradeoffPoint
from cdpg_pyg.plotting.figures import ACCENT, LINE, titled_axes
from cdpg_pyg.solution import Solution
from cdpg_pyg.solution.summary import cost_parts

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
