"""The first run, a later run on a tiny instance, and ``--help``."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from harness import print_table, verdict

CDPG = Path(sys.executable).with_name("cdpg")
REPEATS = 9


def seconds(command: list[object], cache: str) -> float:
    began, variables = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
    subprocess.run(list(map(str, command)), check=True, capture_output=True, env=variables)
    return time.perf_counter() - began


with tempfile.TemporaryDirectory() as folder:
    Path(folder, "nodes.csv").write_text("node,weight,type\nr,0,0\na,1,1\nb,2,1\nj,0,2\n")
    Path(folder, "edges.csv").write_text(
        "u,v,construction,transport\na,j,1,1\nb,j,1,1\nj,r,3,1\na,r,4,2\nb,r,4,2\n"
    )
    tiny = [CDPG, "solve", folder, "--out", Path(folder, "out")]
    cold = seconds([CDPG, "solve", "city-9", "--out", Path(folder, "out")], folder)
    commands = tiny, [sys.executable, "-c", "import torch_geometric"], [CDPG, "--help"]
    warm, pyg, helping = map(
        median, zip(*([seconds(c, folder) for c in commands] for _ in range(REPEATS)), strict=True)
    )

print_table(
    ["command", "measured", "target"],
    [
        ["the first cdpg solve city-9", f"{cold:.1f} s", verdict(cold < 60)],
        ["cdpg solve, tiny", f"{warm:.2f} s, {warm - pyg:.2f} s over importing PyG", verdict(warm - pyg <= 1.5)],
        ["cdpg --help", f"{helping:.2f} s", verdict(helping < 0.5)],
    ],
)
