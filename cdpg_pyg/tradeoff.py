"""``tradeoff``: the curve between the cheapest network and the most direct one."""

import copy
from collections.abc import Iterable
from typing import Any

import torch
from torch_geometric.data import Data

from cdpg_pyg.instance import Instance
from cdpg_pyg.methods.routing_weights import TradeoffPoint, solve_for_weights
from cdpg_pyg.methods.threads import torch_threads
from cdpg_pyg.pyg import to_instance, to_result
from cdpg_pyg.solution import Solution, with_arrays
from cdpg_pyg.solve import solve


def tradeoff(
    data: Data, weights: Iterable[float] | None = None, *, steps: int = 9, **settings: Any
) -> list[TradeoffPoint]:
    r"""Solve for several weights :math:`\lambda` of routing, each from the tree of the one before.

    .. math::
        J_\lambda = \text{construction} + \lambda \cdot \text{routing}

    Each weight then gets the best of all trees found, so construction never falls along the curve, and routing
    never rises. Opening costs and prizes forgone count as construction in this.
    Ctrl-C returns the points so far.

    Args:
        data: The instance.
        weights: By default 1, and others around the weight at which the minimum spanning tree and the
            shortest-path tree cost the same.
        steps: How many default weights.
        **settings: Those of :func:`solve`, for each weight.

    Returns:
        A point for each weight, the lowest first: its ``weight``, its ``result`` priced with the instance's own
        costs, and the proven ``gap`` under that weight.
    """

    def solve_weighted(instance: Instance, warm_start: Any) -> Solution:
        weighted = copy.copy(data)  # a method of the user's own may need their other attributes
        weighted.D, weighted.name = torch.from_numpy(instance.D), instance.name
        return with_arrays(solve(weighted, warm_start=warm_start, **settings))

    start = settings.pop("warm_start", None)
    with torch_threads():
        instance = to_instance(data)
    points = solve_for_weights(instance, weights, steps, solve_weighted, start)
    return [point._replace(result=to_result(point.result)) for point in points]
