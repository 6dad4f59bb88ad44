"""The one table of what an instance may have beyond its arcs, costs, demands and roots."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np


class Attribute(NamedTuple):
    """A number of 0 or more for each node or each arc.

    It follows its nodes or arcs through a subgraph, a sorting and a batch, and both arcs of an edge have the
    edge's value. What ``AcyclicMask`` adds gets the ``default``, but for ``follows_demand``.
    """

    name: str  # in an Instance, a Data and a NetworkX graph
    lies_on: Literal["nodes", "arcs"]
    default: float | str  # that of an empty cell, which changes nothing. Only the label "size" has a text
    column: str  # its heading in nodes.csv or edges.csv
    aliases: tuple[str, ...] = ()  # other headings
    networkx_aliases: tuple[str, ...] = ()
    infinite: str = ""  # what an infinite value is good for. Without it, values must be finite
    only_at_roots: bool = False
    follows_demand: bool = False  # to the leaf that stands for an optional source
    # A choice is a cost that becomes an arc. A limit bounds a flow, in the unit of the demand.
    kind: Literal["plain", "choice", "limit"] = "plain"
    # Whether it changes the problem, given the instance and the values. By default, if any is not the default.
    in_force: Callable[[Any, np.ndarray], bool] | None = None

    @property
    def is_label(self) -> bool:
        return isinstance(self.default, str)

    @property
    def dtype(self) -> type:
        return object if self.is_label else np.float64

    def is_stated(self, values: np.ndarray | None) -> bool:
        return values is not None and bool((values != self.default).any())

    def first_fault(self, values: np.ndarray) -> tuple[int, str] | None:
        """The place of the first value that cannot be used, and the rule that it breaks."""
        if not self.infinite:
            return None if self.is_label else first_fault(values)
        if values.min(initial=0) >= 0:
            return None
        return int((values >= 0).argmin()), f"it must be 0 or more, and infinite {self.infinite}"


def first_fault(values: np.ndarray) -> tuple[int, str] | None:
    """The same, for costs and demands."""
    if values.min(initial=0) >= 0 and values.max(initial=0) < np.inf:
        return None
    return int((np.isfinite(values) & (values >= 0)).argmin()), "it must be finite and not negative"


def never(instance: Any, values: np.ndarray) -> bool:
    """For what only describes a node or an arc."""
    return False


def _leaves_a_choice(instance: Any, prizes: np.ndarray) -> bool:
    return instance.is_optional.any() or not len(instance.roots)


def _can_bind(instance: Any, limits: np.ndarray) -> bool:
    """A limit that all demand together keeps to is none."""
    return instance.exceeds(instance.w.sum(), limits.min(initial=np.inf))


# A fingerprint depends on the order of these rows, so new ones go last.
_ROWS = (
    Attribute(  # what J grows by if a source is left out
        "prize",
        "nodes",
        default=np.inf,
        column="prize",
        infinite="for a source that must be served",
        kind="choice",
        in_force=_leaves_a_choice,
    ),
    Attribute(  # paid if a root serves anything
        "opening_cost", "nodes", default=0.0, column="opening cost", only_at_roots=True, kind="choice"
    ),
    Attribute(  # the most that an arc carries
        "max_flow",
        "arcs",
        default=np.inf,
        column="max flow",
        networkx_aliases=("max flow",),
        infinite="for no limit",
        kind="limit",
        in_force=_can_bind,
    ),
    Attribute(  # the most that a root serves, its own demand included
        "max_supply",
        "nodes",
        default=np.inf,
        column="max flow",
        aliases=("max supply",),
        networkx_aliases=("max_flow", "max flow"),
        infinite="for no limit",
        only_at_roots=True,
        kind="limit",
        in_force=_can_bind,
    ),
    Attribute("size", "arcs", default="", column="size", in_force=never),  # such as that of a pipe
)
ATTRIBUTES = {row.name: row for row in _ROWS}
NODE_ATTRIBUTES = tuple(row for row in _ROWS if row.lies_on == "nodes")
ARC_ATTRIBUTES = tuple(row for row in _ROWS if row.lies_on == "arcs")
