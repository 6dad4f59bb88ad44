"""NumPy arrays and lists where PyG expects tensors. A ``Batch`` neither joins nor renumbers those."""

import copy
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data import Batch, Data

from cdpg_pyg.errors import InputError
from cdpg_pyg.pyg.sizes import SIZE
from cdpg_pyg.pyg.storage import NUMBERS

_INDICES = "edge_index", "root_index"


def as_tensor(value: Any, name: str) -> Tensor:
    """A tensor as it is, or a copy of any array or list of numbers."""
    if isinstance(value, Tensor):
        return value
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries; fill them in")
    try:
        values = np.asarray(value)
        if values.dtype == object:
            values = np.array(values.tolist())
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{name} must be a tensor of numbers") from error
    if values.dtype.kind not in "biuf":
        raise InputError(f"{name} must be a tensor of numbers, not of {values.dtype}")
    # torch lacks long doubles and foreign byte orders, and can do little with unsigned integers.
    dtype = "i8" if values.dtype.kind == "u" else f"{values.dtype.kind}{min(values.itemsize, 8)}"
    return torch.from_numpy(np.array(values, dtype, order="C"))


def with_tensors(data: Data) -> Data:
    """The graph, or a copy of it, as if its numbers had been tensors from the start."""
    keys = [key for key in ("w", "C", "D", *NUMBERS, *_INDICES) if key in data]
    keys = [key for key in keys if not isinstance(data[key], Tensor)]
    labels = [key for key in ("node_id", SIZE) if _is_by_graph(data, key) and _needs_lists(data[key])]
    if not keys and not labels:
        return data
    data = copy.copy(data)
    for key in keys:
        if _is_by_graph(data, key):
            _join(data, key)
        else:
            data[key] = _attribute(data[key], key)
    for key in labels:
        data[key] = [list(part) for part in data[key]]
    return data


def _attribute(value: Any, key: str) -> Tensor:
    values = as_tensor(value, key)
    return values.long() if key in _INDICES and not values.numel() else values


def _is_by_graph(data: Data, key: str) -> bool:
    """PyG notes no offsets for what it has only put in a list."""
    is_listed = isinstance(data, Batch) and getattr(data, "_inc_dict", {}).get(key, 0) is None
    return is_listed and key in data and isinstance(data[key], list) and len(data[key]) == data.num_graphs


def _needs_lists(parts: list[Any]) -> bool:
    return any(isinstance(part, tuple | range) or hasattr(part, "iloc") for part in parts)


def _join(batch: Batch, key: str) -> None:
    """``w`` comes first, since it tells where the nodes of each graph start."""
    parts = [torch.atleast_1d(_attribute(part, key)) for part in batch[key]]
    offsets = torch.zeros(len(parts), dtype=torch.long)
    if key in _INDICES and "w" in batch._slice_dict:
        offsets = batch._slice_dict["w"][:-1]
        parts = [_shifted(part, key, graph, batch._slice_dict["w"]) for graph, part in enumerate(parts)]
    if len({part.shape[:-1] for part in parts}) > 1:
        raise InputError(f"{key} has another shape in each graph of the batch")
    sizes = torch.tensor([0, *(part.size(-1) for part in parts)])
    batch[key] = torch.cat(parts, -1)
    batch._slice_dict = batch._slice_dict | {key: sizes.cumsum(0)}
    batch._inc_dict = batch._inc_dict | {key: offsets}
    if key == "edge_index" and "w" in batch._slice_dict:  # PyG counts no nodes from such arcs
        batch.ptr = batch._slice_dict["w"]
        batch.batch = torch.repeat_interleave(batch.ptr.diff())


def _shifted(nodes: Tensor, key: str, graph: int, starts: Tensor) -> Tensor:
    if nodes.is_floating_point() or nodes.dtype == torch.bool:
        raise InputError(f"{key} must hold node numbers as integers, not {nodes.dtype}")
    nodes = nodes.long()
    if ((nodes < 0) | (nodes >= starts[graph + 1] - starts[graph])).any():
        raise InputError(f"{key} of graph {graph} of the batch names an unknown node")
    return nodes + starts[graph]
