"""A checked tree with its cost, and the figures that people read from it."""

from cdpg_pyg.lazy import load_on_use
from cdpg_pyg.solution.evaluation import evaluate_tree
from cdpg_pyg.solution.forms import STATED_TOLERANCE, Stated, as_solution, tree_from_parents
from cdpg_pyg.solution.solution import Solution, with_arrays
from cdpg_pyg.solution.summary import format_cost, format_gap
from cdpg_pyg.solution.tree import PROOF_TOLERANCE, relative_gap

__all__ = [
    "PROOF_TOLERANCE",
    "STATED_TOLERANCE",
    "Solution",
    "Stated",
    "as_solution",
    "evaluate_tree",
    "format_cost",
    "format_gap",
    "relative_gap",
    "tree_from_parents",
    "with_arrays",
]

load_on_use(__name__, {"pyg": ["Result"]})  # results that release 0.1.0 pickled look for it here
