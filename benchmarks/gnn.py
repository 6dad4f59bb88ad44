"""The trained model: against ``held`` and ``paper``, against itself without learning, and as a start.

Name some of the tables to get only those. Times are CPU seconds on one thread.
"""

import csv
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np
from harness import checked, data_folder, print_table, verdict

from cdpg_pyg import read, solve
from cdpg_pyg.datasets.families import FAMILIES
from cdpg_pyg.datasets.labelling import labelled
from cdpg_pyg.datasets.streams import Stream
from cdpg_pyg.gnn.features import IDLE_FLOW
from cdpg_pyg.gnn.method import Rounds, gnn
from cdpg_pyg.graph.network import NONE
from cdpg_pyg.graph.tree import flows, tree_cost
from cdpg_pyg.instance import Core, Instance
from cdpg_pyg.pyg import to_instance
from cdpg_pyg.solver.gradient.guided import Guess, guided_order
from cdpg_pyg.solver.run import Run
from cdpg_pyg.solver.warm_up import tiny_instance

SECONDS = {"GBA-9": 1, "city-3k": 2, "city-17k": 15, "road-chicago": 0.3, "road-berlin": 1}  # of a start's solve
LARGE = "city-17k", "heat-berlin"  # one seed
SEEDS = 5
UNSEEN, UNSEEN_COUNT = Stream("test", 2000, 5000, seed=1), 32


def follow_own_flows(rounds: Rounds) -> None:
    chance = np.zeros(len(rounds.network.C))
    chance[rounds.tree[rounds.tree != NONE]] = 0.01
    guess = Guess(2 * (flows(rounds.network, rounds.tree) + IDLE_FLOW), chance)
    rounds.descend(guided_order(rounds.network, guess), guess)


def follow_savings(rounds: Rounds) -> None:
    """Expect every move that saves and has no better rival. The best of four rules on generated instances."""
    tree, arcs, savings = rounds.features.measure(rounds.tree)
    changes = (savings.best_saving > 0) & savings.unrivalled[savings.best]
    chance = np.zeros(len(rounds.network.C))
    chance[arcs] = 0.03
    chance[np.where(changes, savings.new_arc, tree.arc)[1:]] = 1.0
    guess = Guess(np.where(changes, savings.new_flow, tree.flow) + IDLE_FLOW, chance)
    rounds.descend(guided_order(rounds.network, guess), guess)


def return_to_best(rounds: Rounds) -> None:
    rounds.tree = rounds.best


# What stands in for the model. The first tree is held's, so the first of its own flows are too.
UNLEARNED = {"random orders": return_to_best, "own flows": follow_own_flows, "a rule on savings": follow_savings}


def unlearned(stand_in: Callable[[Rounds], None], core: Core, seed: int, seconds: float) -> float:
    """As many rounds as fill the time. The last step may overrun it."""
    end = time.process_time() + seconds
    rounds = Rounds(core, Run(seed=seed))
    while True:
        for step in stand_in, Rounds.shake:
            step(rounds)
            if time.process_time() >= end:
                return rounds.cost()


def timed(call: Callable[[], Any]) -> tuple[Any, float]:
    began = time.process_time()
    return call(), time.process_time() - began


def at_equal_time(instance: Instance, best: float, seed: int) -> list[float]:
    """The excess of the model, and of each stand-in."""
    core = instance.core
    tree, seconds = timed(lambda: gnn(instance, Run(seed=seed)))
    others = [unlearned(stand_in, core, seed, seconds) for stand_in in UNLEARNED.values()]
    return [cost / best - 1 for cost in (tree_cost(core.network, tree), *others)]


def best_known(file: str) -> dict[str, float]:
    with (data_folder() / file).open() as table:
        return {
            row["instance"]: float(row["best_known"])
            for row in csv.DictReader(table)
            if "/" not in row["instance"]
        }


def seeds(name: str) -> range:
    return range(1 if name in LARGE else SEEDS)


def per_cent(shares: Any) -> list[str]:
    return [f"{share:.2%}" for share in shares]


def quality() -> Iterator[list[object]]:
    for file, judge in ("reference.csv", verdict), ("heat.csv", lambda _: "none"):
        excess = []
        for name, best in best_known(file).items():
            data, folder = read(data_folder() / name), data_folder() / name
            results = [solve(data, "gnn", seed=seed, threads=1) for seed in seeds(name)]
            checked(results[0], folder)
            costs, held = (
                [result.objective / best - 1 for result in results],
                solve(data, "held").objective / best - 1,
            )
            excess.append(mean(costs))
            yield [name, *per_cent([mean(costs), max(costs), held]), judge(max(costs) < held)]
        yield [f"mean of {file}", f"{mean(excess):.2%}", "", "", judge(mean(excess) <= 0.006)]


def speed() -> Iterator[list[object]]:
    for name in best_known("reference.csv") | best_known("heat.csv"):
        if name != "heat-berlin":
            data = read(data_folder() / name)
            solve(data, "paper", epochs=1, threads=1)
            own, paper = (timed(partial(solve, data, method, threads=1))[1] for method in ("gnn", "paper"))
            yield [name, f"{own:.3f}", f"{paper:.2f}", f"{paper / own:.0f}", verdict(10 * own <= paper)]


def ablation() -> Iterator[list[object]]:
    def rows(groups: Iterator[tuple[str, list[list[float]]]], title: str) -> Iterator[list[object]]:
        means = []
        for name, runs in groups:
            means.append(np.mean(runs, axis=0))
            yield [name, *per_cent(means[-1]), ""]
        own, *others = np.mean(means, axis=0)
        yield [title, *per_cent([own, *others]), verdict(own < min(others))]

    def of_file(file: str) -> Iterator[tuple[str, list[list[float]]]]:
        for name, best in best_known(file).items():
            instance = to_instance(read(data_folder() / name))
            yield name, [at_equal_time(instance, best, seed) for seed in seeds(name)]

    def of_families() -> Iterator[tuple[str, list[list[float]]]]:
        with tempfile.TemporaryDirectory() as folder:
            labels = list(labelled(UNSEEN, UNSEEN_COUNT, Path(folder), workers=1, progress=False))
        for family in FAMILIES:
            own = [label for label in labels if label.instance.name == family]
            yield f"generated: {family}", [at_equal_time(label.instance, label.objective, 0) for label in own]

    yield from rows(of_file("reference.csv"), "mean of reference.csv")
    yield from rows(of_file("heat.csv"), "mean of heat.csv")
    yield from rows(of_families(), "mean of the generated")


def start() -> Iterator[list[object]]:
    """At equal time on the wall clock, with the model's on it."""
    for name, best in best_known("reference.csv").items():
        data, costs = read(data_folder() / name), []
        for seed in seeds(name)[:3]:
            model, row = solve(data, "gnn", seed=seed, threads=1), []
            rest = max(SECONDS[name] - model.seconds, 1e-3)
            for method, options in ("auto", {}), ("cdpg", {"epochs": 10**6}):
                run = partial(solve, data, method, seed=seed, threads=1, **options)
                row += [run(time_limit=SECONDS[name]).objective, run(time_limit=rest, warm_start=model).objective]
            costs.append(row)
        yield [name, SECONDS[name], *per_cent(np.mean(costs, axis=0) / best - 1)]


TABLES = {
    "quality": (quality, ["gnn", "its worst seed", "held", "target"]),
    "speed": (speed, ["gnn", "paper", "times sooner", "target"]),
    "ablation": (ablation, ["gnn", *UNLEARNED, "target"]),
    "start": (start, ["seconds", "auto", "from gnn", "cdpg", "from gnn"]),
}

if __name__ == "__main__":
    data_folder()
    at_equal_time(tiny_instance(), 1.0, 0)  # loads the kernels and the weights
    for table in sys.argv[1:] or TABLES:
        rows, header = TABLES[table]
        print_table(["instance", *header], rows())
