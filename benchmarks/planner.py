"""Reading against pandas, and the way from a table of sites to a report."""

import subprocess
import sys
import tempfile
import time
from timeit import timeit

import pandas as pd
from harness import data_folder, print_table, verdict

from cdpg_pyg import read

city = data_folder() / "city-17k"
readers = [lambda: [pd.read_csv(file) for file in city.iterdir()], lambda: read(city)]
plain, ours = map(min, zip(*([timeit(reader, number=1) for reader in readers] for _ in range(9)), strict=True))

with tempfile.TemporaryDirectory() as out:
    sites = data_folder() / "shenzhen-chargers/inf.csv"
    for _ in range(2):  # the first time may compile
        began = time.perf_counter()
        for command in ["build", sites, "--demand", "charge_count", "--depot", "1001"], ["solve", out, "--quiet"]:
            subprocess.run([sys.executable, "-m", "cdpg_pyg", *command, "--out", out], check=True)
        seconds = time.perf_counter() - began

print_table(
    ["task", "measured", "target"],
    [
        ["reading city-17k", f"{ours:.2f} s, {ours / plain:.2f} times pandas", verdict(ours <= 2 * plain)],
        ["Shenzhen, from sites to report", f"{seconds:.1f} s", verdict(seconds < 30)],
    ],
)
