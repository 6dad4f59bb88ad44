"""Two graphs of the benchmark as they were first stored. Never remake them: add a folder instead."""

import shutil
from pathlib import Path

import pytest

from cdpg_pyg import evaluate
from cdpg_pyg.datasets import CDPGBenchmarkDataset, benchmark, labelling
from cdpg_pyg.datasets.streams import Split, Stream


@pytest.mark.parametrize("folder", ["raw", "processed"])
def test_the_labels_and_the_processed_file_each_open(folder, monkeypatch):
    shutil.copytree(Path(__file__).with_name("benchmark-v1") / folder, Path("datasets", folder))
    monkeypatch.setitem(benchmark.SPLITS, "test", Split(Stream("test", 30, 30), 200, ""))
    monkeypatch.delattr(labelling, "label")
    dataset = CDPGBenchmarkDataset(split="test", limit=2)
    assert dataset.family == ["city", "sites"]
    for data, cost in zip(dataset, [2751.54175, 12.4346], strict=True):
        assert [data.objective.item(), evaluate(data, data.y).objective] == pytest.approx([cost, cost])
        assert data.lower_bound.item() == pytest.approx(cost, rel=0.01)
