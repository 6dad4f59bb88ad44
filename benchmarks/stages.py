"""What each stage of ``auto`` adds at equal time, and how closely time limits are kept."""

from collections.abc import Iterator
from pathlib import Path
from statistics import mean

from harness import data_folder, print_table

from cdpg_pyg import read, solve

SECONDS = {"GBA-9": 1, "city-3k": 2, "city-17k": 6, "road-berlin": 1, "pace/heuristic-087.gr": 2}
SEEDS = 3
VARIANTS = {
    "gradient alone": {"method": "cdpg", "epochs": 10**9},
    "search alone": {"bound": False, "presolve": False},
    "search + bound": {"presolve": False},
    "auto": {},
    "auto + gradient": {"gradient": True},
}
LIMITS = (0.05, 0.3, 1, 3)


def stages(folder: Path) -> Iterator[list[object]]:
    for name, seconds in SECONDS.items():
        data = read(folder / name)
        costs = [
            mean(solve(data, time_limit=seconds, seed=seed, **options).objective for seed in range(SEEDS))
            for options in VARIANTS.values()
        ]
        yield [name, seconds, *(f"{cost:,.0f}" for cost in costs)]


def limits(folder: Path) -> Iterator[list[object]]:
    for name in SECONDS:
        data = read(folder / name)
        results = [solve(data, time_limit=limit) for limit in LIMITS]
        yield [name, *(f"{result.objective:,.0f} in {result.seconds:.2f} s" for result in results)]


if __name__ == "__main__":
    print_table(["instance", "seconds", *VARIANTS], stages(data_folder()))
    print_table(["instance", *(f"limit {limit} s" for limit in LIMITS)], limits(data_folder()))
