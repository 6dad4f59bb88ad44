"""The lengths of links that have no lines, for the bill of materials."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cdpg_pyg.graph.network import NONE, Flags, Floats, positions
from cdpg_pyg.io.tables.cells import cell_text
from cdpg_pyg.solution.tree import EvaluatedTree


@dataclass(frozen=True, eq=False, repr=False)
class LinkLengths:
    """An instance's ``geometry``. Like the lines of a town it goes by ids, and so outlasts PyG's transforms."""

    ids: list[str]
    pairs: bytes  # sorted int64; as bytes, so that torch loads them with weights_only
    metres: bytes

    @classmethod
    def of(cls, ids: Sequence[Any], u: np.ndarray, v: np.ndarray, metres: Floats) -> "LinkLengths":
        """Where repeated edges differ in length, that of the link is unknown."""
        pairs, first, link = np.unique(_pairs(u, v), return_index=True, return_inverse=True)
        by_link = metres[first]
        by_link[link[~np.isclose(metres, by_link[link], rtol=1e-9)]] = np.nan
        return cls(list(map(cell_text, ids)), pairs.astype("<i8").tobytes(), by_link.astype("<f8").tobytes())

    def between(self, ids: Sequence[Any], u: np.ndarray, v: np.ndarray) -> Floats:
        """Metres, or NaN for a link that is not known."""
        number = {name: node for node, name in enumerate(self.ids)}
        own = np.array([number.get(cell_text(name), NONE) for name in ids], np.int64)
        pairs, wanted = np.frombuffer(self.pairs, "<i8"), _pairs(own[u], own[v])
        place = np.searchsorted(pairs, wanted)
        metres = np.append(np.frombuffer(self.metres, "<f8"), np.nan)[place]
        return np.where(np.append(pairs, NONE)[place] == wanted, metres, np.nan)

    def measure(self, result: EvaluatedTree) -> tuple[Floats, Flags]:
        """For each row of tree.csv its metres, and whether it exists already."""
        nodes = positions(result.parent != NONE)
        return self.between(result.instance.ids, nodes, result.parent[nodes]), np.zeros(len(nodes), bool)


def _pairs(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    return np.minimum(u, v).astype(np.int64) << 32 | np.maximum(u, v)
