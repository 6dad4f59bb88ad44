"""The trained model against the paper's method, and as a warm start for ``auto``."""

from collections.abc import Iterator
from pathlib import Path
from statistics import mean

from harness import checked, data_folder, print_table

from cdpg_pyg import read, solve

SECONDS = {"GBA-9": 1, "city-3k": 2, "city-17k": 6, "road-chicago": 0.3, "road-berlin": 1}  # for the warm start
SEEDS = 3


def rows(folder: Path) -> Iterator[list[object]]:
    for name, seconds in SECONDS.items():
        data = read(folder / name)
        model, paper = (checked(solve(data, method), folder / name) for method in ("gnn", "paper"))
        cold = [solve(data, time_limit=seconds, seed=seed) for seed in range(SEEDS)]
        rest = seconds - model.seconds
        warm = [solve(data, time_limit=rest, seed=seed, warm_start=model) for seed in range(SEEDS)]
        bound = max(result.lower_bound for result in [*cold, *warm, solve(data)])
        yield [
            name,
            f"{model.objective:,.0f} in {model.seconds:.3f} s",
            f"{model.objective / bound - 1:.2%}",
            f"{model.objective / paper.objective - 1:+.2%}",
            f"{paper.seconds / model.seconds:.0f}",
            seconds,
            *(f"{mean(result.objective for result in results):,.0f}" for results in (cold, warm)),
        ]


if __name__ == "__main__":
    header = [
        "instance",
        "gnn",
        "above the bound",
        "against paper",
        "times sooner",
        "seconds",
        "auto",
        "gnn + auto",
    ]
    print_table(header, rows(data_folder()))
