"""The finished runs of a benchmark: one file each, named after all that decides its result."""

import hashlib
import json
from pathlib import Path
from typing import Any

from cdpg_pyg.bench.job import Job
from cdpg_pyg.errors import InputError
from cdpg_pyg.io.atomic import write_files
from cdpg_pyg.released import __version__

FORMAT_VERSION = 1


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
    key = job._replace(time_limit=job.time_limit and float(job.time_limit))._asdict()
    if job.device == "cpu":  # as in the runs that were saved before there was a choice
        del key["device"]
    return f"runs/{hashlib.sha256(json.dumps(key, sort_keys=True).encode()).hexdigest()[:20]}.json"
