"""The policy layer, the differentiable objectives, and rounding, sampling and evaluating trees."""

from cdpg_pyg.nn.exact import expected_cost
from cdpg_pyg.nn.policy import CDPGPolicy
from cdpg_pyg.nn.trees import round_policy, sample_trees, tree_cost, tree_log_prob
from cdpg_pyg.nn.truncated import truncated_cost

__all__ = [
    "CDPGPolicy",
    "expected_cost",
    "round_policy",
    "sample_trees",
    "tree_cost",
    "tree_log_prob",
    "truncated_cost",
]
