"""The Lagrangian bound is of use where the limits bind, since large instances have no other."""

import math

import numpy as np

from cdpg_pyg.solver.capacitated.links import links_of
from cdpg_pyg.solver.capacitated.relaxation import Relaxation, RelaxationParams
from cdpg_pyg.solver.capacitated.tightening import tighten_flows
from cdpg_pyg.solver.params import Stages
from cdpg_pyg.solver.run import Run
from tests.solver.capacitated.test_solving import INF, town, wind_farm


def bound_after(steps, instance, upper_bound):
    relaxation = Relaxation(tighten_flows(links_of(instance)), 0, Stages(), RelaxationParams())
    for _ in range(steps):
        relaxation.step(upper_bound, Run(threads=1))
    return relaxation.bound


def test_it_sees_that_every_turbine_needs_its_share_of_a_cable_to_the_root():
    farm = wind_farm(40, 3)
    star = farm.C[farm.head == 0].sum()
    assert star / 3 < bound_after(4, farm, star) < star


def test_a_plants_limit_is_priced_once_and_not_on_each_street():
    """Each house would pay 10 for a line of 1, but the plant serves only five."""
    streets = [(0, 1, 0.01, INF)] + [
        edge for way in range(2, 30) for edge in [(1, way, 0.01, INF), (way, 30, 0.01, INF)]
    ]
    houses = [(30, house, 1, INF) for house in range(31, 51)]
    w = np.array([0] * 31 + [1] * 20)
    prize, max_supply = np.where(w > 0, 10, math.inf), [5] + [INF] * 50
    best = 0.03 + 5 * 1 + 15 * 10
    assert (
        0.98 * best < bound_after(12, town(streets + houses, w, prize=prize, max_supply=max_supply), best) <= best
    )
