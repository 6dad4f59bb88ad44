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


def data_folder() -> Path:
    folder = os.environ.get("CDPG_TEST_DATA")
    if not folder:
        print("Skipped: CDPG_TEST_DATA does not name a folder of reference instances.")
        sys.exit(0)
    return Path(folder).resolve()


def run_command(command: Sequence[object], instance: Path) -> dict[str, Any]:
    """Run ``cdpg`` in a process of its own. Return its result.json, with its peak memory as ``gigabytes``."""
    with tempfile.TemporaryDirectory() as out:
        arguments = [sys.executable, "-m", "cdpg_pyg", *map(str, command), "--out", out]
        process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = status
        if status:
            raise RuntimeError(f"{arguments} failed")
        figures = json.loads(Path(out, "result.json").read_text())
        check_folder(instance, Path(out), figures["objective"])
    return figures | {"gigabytes": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9}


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
