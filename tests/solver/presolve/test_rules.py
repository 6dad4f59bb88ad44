"""Every rule, alone and with the others, keeps the optimum that brute force finds, and leads back to it."""

import math
from collections import Counter
from functools import cache

import numpy as np
import pytest

from cdpg_pyg.graph.network import NONE
from cdpg_pyg.graph.paths import shortest_paths, tree_within
from cdpg_pyg.graph.tree import prune
from cdpg_pyg.pyg import to_instance
from cdpg_pyg.solver.presolve.reduction import Reduction
from cdpg_pyg.solver.presolve.rules import RULES, PresolveParams, presolve
from tests.reference import arcs_of, cost_of, optimum, optimum_of, random_data, steiner_data, street_data

COSTS = [
    None,
    None,
    lambda rng: 1e-9 * rng.uniform(1, 2),
    lambda rng: float(rng.randrange(10**15, 10**15 + 4)),
    lambda rng: 10 ** rng.uniform(-9, 15),
]
FAMILIES = {"tangles": random_data, "streets": street_data, "steiner": steiner_data}
CASES = 1000
BY_NAME = {rule.name: rule for rule in RULES}
WITHOUT_SOLVING = tuple(rule for rule in RULES if rule.name != "small pieces")


@cache
def cases(family):
    instances = [FAMILIES[family](seed, cost=COSTS[seed // 7 % len(COSTS)]) for seed in range(CASES)]
    return [(data, to_instance(data), optimum(data)) for data in instances]


def plain(network):
    return list(
        zip(*(values.tolist() for values in (network.tail, network.head, network.C, network.D)), strict=True)
    )


def tree_cost(network, tree):
    arcs = plain(network)
    return cost_of([arcs[arc] for arc in tree if arc != NONE], network.w.tolist(), {0})


def check(data, instance, best, rules, stop=lambda: False):
    reduction = Reduction(instance.core.network)
    presolve(reduction, rules, PresolveParams(least_gain=0), stop)
    if reduction.changed:
        network = reduction.network
        reduced = optimum_of(plain(network), network.w.tolist(), {0})
        assert reduction.offset + reduced == pytest.approx(best, rel=1e-13, abs=0)
        assert reduction.bound_from(reduced) <= best
        # Any tree leads back, on the user's own arcs, at no more than it was thought to cost.
        tree = prune(network, shortest_paths(network, np.random.default_rng(0).random(len(network.C))).parent_arc)
        arcs, own = arcs_of(data), instance.tree_from_core(reduction.expand(tree))
        cost = cost_of([arcs[arc] for arc in own if arc != NONE], data.w.tolist(), set(data.root_index.tolist()))
        assert cost <= (reduction.offset + tree_cost(network, tree)) * (1 + 1e-13) < math.inf
    return reduction


@pytest.mark.slow
@pytest.mark.parametrize("name", BY_NAME)
def test_a_rule_alone(name):
    families = ["steiner"] if BY_NAME[name].steiner_only else ["tangles", "streets"]
    changed = sum(check(*case, (BY_NAME[name],)).changed for family in families for case in cases(family))
    assert changed > 50


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_all_rules_in_their_order_and_in_any_other(family):
    used, random = Counter(), np.random.default_rng(0)
    for case in cases(family):
        check(*case, RULES)
        shuffled = tuple(WITHOUT_SOLVING[place] for place in random.permutation(len(WITHOUT_SOLVING)))
        used.update(check(*case, shuffled).removed.keys())
    assert len(used) >= 7


@pytest.mark.slow
def test_stopped_after_any_rule_it_is_still_valid():
    for polls, case in enumerate(cases("streets")[:200]):
        left = iter(range(polls % 12))
        check(*case, WITHOUT_SOLVING, lambda left=left: next(left, None) is None)


def test_a_tree_that_the_rules_leave_alone_is_carried_over():
    carried = 0
    for _, instance, _ in cases("streets")[:300]:
        reduction = Reduction(instance.core.network)
        presolve(reduction, (BY_NAME["blocks"], BY_NAME["series"]), PresolveParams(), lambda: False)
        network, tree = reduction.network, prune(instance.core.network, instance.core.paths.parent_arc)
        reduced = tree_within(network, reduction.surviving_arcs(tree))
        assert tree_cost(network, prune(network, reduced)) == pytest.approx(tree_cost(instance.core.network, tree))
        carried += reduction.changed
    assert carried > 200
