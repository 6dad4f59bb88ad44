"""What the benchmark scripts share: running the real command, checking its tree, and printing tables."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from cdpg_pyg import Result, write

# A process's peak memory starts at its parent's, so a small process stands between this one and the command.
METER = """
import resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(time.perf_counter() - began, peak / 1e6)
sys.exit(status)
"""


def data_folder() -> Path:
    folder = os.environ.get("CDPG_TEST_DATA")
    if not folder:
        print("Skipped: CDPG_TEST_DATA does not name a folder of reference instances.")
        sys.exit(0)
    return Path(folder).resolve()


def measure(command: Sequence[object], **environment: str) -> tuple[float, float]:
    """Seconds, and megabytes at the peak. The command's messages are shown only if it fails."""
    metered = [sys.executable, "-c", METER, *map(str, command)]
    run = subprocess.run(metered, env=os.environ | environment, capture_output=True, text=True, check=False)
    if run.returncode:
        raise RuntimeError(f"{command} failed:\n{run.stderr}")
    seconds, megabytes = map(float, run.stdout.split())
    return seconds, megabytes


def run_command(command: Sequence[object], instance: Path) -> dict[str, Any]:
    """Run ``cdpg`` in a process of its own. Return its result.json, with its peak memory as ``gigabytes``."""
    with tempfile.TemporaryDirectory() as out:
        _, megabytes = measure([sys.executable, "-m", "cdpg_pyg", *command, "--out", out])
        figures = json.loads(Path(out, "result.json").read_text())
        check_folder(instance, Path(out), figures["objective"])
    return figures | {"gigabytes": megabytes / 1e3}


def checked(result: Result, instance: Path) -> Result:
    """Return the result, if the independent checker accepts its tree and agrees on J."""
    with tempfile.TemporaryDirectory() as out:
        write(result, out)
        check_folder(instance, Path(out), result.objective)
    return result


def check_folder(instance: Path, out: Path, objective: float) -> None:
    command = [sys.executable, data_folder().parent / "check_tree.py", instance, out / "tree.csv"]
    priced = float(subprocess.check_output(command))
    if abs(priced - objective) > 1e-9 * objective:
        raise RuntimeError(f"{instance}: the checker prices the tree at {priced}, not {objective}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, a row as soon as it is known."""
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"
