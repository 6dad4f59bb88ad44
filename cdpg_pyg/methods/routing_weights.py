"""The curve between the cheapest network and the most direct one."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cdpg_pyg.errors import InputError, check_amount, check_count
from cdpg_pyg.instance import Instance
from cdpg_pyg.methods.baselines.classic_trees import mst, spt
from cdpg_pyg.solution import Solution, evaluate_tree, relative_gap

DECADES = 2.0  # the default weights reach this far to each side of the balance


class TradeoffPoint(NamedTuple):
    """The best tree found for ``construction + weight * routing``, with any opening costs and prizes forgone.

    Attributes:
        weight: That of routing.
        result: The tree, evaluated with the instance's own costs.
        gap: The proven gap under this weight.
    """

    weight: float
    result: Solution
    gap: float


def solve_for_weights(
    instance: Instance,
    weights: Iterable[float] | None,
    steps: int,
    solve: Callable[..., Solution],
    start: Any = None,
) -> list[TradeoffPoint]:
    """``tradeoff`` describes it. ``solve`` takes an instance and a ``warm_start``."""
    check_count("steps", steps)
    weights = _default_weights(instance, steps) if weights is None else list(weights)
    if not weights:
        raise InputError("give at least one weight")
    for weight in weights:
        check_amount("a weight", weight)
    solved: dict[float, Solution] = {}
    for weight in sorted(set(map(float, weights))):
        weighted = replace(instance, D=instance.D * weight, name=f"{instance.name} at {weight:g}".strip())
        solved[weight] = start = solve(weighted, warm_start=start)
        if start.interrupted:
            break
    # J is at least the weighted cost, where the weight is below 1, and at least that share of it otherwise.
    bound = max(result.lower_bound / max(weight, 1.0) for weight, result in solved.items())
    trees = [evaluate_tree(instance, result.parent_arc, bound, result.served) for result in solved.values()]
    return [_best_point(weight, run, trees) for weight, run in solved.items()]


def _weighted_cost(tree: Solution, weight: float) -> float:
    return tree.construction + weight * tree.routing + tree.opening + tree.prizes_forgone


def _best_point(weight: float, run: Solution, trees: list[Solution]) -> TradeoffPoint:
    best = min(trees, key=lambda tree: (_weighted_cost(tree, weight), tree.routing))
    cost = _weighted_cost(best, weight)
    result = replace(
        best,
        method=run.method,
        seed=run.seed,
        seconds=run.seconds,
        interrupted=run.interrupted,
        presolve=run.presolve,
    )
    return TradeoffPoint(weight, result, relative_gap(cost, run.lower_bound))


def _default_weights(instance: Instance, steps: int) -> list[float]:
    # These trees only set a scale, so they need keep to nothing but the choices.
    unheeded: dict[str, Any] = {name: None for name in instance.in_force if name not in instance.choices}
    if unheeded:
        instance = replace(instance, **unheeded)
    light, shallow = (evaluate_tree(instance, instance.tree_from_core(tree(instance))) for tree in (mst, spt))
    dearer, shorter = _weighted_cost(shallow, 0) - _weighted_cost(light, 0), light.routing - shallow.routing
    balance = dearer / shorter if dearer > 0 and shorter > 0 else 1.0
    spread = balance * np.logspace(-DECADES, DECADES, steps)
    spread[np.abs(np.log(spread)).argmin()] = 1.0
    return [float(f"{weight:.3g}") for weight in spread]
