"""Solving and fitting on a device."""

from dataclasses import replace

import pytest
import torch
from lightning.pytorch import Callback, Trainer
from lightning.pytorch.utilities import move_data_to_device

from cdpg_pyg import CDPGDataModule, CDPGModule, solve
from cdpg_pyg.nn.devices import has_float64
from cdpg_pyg.pyg import to_instance
from cdpg_pyg.solver.gradient.stage import Schedule
from cdpg_pyg.training.mirror_model import MirrorModel
from tests.reference import cost_of_mask, grid_data, make_data, random_data
from tests.simulated_device import DEVICE, on_simulated_device

pytestmark = pytest.mark.filterwarnings("ignore:.*(workers|LeafSpec|meta parameter)")

DATA = grid_data(0, side=5)
VARIANTS = [
    ("paper", {}),
    ("paper", {"value": "exact"}),
    ("paper", {"mask": False}),
    ("cdpg-n", {}),
    ("cdpg-gs", {"samples": 2}),
    ("cdpg-mep", {"samples": 2}),
]


@pytest.fixture(autouse=True)
def _no_warm_up(monkeypatch):
    monkeypatch.setattr("cdpg_pyg.methods.calls.warm_up", lambda *_: None)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "options"), VARIANTS)
def test_solve_gives_the_same_there(device, method, options):
    here, there = (solve(DATA, method, device=where, epochs=2, **options) for where in ("cpu", device))
    assert there.objective == pytest.approx(cost_of_mask(DATA, there.edge_mask))
    if device.type != "cuda" or "samples" not in options:  # CUDA draws other random numbers
        assert [*there.losses, there.objective] == pytest.approx([*here.losses, here.objective], rel=1e-4)


@pytest.mark.slow
def test_solve_reads_only_its_losses_and_the_last_tree(traffic):
    solve(DATA, "paper", device=DEVICE, epochs=10)
    assert traffic.reads == [1] * (1 + 10 + 1) + [DATA.num_nodes]  # the device's trial, the losses, one report


def asks_for_the_device(data, seed, time_limit, device):
    assert data.C.device.type == data.edge_index.device.type == device.type
    return solve(data, "spt").edge_mask.to(device)


def does_not_ask(data, seed, time_limit):
    return asks_for_the_device(data, seed, time_limit, torch.device(data.name))


@pytest.mark.parametrize("name", ["asks_for_the_device", "does_not_ask"])
def test_an_own_method_gets_its_data_there(device, name):
    data = DATA.clone().update({"name": device.type})
    assert solve(data, f"{__name__}:{name}", device=device).objective == solve(data, "spt").objective
    assert data.C.is_cpu


def mirror_run(data, steps, device=None):
    model = MirrorModel(to_instance(data).core.network, replace(Schedule(), steps_per_round=4), 0).to(device)
    for _ in range(steps):
        model.step()
        yield model, [term.item() for term in model().values()] + [cost for _, cost in model.evaluated_trees()]


@pytest.mark.parametrize(("sources", "steps"), [(1, 13), (0.3, 4)])
def test_the_mirror_steps_agree_with_the_kernels(sources, steps, torch_path):
    """Junctions tie in a new order, so with them only the first round is the same."""
    data = grid_data(1, side=7, sources=sources)
    models, by_kernels = zip(*mirror_run(data, steps), strict=True)
    torch_path()
    placed, by_levels = zip(*mirror_run(data, steps), strict=True)
    assert placed[0]._placed
    torch.testing.assert_close(by_levels, by_kernels)
    torch.testing.assert_close(placed[0].state_dict(), models[0].state_dict())


def test_the_mirror_steps_take_ties_zero_costs_and_empty_graphs(torch_path):
    torch_path()
    for data in *(random_data(seed, 10, extra=15) for seed in range(6)), make_data([], [0]):
        module = CDPGModule(steps_per_round=2).attach(data)
        for _ in range(5):
            module.model.step()
            (_, cost), (_, best) = module.model.evaluated_trees()
            assert best <= cost + 1e-9
            assert cost == pytest.approx(cost_of_mask(data, module.result().edge_mask))


def fitted(module, epochs, device=None, ckpt_path=None, **settings):
    settings |= on_simulated_device() if device == DEVICE else {"accelerator": str(device or "cpu"), "devices": 1}
    quiet = dict.fromkeys(["logger", "enable_progress_bar", "enable_model_summary", "enable_checkpointing"], False)
    trainer = Trainer(max_epochs=epochs, **quiet, **settings)
    trainer.fit(module, datamodule=CDPGDataModule(grid_data(0, side=6, sources=1)), ckpt_path=ckpt_path)
    return trainer


@pytest.mark.slow
@pytest.mark.parametrize(("method", "options"), [("cdpg", {"steps_per_round": 2}), *VARIANTS])
def test_a_fit_copies_nothing_of_the_graphs_size_in_a_step(traffic, method, options):
    reads, writes = [], []

    class Watch(Callback):
        def on_train_epoch_start(self, *_):
            traffic.clear()

        def on_train_epoch_end(self, trainer, _):
            assert traffic.operations > 100
            reads.append(traffic.reads[:])
            writes.append(traffic.writes[:])

    fitted(CDPGModule(method=method, **options), 3, DEVICE, callbacks=[Watch()])
    assert max(map(max, reads)) < 36 / 2  # a new mask tells the sizes of its levels
    assert len(reads[1]) <= (3 if (method, options) in VARIANTS[:2] else 10)
    assert max(reads[1] + writes[1]) == 1


@pytest.mark.slow
@pytest.mark.parametrize(("method", "options"), [("cdpg", {"steps_per_round": 2}), VARIANTS[0]])
def test_a_fit_goes_from_the_host_to_a_device_and_back(device, method, options):
    whole, first, second, third = (CDPGModule(method=method, **options) for _ in range(4))
    fitted(whole, 4)
    fitted(first, 1).save_checkpoint("first.ckpt")

    class Save(Callback):
        def on_train_epoch_end(self, trainer, module):
            checkpoint = trainer._checkpoint_connector.dump_checkpoint()
            torch.save(move_data_to_device(checkpoint, "cpu"), "second.ckpt")

    fitted(second, 3, device, "first.ckpt", callbacks=[Save()])
    assert second.best_objective == pytest.approx(
        second.result().objective, rel=1e-12 if has_float64(device) else 1e-6
    )
    fitted(third, 4, None, "second.ckpt")
    assert third.result().objective == pytest.approx(whole.result().objective)
    assert third._record.loss == pytest.approx(whole._record.loss, rel=1e-4)


def test_gnn_predicts_there(traffic):
    there = solve(DATA, "gnn", device=DEVICE)
    assert sum(traffic.writes) > DATA.num_nodes
    assert there.objective == pytest.approx(solve(DATA, "gnn").objective)
