"""The checked problem, as NumPy arrays."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cdpg_pyg.errors import InputError, RefusalError, StrandedSourcesError, first_few, warn
from cdpg_pyg.graph.network import (
    NONE,
    ROOT,
    Flags,
    Floats,
    Indices,
    Network,
    build_network,
    inverse,
    lookup,
    positions,
)
from cdpg_pyg.graph.paths import Paths, shortest_paths
from cdpg_pyg.instance.expansion import Expansion, expand

MAX_SIZE = 2**31 - 3  # nodes and arcs are indexed in 32 bits
MAX_COST = 1e290  # leaves room for sums and temperatures in float64
BIG_M_ROUNDING = 1e-13
LIMIT_TOLERANCE = 1e-9  # the share by which a flow may exceed its limit, since sums of demands are rounded


class Core(NamedTuple):
    """The part of an instance that a tree can use, and where it came from.

    Where the instance has an ``expansion``, the nodes and columns are those of that.
    """

    network: Network
    node: Indices  # the instance's node for each of the network's; for ROOT, the first root
    column: Indices  # the column of edge_index for each arc
    paths: Paths  # the shortest under D

    @property
    def distance(self) -> Floats:
        """Each node's shortest D-distance to a root."""
        return self.paths.distance


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Arcs from child to parent, in the order given. Making one checks its values, and ``core`` its paths."""

    tail: Indices
    head: Indices
    C: Floats
    D: Floats
    w: Floats
    roots: Indices
    ids: Sequence[Any]  # a range, where the nodes go by their numbers
    name: str | None = None
    generated: bool = False
    pos: Floats | None = None
    lonlat: Floats | None = None
    masked: bool = False  # the acyclic mask took arcs away, so a bound says nothing of the whole graph
    prize: Floats | None = None  # what J grows by if a source is left out; infinite where it must be served
    opening_cost: Floats | None = None  # paid if a root serves anything
    geometry: Any | None = None  # for maps; nothing that solves looks into it
    max_flow: Floats | None = None  # the most that an arc carries; infinite where there is no limit
    max_supply: Floats | None = None  # the most that a root serves, its own demand included
    size: np.ndarray | None = None  # a label for each arc, as objects; "" where there is none
    limit_tolerance: float = LIMIT_TOLERANCE  # wider where the figures came rounded to float32

    def __post_init__(self) -> None:
        self._check_values()

    @classmethod
    def from_edges(
        cls,
        u: np.ndarray,
        v: np.ndarray,
        C: Floats,
        D: Floats,
        w: Floats,
        is_root: Flags,
        one_way: bool | Flags = False,
        **labels: Any,
    ) -> "Instance":
        """Its arcs are every edge as given, and then the two-way ones reversed. ``labels`` are other fields.

        Of those, ``max_flow`` and ``size`` are given by edge.
        """
        back = slice(None) if one_way is False else ~np.broadcast_to(one_way, u.shape)
        tail, head = np.concatenate([u, v[back], v, u[back]], dtype=np.int32).reshape(2, -1)
        C, D = (np.concatenate([values, values[back]], dtype=np.float64) for values in (C, D))
        labels = {"ids": range(len(w))} | labels
        for name, kind in ("max_flow", np.float64), ("size", object):
            if labels.get(name) is not None:
                values = np.asarray(labels[name], kind)
                labels[name] = np.concatenate([values, values[back]])
        return cls(tail, head, C, D, np.asarray(w, np.float64), positions(is_root), **labels)

    @property
    def label(self) -> str:
        """The name to show to people."""
        notes = ", ".join(note for note in ("generated", "masked") if getattr(self, note))
        return (self.name or "unnamed instance") + (f" ({notes})" if notes else "")

    @property
    def sizes(self) -> str:
        sources = int(((self.w > 0) & ~self.is_root).sum())
        counts = {"node": len(self.w), "arc": len(self.tail), "source": sources, "root": len(self.roots)}
        return ", ".join(f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items())

    @cached_property
    def is_root(self) -> Flags:
        return inverse(self.roots, len(self.w)) != NONE

    @property
    def prizes(self) -> Floats:
        """``prize``, also where none is given."""
        return np.full(len(self.w), np.inf) if self.prize is None else self.prize

    @cached_property
    def is_optional(self) -> Flags:
        """The sources that may be left out. A node without demand is no source, whatever its prize."""
        return (self.w > 0) & np.isfinite(self.prizes)

    @cached_property
    def depot_costs(self) -> Floats:
        """``opening_cost`` at the roots, and 0 elsewhere."""
        return np.zeros(len(self.w)) if self.opening_cost is None else self.opening_cost * self.is_root

    @cached_property
    def choices(self) -> tuple[str, ...]:
        """The names of the attributes that leave more to choose than the arcs."""
        has_prize = self.prize is not None and (self.is_optional.any() or not len(self.roots))
        has_opening = self.opening_cost is not None and self.depot_costs.any()
        return ("prize",) * bool(has_prize) + ("opening_cost",) * bool(has_opening)

    @property
    def flow_limits(self) -> Floats:
        """``max_flow``, also where none is given."""
        return np.full(len(self.tail), np.inf) if self.max_flow is None else self.max_flow

    @property
    def supply_limits(self) -> Floats:
        """``max_supply`` at the roots, and infinite elsewhere."""
        return np.where(self.is_root, np.inf if self.max_supply is None else self.max_supply, np.inf)

    @cached_property
    def limits(self) -> tuple[str, ...]:
        """The names of the attributes that limit a flow. A limit that all demand together keeps to is none."""
        given = {"max_flow": self.max_flow, "max_supply": None if self.max_supply is None else self.supply_limits}
        least = {name: limit.min(initial=np.inf) for name, limit in given.items() if limit is not None}
        return tuple(name for name, limit in least.items() if self.exceeds(self.w.sum(), limit))

    def exceeds(self, flow: Any, limit: Any) -> Any:
        """Whether a flow is an overload. For numbers, or for arrays of them."""
        return flow > limit * (1 + self.limit_tolerance)

    def refuse_limits(self, what: str) -> None:
        """For whatever would ignore them."""
        if self.limits:
            raise RefusalError(
                f"{what} cannot honour {' and '.join(self.limits)} ('max flow' in tables); "
                "solve with the method 'auto' or 'exact'"
            )

    @cached_property
    def expansion(self) -> Expansion | None:
        """The ordinary network that stands for the ``choices`` and the depots' limits, if there are any."""
        return expand(self) if self.choices or "max_supply" in self.limits else None

    @property
    def big_m(self) -> float:
        """What a tree of the core costs beyond its J. It is 0 unless there is no root."""
        return self.expansion.big_m if self.expansion else 0.0

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the problem itself. Names, ids and positions are no part of it."""
        digest = hashlib.sha256()
        for values in self.tail, self.head, self.C, self.D, self.w, self.roots:
            digest.update(len(values).to_bytes(8, "little"))
            digest.update(values.data)
        for name in self.choices + self.limits:
            digest.update(name.encode() + getattr(self, name).tobytes())
        return digest.hexdigest()

    @cached_property
    def core(self) -> Core:
        """The network of the nodes that can reach a root. Raises ``StrandedSourcesError`` if a source cannot."""
        plain = self.expansion or self
        core = self._core_of(positions(inverse(plain.roots, len(plain.w)) == NONE))
        reached = np.isfinite(core.distance)
        if not reached.all():
            core = self._core_of(core.node[reached][1:])
            self._check_sources_are_in(core)
        return core

    def tree_from_core(self, parent_arc: Indices) -> Indices:
        """Turn a tree of the core's network into a column of ``edge_index`` for each node."""
        tree = np.full(len((self.expansion or self).w), NONE, np.int32)
        tree[self.core.node] = lookup(self.core.column, parent_arc)
        return self.expansion.own_tree(tree) if self.expansion else tree

    def served_in_core(self, parent_arc: Indices) -> Flags:
        """The sources that a tree of the core's network serves."""
        if not self.expansion:
            return self.w > 0
        parent = np.full(len(self.expansion.w), NONE, np.int32)
        parent[self.core.node] = lookup(self.expansion.head, lookup(self.core.column, parent_arc))
        return self.expansion.from_parents(parent)[1]

    def tree_to_core(self, tree: Indices, served: Flags) -> Indices:
        """The inverse of ``tree_from_core``, for a tree that serves these sources."""
        if self.expansion:
            tree = self.expansion.expanded_tree(tree, served)
        return lookup(inverse(self.core.column, len((self.expansion or self).tail)), tree[self.core.node])

    def bound_from_core(self, bound: float) -> float:
        """The bound on J that one on the core's cost gives. The toll's rounding must not pass for a proof."""
        return max(0.0, bound - self.big_m * (1 + BIG_M_ROUNDING))

    def describe_arc(self, column: int) -> str:
        return f"edge {self.ids[self.tail[column]]!r} -> {self.ids[self.head[column]]!r}"

    def warn_of_idle_prizes(self) -> None:
        is_idle = (self.prizes > 0) & np.isfinite(self.prizes) & (self.w == 0) & ~self.is_root
        if is_idle.any():
            names = first_few([self.ids[node] for node in positions(is_idle)])
            warn(f"the prize of node {names} has no effect, since only a node with demand is served or left out")

    def _core_of(self, others: Indices) -> Core:
        plain = self.expansion or self
        node = np.concatenate([plain.roots[:1], others])
        number = inverse(node, len(plain.w))
        number[plain.roots] = ROOT
        tail, head = number.take(plain.tail), number.take(plain.head)
        tail[(tail == ROOT) | (head == NONE) | (tail == head)] = NONE
        w = plain.w[node]
        w[ROOT] = 0.0
        network, column = build_network(tail, head, plain.C, plain.D, w)
        paths = shortest_paths(network, network.D)
        return Core(network, node, column, paths)

    def _check_values(self) -> None:
        rule = "it must be finite and not negative"
        for values, meaning in (self.C, "construction cost C"), (self.D, "distance D"):
            if (column := _first_invalid(values)) is not None:
                raise InputError(
                    f"{self.describe_arc(column)} (column {column} of edge_index) has {meaning} = "
                    f"{values[column]}; {rule}"
                )
        if (node := _first_invalid(self.w)) is not None:
            raise InputError(f"node {self.ids[node]!r} has demand w = {self.w[node]}; {rule}")
        self._check_choices()
        self._check_limits()
        with np.errstate(over="ignore", invalid="ignore"):
            ceiling = self.C.sum() + max(self.w.sum(), 1.0) * self.D.sum()
            if self.choices:
                ceiling += self.prizes[self.is_optional].sum() + self.depot_costs.sum()
        if not ceiling < MAX_COST:
            raise InputError("the costs and demands are too large to add up in float64; use larger units")

    def _check_choices(self) -> None:
        if self.prize is not None and not (is_valid := self.prize >= 0).all():
            node = int(is_valid.argmin())
            raise InputError(
                f"node {self.ids[node]!r} has prize = {self.prize[node]}; it must be 0 or more, "
                "and infinite for a source that must be served"
            )
        if self.opening_cost is not None and (depot := _first_invalid(self.opening_cost)) is not None:
            raise InputError(
                f"node {self.ids[depot]!r} has opening_cost = {self.opening_cost[depot]}; "
                "it must be finite and not negative"
            )
        if self.prize is not None and not len(self.roots):
            if not len(self.w):
                raise InputError("the instance has no root, and no node")
            if self.D.any():
                raise InputError(
                    f"the instance has no root, but {self.describe_arc(int(self.D.argmax()))} has a distance D, "
                    "which is paid on the way to one; name a root, or set D to 0 for a tree that may lie anywhere"
                )

    def _check_limits(self) -> None:
        rule = "it must be 0 or more, and infinite for no limit"
        if self.max_flow is not None and not (is_valid := self.max_flow >= 0).all():
            column = int(is_valid.argmin())
            raise InputError(f"{self.describe_arc(column)} has max_flow = {self.max_flow[column]}; {rule}")
        if self.max_supply is not None and not (is_valid := self.max_supply >= 0).all():
            node = int(is_valid.argmin())
            raise InputError(f"node {self.ids[node]!r} has max_supply = {self.max_supply[node]}; {rule}")
        if not len(self.roots) and self.limits:
            raise InputError("the instance has no root, so its edges have no flow for max_flow to limit; name one")

    def _check_sources_are_in(self, core: Core) -> None:
        stranded = (self.w > 0) & ~self.is_root & ~self.is_optional
        stranded[core.node[core.node < len(self.w)]] = False
        if stranded.any():
            names = [self.ids[node] for node in positions(stranded)]
            raise StrandedSourcesError(
                f"no path leads to a root from source {first_few(names)}; add an edge, or set the demand to 0",
                int(stranded.argmax()),
            )


def _first_invalid(values: Floats) -> int | None:
    if values.min(initial=0) >= 0 and values.max(initial=0) < np.inf:
        return None
    return int((np.isfinite(values) & (values >= 0)).argmin())
