"""Streets, large networks and proofs, beside the last release. Name sections to run only those."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
import torch
from beside_release import CHECKOUT, RELEASE, Solver, both_solvers
from harness import check_folder, data_folder, print_table, verdict
from torch_geometric.data import Data

from cdpg_pyg import build, read
from cdpg_pyg.datasets import RateCosts

DATA, SCRATCH = data_folder(), tempfile.TemporaryDirectory()
TOWNS = "heat-topotherm", "heat-kotka", "heat-zittau"
Rows = Iterator[list[object]]


def stored(name: str, data: Data) -> Path:
    """As a plain ``Data``, which both versions load."""
    path = Path(SCRATCH.name, f"{name}.pt")
    torch.save(Data(**{key: data[key] for key in ("edge_index", "C", "D", "w", "root_index")}), path)
    return path


def shenzhen() -> Path:
    sites, columns = DATA / "shenzhen-chargers/inf.csv", {"weight": "charge_count"}
    return stored("shenzhen", build(sites, depot="1001", columns=columns, costs=RateCosts(900, 4)))


def generated_sites(count: int, costs: RateCosts | None) -> Path:
    """Spread evenly, ten to the square km."""
    random = np.random.default_rng(0)
    x, y = random.uniform(0, np.sqrt(count / 10), (2, count))
    sites = pd.DataFrame({"id": range(count), "x": x, "y": y, "demand": random.integers(1, 20, count)})
    return stored("sites", build(sites, depot=0, costs=costs))


def joined_copies(data: Data, copies: int) -> Data:
    """One component: one node in a hundred is linked to the next copy, and only the first copy has a root."""
    nodes, offset = data.num_nodes, torch.arange(copies)[:, None] * data.num_nodes
    first = (torch.arange(0, nodes, 100) + offset[:-1]).ravel()
    links = torch.stack([torch.cat([first, first + nodes]), torch.cat([first + nodes, first])])
    arcs = torch.cat([data.edge_index + start for start in offset.ravel()] + [links], 1)
    C, D = (torch.cat([cost.repeat(copies), 5 * cost.mean().expand(links.shape[1])]) for cost in (data.C, data.D))
    return Data(edge_index=arcs, C=C, D=D, w=data.w.repeat(copies), root_index=data.root_index)


def tiny_components(count: int, size: int = 5) -> Path:
    """Generated complete graphs, each with links to the one root."""
    random, (u, v) = np.random.default_rng(0), np.triu_indices(size + 1, 1)
    u, v = (np.where(end > 0, end + size * np.arange(count)[:, None], 0).ravel() for end in (u, v))
    C, D = torch.tensor(random.uniform(1, 2, (2, len(u))) * [[1], [0.1]] * np.where(u == 0, 3, 1)).repeat(1, 2)
    w = torch.tensor(random.uniform(1, 2, size * count + 1) * (random.random(size * count + 1) < 0.7))
    arcs = torch.tensor(np.stack([np.append(u, v), np.append(v, u)]))
    return stored("tiny", Data(edge_index=arcs, C=C, D=D, w=w, root_index=torch.tensor([0])))


def checked(solver: Solver, instance: Path, **arguments: Any) -> dict[str, Any]:
    """The independent checker prices the tree, where it can read the instance."""
    if instance.suffix == ".pt":
        return solver(instance, **arguments)
    with tempfile.TemporaryDirectory() as out:
        figures = solver(instance, Path(out), **arguments)
        check_folder(instance, Path(out), figures["objective"])
    return figures


def said(figures: dict[str, Any]) -> str:
    gap = "optimal" if figures["optimal"] else f"{figures['gap']:.3%}"
    return f"{figures['objective']:,.0f}, {gap} in {figures['seconds']:.2f} s"


def compared(work: str, instance: Path, **arguments: Any) -> tuple[list[object], dict[str, Any], dict[str, Any]]:
    before, after = release(instance, **arguments), checked(now, instance, **arguments)
    return [work, said(before), said(after)], before, after


def towns() -> Rows:
    for name in TOWNS:
        row, before, after = compared(f"{name}, no options", DATA / name)
        yield [*row, verdict(after["gap"] <= 0.0005 and after["seconds"] <= 2 * before["seconds"])]


def town_proofs() -> Rows:
    for name in TOWNS:
        row, _, after = compared(
            f"{name}, exact, one thread, 60 s", DATA / name, method="exact", threads=1, time_limit=60
        )
        yield [*row, verdict(after["optimal"])]


def berlin() -> Rows:
    row, _, after = compared("heat-berlin, until 0.3% or 120 s", DATA / "heat-berlin", gap=0.003, time_limit=120)
    yield [*row, verdict(after["gap"] <= 0.003 and after["gigabytes"] < 4) + f", {after['gigabytes']:.1f} GB"]


def chargers() -> Rows:
    row, _, after = compared("Shenzhen, until 0.15% or 60 s", shenzhen(), gap=0.0015, time_limit=60)
    yield [*row, verdict(after["gap"] <= 0.0015)]


def steiner_proofs() -> Rows:
    proven = [0, 0]
    for name, optimum in pd.read_csv(DATA / "pace-proofs/best.csv")[["file", "optimum"]].values:
        path, arguments = DATA / "pace-proofs" / name, {"method": "exact", "threads": 1, "time_limit": 10}
        for side, figures in enumerate([release(path, **arguments), checked(now, path, **arguments)]):
            assert figures["lower_bound"] <= optimum <= figures["objective"], name
            proven[side] += figures["optimal"]
        if not figures["optimal"]:
            print(f"{name} is open: {said(figures)}", file=sys.stderr)
    yield ["pace-proofs, proven in 10 s on one thread", *proven, verdict(proven[1] >= 34)]


def sites() -> Rows:
    for label, costs in ("default costs", None), ("900 and 4 per km", RateCosts(900, 4)):
        row, _, after = compared(
            f"100,000 generated sites, {label}, 60 s", generated_sites(100_000, costs), time_limit=60
        )
        yield [*row, verdict(after["gap"] <= 0.005)]


def pieces() -> Rows:
    row, _, after = compared("20,000 generated tiny components", tiny_components(20_000))
    yield [*row, verdict(after["seconds"] < 1 and after["optimal"])]


def threads() -> Rows:
    for name, instance, gap, seeds in (
        ("Shenzhen", shenzhen(), 0.0015, 3),
        ("city-17k", DATA / "city-17k", 0.003, 1),
    ):
        one, two = (
            median(now(instance, gap=gap, threads=count, seed=seed)["seconds"] for seed in range(seeds))
            for count in (1, 2)
        )
        yield [
            f"{name} to {gap:.2%}, two threads against one",
            "",
            f"{one / two:.2f} times sooner",
            verdict(one >= 1.6 * two),
        ]


def tenfold() -> Rows:
    town = read(DATA / "heat-kotka")
    small, large = (Solver(CHECKOUT)(stored("copies", joined_copies(town, copies))) for copies in (3, 30))
    time, memory = (large[figure] / small[figure] for figure in ("seconds", "gigabytes"))
    yield [
        "30 joined copies of heat-kotka against 3",
        "",
        f"{time:.1f} times the time, {memory:.1f} times the memory",
        verdict(max(time, memory) <= 12),
    ]


if __name__ == "__main__":
    sections = towns, town_proofs, berlin, chargers, steiner_proofs, pieces, threads, sites, tenfold
    release, now = both_solvers()
    wanted = [section for section in sections if section.__name__ in sys.argv[1:] or not sys.argv[1:]]
    print_table(["work", RELEASE, "this checkout", "target"], (row for section in wanted for row in section()))
