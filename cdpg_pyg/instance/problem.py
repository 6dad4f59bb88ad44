"""The problem as it is given, in NumPy arrays, and its checks."""

import hashlib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from cdpg_pyg.errors import InputError, RefusalError, first_few, warn
from cdpg_pyg.graph.network import NONE, Flags, Floats, Indices, inverse, positions
from cdpg_pyg.instance.attributes import ARC_ATTRIBUTES, ATTRIBUTES, Attribute, first_fault

MAX_SIZE = 2**31 - 3  # nodes and arcs are indexed in 32 bits
MAX_COST = 1e290  # leaves room for sums and temperatures in float64
LIMIT_TOLERANCE = 1e-9  # the share by which a flow may exceed its limit, since sums of demands are rounded

Class = TypeVar("Class", bound=type)


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def _with_attributes(cls: Class) -> Class:
    """Give a class a field for each row of the table, where it has none."""
    for name in ATTRIBUTES:
        cls.__annotations__.setdefault(name, np.ndarray | None)
        setattr(cls, name, None)
    return cls


@dataclass(frozen=True, eq=False, repr=False)
@_with_attributes
class Problem:
    """Arcs from child to parent, in the order given. Making one checks its values."""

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
    geometry: Any | None = None  # for maps; nothing that solves looks into it
    limit_tolerance: float = LIMIT_TOLERANCE  # wider where the figures came rounded to float32
    graph: Indices | None = None  # of each node, where the problem is a batch of several
    # Rows of the table, written out only for the type checker.
    prize: Floats | None = None
    opening_cost: Floats | None = None
    max_flow: Floats | None = None
    max_supply: Floats | None = None
    size: np.ndarray | None = None

    def __post_init__(self) -> None:
        self._check_values()
        if not len(self.roots):
            self._check_unrooted()
        self._check_sums()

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
    ) -> Self:
        """Its arcs are every edge as given, and then the two-way ones reversed.

        ``labels`` are other fields. Those that lie on arcs are given by edge.
        """
        back = slice(None) if one_way is False else ~np.broadcast_to(one_way, u.shape)
        tail, head = np.concatenate([u, v[back], v, u[back]], dtype=np.int32).reshape(2, -1)
        C, D = (np.concatenate([values, values[back]], dtype=np.float64) for values in (C, D))
        labels = {"ids": range(len(w))} | labels
        for row in ARC_ATTRIBUTES:
            if labels.get(row.name) is not None:
                values: np.ndarray = np.asarray(labels[row.name], row.dtype)
                labels[row.name] = np.concatenate([values, values[back]])
        return cls(tail, head, C, D, np.asarray(w, np.float64), positions(is_root), **labels)

    def stated(self, rows: Iterable[Attribute]) -> list[Attribute]:
        """The plain ones of these attributes that have any value but the default, and so go into results."""
        return [row for row in rows if row.kind == "plain" and row.is_stated(getattr(self, row.name))]

    @property
    def label(self) -> str:
        """The name to show to people."""
        notes = ", ".join(note for note in ("generated", "masked") if getattr(self, note))
        return (self.name or "unnamed instance") + (f" ({notes})" if notes else "")

    @property
    def sizes(self) -> str:
        sources = int(((self.w > 0) & ~self.is_root).sum())
        counts = {"node": len(self.w), "arc": len(self.tail), "source": sources, "root": len(self.roots)}
        return ", ".join(counted(count, noun) for noun, count in counts.items())

    @cached_property
    def is_root(self) -> Flags:
        return inverse(self.roots, len(self.w)) != NONE

    def filled(self, name: str) -> np.ndarray:
        """An attribute, with its default where none is given or where it does not count."""
        row, values = ATTRIBUTES[name], getattr(self, name)
        if values is None:
            return np.full(len(self.tail if row.lies_on == "arcs" else self.w), row.default, row.dtype)
        return np.where(self.is_root, values, row.default) if row.only_at_roots else values

    def idle_nodes(self, name: str) -> list[int]:
        """Those that have a value which does not count, since they are no roots."""
        values = getattr(self, name)
        return [] if values is None else positions(values != self.filled(name)).tolist()

    @property
    def prizes(self) -> Floats:
        return self.filled("prize")

    @cached_property
    def depot_costs(self) -> Floats:
        return self.filled("opening_cost")

    @property
    def flow_limits(self) -> Floats:
        return self.filled("max_flow")

    @property
    def supply_limits(self) -> Floats:
        return self.filled("max_supply")

    @cached_property
    def is_optional(self) -> Flags:
        """The sources that may be left out. A node without demand is no source, whatever its prize."""
        return (self.w > 0) & np.isfinite(self.prizes)

    @cached_property
    def in_force(self) -> tuple[str, ...]:
        """The names of the attributes that change this problem."""
        return tuple(name for name in ATTRIBUTES if getattr(self, name) is not None and self._is_in_force(name))

    @cached_property
    def choices(self) -> tuple[str, ...]:
        """Those of them that leave more to choose than the arcs."""
        return tuple(name for name in self.in_force if ATTRIBUTES[name].kind == "choice")

    @cached_property
    def limits(self) -> tuple[str, ...]:
        """Those of them that limit a flow."""
        return tuple(name for name in self.in_force if ATTRIBUTES[name].kind == "limit")

    def check_honoured(self, what: str, honoured: Collection[str]) -> None:
        """Refuse by name each attribute in force that ``what`` would ignore."""
        ignored = [ATTRIBUTES[name] for name in self.in_force if name not in honoured]
        if not ignored:
            return
        names = " and ".join(row.name for row in ignored)
        columns = " and ".join(dict.fromkeys(repr(row.column) for row in ignored))
        message = f"{what} cannot honour {names} ({columns} in tables)"
        if all(row.kind != "plain" for row in ignored):
            message += "; solve with the method 'auto' or 'exact'"
        raise RefusalError(message)

    def exceeds(self, flow: Any, limit: Any) -> Any:
        """Whether a flow is an overload. For numbers, or for arrays of them."""
        return flow > limit * (1 + self.limit_tolerance)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the problem itself. Names, ids and positions are no part of it."""
        digest = hashlib.sha256()
        for values in self.tail, self.head, self.C, self.D, self.w, self.roots:
            digest.update(len(values).to_bytes(8, "little"))
            digest.update(values.data)
        for name in self.in_force:
            digest.update(name.encode() + getattr(self, name).tobytes())
        return digest.hexdigest()

    def describe_arc(self, column: int) -> str:
        return f"edge {self.ids[self.tail[column]]!r} -> {self.ids[self.head[column]]!r}"

    def warn_of_idle_prizes(self) -> None:
        is_idle = (self.prizes > 0) & np.isfinite(self.prizes) & (self.w == 0) & ~self.is_root
        if is_idle.any():
            names = first_few([self.ids[node] for node in positions(is_idle)])
            warn(f"the prize of node {names} has no effect, since only a node with demand is served or left out")

    def _is_in_force(self, name: str) -> bool:
        row, values = ATTRIBUTES[name], self.filled(name)
        return row.in_force(self, values) if row.in_force else row.is_stated(values)

    def _check_values(self) -> None:
        for values, meaning in (self.C, "construction cost C"), (self.D, "distance D"):
            fault = first_fault(values)
            if fault:
                column, rule = fault
                arc = f"{self.describe_arc(column)} (column {column} of edge_index)"
                raise InputError(f"{arc} has {meaning} = {values[column]}; {rule}")
        fault = first_fault(self.w)
        if fault:
            node, rule = fault
            raise InputError(f"node {self.ids[node]!r} has demand w = {self.w[node]}; {rule}")
        for name, row in ATTRIBUTES.items():
            values = getattr(self, name)
            fault = None if values is None else row.first_fault(values)
            if fault:
                place, rule = fault
                owner = self.describe_arc(place) if row.lies_on == "arcs" else f"node {self.ids[place]!r}"
                raise InputError(f"{owner} has {name} = {values[place]}; {rule}")

    def _check_unrooted(self) -> None:
        if self.prize is not None and not len(self.w):
            raise InputError("the instance has no root, and no node")
        if self.prize is not None and self.D.any():
            raise InputError(
                f"the instance has no root, but {self.describe_arc(int(self.D.argmax()))} has a distance D, "
                "which is paid on the way to one; name a root, or set D to 0 for a tree that may lie anywhere"
            )
        if self.limits:
            raise InputError(
                f"the instance has no root, so its edges have no flow for {self.limits[0]} to limit; name one"
            )

    def _check_sums(self) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            ceiling = self.C.sum() + max(self.w.sum(), 1.0) * self.D.sum()
            if self.choices:
                ceiling += self.prizes[self.is_optional].sum() + self.depot_costs.sum()
        if not ceiling < MAX_COST:
            raise InputError("the costs and demands are too large to add up in float64; use larger units")
