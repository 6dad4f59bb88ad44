"""What a prover is lent by whoever runs it."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

Map = Callable[[Sequence[Callable[[], Any]]], list[Any]]  # runs tasks, perhaps at once, and gives their results


def in_turn(tasks: Sequence[Callable[[], Any]]) -> list[Any]:
    return [task() for task in tasks]


class Means(NamedTuple):
    stop: Callable[[], bool] = lambda: False
    timer: Callable[[], Callable[[], float]] = lambda: (
        lambda: 0.0
    )  # starts a clock: the share used of the time left
    map: Map = in_turn
    work_left: Callable[[], float] = lambda: math.inf  # about what all threads could do by the deadline
    timed: bool = False  # only then may it look at the time of day
