"""``tradeoff``: the curve between the cheapest network and the most direct one."""

import copy
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import torch
from torch_geometric.data import Data

from cdpg_pyg.baselines.classic_trees import mst, spt
from cdpg_pyg.errors import InputError, check_amount, check_count
from cdpg_pyg.instance import Instance
from cdpg_pyg.solution import Result, price
from cdpg_pyg.solve import solve

DECADES = 2.0  # the default weights reach this far to each side of the balance


class TradeoffPoint(NamedTuple):
    """The best tree found for ``construction + weight * routing``.

    Attributes:
        weight: That of routing.
        result: The tree, priced with the instance's own costs.
        gap: The proven gap under this weight.
    """

    weight: float
    result: Result
    gap: float


def tradeoff(
    data: Data, weights: Iterable[float] | None = None, *, steps: int = 9, **settings: Any
) -> list[TradeoffPoint]:
    """Solve for several weights of routing, each from the tree of the one before.

    Each weight then gets the best of all trees found, so construction never falls along the curve, and routing
    never rises. Ctrl-C ends the sweep, and returns the points so far.

    Args:
        data: The instance.
        weights: By default 1, and others around the weight at which the minimum spanning tree and the
            shortest-path tree cost the same.
        steps: How many default weights.
        **settings: Those of :func:`solve`, for each weight.

    Returns:
        A point for each weight, the lowest first.
    """
    check_count("steps", steps)
    instance = Instance.from_data(data)
    weights = _default_weights(instance, steps) if weights is None else list(weights)
    if not weights:
        raise InputError("give at least one weight")
    for weight in weights:
        check_amount("a weight", weight)
    solved: dict[float, Result] = {}
    start = settings.pop("warm_start", None)
    for weight in sorted(set(map(float, weights))):
        weighted = copy.copy(data)
        weighted.D, weighted.name = torch.from_numpy(instance.D * weight), f"{instance.name} at {weight:g}".strip()
        solved[weight] = start = solve(weighted, warm_start=start, **settings)
        if start.interrupted:
            break
    # J is at least the weighted cost, where the weight is below 1, and at least that share of it otherwise.
    bound = max(result.lower_bound / max(weight, 1.0) for weight, result in solved.items())
    trees = [price(instance, result.parent_arc.int().numpy(), bound) for result in solved.values()]
    return [_best_point(weight, run, trees) for weight, run in solved.items()]


def _best_point(weight: float, run: Result, trees: list[Result]) -> TradeoffPoint:
    best = min(trees, key=lambda tree: (tree.construction + weight * tree.routing, tree.routing))
    cost = best.construction + weight * best.routing
    result = replace(best, method=run.method, seed=run.seed, seconds=run.seconds, interrupted=run.interrupted)
    return TradeoffPoint(weight, result, max(0.0, 1 - run.lower_bound / cost) if cost else 0.0)


def _default_weights(instance: Instance, steps: int) -> list[float]:
    light, shallow = (price(instance, instance.tree_from_core(tree(instance))) for tree in (mst, spt))
    dearer, shorter = shallow.construction - light.construction, light.routing - shallow.routing
    balance = dearer / shorter if dearer > 0 and shorter > 0 else 1.0
    spread = balance * np.logspace(-DECADES, DECADES, steps)
    spread[np.abs(np.log(spread)).argmin()] = 1.0
    return [float(f"{weight:.3g}") for weight in spread]
