"""Files as earlier releases wrote them, all of generated instances. Never remake them: add a folder instead."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import torch

from cdpg_pyg import CDPGDataset, CDPGModule, evaluate, read, read_tree, solve
from tests.reference import cost_of_mask

GRID = "generated-grid"


@pytest.fixture(autouse=True)
def _stored(tmp_path):
    shutil.copytree(Path(__file__).with_name("v1"), tmp_path, dirs_exist_ok=True)


def test_a_result_reads_back_and_new_ones_keep_its_keys(cdpg):
    old = json.loads(Path("result/result.json").read_text())
    assert evaluate(read(GRID), read_tree("result", read(GRID))).objective == pytest.approx(old["objective"])
    assert cdpg("solve", GRID, "--warm-start", "result", "--out", "new")[0] == 0
    new = json.loads(Path("new/result.json").read_text())
    assert {key: type(new[key]) for key in old} == {key: type(value) for key, value in old.items()}


@pytest.mark.slow
@pytest.mark.parametrize(("method", "objective"), [("paper", 67.65), ("cdpg", 43.23)])
def test_a_checkpoint_gives_its_tree_and_resumes(cdpg, method, objective):
    data = read(GRID)
    result = CDPGModule.load_from_checkpoint(f"{method}.ckpt", weights_only=True).attach(data).result()
    assert cost_of_mask(data, result.edge_mask) == pytest.approx(objective, abs=0.005)
    flags = f"--data.instance {GRID} --ckpt_path {method}.ckpt --trainer.max_epochs 8 --out rest"
    assert cdpg("fit", *flags.split())[::2] == (0, "")
    assert pd.read_csv("rest/lightning_logs/version_0/metrics.csv")["step"].tolist() == [5, 6, 7]


def test_the_weights_and_the_checkpoint_of_a_gnn(cdpg):
    assert solve(read(GRID), "gnn", weights="gnn.pt").objective == pytest.approx(44.10, abs=0.005)
    flags = "--data.train_instances 2 --data.val_instances 1 --data.min_nodes 30 --data.max_nodes 30"
    flags += " --task gnn --ckpt_path gnn.ckpt --trainer.max_epochs 2 --out rest"
    assert cdpg("fit", *flags.split())[::2] == (0, "")
    assert torch.load("rest/lightning_logs/version_0/checkpoints/last.ckpt")["global_step"] == 2


def test_a_processed_dataset():
    data = CDPGDataset("datasets", "city-9")[0]  # cut to 12 nodes, which processing it anew would undo
    assert (data.num_nodes, data.num_edges, data.name, data.generated) == (12, 24, "city-9", True)
    assert [float(data.C.sum()), float(data.w.sum())] == pytest.approx([8532.4, 360062.47])


def test_a_benchmark_run_counts_as_done(cdpg):
    _, _, news = cdpg("bench", "--instances", GRID, "--methods", "held", "--threads", 1, "--out", "bench")
    assert "1 runs saved, 0 to do" in news
    assert pd.read_csv("bench/summary.csv")["objective"].tolist() == pytest.approx([43.881205])
