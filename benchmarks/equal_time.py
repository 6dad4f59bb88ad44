"""``auto`` against every run of comparison.py: with no options, and with no more time than that method took."""

from collections.abc import Iterator
from statistics import mean

import pandas as pd
from comparison import NETWORKS, OUT
from harness import data_folder, print_table

from cdpg_pyg import read, solve

ROUNDING = 1e-9


def losses(rows: pd.DataFrame, name: str, seeds: int) -> Iterator[list[object]]:
    data, rows = read(data_folder() / name), rows[rows.runs > 0].set_index("method")
    plain = rows.loc["auto"]
    for method, row in rows.drop("auto").iterrows():
        trials = [("no options", plain.objective, plain.seconds)]
        if row.seconds < plain.seconds:
            runs = [solve(data, time_limit=row.seconds, seed=seed, threads=1) for seed in range(seeds)]
            trials.append(("equal time", mean(run.objective for run in runs), mean(run.seconds for run in runs)))
        for trial, objective, seconds in trials:
            if objective > row.objective * (1 + ROUNDING):
                above = objective / row.objective - 1
                yield [name, method, f"{row.seconds:.3f}", trial, f"{seconds:.3f}", f"{100 * above:.2g}%"]


def rows() -> Iterator[list[object]]:
    for name, seeds in NETWORKS.items():
        yield from losses(pd.read_csv(OUT / name / "summary.csv"), name, min(seeds, 3))
    for name, own in pd.read_csv(OUT / "pace/summary.csv").groupby("instance"):
        yield from losses(own, f"pace/{name}", 1)


if __name__ == "__main__":
    print("Where auto is beaten:")
    print_table(["instance", "by", "its seconds", "auto with", "auto's seconds", "auto is above by"], rows())
