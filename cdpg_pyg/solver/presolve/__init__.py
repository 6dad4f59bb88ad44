"""Reductions that keep the optimum, and the way back from a reduced network to the one given."""
