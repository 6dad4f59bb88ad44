"""What a reduction or a bound may take for granted about the problem."""

from enum import Flag, auto


class Assumption(Flag):
    ALL_SERVED = auto()  # every source must reach the root
    NO_CAPACITIES = auto()  # an arc carries any flow, at a cost that is linear in it


PLAIN = Assumption.ALL_SERVED | Assumption.NO_CAPACITIES
