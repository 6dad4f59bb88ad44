"""What the labelled benchmark costs to make, how good its labels are, and what simple methods score on it."""

import argparse
import os
import tempfile
from collections.abc import Iterator

from harness import print_table

from cdpg_pyg import solve
from cdpg_pyg.datasets import CDPGBenchmarkDataset, CDPGEvaluator
from cdpg_pyg.datasets.families import FAMILIES
from cdpg_pyg.datasets.streams import SPLITS
from cdpg_pyg.methods.warm_up import warm_up


def label_rows(root: str, limit: int | None) -> Iterator[list[object]]:
    for split, (_, graphs, _) in SPLITS.items():
        before = sum(os.times()[:4])
        dataset = CDPGBenchmarkDataset(root, split, limit=limit, log=False)
        minutes = (sum(os.times()[:4]) - before) / 60 * graphs / len(dataset)
        gap = 1 - dataset.lower_bound / dataset.objective.double()
        figures = f"{dataset.optimal.double().mean():.0%}", f"{gap.mean():.4%}", f"{gap.max():.2%}"
        yield [split, f"{len(dataset):,} of {graphs:,}", *figures, f"{minutes:.1f}"]


def method_rows(root: str, limit: int | None, methods: list[str]) -> Iterator[list[object]]:
    for split in "test", "test_large":
        dataset = CDPGBenchmarkDataset(root, split, limit=limit, log=False)
        for method in methods:
            scores = CDPGEvaluator().eval({"data": dataset, "y_pred": [solve(data, method) for data in dataset]})
            yield [
                split,
                method,
                *(f"{scores[key]:.2%}" for key in ("excess", *(f"excess/{one}" for one in FAMILIES))),
            ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=int, default=400, help="the graphs to make of each split")
    parser.add_argument("--methods", nargs="+", default=["mst", "spt", "held", "gnn"])
    parser.add_argument("--root", help="keep the graphs here; those that are there already take no time")
    arguments = parser.parse_args()
    warm_up("auto")
    with tempfile.TemporaryDirectory() as scratch:
        root, limit = arguments.root or scratch, arguments.limit
        header = ["split", "graphs", "proven optimal", "mean gap", "largest gap", "CPU minutes for all"]
        print_table(header, label_rows(root, limit))
        print_table(["split", "method", "excess", *FAMILIES], method_rows(root, limit, arguments.methods))
