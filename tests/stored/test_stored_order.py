"""Weights and a checkpoint of a tiny order model, as they were first written. Never remake them: add a folder."""

from pathlib import Path

import pytest
import torch

from cdpg_pyg import read, solve
from cdpg_pyg.gnn.method import Rounds
from cdpg_pyg.gnn.weights import load_model
from cdpg_pyg.pyg import to_instance
from cdpg_pyg.solver.run import Run

STORED = Path(__file__).with_name("order-v2")
GRID = STORED.with_name("v1") / "generated-grid"


def test_the_weights_see_the_same_features_and_predict_the_same():
    log_flow, p = load_model(STORED / "gnn.pt")(Rounds(to_instance(read(GRID)).core, Run()).graph())
    assert [log_flow.sum().item(), p.square().sum().item()] == pytest.approx([2.09001, 5.22127], rel=1e-4)
    assert solve(read(GRID), "gnn", weights=STORED / "gnn.pt").objective <= solve(read(GRID), "held").objective


@pytest.mark.slow
def test_the_checkpoint_resumes(cdpg):
    flags = "--data.train_instances 2 --data.val_instances 1 --data.min_nodes 30 --data.max_nodes 30"
    flags += " --task order --trainer.max_epochs 2 --out rest"
    assert cdpg("fit", *flags.split(), "--ckpt_path", STORED / "order.ckpt")[0] == 0
    assert torch.load("rest/lightning_logs/version_0/checkpoints/last.ckpt")["global_step"] == 2
