"""The subproblem with limits, in which the layout and the sizes are chosen together."""
