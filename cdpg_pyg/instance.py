"""The validated problem."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import torch
from torch_geometric.data import Data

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
    """A ``Data`` that is known to be solvable, as float64 arrays in the order given."""

    tail: Indices
    head: Indices
    C: Floats
    D: Floats
    w: Floats
    roots: Indices
    ids: Sequence[Any]
    name: str
    generated: bool
    pos: Floats | None = None
    lonlat: Floats | None = None

    @classmethod
    def from_data(cls, data: Data, check_reach: bool = True) -> "Instance":
        """Check a ``Data`` or a ``Batch``. Raises ``InputError``, naming the node or edge at fault."""
        if not isinstance(data, Data):
            raise InputError(
                f"expected a torch_geometric Data, not {type(data).__name__}: "
                "use read(path) for files, and dataset[0] for a dataset"
            )
        w = _numbers(data, "w", None)
        ids = _ids(data, len(w))
        tail, head = _arcs(data, len(w))
        name = getattr(data, "name", "")
        instance = cls(
            tail=tail,
            head=head,
            C=_numbers(data, "C", len(tail)),
            D=_numbers(data, "D", len(tail)),
            w=w,
            roots=_roots(data, len(w)),
            ids=ids,
            name=", ".join(map(str, name)) if isinstance(name, list) else str(name or ""),
            generated=bool(torch.as_tensor(getattr(data, "generated", False)).any()),
            pos=_coordinates(data, "pos", len(w)),
            lonlat=_coordinates(data, "lonlat", len(w)),
        )
        instance._check_values()
        if check_reach:
            instance._check_sources_reach_a_root()
        return instance

    @property
    def label(self) -> str:
        """The name to show to people."""
        return (self.name or "unnamed instance") + (" (generated)" if self.generated else "")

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
        """The network of the nodes that can reach a root."""
        core = self._core_of(positions(~self.is_root))
        reached = np.isfinite(core.distance)
        return core if reached.all() else self._core_of(core.node[reached][1:])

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

    def _check_sources_reach_a_root(self) -> None:
        stranded = (self.w > 0) & ~self.is_root
        stranded[self.core.node] = False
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


def _tensor(data: Data, key: str) -> torch.Tensor:
    if key not in data:
        raise InputError(f"the instance has no {key}; it needs edge_index, C, D, w and root_index")
    value = data[key]
    try:
        tensor = value if isinstance(value, torch.Tensor) else torch.from_numpy(np.array(value))
    except (TypeError, ValueError) as error:
        raise InputError(f"{key} must be a tensor of numbers") from error
    return tensor.detach().cpu()


def _numbers(data: Data, key: str, count: int | None) -> Floats:
    values = _tensor(data, key)
    if values.dim() != 1 or count not in (None, len(values)):
        unit = "node" if count is None else f"of the {count} arcs"
        raise InputError(f"{key} has shape {list(values.shape)}; it needs one value for each {unit}")
    return np.array((values if values.dtype == torch.float32 else values.double()).numpy(), np.float64)


def _coordinates(data: Data, key: str, nodes: int) -> Floats | None:
    """They serve only pictures, so any that cannot be drawn are passed over."""
    values = getattr(data, key, None)
    if not isinstance(values, torch.Tensor | np.ndarray) or values.ndim != 2:
        return None
    if len(values) != nodes or values.shape[1] < 2:
        return None
    return _tensor(data, key)[:, :2].double().numpy().copy()


def _node_numbers(data: Data, key: str) -> np.ndarray:
    values = _tensor(data, key)
    if values.numel() and (values.is_floating_point() or values.dtype == torch.bool):
        raise InputError(f"{key} must hold node numbers as integers, not {values.dtype}")
    return values.long().numpy()


def _arcs(data: Data, nodes: int) -> tuple[Indices, Indices]:
    ends = _node_numbers(data, "edge_index")
    if ends.ndim != 2 or len(ends) != 2:
        raise InputError(f"edge_index has shape {list(ends.shape)}; it must be [2, number of arcs]")
    if max(nodes, ends.shape[1]) > MAX_SIZE:
        raise InputError(f"the instance is too large: the limit is {MAX_SIZE:,} nodes or arcs")
    if ends.size and (ends.min() < 0 or ends.max() >= nodes):
        column = int(((ends < 0) | (ends >= nodes)).any(axis=0).argmax())
        raise InputError(
            f"edge {ends[0, column]} -> {ends[1, column]} (column {column} of edge_index) names an unknown "
            f"node; w has nodes 0 to {nodes - 1}"
        )
    return ends[0].astype(np.int32), ends[1].astype(np.int32)


def _roots(data: Data, nodes: int) -> Indices:
    roots = np.unique(_node_numbers(data, "root_index")) if "root_index" in data else np.empty(0, np.int64)
    if not len(roots):
        raise InputError("the instance has no root; root_index must name at least one node")
    for root in roots[0], roots[-1]:
        if not 0 <= root < nodes:
            raise InputError(f"root_index names the unknown node {root}; w has nodes 0 to {nodes - 1}")
    return roots.astype(np.int32)


def _ids(data: Data, nodes: int) -> Sequence[Any]:
    if "num_nodes" in data and data.num_nodes != nodes:
        raise InputError(f"w has {nodes} values, but num_nodes is {data.num_nodes}")
    if "node_id" not in data:
        return range(nodes)
    ids = data.node_id.tolist() if hasattr(data.node_id, "tolist") else list(data.node_id)
    if ids and isinstance(ids[0], list | np.ndarray):  # a Batch keeps one list for each graph
        ids = list(chain.from_iterable(ids))
    if len(ids) != nodes:
        raise InputError(f"node_id has {len(ids)} values, but w has {nodes}")
    return ids
