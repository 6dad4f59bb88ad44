"""The one place where a ``Data`` becomes an ``Instance``, and an ``Instance`` or a ``Solution`` gets tensors."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data import Data

from cdpg_pyg.errors import InputError
from cdpg_pyg.graph.network import Floats, Indices
from cdpg_pyg.instance import MAX_SIZE, Instance
from cdpg_pyg.solution import Solution


@dataclass(frozen=True, eq=False, repr=False)
class Result(Solution):
    """A tree, with its cost computed in float64 from the instance. ``print`` it for a summary.

    Attributes:
        construction: The sum of ``C`` over the arcs built.
        routing: The sum over sources of demand times the ``D``-length of the path to the root.
        lower_bound: No tree of this instance costs less.
        parent: ``[n]``, each node's parent; -1 for a root and for a node left out.
        parent_arc: ``[n]``, the column of ``edge_index`` that leads there, or -1.
        flow: ``[n]``, the demand that passes each node; at a root, all that it serves.
        method: What made the tree.
        seed: Its seed, if it took one.
        seconds: The time in the solver, without reading, writing and compiling.
        history: ``(seconds, J)`` for each improvement on the way.
        interrupted: Whether Ctrl-C ended the search.
        losses: For the paper's method and its variants, the loss in each epoch.
    """

    parent: Tensor  # type: ignore[assignment]
    parent_arc: Tensor  # type: ignore[assignment]
    flow: Tensor  # type: ignore[assignment]

    @property
    def edge_mask(self) -> Tensor:  # type: ignore[override]
        """``[m]``, true for the arcs built."""
        return torch.from_numpy(super().edge_mask)


Tree = Result | Tensor | np.ndarray


def to_result(solution: Solution) -> Result:
    tree = {name: torch.from_numpy(getattr(solution, name)).long() for name in ("parent", "parent_arc")}
    fields: dict[str, Any] = vars(solution) | tree | {"flow": torch.from_numpy(solution.flow)}
    return Result(**fields)


def without_tensor(tree: Any) -> Any:
    """A user's tree in a form that ``as_tree`` takes."""
    return tree.detach().cpu().numpy() if isinstance(tree, Tensor) else tree


def to_data(instance: Instance) -> Data:
    """In float64. It shares the instance's costs and demands."""
    data = Data(
        edge_index=torch.from_numpy(np.stack([instance.tail, instance.head], dtype=np.int64)),
        C=torch.from_numpy(instance.C),
        D=torch.from_numpy(instance.D),
        w=torch.from_numpy(instance.w),
        root_index=torch.from_numpy(instance.roots).long(),
        num_nodes=len(instance.w),
    )
    if not isinstance(instance.ids, range):
        data.node_id = list(instance.ids)
    for key in "pos", "lonlat":
        if (values := getattr(instance, key)) is not None:
            data[key] = torch.tensor(values)
    data.name = instance.name  # PyG drops None
    if isinstance(instance.ids, range):  # a built-in graph, which says so either way
        data.generated = instance.generated
    return data


def to_instance(data: Data) -> Instance:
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
    return Instance(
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
        masked="edge_id" in data and "root_distance" in data,
    )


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
