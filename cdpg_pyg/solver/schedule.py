"""How many rounds there are, and how each shares out its work. Work is counted in steps, not in seconds."""

import math
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from cdpg_pyg.solver.params import ScheduleParams
from cdpg_pyg.solver.run import Reporter, Run
from cdpg_pyg.solver.subproblem import Subproblem, Task


class Round(NamedTuple):
    work: float
    proof_share: float | None  # None leaves it to each subproblem
    by_gap: bool = False
    thorough: bool = False


def rounds(whole: Subproblem, run: Run, params: ScheduleParams, report: Reporter) -> Iterator[Round]:
    def open_size() -> int:
        return sum(subproblem.size for subproblem in whole.open_subproblems())

    planned, saved = [search + proof for search, proof in params.standard_rounds], max(whole.size - open_size(), 0)
    gaps, work, began, first_bound = [], 0.0, 0.0, 0.0
    for number in count():
        cost, bound = report.record(sum(planned[:number]) / sum(planned))
        if run.should_stop() or run.gap_is_met() or not whole.open_subproblems():
            return
        seconds, began = run.elapsed() - began, run.elapsed()
        if number < len(planned):
            standard = params.standard_work(open_size() + saved * params.saved_share)
            first_bound = bound if number < 2 else first_bound
            # What the proof has closed since its ascent, the search need not look for.
            left = (cost - bound) / (cost - first_bound) if cost < math.inf else 1.0
            work = planned[number] * standard * max(left, params.least_left)
            proof_share = params.standard_rounds[number][1] / planned[number]
            yield Round(work, proof_share, params.by_gap and number > 0, params.always_thorough)
            continue
        gaps.append(cost - bound)
        has_enough = run.gap is None and cost < math.inf
        if run.time_limit is None and (has_enough or _has_stalled(gaps, params)):
            return
        # A last round that fits the time is worth more than one that is cut off.
        affordable = work * run.remaining() / max(seconds, 1e-6)
        doubled = standard * params.next_round * 2.0 ** min(number - len(planned), 30)
        work = doubled if affordable > 2 * doubled else max(affordable, standard * params.next_round / 8)
        yield Round(work, params.proof_share, params.by_gap, thorough=True)


def share_work(subproblems: list[Subproblem], this_round: Round, params: ScheduleParams) -> list[Task]:
    spare_work, tasks = max(params.spare_work, this_round.work) / len(subproblems), []
    for subproblem, share in zip(subproblems, shares(subproblems, this_round.by_gap), strict=True):
        proof_share = subproblem.proof_share() if this_round.proof_share is None else this_round.proof_share
        work = this_round.work * share
        tasks.append(
            Task(subproblem, work * (1 - proof_share), work * proof_share, spare_work, this_round.thorough)
        )
    return tasks


def shares(subproblems: Sequence[Subproblem], by_gap: bool = False) -> list[float]:
    """By size, or by size and gap."""
    weight = np.array([subproblem.size for subproblem in subproblems], np.float64)
    if by_gap:
        weight = np.sqrt(weight * [subproblem.cost - subproblem.bound for subproblem in subproblems])
    return (weight / weight.sum()).tolist()


def _has_stalled(gaps: list[float], params: ScheduleParams) -> bool:
    return len(gaps) > params.patience and gaps[-1] >= (1 - params.progress) * gaps[-1 - params.patience]
