import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml
from scipy.stats import ttest_ind

from cdpg_pyg import read, solve
from cdpg_pyg.bench.plan import make_plan, source_count
from cdpg_pyg.bench.published import published
from cdpg_pyg.io.configs import find_config, read_config

OWN = "tests.bench.own_methods"


def configure(**config):
    Path("plan.yaml").write_text(yaml.safe_dump({"instances": "grid", "threads": 1} | config))
    return "bench", "plan.yaml", "--out", "out", "--workers", "2"


def summary():
    return pd.read_csv("out/summary.csv", index_col="method")


@pytest.mark.slow
def test_figures_marks_and_resuming(cdpg, grid_folder):
    data = read(grid_folder)  # solved here first, or in a new checkout each run's process would compile
    held, mst, spt = (solve(data, method).objective for method in ("held", "mst", "spt"))
    bound = solve(data).lower_bound
    own = {"method": f"{OWN}:by_seed", "name": "=own|", "options": {"first": "mst"}}
    command = configure(methods=["held", own, {"method": "auto", "baseline": False, "seeds": 1}], subject="held")
    assert cdpg(*command, "--seeds", 2)[0] == 0
    status, output, _ = cdpg(*command, "--seeds", 4)
    assert (status, sorted(Path("calls.txt").read_text().split())) == (0, list("0123"))

    table = summary()
    row, costs = table.loc["'=own|"], pd.Series([mst, spt] * 2)
    assert (row["objective"], row["std"], row["mark"]) == (
        pytest.approx(costs.mean()),
        pytest.approx(costs.std()),
        "†",
    )
    assert row["p_value"] == pytest.approx(ttest_ind(held + costs * 1e-7, costs, equal_var=False).pvalue, rel=1e-3)
    assert (table.loc["held", "mark"] == "*") == (row["p_value"] < 0.05)
    assert row["gap"] == pytest.approx(1 - bound / costs.mean())
    assert (table["runs"].tolist(), table["megabytes"].between(50, 5000).all()) == ([4, 4, 1], True)
    assert "| =own\\| |" in output
    assert (len(pd.read_csv("out/runs.csv")), Path("out/quality.png").exists()) == (9, True)


@pytest.mark.slow
def test_a_run_that_goes_wrong_is_a_marked_cell(cdpg, grid_folder):
    methods = [f"{OWN}:no_tree", f"{OWN}:crash", {"method": "spt", "max_arcs": 9}, "chekuri", "mst"]
    assert cdpg(*configure(methods=methods, instances=["GBA-3", "city-9"]))[0] == 0
    assert summary()["status"].tolist() == ["unavailable"] * 5 + ["failed", "failed", "not run", "too large", "ok"]
    assert "no root from source" in Path("out/summary.md").read_text()
    command = configure(methods=f"{OWN}:hang", timeout=0.2)
    for flags, news in ([], "1 to do"), ([], "0 to do"), (["--retry-failed"], "1 to do"):
        assert news in cdpg(*command, *flags)[2]
    assert summary()["status"].tolist() == ["timed out"]


@pytest.mark.slow
def test_limits_that_a_method_refuses_or_no_tree_keeps_are_no_failures(cdpg):
    for name, limit in ("fits", 1), ("overloaded", 0.5):
        Path(name).mkdir()
        Path(name, "nodes.csv").write_text("node,weight,type\nr,0,0\na,1,1\nb,1,1\n")
        rows = "".join(f"{edge},0,{limit}\n" for edge in ("a,r,2", "b,r,3", "a,b,1"))
        Path(name, "edges.csv").write_text(f"u,v,construction,transport,max flow\n{rows}")
    solve(read("fits"))  # or in a new checkout each run's process would compile
    assert cdpg(*configure(methods=["auto", "mst"], instances=["fits", "overloaded"]))[0] == 0
    assert summary()["status"].tolist() == ["ok", "refused", "impossible", "refused"]
    assert summary()["objective"].iloc[0] == 5
    assert "cannot honour" in Path("out/summary.md").read_text()


@pytest.mark.slow
def test_a_killed_benchmark_resumes_and_a_changed_instance_runs_again(cdpg, grid_folder):
    command = configure(
        methods=[{"method": f"{OWN}:lose_the_caller_once", "options": {"marker": "lost"}}], seeds=3
    )
    paths = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    killed = subprocess.run(
        [sys.executable, "-m", "cdpg_pyg", *command[:-2]], env=paths, capture_output=True, timeout=200
    )
    assert (killed.returncode, len(os.listdir("out/runs"))) == (-9, 1)
    assert "1 runs saved, 2 to do" in cdpg(*command)[2]
    next(Path("out/runs").iterdir()).write_text('{"format_ver')
    assert "2 runs saved, 1 to do" in cdpg(*command)[2]
    with (grid_folder / "edges.csv").open("a") as edges:
        edges.write("0,35,1,1\n")
    assert "0 runs saved, 1 to do" in cdpg(*command, "--seeds", 1)[2]


@pytest.mark.slow
def test_sweeps(cdpg, grid_folder):
    entry = {"method": "paper", "options": {"epochs": 3}, "grid": {"lr": ["1e-2", 0.1]}}
    assert cdpg(*configure(methods=[entry], sources=[2, "100%"]))[0] == 0
    table = summary()
    assert table.index.tolist() == ["paper lr=0.01", "paper lr=0.1"] * 2
    assert table["objective"].iloc[3] == pytest.approx(
        solve(read(grid_folder), "paper", epochs=3, lr=0.1).objective
    )
    assert table["lower_bound"].iloc[0] < table["lower_bound"].iloc[3]
    assert {"sweep.png", "loss.png"} <= set(os.listdir("out"))
    assert [source_count(rule, 1024, 300) for rule in ("0.5 log2 n", "10%", "7", "999")] == [5, 30, 7, 300]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "rows"), [("table1", 11), ("figure2", 2), ("table5", 24), ("figure4", 4), ("figure5", 6)]
)
def test_every_row_of_a_ready_config_runs(name, rows, grid_folder):
    plan = make_plan(read_config(find_config(name)), {})
    assert (len(plan.instances), len(plan.methods)) == (9, rows)
    for entry in plan.methods:
        assert solve(read(grid_folder), entry.method, time_limit=0.02, **entry.options).gap < 1


@pytest.mark.slow
def test_published_figures_stand_only_beside_real_graphs(cdpg, real_data):
    cdpg(*configure(methods="held", instances=[str(real_data / "GBA-9"), "city-9"]))
    assert summary()["published_objective"].fillna(0).tolist() == [635_000, 0]
    assert published(9, "paper", {"rank": 0}) == (644_700, 5.36)
    assert published(3, "paper", {"lr": 0.06, "rank": 8}) == (246_300, None)
    assert published(9, "paper", {"epochs": 5}) == (None, None)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({}, "no methods"),
        ({"methods": "best"}, "unknown method 'best'"),
        ({"methods": "nowhere:solve"}, "cannot load"),
        ({"methods": ["mst", "mst"]}, "two methods"),
        ({"methods": "mst", "seed": 3}, "unknown option 'seed'"),
        ({"methods": "mst", "seeds": 0}, "seeds must"),
        ({"methods": "mst", "subject": "auto"}, "subject"),
        ({"methods": "mst", "sources": "many"}, "no number of sources"),
        ({"methods": "mst", "instances": "typo"}, "no file or folder"),
        ({"methods": "mst", "instances": "GBA-3"}, "not available"),
        ({"methods": [{"method": "sa", "options": {"seed": 1}}]}, "setting of its own"),
        ({"model": {}}, "for cdpg fit"),
    ],
)
def test_a_bad_config_is_named(cdpg, grid_folder, config, message):
    status, _, errors = cdpg(*configure(**config))
    assert (status, message in errors) == (2, True), errors
