import runpy
from pathlib import Path

import pytest

from cdpg_pyg import solve

PROJECT = Path(__file__).parents[1]


def run_example(name):
    return runpy.run_path(str(PROJECT / "examples" / f"{name}.py"), run_name="__main__")


@pytest.mark.slow
def test_load_dataset(capsys):
    run_example("load_dataset")
    assert "city-8, city-9 (generated): 4,755 nodes" in capsys.readouterr().out


@pytest.mark.slow
def test_train_policy():
    names = run_example("train_policy")
    assert names["improved"].objective < names["rounded"].objective < 1.05 * names["rounded"].lower_bound


@pytest.mark.slow
def test_choosing_depots_freely_beats_any_tree_for_the_nearest():
    names = run_example("several_depots")
    assert names["joint"].objective < names["assigned"].lower_bound


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(workers|LeafSpec)")
def test_fit_and_resume():
    names = run_example("fit_and_resume")
    assert names["resumed"].objective == pytest.approx(solve(names["data"], "cdpg", epochs=30).objective)


@pytest.mark.slow
def test_own_gnn_learns():
    names = run_example("own_gnn")
    assert names["after"] < 0.9 * names["before"]


@pytest.mark.slow
def test_train_on_benchmark_beats_the_trees_that_it_sees(monkeypatch):
    monkeypatch.setattr("sys.argv", ["", "--train", "8", "--test", "4", "--epochs", "25"])
    excess = {name: scores["excess"] for name, scores in run_example("train_on_benchmark")["scores"].items()}
    assert 0 < excess["GAT"] < min(excess["mst"], excess["spt"])


@pytest.mark.slow
def test_learn_costs_finds_the_rate_that_made_the_totals():
    assert run_example("learn_costs")["rates"].tolist() == pytest.approx([3.0, 0.5], rel=0.05)


def test_steiner_tree(capsys):
    run_example("steiner_tree")
    assert capsys.readouterr().out == "8 edges; the branches meet at (2, 2)\n"


def test_cable_trench_costs_less_than_either_extreme():
    names = run_example("cable_trench")
    assert all(names["result"].objective < 0.95 * solve(names["data"], tree).objective for tree in ("mst", "spt"))


def test_buy_at_bulk_lays_each_cable_for_the_flows_at_which_it_is_cheapest():
    flows = run_example("buy_at_bulk")["flows"]
    assert max(flows["thin"]) <= 4 <= min(flows["medium"]) <= max(flows["medium"]) <= 30 <= min(flows["thick"])


@pytest.mark.slow
def test_shallow_light():
    names = run_example("shallow_light")
    assert names["chosen"].construction < 1.2 * names["lightest"]
    assert names["chosen"].routing < 1.2 * names["shallowest"]


@pytest.mark.slow
def test_picture():
    run_example("picture")
    assert Path("city.png").read_bytes().startswith(b"\x89PNG")
