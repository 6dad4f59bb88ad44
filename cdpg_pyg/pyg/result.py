"""A ``Solution`` with tensors."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch
from torch import Tensor

from cdpg_pyg.solution import Solution


@dataclass(frozen=True, eq=False, repr=False)
class Result(Solution):
    r"""A tree, with its cost computed in float64 from the instance. ``print`` it for a summary.

    .. math::
        J = \underbrace{\sum_{i \to j \text{ built}} C_{i \to j}}_\text{construction}
          + \underbrace{\sum_{i \to j \text{ built}} \mathrm{flow}_i \, D_{i \to j}}_\text{routing}
          + \text{opening} + \text{prizes forgone}

    Attributes:
        construction: The sum of ``C`` over the arcs built.
        routing: The sum over sources of demand times the ``D``-length of the path to the root.
        lower_bound: No tree of this instance costs less. After :class:`~cdpg_pyg.transforms.AcyclicMask` that
            holds only for the arcs kept, as do ``gap`` and ``optimal``.
        parent: ``[n]``, each node's parent; -1 for a root and for a node left out.
        parent_arc: ``[n]``, the column of ``edge_index`` that leads there, or -1.
        flow: ``[n]``, the demand that passes each node; at a root, all that it serves.
        method: What made the tree.
        seed: Its seed, if it took one.
        seconds: The time in the solver, without reading, writing and compiling.
        history: ``(seconds, J)`` for each improvement on the way.
        interrupted: Whether Ctrl-C ended the search.
        losses: For the paper's method and its variants, the loss in each epoch.
        opening: The sum of ``opening_cost`` over the roots that serve anything.
        prizes_forgone: The sum of ``prize`` over the sources that are left out.
        served: ``[n]``, true for the sources that are served. The tree may pass a source without serving it.
        presolve: How many arcs each rule of the presolve removed.

    Example:
        >>> import networkx as nx
        >>> from cdpg_pyg import from_networkx, solve
        >>> result = solve(from_networkx(nx.path_graph(3), 0, construction=5, transport=1, demand=[1, 2]))
        >>> result.construction, result.routing, result.optimal, result.parent
        (10.0, 3.0, True, tensor([-1,  0,  1]))
    """

    parent: Tensor  # type: ignore[assignment]
    parent_arc: Tensor  # type: ignore[assignment]
    flow: Tensor  # type: ignore[assignment]
    served: Tensor = field(default=None)  # type: ignore[assignment]

    def _every_source(self) -> Tensor:
        return torch.from_numpy(super()._every_source())

    @property
    def edge_mask(self) -> Tensor:  # type: ignore[override]
        """``[m]``, true for the arcs built."""
        return torch.from_numpy(super().edge_mask)

    @property
    def utilisation(self) -> Tensor:  # type: ignore[override]
        """``[n]``, ``flow`` as a share of its arc's ``max_flow``, or of a root's ``max_supply``; NaN without."""
        return torch.from_numpy(super().utilisation)


Tree = Result | Tensor | np.ndarray


def to_result(solution: Solution) -> Result:
    fields: dict[str, Any] = dict(vars(solution))
    fields |= {name: torch.from_numpy(fields[name].astype(np.int64)) for name in ("parent", "parent_arc")}
    fields |= {name: torch.from_numpy(fields[name]) for name in ("flow", "served")}
    return Result(**fields)


def without_tensor(tree: Any) -> Any:
    """A tensor as an array, and any other form of a tree as it is."""
    if not isinstance(tree, Tensor):
        return tree
    values = tree.detach().cpu()
    return (values.float() if values.dtype == torch.bfloat16 else values).numpy()
