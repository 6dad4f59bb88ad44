"""The checked problem, as NumPy arrays."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cdpg_pyg.errors import InputError, StrandedSourcesError, first_few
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

MAX_SIZE = 2**31 - 3  # nodes and arcs are indexed in 32 bits
MAX_COST = 1e290  # leaves room for sums and temperatures in float64


class Core(NamedTuple):
    """The part of an instance that a tree can use, and where it came from."""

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
        """Its arcs are every edge as given, and then the two-way ones reversed. ``labels`` are other fields."""
        back = slice(None) if one_way is False else ~np.broadcast_to(one_way, u.shape)
        tail, head = np.concatenate([u, v[back], v, u[back]], dtype=np.int32).reshape(2, -1)
        C, D = (np.concatenate([values, values[back]], dtype=np.float64) for values in (C, D))
        labels = {"ids": range(len(w))} | labels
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

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the problem itself. Names, ids and positions are no part of it."""
        digest = hashlib.sha256()
        for values in self.tail, self.head, self.C, self.D, self.w, self.roots:
            digest.update(len(values).to_bytes(8, "little"))
            digest.update(values.data)
        return digest.hexdigest()

    @cached_property
    def core(self) -> Core:
        """The network of the nodes that can reach a root. Raises ``StrandedSourcesError`` if a source cannot."""
        core = self._core_of(positions(~self.is_root))
        reached = np.isfinite(core.distance)
        if not reached.all():
            core = self._core_of(core.node[reached][1:])
            self._check_sources_are_in(core)
        return core

    def tree_from_core(self, parent_arc: Indices) -> Indices:
        """Turn a tree of the core's network into a column of ``edge_index`` for each node."""
        tree = np.full(len(self.w), NONE, np.int32)
        tree[self.core.node] = lookup(self.core.column, parent_arc)
        return tree

    def tree_to_core(self, tree: Indices) -> Indices:
        """The inverse of ``tree_from_core``."""
        return lookup(inverse(self.core.column, len(self.tail)), tree[self.core.node])

    def describe_arc(self, column: int) -> str:
        return f"edge {self.ids[self.tail[column]]!r} -> {self.ids[self.head[column]]!r}"

    def _core_of(self, others: Indices) -> Core:
        node = np.concatenate([self.roots[:1], others])
        number = inverse(node, len(self.w))
        number[self.roots] = ROOT
        tail, head = number.take(self.tail), number.take(self.head)
        tail[(tail == ROOT) | (head == NONE) | (tail == head)] = NONE
        w = self.w[node]
        w[ROOT] = 0.0
        network, column = build_network(tail, head, self.C, self.D, w)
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
        with np.errstate(over="ignore", invalid="ignore"):
            ceiling = self.C.sum() + max(self.w.sum(), 1.0) * self.D.sum()
        if not ceiling < MAX_COST:
            raise InputError("the costs and demands are too large to add up in float64; use larger units")

    def _check_sources_are_in(self, core: Core) -> None:
        stranded = (self.w > 0) & ~self.is_root
        stranded[core.node] = False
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
