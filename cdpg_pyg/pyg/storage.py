"""The attributes of an instance, kept in step while PyG rearranges its nodes and arcs.

PyG guesses from its size what an attribute belongs to, and some transforms move only those that they know.
"""

from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data.storage import GlobalStorage

from cdpg_pyg.errors import InputError
from cdpg_pyg.instance import ATTRIBUTES, NODE_ATTRIBUTES
from cdpg_pyg.pyg.sizes import CODES, LABELS, SIZE, are_texts, decoded, encoded

NUMBERS = {name: row for name, row in ATTRIBUTES.items() if not row.is_label}
NODE_KEYS = frozenset({"w", "node_id", "lonlat", "root_distance", *(row.name for row in NODE_ATTRIBUTES)})
ARC_KEYS = frozenset({"C", "D", "edge_id", CODES, *(NUMBERS.keys() - NODE_KEYS)})
CHOICE_KEYS = frozenset(row.name for row in NODE_ATTRIBUTES if row.kind != "plain")  # these may become arcs
LIMIT_KEYS = frozenset(name for name, row in NUMBERS.items() if row.kind == "limit")
GRAPH_KEYS = frozenset({"root_index", "name", "generated", "ptr", "geometry", LABELS})


def flat_ids(ids: Any) -> Any:
    """One id for each node, where a ``Batch`` keeps a list for each graph."""
    is_nested = isinstance(ids, list) and ids and isinstance(ids[0], list | np.ndarray)
    return list(chain.from_iterable(ids)) if is_nested else ids


class InstanceStorage(GlobalStorage):
    """Notes which arc attributes stayed behind when ``edge_index`` was replaced.

    They cannot be moved at that moment, since whoever replaced it may be about to move them too.
    """

    _earlier: Tensor | None = None  # the edge_index that the attributes in _behind belong to
    _behind: frozenset[str] = frozenset()
    _ahead: frozenset[str] = frozenset()  # replaced before edge_index was
    _misplaced: frozenset[str] = frozenset()  # known to be in another order than edge_index
    _by_transform = False
    _kept: Tensor | None = None  # the nodes that RemoveIsolatedNodes is about to keep

    @property
    def edge_index(self) -> Tensor:
        return super().edge_index

    @edge_index.setter
    def edge_index(self, edge_index: Tensor | None) -> None:
        """The way in which PyG's transforms replace the arcs."""
        self["edge_index"] = edge_index
        self._by_transform = True

    @property
    def num_nodes(self) -> int | None:
        return len(self["w"]) if "w" in self and "num_nodes" not in self else super().num_nodes

    @num_nodes.setter
    def num_nodes(self, num_nodes: int | None) -> None:
        self["num_nodes"] = num_nodes

    def __getitem__(self, key: str) -> Any:
        if key == SIZE and CODES in self._mapping:
            return decoded(self[CODES], self[LABELS])
        return super().__getitem__(key)

    def __delitem__(self, key: str) -> None:
        for part in (SIZE, CODES, LABELS) if key == SIZE else (key,):
            super().__delitem__(part)

    def __setitem__(self, key: str, value: Any) -> None:
        if key == SIZE and are_texts(value):
            super().__delitem__(SIZE)
            self[CODES], self[LABELS] = encoded(value)
            return
        if key == SIZE:
            del self[SIZE]
        if key in self and value is not None:
            if key == "edge_index":
                self.start_afresh()
                self._earlier, self._behind = self[key], ARC_KEYS.intersection(self) - self._ahead
                self._ahead = frozenset()
            elif key in self._behind:
                self._behind -= {key}
                self._earlier = self._earlier if self._behind else None
            elif key in ARC_KEYS:
                self._ahead |= {key}
            elif key == "w" and self._kept is not None:
                kept, self._kept = self._kept, None
                if len(value) == len(kept):
                    self.follow_nodes(self, kept)
        super().__setitem__(key, value)

    def __copy__(self) -> "InstanceStorage":
        out = super().__copy__()
        out.start_afresh()
        out._ahead = frozenset()
        return out

    def apply(self, func: Callable, *args: str) -> "InstanceStorage":
        """A change of device or type moves nothing. Attributes that are named may be moved on purpose."""
        if args:
            return super().apply(func, *args)
        self.start_afresh()
        ahead, self._ahead = self._ahead, ARC_KEYS
        super().apply(func)
        self._earlier, self._behind, self._ahead = None, frozenset(), ahead
        return self

    def is_node_attr(self, key: str) -> bool:
        if key == "node_id" and self._kept is not None:  # RemoveIsolatedNodes cannot index a list
            return False
        if key in NODE_KEYS:
            return len(self[key]) == self.num_nodes
        return key not in ARC_KEYS | GRAPH_KEYS and super().is_node_attr(key)

    def is_edge_attr(self, key: str) -> bool:
        if key in ARC_KEYS:
            return len(self[key]) == self.num_edges
        return key not in NODE_KEYS | GRAPH_KEYS and super().is_edge_attr(key)

    def _select(self, keys: Iterable[str], index_or_mask: Tensor) -> "InstanceStorage":
        if "w" in keys:
            raise InputError("sort_by_time, snapshot and up_to move nodes without their arcs; use subgraph")
        return super()._select(keys, index_or_mask)

    def follow_nodes(self, before: GlobalStorage, kept: Tensor) -> None:
        """Renumber the roots and the ids of ``before``, of whose nodes these are left, in this order."""
        if "root_index" in before:
            roots = torch.as_tensor(before["root_index"], device=kept.device)
            self["root_index"] = torch.isin(kept, roots).nonzero().view(-1)
        if "node_id" in before:
            ids, places = flat_ids(before["node_id"]), kept.tolist()
            self["node_id"] = [ids[place] for place in places] if isinstance(ids, list | tuple) else ids[places]

    def finish_transform(self) -> None:
        """Bring along what a transform left behind, if it only sorted the arcs or added or removed loops."""
        earlier, self._by_transform = self._earlier, False
        if earlier is None or not self._behind or "edge_index" not in self:
            return
        arcs = self["edge_index"]
        self._kept = nodes_kept(earlier, arcs, self.num_nodes or 0)
        columns = source_columns(earlier, arcs)
        if columns is not None and not ("edge_id" in self and (columns < 0).any()):  # a mask allows no loop
            for key in self._behind:
                values = torch.as_tensor(self[key])
                if len(values) == earlier.size(1):
                    self[key] = torch.cat([values, values.new_zeros(1)])[columns]  # no tree builds a loop
        self._earlier, self._behind = None, frozenset()

    def misplaced(self) -> frozenset[str]:
        """The arc attributes that were not sorted when ``edge_index`` was."""
        if self._behind and is_same_arcs_sorted(self._earlier, self.get("edge_index")):
            left = {key for key in self._behind if key in self and len(torch.as_tensor(self[key]).unique()) > 1}
            return self._misplaced | left
        return self._misplaced

    def start_afresh(self) -> None:
        """Take what has stayed behind until now to stay so."""
        self._misplaced, self._earlier, self._behind = self.misplaced(), None, frozenset()

    def take_as_placed(self, key: str) -> None:
        if key in self._misplaced:
            self._misplaced -= {key}


def source_columns(before: Tensor, after: Tensor) -> Tensor | None:
    """For each arc its column in ``before``; or -1 for a loop, where the loops have changed.

    ``None`` unless the arcs that are no loops are those of ``before``, in the same order or sorted.
    """
    if not _are_arcs(before, after) or torch.equal(before, after):
        return None
    order = _sorting(before)
    if torch.equal(before[:, order], after):
        return order
    was_link, is_link = before[0] != before[1], after[0] != after[1]
    for links in was_link.nonzero().view(-1), order[was_link[order]]:
        if torch.equal(before[:, links], after[:, is_link]):
            return torch.full_like(is_link, -1, dtype=torch.long).masked_scatter(is_link, links)
    return None


def is_same_arcs_sorted(before: Any, after: Any) -> bool:
    """Whether ``after`` is ``before`` sorted by either row, and is neither the same nor turned round."""
    if not _are_arcs(before, after) or before.shape != after.shape:
        return False
    if torch.equal(before, after) or torch.equal(before.flip(0), after):
        return False
    pairs = (before, after), (before.flip(0), after.flip(0))
    return any((_keys(new).diff() >= 0).all() and torch.equal(old[:, _sorting(old)], new) for old, new in pairs)


def nodes_kept(before: Tensor, after: Tensor, nodes: int) -> Tensor | None:
    """The nodes that have an arc, if there are others and ``after`` is ``before`` numbered without those."""
    if not _are_arcs(before, after) or before.shape != after.shape:
        return None
    kept, renumbered = before.unique(return_inverse=True)
    return kept.long() if len(kept) < nodes and torch.equal(renumbered, after) else None


def _are_arcs(*values: Any) -> bool:
    return all(isinstance(one, Tensor) and one.dim() == 2 and len(one) == 2 and not one.is_meta for one in values)


def _sorting(ends: Tensor) -> Tensor:
    return _keys(ends).argsort(stable=True)


def _keys(ends: Tensor) -> Tensor:
    return ends[0].long() << 32 | ends[1].long()
