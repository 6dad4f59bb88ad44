"""``auto`` with optional sources: a town, the prize-collecting Steiner files, and ``pcst_fast`` beside it."""

import argparse
import csv
import time
from pathlib import Path
from statistics import mean

import numpy as np
from harness import checked, data_folder, print_table, verdict

from cdpg_pyg import prize_collecting_tree, read, solve

TOWN_SECONDS, TOWN_GAP = 60, 0.01
FILE_SECONDS, MEAN_EXCESS, PROVEN = 10, 0.001, 14
TIE = 1e-9


def town(folder: Path, share: float) -> None:
    result = checked(solve(read(folder), time_limit=TOWN_SECONDS * share), folder)
    figures = [f"{result.objective:,.0f}", f"{int(result.served.sum()):,}", f"{result.gap:.3%}"]
    print_table(["town", "J", "served", "gap", "seconds"], [[folder.name, *figures, f"{result.seconds:.1f}"]])
    print(f"\nA gap of {TOWN_GAP:.0%}: {verdict(result.gap <= TOWN_GAP)}")


def steiner_files(optima: dict[Path, float], share: float) -> None:
    rows, excess, proven = [], [], 0
    for path, best in optima.items():
        result = checked(solve(read(path), time_limit=FILE_SECONDS * share), path)
        if result.lower_bound > best * (1 + TIE) or result.objective < best * (1 - TIE):
            raise RuntimeError(f"{path}: {best} is not between {result.lower_bound} and {result.objective}")
        excess.append(max(0.0, result.objective / best - 1))
        proven += result.optimal
        figures = f"{result.objective:,.0f}", f"{excess[-1]:.3%}", f"{result.gap:.3%}", f"{result.seconds:.2f}"
        rows.append([path.name, *figures])
    print_table(["file", "J", "above the optimum", "gap", "seconds"], rows)
    print(f"\n{mean(excess):.3%} above on average, {verdict(mean(excess) <= MEAN_EXCESS)}")
    print(f"{proven} of {len(rows)} proven, {verdict(proven >= PROVEN)}")


def beside_pcst_fast(paths: list[Path]) -> None:
    """Both get the same arrays, with the file's root if it has one, and are priced and timed in the same way."""
    try:
        from pcst_fast import pcst_fast
    except ImportError:
        print("\nSkipped the comparison: pcst_fast is not installed.")
        return
    prize_collecting_tree([[0], [1]], [2, 2], 1)  # loads the kernels
    rows, wins = [], []
    for path in paths:
        data = read(path)
        once = slice(data.num_edges // 2)
        edges, cost = data.edge_index[:, once].numpy(), data.C[once].numpy()
        prize = data.prize.nan_to_num(posinf=0).numpy()
        root = int(data.root_index) if len(data.root_index) else None
        began = time.perf_counter()
        theirs = pcst_fast(edges.T, prize, cost, -1 if root is None else root, 1, "strong", 0)
        between = time.perf_counter()
        ours = prize_collecting_tree(edges, prize, cost, root=root)
        ended = time.perf_counter()
        their_cost = _cost_of(*theirs, edges, prize, cost)
        our_cost = _cost_of(ours.nodes.numpy(), ours.edges.numpy(), edges, prize, cost)
        wins.append(our_cost <= their_cost * (1 + TIE))
        figures = f"{our_cost:,.0f}", f"{ended - between:.3f}", f"{their_cost:,.0f}", f"{between - began:.4f}"
        rows.append([path.name, *figures])
    print_table(["file", "J, without a time limit", "seconds", "J of pcst_fast", "its seconds"], rows)
    print(f"\nCheaper or equal on {sum(wins)} of {len(wins)} files, {verdict(all(wins))}")


def _cost_of(
    nodes: np.ndarray, built: np.ndarray, edges: np.ndarray, prize: np.ndarray, cost: np.ndarray
) -> float:
    # A build of pcst_fast against NumPy 1 returns one index over and over under NumPy 2.
    if len(set(nodes)) != len(set(built)) + 1 or not np.isin(edges[:, built], nodes).all():
        raise RuntimeError("these nodes and edges are no tree; is pcst_fast built for this NumPy?")
    return float(cost[built].sum() + np.delete(prize, nodes).sum())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=1.0, help="of the time limits, for a quick trial")
    share, folder = parser.parse_args().share, data_folder() / "prize"
    published = csv.DictReader((folder / "best.csv").read_text().splitlines())
    optima = {folder / row["file"]: float(row["best"]) for row in published}
    town(folder / "kotka", share)
    steiner_files(optima, share)
    beside_pcst_fast(list(optima))
