"""What users pickled, saved and ran, all of generated instances. Never remake it: add a folder instead.

``first-release.pickle`` is of 31c3ca4, and the rest of bc94a19.
"""

import pickle
import shutil
from pathlib import Path

import pandas as pd
import pytest
import torch
from torch_geometric.data.data import DataEdgeAttr, DataTensorAttr

import cdpg_pyg
from cdpg_pyg import CDPGDataset, CDPGModule, evaluate, read, read_tree, solve, write
from cdpg_pyg.pyg.storage import InstanceStorage
from cdpg_pyg.transforms import AcyclicMask

STORED = Path(__file__).parent
OPTIMA = {"grid": 43.230176, "prizes": 25.5, "town": 200.08, "lengths": 7.0, "masked": 25.5, "batch": 14.0}
METRES = {"town": [100.04, 30.012], "lengths": [20.0, 10.0]}
GRID, PRIZES = STORED / "v1/generated-grid", STORED / "prizes-v1/generated-town"


@pytest.fixture(autouse=True)
def _stored(tmp_path):
    shutil.copytree(STORED / "objects-v1", tmp_path, dirs_exist_ok=True)


def unpickled(name):
    return pickle.loads(Path(f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", OPTIMA)
def test_a_pickled_data_is_the_same_problem(name):
    result = solve(unpickled("data")[name])
    assert (result.objective, result.optimal) == (pytest.approx(OPTIMA[name]), True)
    if name in METRES:
        assert [item.length_m for item in result.bill_of_materials] == METRES[name]


@pytest.mark.parametrize("name", OPTIMA)
def test_a_pickled_result_is_whole(name):
    result, data = unpickled("results")[name], unpickled("data")[name]
    assert isinstance(result, cdpg_pyg.Result)
    assert (result.objective, result.optimal) == (pytest.approx(OPTIMA[name]), True)
    assert str(result).splitlines()[:-1] == str(solve(data, warm_start=result)).splitlines()[:-1]
    assert evaluate(data, result).instance.fingerprint == result.instance.fingerprint
    if name in METRES:
        assert [item.length_m for item in result.bill_of_materials] == METRES[name]
        write(result, "out")
        assert evaluate(data, read_tree("out", data)).objective == pytest.approx(OPTIMA[name])


def test_data_and_a_result_of_the_first_release():
    stored = unpickled("first-release")
    assert evaluate(stored["data"], stored["result"]).objective == pytest.approx(stored["result"].objective)
    assert stored["result"].served.tolist() == (stored["data"].w > 0).tolist()


def test_a_saved_data_opens_with_weights_only():
    with torch.serialization.safe_globals([DataEdgeAttr, DataTensorAttr, InstanceStorage]):  # as PyG asks
        result = solve(torch.load("data.pt", weights_only=True))
    assert [(item.size, item.length_m) for item in result.bill_of_materials] == [("DN25", 20.0), ("DN40", 10.0)]


def test_the_other_values_that_calls_return_or_take():
    stored = unpickled("others")
    assert (stored["subtree"].nodes.tolist(), stored["subtree"].result.objective) == ([0, 1, 2], 2.5)
    assert "proven optimal" in str(unpickled("results")["unrooted"])
    assert [point.result.objective for point in stored["tradeoff"]] == pytest.approx([45.255046, 47.169141])
    assert [item.size for item in stored["bill"]] == ["DN25", "DN40"]
    assert isinstance(stored["error"], cdpg_pyg.InputError)
    assert stored["mask"](read(GRID)).edge_id.tolist() == AcyclicMask(2.0)(read(GRID)).edge_id.tolist()
    assert stored["datamodule"].data.num_nodes == 16
    assert {cdpg_pyg.solve, cdpg_pyg.read, cdpg_pyg.tradeoff} <= set(stored["functions"])
    assert unpickled("dataset")[0].num_edges == 24


def test_whole_modules():
    models, dag = torch.load("models.pt", weights_only=False), AcyclicMask()(read(GRID))
    p = models["policy"](dag.edge_index, torch.linspace(-1, 1, 64).view(-1, 4))
    assert p.square().sum().item() == pytest.approx(10.846671)
    fitted = {"cdpg": 25.5, "paper": 67.645818, "cdpg-n": 47.165387, "cdpg-gs": 67.645818, "cdpg-mep": 66.774991}
    assert {method: models[method].result().objective for method in fitted} == pytest.approx(fitted)
    for name in "order", "one pass":
        models[name].write_outputs(Path(name))
        assert solve(read(GRID), "gnn", weights=f"{name}/gnn.pt").objective >= OPTIMA["grid"]


@pytest.mark.parametrize(("name", "instance", "cost"), [("prizes", PRIZES, 25.5), ("cdpg-gs", GRID, 67.645818)])
def test_a_checkpoint_gives_its_tree(name, instance, cost):
    module = CDPGModule.load_from_checkpoint(f"{name}.ckpt", weights_only=True)
    assert module.attach(read(instance)).result().objective == pytest.approx(cost)


@pytest.mark.filterwarnings("ignore:The `pre_transform` argument differs")
def test_a_dataset_that_was_processed_with_a_mask():
    stored = CDPGDataset("datasets", "city-9")[0]  # its pre_transform gave the masked grid
    assert stored.edge_id.tolist() == AcyclicMask()(read(GRID)).edge_id.tolist()


@pytest.mark.slow
def test_runs_with_limits_count_as_done(cdpg):
    town = STORED / "sizes-v1/generated-town"
    _, _, news = cdpg("bench", "--instances", town, "--methods", "auto", "held", "--threads", 1, "--out", "bench")
    assert "2 runs saved, 0 to do" in news


def test_the_trees_of_a_tradeoff():
    for _, point in pd.read_csv("tradeoff/tradeoff.csv").iterrows():
        tree = evaluate(read(GRID), read_tree(f"tradeoff/weight-{point['weight']:g}", read(GRID)))
        assert [tree.construction, tree.routing] == pytest.approx([point["construction"], point["routing"]])


def test_the_config_that_a_fit_saved_runs_again(cdpg):
    assert cdpg("fit", "--config", "order.yaml")[0] == 0
    assert torch.load("fit/gnn.pt")["format_version"] == 2
