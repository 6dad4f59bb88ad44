"""Prizes, opening costs and the limits of depots as arcs that a policy can choose, with autograd kept."""

from collections.abc import Collection
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data import Data

from cdpg_pyg.instance import Attribute, Instance
from cdpg_pyg.instance.expansion import Expansion
from cdpg_pyg.pyg.data import CDPGData
from cdpg_pyg.pyg.storage import CHOICE_KEYS, LIMIT_KEYS, NUMBERS


def with_choices_as_arcs(data: Data, instance: Instance, arc_keys: Collection[str]) -> Data:
    """The instance's expansion as a ``Data``, which has no ``prize``, ``opening_cost`` or ``max_supply``.

    Of attributes that the table lacks, a leaf repeats those of its source, the new root those of the first root,
    and new arcs get zeros.
    """
    values = {key: value for key, value in data if key not in CHOICE_KEYS}
    # Limits in float32 stay so, since that is what allows for their rounding.
    is_single = all(getattr(data[key], "dtype", None) is torch.float32 for key in LIMIT_KEYS if key in data)
    limit_type = torch.float32 if is_single else torch.float64
    if "max_supply" in data and "max_flow" not in data:  # whether or not it binds, so that graphs can be batched
        values["max_flow"] = torch.full_like(data.C, torch.inf, dtype=limit_type)
    expansion = instance.expansion
    if expansion is None:
        return CDPGData(**values)
    device, new_arcs = data.edge_index.device, len(expansion.C) - expansion.own_arcs
    model = np.concatenate([np.arange(expansion.own_nodes), instance.roots[:1], expansion.optional])
    for key, value in values.items():
        if key in NUMBERS:
            values[key] = _extended(value.to(device), NUMBERS[key], expansion)
        elif key in arc_keys:
            values[key] = _padded(value, new_arcs, data.__cat_dim__(key, value))
        elif key != "node_id" and data.is_node_attr(key):
            values[key] = taken(value, model, data.__cat_dim__(key, value))
    w = values["w"]
    values |= {
        "edge_index": torch.from_numpy(np.stack([expansion.tail, expansion.head])).to(device, torch.long),
        "C": _construction(data, expansion),
        "w": w * torch.from_numpy(expansion.w > 0).to(device),
        "root_index": torch.from_numpy(expansion.roots).to(device, torch.long),
        "num_nodes": len(model),
    }
    if "max_flow" in values:
        limits = expansion.arc_limits(instance.flow_limits, instance.supply_limits)
        values["max_flow"] = torch.from_numpy(limits).to(device, limit_type)
    if "edge_id" in data:  # of an earlier mask
        values["edge_id"][expansion.own_arcs :] = data.edge_id.max() + 1 + torch.arange(new_arcs, device=device)
    if "node_id" in data:
        leaves = [f"demand of {instance.ids[node]}" for node in expansion.optional.tolist()]
        values["node_id"] = [*instance.ids, "any root", *leaves]
    return CDPGData(**values)


def _construction(data: Data, expansion: Expansion) -> Tensor:
    parts = [data.C, data.C.new_zeros(len(expansion.optional))]
    for key, nodes in ("prize", expansion.optional), ("opening_cost", expansion.gates):
        if key not in data:  # a depot with only a limit
            parts.append(data.C.new_zeros(len(nodes)))
        elif len(nodes):
            parts.append(torch.as_tensor(data[key], device=data.C.device)[torch.from_numpy(nodes).long()])
    return torch.cat(parts)


def _extended(values: Tensor, row: Attribute, expansion: Expansion) -> Tensor:
    total = len(expansion.C if row.lies_on == "arcs" else expansion.w)
    added = torch.full((total - len(values),), float(row.default), device=values.device)
    if row.follows_demand:  # the new root comes before the leaves
        return torch.cat([values, added[:1], taken(values, expansion.optional, 0)])
    return torch.cat([values, added])


def _padded(value: Any, count: int, axis: int) -> Any:
    if isinstance(value, Tensor):
        value = value.movedim(axis, 0)
        return torch.cat([value, value.new_zeros(count, *value.shape[1:])]).movedim(0, axis)
    if isinstance(value, np.ndarray):
        return np.concatenate([value, np.zeros_like(value, shape=(count, *value.shape[1:]))])
    return [*value, *[None] * count]


def taken(value: Any, places: np.ndarray, axis: int) -> Any:
    """These entries of a tensor, an array or a list."""
    if isinstance(value, Tensor):
        return value.index_select(axis, torch.from_numpy(places).to(value.device, torch.long))
    return value[places] if isinstance(value, np.ndarray) else [value[place] for place in places.tolist()]
