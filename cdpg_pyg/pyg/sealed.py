"""An instance's geometry inside a ``Data``, where PyG must not look into it."""

import hashlib
from dataclasses import dataclass
from typing import Any

from cdpg_pyg.graph.network import Indices
from cdpg_pyg.instance import Instance


@dataclass(frozen=True, eq=False, repr=False)
class Sealed:
    """The geometry, and a hash of the nodes and arcs that it describes by their numbers."""

    geometry: Any
    graph: str

    @classmethod
    def of(cls, instance: Instance) -> "Sealed":
        return cls(instance.geometry, _graph_hash(instance.tail, instance.head, len(instance.w)))

    def __repr__(self) -> str:
        return type(self.geometry).__name__

    def __deepcopy__(self, _: dict[int, Any]) -> "Sealed":
        """Nothing changes it, and it may be large."""
        return self


def unsealed(value: Any, tail: Indices, head: Indices, nodes: int) -> Any | None:
    """The geometry, unless a transform or a batch has renumbered what it describes."""
    return value.geometry if isinstance(value, Sealed) and value.graph == _graph_hash(tail, head, nodes) else None


def _graph_hash(tail: Indices, head: Indices, nodes: int) -> str:
    return hashlib.sha256(nodes.to_bytes(8, "little") + tail.tobytes() + head.tobytes()).hexdigest()
