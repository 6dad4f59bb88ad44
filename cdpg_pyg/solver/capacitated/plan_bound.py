"""The bound that ``evaluate`` gives a plan under limits: a fixed small effort, and no search."""

from cdpg_pyg.graph.network import Indices
from cdpg_pyg.instance import Instance
from cdpg_pyg.solver.capacitated.links import links_built, links_of
from cdpg_pyg.solver.capacitated.narrowing import narrow
from cdpg_pyg.solver.capacitated.params import SizingParams
from cdpg_pyg.solver.capacitated.piece import SizedPiece
from cdpg_pyg.solver.capacitated.proof import can_be_modelled
from cdpg_pyg.solver.capacitated.relaxation import quick_bound
from cdpg_pyg.solver.capacitated.split import Split

CUT_WORK = 300_000_000  # for all pieces together: a few seconds
WORK_PER_ROUND = 1_000_000  # beside the LP's own, which is next to nothing in a tiny piece
WORK_PER_SIZE = 20_000  # with less, the LP does not get as far as dual ascent


def plan_bound(instance: Instance, plan: Indices) -> float:
    """``plan`` is a tree of the core that keeps to the limits. Cuts see tight limits; dual ascent hardly."""
    links = narrow(links_of(instance))
    whole = Split(links, links_built(links, instance.core.network, plan), by_blocks=True)
    whole.make_pieces(lambda: False)
    work = float(CUT_WORK)
    for piece in reversed(whole.pieces):
        piece.raise_bound(quick_bound(piece.links))
        fits = WORK_PER_SIZE * len(piece.links.sizes.C) < work and can_be_modelled(piece.links, SizingParams())
        if piece.is_open and fits:
            work -= _cut(piece, work)
    return whole.figures()[1]


def _cut(piece: SizedPiece, work: float) -> float:
    """Return the work done."""
    from cdpg_pyg.solver.capacitated.cutting import Cutting  # SciPy and HiGHS are slow to import

    cutting, done = Cutting(piece.links, piece.upper_bound, 0), 0.0
    while done < work and piece.is_open and not cutting.finished:
        done += WORK_PER_ROUND + cutting.cut(piece.upper_bound, work - done, lambda: False)[1]
        piece.raise_bound(cutting.bound)
    return done
