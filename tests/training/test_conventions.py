"""What users of Lightning expect of any module."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from lightning.pytorch import Trainer
from lightning.pytorch.callbacks import LearningRateMonitor
from lightning.pytorch.plugins import MixedPrecision
from lightning.pytorch.tuner import Tuner

from cdpg_pyg import CDPGDataModule, CDPGModule, InputError, read, solve
from cdpg_pyg.gnn.one_pass.datamodule import OnePassDataModule
from cdpg_pyg.gnn.one_pass.module import OnePassModule
from tests.reference import cost_of_mask, grid_data

pytestmark = pytest.mark.filterwarnings("ignore:.*(workers|LeafSpec)")

DATA = grid_data(0, side=4)
PAPER = "--config", "paper"
GNN = "--task gnn --data.train_instances 2 --data.val_instances 1 --data.min_nodes 30 --data.max_nodes 30"


def trainer(epochs=3, **settings):
    quiet = {"logger": False, "enable_progress_bar": False, "enable_model_summary": False}
    return Trainer(max_epochs=epochs, accelerator="cpu", enable_checkpointing=False, **quiet | settings)


def fitted(module, epochs=3, data=DATA, ckpt_path=None, **settings):
    (done := trainer(epochs, **settings)).fit(module, datamodule=CDPGDataModule(data), ckpt_path=ckpt_path)
    return done


def last(version):
    return Path(f"run/lightning_logs/version_{version}/checkpoints/last.ckpt")


def epochs_of(version):
    return pd.read_csv(last(version).parents[1] / "metrics.csv")["epoch"].tolist()


def lr_of(version):
    return torch.load(last(version))["optimizer_states"][0]["param_groups"][0]["lr"]


@pytest.fixture
def fit(cdpg, grid_folder):
    def run(epochs, *flags):
        return cdpg("fit", *flags, "--data.instance", grid_folder, "--trainer.max_epochs", epochs, "--out", "run")[
            ::2
        ]

    return run


@pytest.mark.slow
def test_last_means_the_newest_checkpoint_with_its_settings(fit):
    status, errors = fit(2, "--model.method", "paper", "--ckpt_path", "last")
    assert (status, "starts afresh" in errors) == (0, True)
    assert fit(4, "--ckpt_path", "last") == fit(5, "--ckpt_path=last") == (0, "")
    assert [epochs_of(version) for version in range(3)] == [[0, 1], [2, 3], [4]]
    assert json.loads(Path("run/result.json").read_text())["method"] == "paper"


@pytest.mark.slow
def test_last_is_found_in_a_folder_of_ones_own(fit):
    own = (
        "--trainer.callbacks+ ModelCheckpoint --trainer.callbacks.dirpath kept --trainer.callbacks.save_last true"
    )
    fit(2, *PAPER, *own.split())
    assert fit(3, *own.split(), "--ckpt_path", "last")[0] == 0
    assert epochs_of(1) == [2]


@pytest.mark.slow
def test_hpc_means_the_highest_number(fit):
    assert fit(1, "--ckpt_path", "hpc") == (2, "cdpg: error: --ckpt_path hpc: run holds no hpc_ckpt_N.ckpt\n")
    for version, (epochs, number) in enumerate([(2, 10), (1, 9)]):
        fit(epochs, *PAPER)
        shutil.copy(last(version), f"run/hpc_ckpt_{number}.ckpt")
    assert fit(3, "--ckpt_path", "hpc") == (0, "")
    assert epochs_of(2) == [2]


@pytest.mark.slow
def test_on_resuming_a_flag_wins_and_a_config_yields_with_a_warning(fit):
    fit(1, *PAPER, "--model.lr", 0.5, "--model.depth", 3)
    status, errors = fit(2, *PAPER, "--ckpt_path", "last")
    assert (status, "checkpoint's lr 0.5" in errors, "checkpoint's depth 3" in errors) == (0, True, True)
    assert fit(3, "--ckpt_path", "last", "--model.lr=0.06", "--model.depth", 0, "--seed_everything", 4) == (0, "")
    assert [lr_of(version) for version in range(3)] == [0.5, 0.5, 0.06]
    assert pd.read_csv(last(2).parents[1] / "metrics.csv")["loss/routing"].tolist() == [0]
    assert json.loads(Path("run/result.json").read_text())["seed"] == 4


@pytest.mark.slow
@pytest.mark.parametrize(
    "flag",
    ["--model.method cdpg", "--model.rank 2", "--model.mask false", "--model.optimizer adam", "--optimizer Adam"],
)
def test_what_cannot_change_on_resuming_is_refused(fit, flag):
    fit(1, *PAPER)
    status, errors = fit(2, "--ckpt_path", "last", *flag.split())
    assert (status, flag.split()[0].rpartition(".")[2].strip("-") in errors) == (2, True)


@pytest.mark.slow
def test_a_stricter_tolerance_lets_a_converged_fit_go_on(fit):
    fit(5, *PAPER, "--model.tolerance", 0.5)
    fit(5, "--ckpt_path", "last", "--model.tolerance", 1e-12)
    assert [epochs_of(0), epochs_of(1)] == [[0, 1], [2, 3, 4]]


@pytest.mark.slow
def test_optimizer_flags_without_effect_are_named(fit):
    assert "no effect without" in fit(1, *PAPER, "--lr_scheduler", "StepLR", "--lr_scheduler.step_size", 1)[1]
    assert "no effect beside" in fit(1, *PAPER, "--optimizer", "Adam", "--model.lr", 1)[1]
    assert "no effect" not in fit(2, "--optimizer", "Adam", "--ckpt_path", "last")[1]
    assert "lr 0.5 has no effect" in fit(3, "--optimizer", "Adam", "--optimizer.lr", 0.5, "--ckpt_path", "last")[1]


@pytest.mark.slow
def test_the_gnn_resumes_at_a_new_rate_but_in_no_other_shape(cdpg):
    flags = ["fit", *GNN.split(), "--out", "run", "--trainer.max_epochs"]
    cdpg(*flags, 1, "--model.channels", 4, "--model.layers", 1)
    for lr in 0.003, 0.3:
        assert cdpg(*flags, 2, "--ckpt_path", last(0), "--model.lr", lr)[::2] == (0, "")
    assert lr_of(2) == pytest.approx(100 * lr_of(1))
    assert "has layers 1" in cdpg(*flags, 2, "--ckpt_path", last(0), "--model.layers", 2)[2]


def test_from_python_a_given_lr_wins_and_the_default_yields():
    fitted(CDPGModule(method="paper", lr=0.5)).save_checkpoint("a.ckpt")
    given = fitted(CDPGModule(method="paper", lr=0.25), 4, ckpt_path="a.ckpt")
    with pytest.warns(UserWarning, match="checkpoint's lr 0.5"):
        default = fitted(CDPGModule(method="paper"), 4, ckpt_path="a.ckpt")
    for done, lr in (given, 0.25), (default, 0.5):
        assert done.optimizers[0].param_groups[0]["lr"] == done.lightning_module.hparams.lr == lr


@pytest.mark.parametrize(
    ("method", "settings", "unused"),
    [
        ("cdpg", {"lr": 1.0, "mask": False, "step_size": 0.5}, "lr, mask"),
        ("paper", {"lr": 1.0, "step_size": 0.5}, "step_size"),
        ("paper", {"tau": 2.0, "samples": 3}, "samples, tau"),
        ("paper", {"value": "exact", "depth": 2}, "depth"),
        ("paper", {"depth": 2, "depth_factor": 2.0}, "depth_factor"),
        ("cdpg-n", {"penalty": 2.0, "alpha": 2.0}, "alpha"),
        ("cdpg-gs", {"tau": 2.0, "penalty": 2.0}, "penalty"),
        ("cdpg-mep", {"alpha": 2.0, "unreached_penalty": False}, "unreached_penalty"),
    ],
)
def test_a_setting_that_the_method_does_not_use_is_named(method, settings, unused):
    with pytest.warns(UserWarning, match=f"no use of {unused}$"):
        CDPGModule(method=method, **settings)
    if "step_size" not in settings:
        with pytest.warns(UserWarning, match=f"no use of {unused}$"):
            losses = solve(DATA, method, epochs=2, **settings).losses
        used = {name: value for name, value in settings.items() if name not in unused.split(", ")}
        assert losses == solve(DATA, method, epochs=2, **used).losses


@pytest.mark.slow
def test_a_change_to_hparams_holds_in_the_next_fit():
    module = CDPGModule(method="paper")
    Tuner(tuned := trainer(20)).lr_find(module, datamodule=CDPGDataModule(DATA), num_training=15, min_lr=1e-3)
    tuned.fit(module, datamodule=CDPGDataModule(DATA))
    assert tuned.optimizers[0].param_groups[0]["lr"] == module.hparams.lr != 0.06

    weights = module.model.policy.H.clone()
    module.hparams.update(lr=1e-30, depth=0)
    assert fitted(module).callback_metrics["loss/routing"] == 0
    assert torch.equal(module.model.policy.H, weights)
    module.hparams.rank = 2
    with pytest.raises(InputError, match="rank cannot change"):
        fitted(module)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["cdpg", "paper"])
def test_predict_gives_the_best_tree(method):
    module, source = CDPGModule(method=method), CDPGDataModule(DATA)
    (untrained,) = trainer().predict(module, datamodule=source)
    fitted(module, 20).save_checkpoint("a.ckpt")
    (tree,) = trainer().predict(CDPGModule(method=method), datamodule=source, ckpt_path="a.ckpt")
    assert cost_of_mask(DATA, tree) == pytest.approx(module.best_objective)
    assert cost_of_mask(DATA, untrained) >= cost_of_mask(DATA, tree)


def test_the_gnn_predicts_a_policy_from_batches_without_float64():
    source = OnePassDataModule(1, 1, 30, 30)
    (p,) = trainer().predict(OnePassModule(channels=4, layers=1), datamodule=source)
    (batch,) = source.val_dataloader()
    assert float(p.sum()) == pytest.approx(batch.num_nodes - 1)
    assert torch.float64 not in {getattr(value, "dtype", None) for _, value in batch}


def test_the_learning_rate_of_mirror_steps_is_their_size():
    fitted(
        CDPGModule(step_size=0.5), callbacks=[monitor := LearningRateMonitor()], logger=True, log_every_n_steps=1
    )
    assert monitor.lrs == {"lr-MirrorDescent": [0.5] * 6}  # at the start of each epoch and of each step


@pytest.mark.slow
@pytest.mark.parametrize("method", ["cdpg", "paper"])
def test_under_ddp_the_tree_is_that_of_one_process(fit, grid_folder, on_loopback, method):
    flags = "--model.method", method, *(["--model.rank", 0] if method == "paper" else [])
    command = "-m", "cdpg_pyg", "fit", *flags, "--data.instance", grid_folder, "--out", "both"
    devices = "--trainer.max_epochs", 3, "--trainer.devices", 2
    on_loopback(*command, *devices, GLOO_SOCKET_IFNAME="lo", MASTER_ADDR="127.0.0.1")
    fit(3, *flags)
    assert Path("both/tree.csv").read_bytes() == Path("run/tree.csv").read_bytes()
    assert fit(4, "--ckpt_path", "both/lightning_logs/version_0/checkpoints/last.ckpt") == (0, "")


@pytest.mark.parametrize("precision", ["64-true", "bf16-true", "bf16-mixed"])
@pytest.mark.parametrize("method", ["cdpg", "paper", "cdpg-n", "cdpg-gs", "cdpg-mep"])
def test_each_precision_gives_about_the_same_loss(method, precision):
    losses = [
        float(fitted(CDPGModule(method=method), 1, precision=one).callback_metrics["loss"])
        for one in (32, precision)
    ]
    assert losses[1] == pytest.approx(losses[0], rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("precision", ["64-true", "bf16-true", "bf16-mixed"])
def test_the_gnn_trains_in_each_precision(cdpg, precision):
    flags = "--model.channels", 4, "--trainer.max_epochs", 1, "--trainer.precision", precision, "--out", "run"
    assert cdpg("fit", *GNN.split(), *flags)[0] == 0
    assert solve(DATA, "gnn", weights="run/gnn.pt").gap < 1


def test_scaled_gradients_serve_the_paper_and_are_refused_for_mirror_steps():
    def scaled():
        return [MixedPrecision("16-mixed", "cpu", torch.amp.GradScaler("cpu"))]

    assert fitted(CDPGModule(method="paper"), plugins=scaled()).callback_metrics["loss"].isfinite()
    with pytest.raises(InputError, match="16-mixed"):
        fitted(CDPGModule(), plugins=scaled())


@pytest.mark.slow
def test_a_loss_that_is_no_number_ends_the_fit_and_keeps_the_tree(fit, cdpg, grid_folder):
    status, errors = fit(9, *PAPER, "--trainer.precision", "16-true")
    assert (status, "the loss is nan" in errors, "16-true" in errors) == (2, True, True)
    assert json.loads(Path("run/result.json").read_text())["interrupted"]
    assert not last(0).exists()
    assert (
        cdpg("fit", *GNN.split(), "--trainer.precision", "16-true", "--trainer.max_epochs", 1, "--out", "gnn")[0]
        == 2
    )
    assert not Path("gnn/gnn.pt").exists()
    huge = read(grid_folder)
    huge.C = huge.C * 1e40
    with pytest.warns(UserWarning, match="the loss is (inf|nan) in epoch 1"):
        solve(huge, "paper")


def test_numpy_scalars_leave_a_checkpoint_that_loads_anywhere():
    module = CDPGModule(method=np.str_("paper"), lr=np.float32(0.5), rank=np.int64(2), seed=np.int32(1))
    fitted(module).save_checkpoint("a.ckpt")
    assert torch.load("a.ckpt", weights_only=True)["hyper_parameters"]["lr"] == 0.5

    gnn, source = (
        OnePassModule(channels=np.int64(4), layers=1, lr=np.float64(0.5)),
        OnePassDataModule(np.int64(1), 1, 30, 30),
    )
    (done := trainer(1)).fit(gnn, datamodule=source)
    done.save_checkpoint("b.ckpt")
    assert torch.load("b.ckpt", weights_only=True)["hyper_parameters"]["channels"] == 4
    assert solve(DATA, "gnn", weights="gnn.pt").gap < 1


@pytest.mark.slow
def test_a_checkpoint_that_holds_numpy_scalars_opens(fit):
    fit(1, *PAPER)
    checkpoint = torch.load(last(0))
    checkpoint["hyper_parameters"] |= {"lr": np.float64(0.5), "rank": np.int64(8)}
    checkpoint["optimizer_states"][0]["param_groups"][0]["lr"] = np.float64(0.5)
    torch.save(checkpoint, "old.ckpt")
    assert CDPGModule.load_from_checkpoint("old.ckpt").hparams.lr == 0.5
    assert fit(2, "--ckpt_path", "old.ckpt") == (0, "")
    assert lr_of(1) == 0.5
