"""Running what a plan asks for and the folder does not hold yet."""

import hashlib
import json
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from cdpg_pyg.bench.cases import Case, load_cases
from cdpg_pyg.bench.job import Job, run_job
from cdpg_pyg.bench.plan import Entry, Plan
from cdpg_pyg.errors import InputError
from cdpg_pyg.graph.jit import usable_cores
from cdpg_pyg.io.atomic import write_files
from cdpg_pyg.methods import find_method
from cdpg_pyg.released import __version__
from cdpg_pyg.solver import cluster

FORMAT_VERSION = 1  # of a saved run
Outcome = dict[str, Any]


class Cell(NamedTuple):
    """One method on one case, with an outcome for each seed."""

    case: Case
    entry: Entry
    outcomes: list[Outcome]

    @property
    def done(self) -> list[Outcome]:
        return [run for run in self.outcomes if run["status"] == "ok"]


@dataclass(frozen=True)
class Runner:
    plan: Plan
    folder: Path
    datasets: str
    workers: int
    on_ray: bool
    retry_failed: bool
    tell: Callable[[str], None]

    def cells(self) -> Iterator[Cell]:
        for case in load_cases(self.plan, self.datasets):
            jobs = [self._jobs(case, entry) for entry in self.plan.methods]
            self._run_missing(case, [job for group in jobs for job in group])
            for entry, group in zip(self.plan.methods, jobs, strict=True):
                outcomes = [load_run(self.folder, job) or {} for job in group]
                if case.problem:
                    outcomes = [{"status": "unavailable", "message": case.problem}]
                elif not group:
                    message = f"the config gives it up to {entry.max_arcs:,} arcs"
                    outcomes = [{"status": "not run", "message": message}]
                yield Cell(case._replace(pickled=b""), entry, outcomes)

    def _jobs(self, case: Case, entry: Entry) -> list[Job]:
        plan = self.plan
        if case.problem or case.arcs > (entry.max_arcs or case.arcs):
            return []
        threads = plan.threads or (1 if self.on_ray else max(1, usable_cores() // self.workers))
        device = plan.device if find_method(entry.method).uses_torch else "cpu"
        limits = entry.time_limit or plan.time_limit, threads, device
        return [
            Job(case.fingerprint, entry.method, entry.options, seed, *limits)
            for seed in range(min(plan.seeds, entry.seeds or plan.seeds))
        ]

    def _run_missing(self, case: Case, jobs: list[Job]) -> None:
        def is_missing(job: Job) -> bool:
            stored = load_run(self.folder, job)
            return stored is None or (self.retry_failed and stored["status"] != "ok")

        missing = list(filter(is_missing, jobs))
        name = case.instance + (f" with {case.sources:,} sources" if case.sources else "")
        state = case.problem or f"{len(jobs) - len(missing)} runs saved, {len(missing)} to do"
        self.tell(f"{name}: {state}")
        run = self._on_ray if self.on_ray else self._locally
        for job, outcome in run(case, missing):
            save_run(self.folder, job, case.instance, outcome)
            ending = outcome.get("message") or f"J = {outcome['objective']:,.8g} in {outcome['seconds']:.2f} s"
            where = "" if self.plan.device == "cpu" else f", on {job.device}"
            self.tell(f"  {job.method} {job.options or ''}".rstrip() + f", seed {job.seed}{where}: {ending}")

    def _locally(self, case: Case, jobs: list[Job]) -> Iterator[tuple[Job, Outcome]]:
        stop, pool = threading.Event(), ThreadPoolExecutor(self.workers)
        try:
            futures = {pool.submit(run_job, job, case.pickled, self.plan.timeout, stop): job for job in jobs}
            for future in as_completed(futures):
                yield futures[future], future.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            stop.set()

    def _on_ray(self, case: Case, jobs: list[Job]) -> Iterator[tuple[Job, Outcome]]:
        pickled = cluster.share(case.pickled)
        tasks = [cluster.submit(run_job, job.threads, job, pickled, self.plan.timeout) for job in jobs]
        for place, outcome in cluster.results(tasks):
            lost = isinstance(outcome, Exception)
            yield jobs[place], {"status": "failed", "message": f"on Ray: {outcome}"} if lost else outcome


def load_run(folder: Path, job: Job) -> dict[str, Any] | None:
    """None if the job has not run, or its file is damaged."""
    path = folder / _file_name(job)
    try:
        stored = json.loads(path.read_bytes())
        version, outcome = stored["format_version"], stored["outcome"]
    except (OSError, ValueError, LookupError, TypeError):
        return None
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}; upgrade cdpg-pyg to open it")
    return outcome


def save_run(folder: Path, job: Job, instance: str, outcome: dict[str, Any]) -> None:
    stored = {"format_version": FORMAT_VERSION, "release": __version__, "instance": instance, "job": job._asdict()}
    write_files(folder, {_file_name(job): (json.dumps(stored | {"outcome": outcome}) + "\n").encode()})


def _file_name(job: Job) -> str:
    """A finished run has one file, named after all that decides its result."""
    key = job._replace(time_limit=job.time_limit and float(job.time_limit))._asdict()
    if job.device == "cpu":  # as in the runs that were saved before there was a choice
        del key["device"]
    return f"runs/{hashlib.sha256(json.dumps(key, sort_keys=True).encode()).hexdigest()[:20]}.json"
