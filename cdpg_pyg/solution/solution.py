"""An evaluated tree, with what people read from it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cdpg_pyg.graph.network import Floats
from cdpg_pyg.solution.materials import Material, bill_of_materials, node_sizes, utilisation
from cdpg_pyg.solution.summary import cost_lines, format_gap, size_lines
from cdpg_pyg.solution.tree import EvaluatedTree


@dataclass(frozen=True, eq=False, repr=False)
class Solution(EvaluatedTree):
    """A tree with its costs and its bound. ``Result`` is this with tensors, and describes each field."""

    def __post_init__(self) -> None:
        if self.served is None:
            vars(self)["served"] = self._every_source()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Results that release 0.1.0 pickled lack the later fields."""
        vars(self).update({"presolve": {}} | state)
        self.__post_init__()

    def _every_source(self) -> Any:
        return self.instance.w > 0

    @property
    def size(self) -> list[str]:
        """``[n]``, the label of the arc to each node's parent, or ``""``."""
        return node_sizes(with_arrays(self)).tolist()

    @property
    def utilisation(self) -> Floats:
        """``[n]``, ``flow`` as a share of that arc's ``max_flow``, or of a root's ``max_supply``; NaN without."""
        return utilisation(with_arrays(self))

    @property
    def bill_of_materials(self) -> list[Material]:
        """A named tuple for each size used, which ``pandas.DataFrame`` takes as it is.

        Its fields are ``size``, ``existing``, ``lines``, ``length_m``, ``construction`` and
        ``highest_utilisation``. What is not known is ``None``.
        """
        return bill_of_materials(with_arrays(self))

    def __repr__(self) -> str:
        figures = f"objective={self.objective:.10g}, gap={self.gap:.3g}, method={self.method!r}"
        return f"{type(self).__name__}({figures}{', masked' if self.instance.masked else ''})"

    def __str__(self) -> str:
        tree = with_arrays(self)
        return "\n".join([*cost_lines(tree), *size_lines(tree), self.verdict, self.provenance]).rstrip()

    @property
    def provenance(self) -> str:
        """A sentence on the run, if there was one."""
        if self.seed is None:
            return ""
        ending = ", interrupted" if self.interrupted else ""
        return f"Method {self.method}, seed {self.seed}, {self.seconds:.2f} s{ending}."

    @property
    def verdict(self) -> str:
        """A sentence on how good the tree is proven to be."""
        caveat = "; the whole graph may have a cheaper one" if self.instance.masked else ""
        if self.optimal and self.instance.masked:
            return f"This network is the best tree of the masked graph{caveat}."
        if self.optimal:
            return f"This network is proven optimal{', to within one part in ten million' if self.gap else ''}."
        if self.lower_bound == 0:
            return "No useful lower bound was found."
        rival = "tree of the masked graph" if self.instance.masked else "network"
        return f"The gap is {format_gap(self.gap)}: no {rival} is cheaper than this one by more than that{caveat}."


def with_arrays(result: Solution) -> Solution:
    """The same with NumPy arrays, where it may be a ``Result``."""
    fields: dict[str, Any] = dict(vars(result))
    fields |= {name: np.asarray(fields[name]).astype(np.int32) for name in ("parent", "parent_arc")}
    fields |= {name: np.asarray(fields[name]) for name in ("flow", "served")}
    return Solution(**fields)
