"""The first run, a later run on a tiny instance, and ``--help``, against importing PyG in the same run."""

import sys
import tempfile
from pathlib import Path
from statistics import median

from harness import measure, print_table, verdict

CDPG = Path(sys.executable).with_name("cdpg")
REPEATS = 9
MOST_TIME, MOST_MEGABYTES = 0.6, 250  # of a tiny solve; the time is a share of that of importing PyG


with tempfile.TemporaryDirectory() as folder:
    Path(folder, "nodes.csv").write_text("node,weight,type\nr,0,0\na,1,1\nb,2,1\nj,0,2\n")
    Path(folder, "edges.csv").write_text(
        "u,v,construction,transport\na,j,1,1\nb,j,1,1\nj,r,3,1\na,r,4,2\nb,r,4,2\n"
    )
    out = ["--out", Path(folder, "out")]
    commands = {
        "the first cdpg solve city-9": [CDPG, "solve", "city-9", *out],
        "import torch_geometric": [sys.executable, "-c", "import torch_geometric"],
        "cdpg solve, tiny": [CDPG, "solve", folder, *out],
        "cdpg --help": [CDPG, "--help"],
    }
    first, *later = commands.values()
    cold = measure(first, NUMBA_CACHE_DIR=folder)
    rounds = [[measure(command, NUMBA_CACHE_DIR=folder) for command in later] for _ in range(REPEATS)]

pyg, tiny, helping = (
    (median(seconds for seconds, _ in runs), max(megabytes for _, megabytes in runs))
    for runs in zip(*rounds, strict=True)
)
targets = [
    f"under 60 s: {verdict(cold[0] < 60)}",
    "",
    f"{MOST_TIME} and {MOST_MEGABYTES} MB: {verdict(tiny[0] <= MOST_TIME * pyg[0] and tiny[1] < MOST_MEGABYTES)}",
    f"under 0.5 s: {verdict(helping[0] < 0.5)}",
]
print_table(
    ["command", "seconds", "against importing PyG", "peak MB", "target"],
    (
        [name, f"{seconds:.2f}", f"{seconds / pyg[0]:.2f}", f"{megabytes:.0f}", target]
        for name, (seconds, megabytes), target in zip(commands, (cold, pyg, tiny, helping), targets, strict=True)
    ),
)
