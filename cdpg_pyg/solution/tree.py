"""A tree with its costs and its bound, and the gap between the two."""

from dataclasses import dataclass, field

import numpy as np

from cdpg_pyg.graph.network import NONE, Flags, Floats, Indices
from cdpg_pyg.instance import Instance

PROOF_TOLERANCE = 1e-7  # a gap this small is what rounding and the tolerances of HiGHS leave of a proof


def relative_gap(objective: float, lower_bound: float) -> float:
    """``(J - lower bound) / J``, the one definition of the gap. It is 1 while J is infinite."""
    if objective <= max(lower_bound, 0):
        return 0.0
    return (objective - lower_bound) / objective if objective < np.inf else 1.0


@dataclass(frozen=True, eq=False, repr=False)
class EvaluatedTree:
    """The figures of a ``Solution``, from which its bill and its summary are made."""

    instance: Instance
    construction: float
    routing: float
    lower_bound: float
    parent: Indices
    parent_arc: Indices
    flow: Floats
    method: str = "given"
    seed: int | None = None
    seconds: float = 0.0
    history: list[tuple[float, float]] = field(default_factory=list)
    interrupted: bool = False
    losses: list[float] = field(default_factory=list)
    opening: float = 0.0
    prizes_forgone: float = 0.0
    served: Flags = field(default=None)  # type: ignore[arg-type]  # by default, every source
    presolve: dict[str, int] = field(default_factory=dict)

    @property
    def objective(self) -> float:
        """J: construction plus routing, and any opening costs and prizes forgone."""
        return self.construction + self.routing + self.opening + self.prizes_forgone

    @property
    def gap(self) -> float:
        """``(objective - lower_bound) / objective``."""
        return relative_gap(self.objective, self.lower_bound)

    @property
    def optimal(self) -> bool:
        """Whether the tree is proven to be the best of its graph, to within one part in ten million."""
        return self.gap <= PROOF_TOLERANCE

    @property
    def edge_mask(self) -> Flags:
        """``[m]``, true for the arcs built."""
        mask = np.zeros(len(self.instance.tail), bool)
        arcs = np.asarray(self.parent_arc)
        mask[arcs[arcs != NONE]] = True
        return mask
