"""The subproblem without limits, in which an arc carries any flow."""
