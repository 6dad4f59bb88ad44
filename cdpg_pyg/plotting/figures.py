"""What the pictures share: colours, axes and PNG files."""

import warnings
from collections.abc import Callable
from io import BytesIO
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LINE, ACCENT, FAINT = "#1f6fb2", "#d1495b", "#9aa5b1"
EXISTING, NOT_SERVED = "#17917a", "#b79ad1"  # as in report.css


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
