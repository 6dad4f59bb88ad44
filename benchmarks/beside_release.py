"""Solving with this checkout and with the last release in one run, each in a process of its own."""

import json
import os
import subprocess
import sys
import tarfile
from io import BytesIO
from pathlib import Path
from typing import Any

RELEASE = "bc94a19"
CHECKOUT = Path(__file__).resolve().parents[1]

# It uses only what both versions have. The first solve takes the imports and the compiling off the clock.
WORKER = """
import json, resource, sys, torch, cdpg_pyg
assert cdpg_pyg.__file__.startswith(sys.argv[1]), cdpg_pyg.__file__
for line in sys.stdin:
    path, out, arguments = json.loads(line)
    data = torch.load(path, weights_only=False) if path.endswith(".pt") else cdpg_pyg.read(path)
    result = cdpg_pyg.solve(data, **arguments)
    if out:
        cdpg_pyg.write(result, out)
    figures = {name: getattr(result, name) for name in ("objective", "lower_bound", "gap", "optimal", "seconds")}
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps(figures | {"gigabytes": peak / 1e9}), flush=True)
"""


class Solver:
    """``gigabytes`` is the peak of its process so far."""

    def __init__(self, package_folder: Path) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", WORKER, str(package_folder)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONPATH": str(package_folder)},
        )

    def __call__(self, instance: Path, out: Path | None = None, **arguments: Any) -> dict[str, Any]:
        print(json.dumps([str(instance), out and str(out), arguments]), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())


def folder_of(commit: str) -> Path:
    """It holds the commit's package, which is taken from git's history."""
    folder = CHECKOUT / "build" / commit
    if not folder.exists():
        packed = subprocess.check_output(["git", "archive", commit, "cdpg_pyg"], cwd=CHECKOUT)
        with tarfile.open(fileobj=BytesIO(packed)) as archive:
            archive.extractall(folder, filter="data")
    return folder


def both_solvers() -> tuple[Solver, Solver]:
    """The release's and this checkout's."""
    return Solver(folder_of(RELEASE)), Solver(CHECKOUT)
