from pathlib import Path

import pandas as pd
import pytest
import torch

from cdpg_pyg import InputError, solve, training
from cdpg_pyg.gnn import GNNDataModule, GNNModule
from cdpg_pyg.gnn.model import GNN
from cdpg_pyg.gnn.one_pass.model import OnePassGNN
from cdpg_pyg.gnn.teacher import Teacher
from cdpg_pyg.graph.tree import prune, tree_cost
from cdpg_pyg.pyg import to_instance
from tests.reference import grid_data

SMALL = "--data.train_instances 8 --data.val_instances 2 --data.min_nodes 40 --data.max_nodes 60"
FIT = ["fit", "--config", "gnn-order", *SMALL.split(), "--data.val_max_nodes", 60, "--trainer.max_epochs", 3]
RUN = Path("lightning_logs/version_0")


def weights(folder):
    return torch.cat([one.ravel() for one in torch.load(f"{folder}/gnn.pt")["state_dict"].values()])


@pytest.mark.slow
def test_training_lowers_the_loss_repeats_itself_and_resumes(cdpg, monkeypatch):
    status, output, errors = cdpg(*FIT, "--out", "whole")
    assert (status, "warn" in errors.lower(), "above the solver's" in output) == (0, False, True)
    log = pd.read_csv("whole" / RUN / "metrics.csv").groupby("epoch").first()
    assert log["loss"].iloc[-1] < log["loss"].iloc[0]
    assert log["val_excess"].between(-0.01, 0.2).all()
    assert solve(grid_data(0), "gnn", weights="whole/gnn.pt").objective <= solve(grid_data(0), "held").objective
    cdpg(*FIT, "--out", "again")
    assert torch.equal(weights("whole"), weights("again"))

    def interrupt(module):
        if module.current_epoch == 2:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(GNNModule, "on_train_epoch_start", interrupt)
        assert cdpg(*FIT, "--out", "first")[0] == 130
    last = "first" / RUN / "checkpoints/last.ckpt"
    assert cdpg(*FIT, "--out", "rest", "--ckpt_path", last)[0] == 0
    assert pd.read_csv("rest" / RUN / "metrics.csv")["epoch"].unique().tolist() == [2]
    assert "not written by the one-pass training.GNNModule" in cdpg("fit", "--task", "gnn", "--ckpt_path", last)[2]


@pytest.mark.slow
@pytest.mark.parametrize("precision", ["64-true", "bf16-mixed", "bf16-true"])
def test_it_trains_in_each_precision(cdpg, precision):
    assert cdpg(*FIT[:-1], 1, "--trainer.precision", precision, "--out", "run")[0] == 0
    assert solve(grid_data(0), "gnn", weights="run/gnn.pt").gap < 1


def test_validation_instances_are_unseen_and_of_every_family():
    data = GNNDataModule(4, 4, 30, 40)
    train, val = list(map(data.train_dataloader().dataset.__getitem__, range(4))), data.val_dataloader().dataset
    assert len({one.fingerprint for one in [*train, *(label.instance for label in val)]}) == 8
    assert {one.name for one in train} == {"city", "sites", "roads", "streets"}


def test_the_names_in_training_keep_their_models():
    assert (training.OrderModule, training.FamiliesDataModule) == (GNNModule, GNNDataModule)
    assert (type(GNNModule().model), type(training.GNNModule().model)) == (GNN, OnePassGNN)


def test_bad_settings_are_named():
    for make, name in (
        (lambda: GNNModule(rounds=0), "rounds"),
        (lambda: GNNModule(channels=1), "channels"),
        (lambda: GNNDataModule(min_nodes=5), "min_nodes"),
        (lambda: GNNDataModule(val_max_nodes=50), "val_max_nodes"),
    ):
        with pytest.raises(InputError, match=name):
            make()


def test_the_teacher_improves_a_poor_tree_and_keeps_the_best():
    data = grid_data(0)
    core = to_instance(data).core
    teacher, tree = Teacher(core.network, core.distance), prune(core.network, core.paths.parent_arc)
    costs = [
        tree_cost(core.network, tree),
        *(tree_cost(core.network, tree := teacher(tree, seed)) for seed in range(5)),
    ]
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] < 1.01 * solve(data, "exact").objective < costs[0]
