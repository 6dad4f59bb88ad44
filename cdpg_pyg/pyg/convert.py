"""From an ``Instance`` to a ``Data``, and back."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch_geometric.data import Batch, Data

from cdpg_pyg.errors import InputError
from cdpg_pyg.graph.network import Floats, Indices
from cdpg_pyg.instance import ATTRIBUTES, LIMIT_TOLERANCE, MAX_SIZE, Instance
from cdpg_pyg.io.attribute_columns import size_array, warn_of_idle_supply
from cdpg_pyg.pyg.checks import NEW_ARCS, check_roots_of_batch, checked_graph
from cdpg_pyg.pyg.data import CDPGData
from cdpg_pyg.pyg.result import without_tensor
from cdpg_pyg.pyg.sealed import Sealed, unsealed
from cdpg_pyg.pyg.sizes import CODES, LABELS, SIZE, decoded
from cdpg_pyg.pyg.storage import ARC_KEYS, LIMIT_KEYS, NUMBERS, flat_ids
from cdpg_pyg.pyg.tensors import as_tensor

FLOAT32_TOLERANCE = 3e-7  # a few roundings: of the demands, of the limit, and of a sum that made it


def to_data(instance: Instance) -> Data:
    """In float64. It shares the instance's costs and demands."""
    data = CDPGData(
        edge_index=torch.from_numpy(np.stack([instance.tail, instance.head], dtype=np.int64)),
        C=torch.from_numpy(instance.C),
        D=torch.from_numpy(instance.D),
        w=torch.from_numpy(instance.w),
        root_index=torch.from_numpy(instance.roots.astype(np.int64)),
        num_nodes=len(instance.w),
    )
    if not isinstance(instance.ids, range):
        data.node_id = list(instance.ids)
    for key in "pos", "lonlat", *ATTRIBUTES:
        values = getattr(instance, key)
        if values is not None:
            data[key] = values if key == SIZE else torch.from_numpy(np.array(values))
    if instance.geometry is not None:
        data.geometry = Sealed.of(instance)
    data.name = instance.name  # PyG drops None
    if isinstance(instance.ids, range):  # a built-in graph, which says so either way
        data.generated = instance.generated
    return data


def to_instance(data: Data) -> Instance:
    """Check a ``Data`` or a ``Batch``. Raises ``InputError``, naming the node or edge at fault."""
    data = checked_graph(data)
    w = _numbers(data, "w", None)
    ids = _ids(data, len(w))
    tail, head = _arcs(data, len(w))
    name = getattr(data, "name", "")
    roots = _roots(data, len(w))
    instance = Instance(
        tail=tail,
        head=head,
        C=_numbers(data, "C", len(tail)),
        D=_numbers(data, "D", len(tail)),
        w=w,
        roots=roots,
        ids=ids,
        name=", ".join(map(str, name)) if isinstance(name, list) else str(name or ""),
        generated=bool(torch.as_tensor(getattr(data, "generated", False)).any()),
        pos=_coordinates(data, "pos", len(w)),
        lonlat=_coordinates(data, "lonlat", len(w)),
        masked="edge_id" in data and "root_distance" in data,
        geometry=unsealed(getattr(data, "geometry", None), ids),
        **_attributes(data, len(w), len(tail)),
        limit_tolerance=_limit_tolerance(data),
        graph=_graph_numbers(data, len(w)),
    )
    warn_of_idle_supply(instance)
    if instance.prize is not None and not (len(roots) and instance.is_optional.any()):
        instance.warn_of_idle_prizes()  # elsewhere one prize for all nodes, junctions too, is a fair shorthand
    return instance


def _array(data: Data, key: str) -> np.ndarray:
    if key not in data:
        raise InputError(f"the instance has no {key}; it needs edge_index, C, D, w and root_index")
    return without_tensor(as_tensor(data[key], key))


def _numbers(data: Data, key: str, count: int | None, items: str = "arcs") -> Floats:
    values = _array(data, key)
    if values.ndim != 1 or count not in (None, len(values)):
        unit = "node" if count is None else f"of the {count} {items}"
        cause = f". {NEW_ARCS}" if values.ndim == 1 and items == "arcs" else ""
        raise InputError(f"{key} has shape {list(values.shape)}; it needs one value for each {unit}{cause}")
    return values.astype(np.float64)


def _attributes(data: Data, nodes: int, arcs: int) -> dict[str, Any]:
    count = {"nodes": nodes, "arcs": arcs}
    given = [row for name, row in NUMBERS.items() if name in data]
    numbers = {row.name: _numbers(data, row.name, count[row.lies_on], row.lies_on) for row in given}
    return numbers | {SIZE: _sizes(data, arcs)}


def _limit_tolerance(data: Data) -> float:
    """Ten times 0.1 exceeds 1 in float32. Whole numbers that it holds exactly need no allowance."""
    limits = [key for key in LIMIT_KEYS if key in data]
    for key in ("w", *limits) if limits else ():
        values = _array(data, key)
        if values.dtype in (np.float16, np.float32):
            values = values[np.isfinite(values)].astype(np.float32)
            if (values != np.rint(values)).any() or values.max(initial=0) > 2**24:
                return FLOAT32_TOLERANCE
    return LIMIT_TOLERANCE


def _sizes(data: Data, arcs: int) -> np.ndarray | None:
    """Without limits, a ``size`` that does not fit the arcs is an attribute of the user's own."""
    if CODES not in data and SIZE not in data:
        return None
    given = decoded(data[CODES], data[LABELS]) if CODES in data else data[SIZE]
    given = given.tolist() if hasattr(given, "tolist") else given
    labels = flat_ids(given)
    if isinstance(labels, list | tuple) and len(labels) == arcs:
        return size_array(labels)
    if any(key in data for key in LIMIT_KEYS & ARC_KEYS):
        raise InputError(f"size needs a label for each of the {arcs} arcs. {NEW_ARCS}")
    return None


def _coordinates(data: Data, key: str, nodes: int) -> Floats | None:
    """They serve only pictures, so any that cannot be drawn are passed over."""
    values = getattr(data, key, None)
    try:
        values = np.vstack(values) if isinstance(values, list) else values  # of nodes, or of a batch's graphs
        values = without_tensor(as_tensor(values, key))
    except (ValueError, TypeError, RuntimeError):
        return None
    if values.ndim != 2 or len(values) != nodes or values.shape[1] < 2:
        return None
    return values[:, :2].astype(np.float64)


def _graph_numbers(data: Data, nodes: int) -> Indices | None:
    if not isinstance(data, Batch) or "batch" not in data or len(data.batch) != nodes or data.num_graphs < 2:
        return None
    return _array(data, "batch").astype(np.int32)


def _node_numbers(data: Data, key: str) -> np.ndarray:
    values = _array(data, key)
    if values.size and not np.issubdtype(values.dtype, np.integer):
        raise InputError(f"{key} must hold node numbers as integers, not {values.dtype}")
    return values.astype(np.int64, copy=False)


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
    if not len(roots) and not ("prize" in data and "root_index" in data):
        anywhere = ", or be empty for a tree that may lie anywhere" if "prize" in data else ""
        raise InputError(f"the instance has no root; root_index must name at least one node{anywhere}")
    if "prize" in data:
        check_roots_of_batch(data, roots)
    for root in *roots[:1], *roots[-1:]:
        if not 0 <= root < nodes:
            raise InputError(f"root_index names the unknown node {root}; w has nodes 0 to {nodes - 1}")
    return roots.astype(np.int32)


def _ids(data: Data, nodes: int) -> Sequence[Any]:
    if "num_nodes" in data and data.num_nodes != nodes:
        raise InputError(f"w has {nodes} values, but num_nodes is {data.num_nodes}")
    if "node_id" not in data:
        return range(nodes)
    ids = flat_ids(data.node_id.tolist() if hasattr(data.node_id, "tolist") else list(data.node_id))
    if len(ids) != nodes:
        raise InputError(
            f"node_id has {len(ids)} values, but w has {nodes}; VirtualNode and Pad give their nodes no id"
        )
    return ids
