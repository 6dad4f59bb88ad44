"""How many rounds there are, and how each shares out its work. Work is counted in steps, not in seconds."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from cdpg_pyg.run import Run
from cdpg_pyg.solver.params import ScheduleParams
from cdpg_pyg.solver.piece import Piece


class Round(NamedTuple):
    number: int
    effort: float  # in multiples of the standard effort
    standard: bool  # whether a run without a limit has it too


class Turn(NamedTuple):
    """One piece's part of a round."""

    piece: Piece
    work: float
    proof_share: float
    spare_work: float  # that an exact method may take beyond that
    use_highs: bool


def rounds(whole: Piece, run: Run, params: ScheduleParams) -> Iterator[Round]:
    gaps, standard = [], params.standard_rounds
    for number in count():
        cost, bound = whole.figures()
        run.lower_bound = max(run.lower_bound, bound)
        run.report(cost, min(sum(standard[:number]), 0.99) if run.time_limit is None else 0.0)
        if run.should_stop() or run.gap_is_met() or not whole.open_pieces():
            return
        if number < len(standard):
            yield Round(number, standard[number] * params.effort, True)
            continue
        gaps.append(cost - bound)
        stalled = len(gaps) > params.patience and gaps[-1] > (1 - params.progress) * gaps[-1 - params.patience]
        if run.time_limit is None and (run.gap is None or stalled):
            return
        yield Round(number, 2.0 ** min(number - len(standard), 30) * params.effort, False)


def share_work(pieces: list[Piece], this_round: Round, params: ScheduleParams) -> list[Turn]:
    """By size and gap; in the first round by size alone, as the gaps say little yet."""
    size = np.array([piece.size for piece in pieces])
    weight = np.sqrt(size * [piece.cost - piece.bound for piece in pieces]) if this_round.number else size
    work = this_round.effort * max(params.work_per_source * size.sum(), params.least_work)
    spare = max(params.spare_work, work) / len(pieces)
    return [
        Turn(piece, work * share, _proof_share(piece, this_round, params), spare, not this_round.standard)
        for piece, share in zip(pieces, weight / weight.sum(), strict=True)
    ]


def _proof_share(piece: Piece, this_round: Round, params: ScheduleParams) -> float:
    if this_round.standard:
        return params.standard_proof_share
    if params.proof_share is not None:
        return params.proof_share
    both = piece.searching.gain + piece.proving.gain
    return float(np.clip((piece.proving.gain + 1e-300) / (both + 2e-300), 0.2, 0.8))
