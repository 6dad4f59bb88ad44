from pathlib import Path

import pandas as pd
import pytest
import torch

from cdpg_pyg import InputError, solve
from cdpg_pyg.gnn.one_pass.datamodule import OnePassDataModule
from cdpg_pyg.gnn.one_pass.module import OnePassModule
from tests.reference import grid_data

SMALL = (
    "--data.train_instances 16 --data.val_instances 4 --data.min_nodes 40 --data.max_nodes 80 --model.channels 8"
)
FIT = ["fit", "--config", "gnn", *SMALL.split(), "--trainer.max_epochs", 4]
RUN = Path("lightning_logs/version_0")


@pytest.mark.slow
def test_training_lowers_the_loss_writes_weights_and_resumes(cdpg, monkeypatch):
    status, output, errors = cdpg(*FIT, "--out", "whole")
    assert (status, errors, "mean proven gap" in output) == (0, "", True)
    log = pd.read_csv("whole" / RUN / "metrics.csv").groupby("epoch").first()
    assert log["loss"].iloc[-1] < log["loss"].iloc[0]
    assert log["val_gap"].between(0, 1).all()
    assert solve(grid_data(0), "gnn", weights="whole/gnn.pt").gap < 1

    def interrupt(module):
        if module.current_epoch == 2:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(OnePassModule, "on_train_epoch_start", interrupt)
        assert cdpg(*FIT, "--out", "first")[0] == 130
    assert cdpg(*FIT, "--out", "rest", "--ckpt_path", "first" / RUN / "checkpoints/last.ckpt")[::2] == (0, "")
    assert pd.read_csv("rest" / RUN / "metrics.csv")["epoch"].unique().tolist() == [2, 3]


@pytest.mark.slow
def test_under_ddp_two_processes_share_each_epoch(on_loopback):
    flags = "--trainer.devices", 2, "--trainer.strategy", "ddp", "--out", "out"
    done = on_loopback("-m", "cdpg_pyg", *FIT, *flags, GLOO_SOCKET_IFNAME="lo", MASTER_ADDR="127.0.0.1")
    assert done.stdout.count("Wrote gnn.pt") == 1
    assert torch.load("out" / RUN / "checkpoints/last.ckpt")["global_step"] == 4 * 16 / (2 * 4)
    assert solve(grid_data(0), "gnn", weights="out/gnn.pt").gap < 1


def test_validation_instances_are_unseen():
    data = OnePassDataModule(5, 5, 40, 60)
    data.setup("fit")
    sums = [
        {float(graph.C.sum()) for graph in loader.dataset}
        for loader in (data.train_dataloader(), data.val_dataloader())
    ]
    assert len(sums[0] | sums[1]) == 10


def test_a_model_of_one_pass_is_blind_to_units_and_has_no_rounds():
    weights, data = Path(__file__).parents[2] / "stored/v1/gnn.pt", grid_data(0)
    result = solve(data, "gnn", weights=weights)
    data.C, data.w, data.D = data.C * 2**20, data.w * 2**-10, data.D * 2**30
    assert torch.equal(solve(data, "gnn", weights=weights).parent, result.parent)
    with pytest.raises(InputError, match="has no rounds"):
        solve(data, "gnn", weights=weights, rounds=2)
