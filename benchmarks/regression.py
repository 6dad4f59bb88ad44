"""J, gap and time on the reference instances, with and without limits, beside the last release in one run.

Both solve each instance in turn, with the same seeds. A figure has fallen back if its mean is worse by more than
its noise: the spread of the release's own runs, and for the time at least a tenth.
Name instances to get only those.
"""

import sys
from collections.abc import Iterator

import pandas as pd
from beside_release import RELEASE, both_solvers
from harness import data_folder, print_table

DATA = data_folder()
SPANNING_TREES = [f"capacity/{name}" for name in pd.read_csv(DATA / "capacity/best.csv").iloc[:, 0]]
QUICK = "GBA-9", "city-3k", "road-chicago", "road-berlin", "heat-topotherm", "heat-kotka", "heat-zittau"
CASES = [  # the instance, its seeds, and the time limit
    *((name, 5, None) for name in QUICK),
    *((name, 2, None) for name in ("city-17k", "heat-berlin", "prize/kotka", "capacity/sized-kotka")),
    *((name, 2, None) for name in SPANNING_TREES),
    *((name, 4, 3) for name in ("city-3k", SPANNING_TREES[0], SPANNING_TREES[-1])),
    ("capacity/sized-kotka", 2, 20),
]
LEAST_NOISE = {"objective": 1e-9, "gap": 1e-3, "seconds": 0.1}  # as shares of the release's figure


def fallen_back(before: pd.DataFrame, after: pd.DataFrame) -> Iterator[str]:
    for figure, share in LEAST_NOISE.items():
        noise = max(before[figure].max() - before[figure].min(), share * before[figure].mean(), 1e-7)
        if after[figure].mean() > before[figure].mean() + noise:
            yield figure


def rows(names: list[str]) -> Iterator[list[object]]:
    solvers = both_solvers()
    for name, seeds, limit in CASES:
        if names and name not in names:
            continue
        runs = [[solver(DATA / name, seed=seed, time_limit=limit) for solver in solvers] for seed in range(seeds)]
        before, after = (pd.DataFrame(side) for side in zip(*runs, strict=True))
        old, new = before.mean(), after.mean()
        yield [
            name if limit is None else f"{name}, {limit} s",
            seeds,
            *(f"{side['objective']:,.1f}" for side in (old, new)),
            *(f"{side['gap']:.3%}" for side in (old, new)),
            f"{old['seconds']:.2f}",
            f"{new['seconds'] / old['seconds']:.2f}",
            ", ".join(fallen_back(before, after)) or "nothing",
        ]


if __name__ == "__main__":
    figures = [f"J, {RELEASE}", "J", f"gap, {RELEASE}", "gap", f"seconds, {RELEASE}", "times that"]
    print_table(["instance", "seeds", *figures, "fell back"], rows(sys.argv[1:]))
