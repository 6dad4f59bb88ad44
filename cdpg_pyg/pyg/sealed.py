"""An instance's geometry inside a ``Data``, where PyG must not look into it."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import torch

from cdpg_pyg.instance import Instance
from cdpg_pyg.io.link_lengths import LinkLengths


@dataclass(frozen=True, eq=False, repr=False)
class Sealed:
    """The geometry, and a hash of the ids of the nodes that it describes."""

    geometry: Any
    nodes: str

    @classmethod
    def of(cls, instance: Instance) -> "Sealed":
        return cls(instance.geometry, _hash_of(instance.ids))

    def __repr__(self) -> str:
        return type(self.geometry).__name__

    def __deepcopy__(self, _: dict[int, Any]) -> "Sealed":
        """Nothing changes it, and it may be large."""
        return self


torch.serialization.add_safe_globals([Sealed, LinkLengths])


def unsealed(value: Any, ids: Sequence[Any]) -> Any | None:
    """The geometry, whatever became of the arcs and the order of the nodes, while the nodes are the same.

    A map would show a site that was cut away or renamed as not served.
    """
    return value.geometry if isinstance(value, Sealed) and value.nodes == _hash_of(ids) else None


def _hash_of(ids: Sequence[Any]) -> str:
    return hashlib.sha256(json.dumps(sorted(map(str, ids))).encode()).hexdigest()
