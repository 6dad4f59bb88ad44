"""The gap has one definition, and one figure."""

import math
from dataclasses import replace

import numpy as np
import pytest

from cdpg_pyg.instance import Instance
from cdpg_pyg.solution import evaluate_tree, format_gap, relative_gap


@pytest.mark.parametrize(
    ("objective", "bound", "gap"), [(200, 150, 0.25), (5, 0, 1), (5, 5, 0), (5, 6, 0), (0, 0, 0), (math.inf, 3, 1)]
)
def test_the_gap_is_a_share_of_the_objective(objective, bound, gap):
    assert relative_gap(objective, bound) == gap


@pytest.mark.parametrize(
    ("gap", "text"),
    [
        (0, "0%"),
        (1e-8, "0%"),
        (2e-7, "0.000020%"),
        (0.00281, "0.29%"),
        (0.07, "7.0%"),
        (0.121, "13%"),
        (1, "100%"),
    ],
)
def test_the_figure_is_rounded_up(gap, text):
    assert format_gap(gap) == text


def test_the_verdict_states_the_gap():
    ends, w = np.array([[1], [0]]), np.array([0.0, 1.0])
    instance = Instance.from_edges(*ends, np.array([200.0]), np.zeros(1), w, w == 0)
    solution = evaluate_tree(instance, np.array([-1, 0], np.int32), lower_bound=150.0)
    assert solution.verdict == "The gap is 25%: no network is cheaper than this one by more than that."
    masked = replace(solution, instance=replace(instance, masked=True))
    assert masked.verdict.endswith("by more than that; the whole graph may have a cheaper one.")
