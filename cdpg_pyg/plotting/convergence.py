"""J against time."""

from typing import TYPE_CHECKING

from cdpg_pyg.plotting.figures import ACCENT, LINE, titled_axes
from cdpg_pyg.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_convergence(result: Solution, ax: "Axes | None" = None) -> "Axes":
    """Plot the best J so far against the seconds in the solver, above the final lower bound.

    Args:
        result: A result.
        ax: Where to draw. By default, in a new figure.
    """
    ax = titled_axes(ax, result.instance.label)
    seconds, costs = zip(*result.history, (result.seconds, result.objective), strict=True)
    ax.step(seconds, costs, where="post", color=LINE, marker=".", label=result.method)
    ax.axhline(result.lower_bound, color=ACCENT, linestyle="--", label="lower bound")
    ax.set(xlabel="seconds", ylabel="total cost J")
    ax.legend()
    return ax
