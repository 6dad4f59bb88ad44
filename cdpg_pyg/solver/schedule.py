"""How many rounds there are, and how each shares out its work. Work is counted in steps, not in seconds."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from cdpg_pyg.solver.params import ScheduleParams
from cdpg_pyg.solver.piece import Piece
from cdpg_pyg.solver.report import Reporter
from cdpg_pyg.solver.run import Run


class Round(NamedTuple):
    work: float
    proof_share: float | None  # None leaves it to each piece
    first: bool
    standard: bool  # whether a run without a limit has it too


class Turn(NamedTuple):
    """One piece's part of a round."""

    piece: Piece
    search_work: float
    proof_work: float
    spare_work: float  # that an exact method may take beyond that
    thorough: bool  # whether the proof may use HiGHS and branch


def rounds(whole: Piece, run: Run, params: ScheduleParams, report: Reporter) -> Iterator[Round]:
    # Of the work that the presolve saves, half goes into what is left.
    saved = max(whole.size - sum(piece.size for piece in whole.open_pieces()), 0)
    gaps, work, began, first_bound = [], 0.0, 0.0, 0.0
    for number in count():
        done = sum(map(sum, params.standard_rounds[:number])) / sum(map(sum, params.standard_rounds))
        cost, bound = report.record(done)
        if run.should_stop() or run.gap_is_met() or not whole.open_pieces():
            return
        seconds, began = run.elapsed() - began, run.elapsed()
        if number < len(params.standard_rounds):
            size = sum(piece.size for piece in whole.open_pieces()) + saved / 2
            standard = standard_work(size, params)
            search, proof = params.standard_rounds[number]
            first_bound = bound if number < 2 else first_bound
            # What the proof has closed since its ascent, the search need not look for.
            left = max((cost - bound) / (cost - first_bound), params.least_left)
            work = (search + proof) * standard * left
            yield Round(work, proof / (search + proof), not number, True)
            continue
        gaps.append(cost - bound)
        stalled = has_stalled(gaps, params.patience, params.progress)
        if run.time_limit is None and (run.gap is None or stalled):
            return
        # A last round that fits the time is worth more than one that is cut off.
        affordable = work * run.remaining() / max(seconds, 1e-6)
        doubled = standard * 2.0 ** min(number - len(params.standard_rounds), 30)
        work = doubled if affordable > 2 * doubled else max(affordable, standard / 8)
        yield Round(work, params.proof_share, False, False)


def standard_work(size: float, params: ScheduleParams) -> float:
    return params.effort * max(params.work_per_source * size, params.least_work)


def has_stalled(gaps: list[float], patience: int, progress: float) -> bool:
    """Whether the last ``patience`` rounds have not narrowed the gap by the share ``progress``."""
    return len(gaps) > patience and gaps[-1] >= (1 - progress) * gaps[-1 - patience]


def share_work(pieces: list[Piece], this_round: Round, params: ScheduleParams) -> list[Turn]:
    """By size and gap; in the first round by size alone, as the gaps say little yet."""
    spare, turns = max(params.spare_work, this_round.work) / len(pieces), []
    for piece, share in zip(pieces, _shares(pieces, by_gap=not this_round.first), strict=True):
        proof_share = _gainful_share(piece) if this_round.proof_share is None else this_round.proof_share
        work = this_round.work * share
        turns.append(Turn(piece, work * (1 - proof_share), work * proof_share, spare, not this_round.standard))
    return turns


def pass_on(turn: Turn) -> list[Turn]:
    """What is left of a turn, for the pieces that its piece has fallen into. Each gets at least a quick search."""
    piece, pieces = turn.piece, turn.piece.open_pieces()
    search, proof = max(piece.searching.left, 1.0), piece.proving.left
    return [
        Turn(smaller, search * share, proof * share, turn.spare_work * share, turn.thorough)
        for smaller, share in zip(pieces, _shares(pieces, by_gap=False), strict=True)
    ]


def _shares(pieces: list[Piece], by_gap: bool) -> list[float]:
    weight = np.array([piece.size for piece in pieces], np.float64)
    if by_gap:
        weight = np.sqrt(weight * [piece.cost - piece.bound for piece in pieces])
    return (weight / weight.sum()).tolist()


def _gainful_share(piece: Piece) -> float:
    """The proof's share, by which of the two has lately closed the gap faster."""
    if piece.prover is not None and not piece.prover.spent:  # it has yet to show what it can gain
        return 0.5
    both = piece.searching.gain + piece.proving.gain
    return float(np.clip((piece.proving.gain + 1e-300) / (both + 2e-300), 0.3, 0.8))
