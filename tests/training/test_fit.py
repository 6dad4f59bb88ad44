import json
from pathlib import Path

import pandas as pd
import pytest
import torch
import yaml
from lightning.pytorch import Trainer

from cdpg_pyg import CDPGDataModule, CDPGModule, InputError, read, solve
from cdpg_pyg.cli.fit import TRAINER_DEFAULTS
from tests.reference import cost_of_mask, grid_data

CONFIGS = Path(__file__).parents[2] / "configs"
RUN = Path("lightning_logs/version_0")
CHECKPOINT = RUN / "checkpoints/last.ckpt"


@pytest.fixture
def fit(cdpg, grid_folder):
    def run(out, epochs, *flags):
        return cdpg("fit", *flags, "--data.instance", grid_folder, "--trainer.max_epochs", epochs, "--out", out)

    return run


@pytest.mark.slow
@pytest.mark.parametrize(("config", "method"), [("paper", "paper"), ("default", "cdpg")])
def test_logs_writes_and_agrees_with_solve(fit, grid_folder, config, method):
    status, output, errors = fit("run", 20, "--config", CONFIGS / f"{config}.yaml", "--seed_everything", 5)
    assert (status, errors) == (0, "")
    figures, log = json.loads(Path("run/result.json").read_text()), pd.read_csv("run" / RUN / "metrics.csv")
    assert (figures["method"], figures["seed"], len(log)) == (method, 5, 20)
    assert log.filter(like="loss/").sum(axis=1).tolist() == pytest.approx(log["loss"].tolist())
    assert figures["objective"] <= log["best_objective"].iloc[-1] * (1 + 1e-12)
    assert (log["best_objective"] <= log["objective"].cummin()).all()
    last = log["objective" if method == "paper" else "best_objective"].iloc[-1]
    assert last == pytest.approx(solve(read(grid_folder), method, seed=5, epochs=20).objective, rel=1e-12)
    assert "total cost J" in output
    assert not list(Path("run").rglob("events.*"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("config", "method", "options"),
    [
        *((method, method, {}) for method in ("cdpg-n", "cdpg-gs", "cdpg-mep")),
        ("no-mask", "paper", {"mask": False}),
        ("no-unreached-penalty", "paper", {"unreached_penalty": False}),
        ("no-bilinear", "paper", {"rank": 0}),
    ],
)
def test_variants_and_ablations_from_packaged_configs_agree_with_solve(fit, grid_folder, config, method, options):
    assert fit("run", 6, "--config", config)[::2] == (0, "")
    losses = pd.read_csv("run" / RUN / "metrics.csv")["loss"].tolist()
    assert losses == pytest.approx(solve(read(grid_folder), method, epochs=6, **options).losses, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "pause"),
    [*((method, pause) for method in ("paper", "cdpg") for pause in (7, 15, 34)), ("cdpg-gs", 7), ("cdpg-mep", 7)],
)
def test_a_resumed_run_ends_exactly_as_an_uninterrupted_one(fit, method, pause):
    fit("whole", 34, "--model.method", method, "--seed_everything", 2)
    fit("first", pause, "--model.method", method, "--seed_everything", 2)
    assert fit("rest", 34, "--ckpt_path", "first" / CHECKPOINT)[::2] == (0, "")

    assert Path("whole/tree.csv").read_bytes() == Path("rest/tree.csv").read_bytes()
    ends = "whole", "rest" if pause < 34 else "first"
    whole, rest = (torch.load(name / CHECKPOINT, weights_only=True) for name in ends)
    torch.testing.assert_close(whole["state_dict"], rest["state_dict"], rtol=0, atol=0)
    assert (whole["global_step"], whole["cdpg"]["loss"]) == (rest["global_step"], rest["cdpg"]["loss"])


@pytest.mark.slow
def test_ctrl_c_writes_the_best_tree_and_the_periodic_checkpoint_resumes(fit, monkeypatch):
    fit("whole", 40)
    with monkeypatch.context() as patch:

        def interrupt(module):
            if module.current_epoch == 24:
                raise KeyboardInterrupt

        patch.setattr(CDPGModule, "on_train_epoch_start", interrupt)
        assert fit("first", 40)[0] == 130
    assert json.loads(Path("first/result.json").read_text())["interrupted"]
    fit("rest", 40, "--ckpt_path", "first" / CHECKPOINT)
    whole, rest = (pd.read_csv(name / RUN / "metrics.csv") for name in ("whole", "rest"))
    pd.testing.assert_frame_equal(whole[20:].reset_index(drop=True), rest)


@pytest.mark.slow
def test_foreign_and_broken_checkpoints_are_refused(fit, cdpg):
    fit("run", 1)
    status, _, errors = cdpg("fit", "--data.instance", "city-9", "--ckpt_path", "run" / CHECKPOINT)
    assert (status, errors) == (
        2,
        "cdpg: error: the checkpoint was fitted to grid, not to this city-9 (generated)\n",
    )
    Path("cut.ckpt").write_bytes(("run" / CHECKPOINT).read_bytes()[:500])
    torch.save({"state_dict": {}}, "other.ckpt")
    for name, message in ("cut", "cut off"), ("other", "not written by"), ("absent", "does not exist"):
        status, _, errors = fit("run", 2, "--ckpt_path", f"{name}.ckpt")
        assert (status, message in errors) == (2, True)


@pytest.mark.slow
def test_the_callback_improves_the_tree_and_resumes_exactly(fit):
    flags = "--model.method paper --trainer.callbacks+ LocalSearchCallback --trainer.callbacks.effort 0.01"
    flags = [*flags.split(), "--trainer.callbacks.every_n_epochs", 4]
    fit("whole", 6, *flags)
    fit("first", 3, *flags)
    fit("rest", 6, *flags, "--ckpt_path", "first" / CHECKPOINT)
    log = pd.read_csv("whole" / RUN / "metrics.csv")
    assert log["best_objective"][4] < log["objective"].min()
    assert Path("whole/tree.csv").read_bytes() == Path("rest/tree.csv").read_bytes()


@pytest.mark.slow
def test_tensorboard_by_flag(fit):
    fit("run", 2, "--tensorboard")
    assert len(list(("run" / RUN).glob("events.*"))) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [
        "--trainer.logger false --trainer.enable_checkpointing false",
        "--model.method paper --optimizer Adam --trainer.gradient_clip_val 1 --trainer.precision 64",
        "--model.method paper --model.value exact --model.optimizer adagrad",
    ],
)
def test_lightnings_flags_apply(fit, flags):
    assert fit("run", 3, *flags.split())[0] == 0
    assert Path("run/tree.csv").exists()


@pytest.mark.slow
def test_early_stopping_holds_after_resuming(fit):
    fit("first", 50, "--model.method", "paper", "--model.tolerance", 0.5)
    fit("rest", 50, "--ckpt_path", "first" / CHECKPOINT)
    assert [torch.load(name / CHECKPOINT)["global_step"] for name in ("first", "rest")] == [2, 2]


@pytest.mark.slow
@pytest.mark.parametrize("flags", ["--model.lr -1", "--model.method best", "--optimizer Adam", "--no-such-flag"])
def test_bad_usage_exits_2(fit, flags):
    assert fit("run", 1, *flags.split())[0] == 2


def test_the_default_config_is_the_default():
    config = yaml.safe_load((CONFIGS / "default.yaml").read_text())
    assert config["model"].items() <= CDPGModule().hparams.items()
    assert config["trainer"]["max_epochs"] == TRAINER_DEFAULTS["max_epochs"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(workers|LeafSpec)")
@pytest.mark.parametrize("method", ["paper", "cdpg"])
def test_from_python(method):
    data, module = grid_data(0, side=5), CDPGModule(method=method)
    trainer = Trainer(max_epochs=5, accelerator="cpu", logger=False, enable_progress_bar=False)
    trainer.fit(module, datamodule=CDPGDataModule(data))
    assert module.best_objective == pytest.approx(cost_of_mask(data, module.result().edge_mask))

    loaded = CDPGModule.load_from_checkpoint(trainer.checkpoint_callback.best_model_path, weights_only=True)
    with pytest.raises(InputError, match="costs, demands"):
        loaded.attach(grid_data(1, side=5))
    assert torch.equal(loaded.attach(data).result().parent, module.result().parent)
    torch.testing.assert_close(loaded.state_dict(), module.state_dict())
