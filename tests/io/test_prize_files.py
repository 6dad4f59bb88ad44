import csv
import json
import math
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from matplotlib.figure import Figure

from cdpg_pyg import (
    InputError,
    evaluate,
    from_networkx,
    from_pandas,
    read,
    read_tree,
    solve,
    to_networkx,
    tradeoff,
    write,
)
from cdpg_pyg.plotting import plot_tradeoff

NODES = """node,weight,type,prize,opening cost,revenue
old plant,0,0,,100,
new plant,0,0,,8,
school,2,1,,,1
=shed,1,1,0.5,,99
mill,1,1,30,,1
farm,1,1,3,,99
"""
EDGES = """u,v,construction,transport
school,old plant,1,1
school,new plant,5,1
=shed,school,2,1
mill,=shed,2,1
farm,school,20,1
"""
BEST = 8 + (5 + 3) + (2 + 1) + (2 + 1) + 0.5 + 3  # the new plant, the school and the mill; the shed is passed
STP = "SECTION Graph\nNodes 3\nEdges 2\nE 1 2 5\nE 2 3 1\nEND\nSECTION Terminals\n{}\nEND\nEOF\n"


def town(nodes=NODES, edges=EDGES):
    Path("town").mkdir(exist_ok=True)
    Path("town/nodes.csv").write_text(nodes)
    Path("town/edges.csv").write_text(edges)
    return "town"


def figures(folder):
    return json.loads(Path(folder, "result.json").read_text())


def test_the_commands_say_who_is_served_and_read_it_back(cdpg):
    status, shown, _ = cdpg("solve", town(), "--out", "out")
    assert status == 0
    for part in "passed over 'revenue'", "3 of the sources optional", "prizes forgone", "2 of 4", "1 of 2":
        assert part in shown
    assert Path("out/left_out.csv").read_text().split() == ["node,demand,prize", "'=shed,1.0,0.5", "farm,1.0,3.0"]
    expected = {"objective": BEST, "opening": 8, "prizes_forgone": 3.5, "left_out": 2, "masked": False}
    assert figures("out").items() >= expected.items()
    assert cdpg("solve", "town", "--warm-start", "out", "--method", "spt", "--out", "warm")[0] == 0
    assert figures("warm")["objective"] == BEST

    Path("out/left_out.csv").write_text("node\n")  # now the shed is served, and the farm is still not reached
    assert cdpg("evaluate", "town", "out", "--out", "edited")[0] == 0
    assert figures("edited")["objective"] == BEST - 0.5 + 2
    Path("out/left_out.csv").write_text("node\nschool\n")
    assert "'school' has no prize" in cdpg("evaluate", "town", "out")[2]


@pytest.mark.slow
def test_a_result_without_prizes_removes_the_earlier_list(cdpg):
    write(solve(read(town())), "out")
    assert cdpg("tradeoff", "town", "--weights", 1, "--out", "curve")[0] == 0
    row = pd.read_csv("curve/tradeoff.csv").iloc[0]
    assert (row["opening"], row["prizes_forgone"], row["objective"]) == (8, 3.5, BEST)
    assert len(list(Path().rglob("left_out.csv"))) == 2
    write(solve(read(town(NODES.replace("prize", "worth")))), "out")
    assert cdpg("tradeoff", "town", "--weights", 1, "--out", "curve")[0] == 0
    assert not list(Path().rglob("left_out.csv"))


def test_the_tradeoff_plot_counts_them():
    ax = plot_tradeoff(tradeoff(read(town()), [1]), Figure().subplots())
    assert ax.get_xlabel() == "construction + opening + prizes forgone"
    assert ax.lines[0].get_xydata().sum() == pytest.approx(BEST)


@pytest.mark.slow
def test_a_benchmark_counts_them(cdpg):
    assert cdpg("bench", "--instances", town(), "--methods", "auto", "--threads", 1, "--out", "bench")[0] == 0
    assert pd.read_csv("bench/runs.csv")[["objective", "opening", "prizes_forgone"]].values.tolist() == [
        [BEST, 8, 3.5]
    ]


def test_another_column_counts_only_when_it_is_named():
    data = read(town(NODES.replace("prize", "worth")), columns={"prize": "revenue"})
    assert data.prize.tolist() == [math.inf, math.inf, 1, 99, 1, 99]
    assert read(town(NODES.replace(",30,", ",inf,"))).prize[4] == math.inf


@pytest.mark.parametrize(("cell", "message"), [("-3", "is negative"), ("much", "is not a number")])
def test_a_bad_prize_names_its_row(cell, message):
    with pytest.raises(InputError, match=rf"row 6 \(node mill\), column 'prize': '{cell}' {message}"):
        read(town(NODES.replace(",30,", f",{cell},")))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mill,1,1,30,", "mill,0,2,30,", "prize of node 'mill' has no effect"),
        ("mill,1,1,30,", "mill,1,1,30,4", "no root, so its opening cost has no effect"),
        ("prize", "prize (k€)", "taken as written"),
        ("prize", "prize (€/kW)", "taken as written"),
    ],
)
def test_doubtful_columns_draw_a_warning(old, new, message):
    with pytest.warns(UserWarning, match=message):
        read(town(NODES.replace(old, new)))


def test_frames_and_graphs():
    nodes, edges = (pd.read_csv(f"{town()}/{name}.csv") for name in ("nodes", "edges"))
    assert solve(from_pandas(nodes, edges)).objective == BEST
    assert solve(from_pandas(nodes.fillna({"prize": math.inf}), edges)).objective == BEST
    graph = nx.from_pandas_edgelist(edges, "u", "v", edge_attr=True)
    nx.set_node_attributes(graph, nodes.set_index("node").to_dict("index"))
    result = solve(from_networkx(graph, ["old plant", "new plant"], demand="weight", opening_cost="opening cost"))
    assert result.objective == BEST
    served = dict(to_networkx(result, graph).nodes(data="served"))
    assert (served["mill"], served["=shed"], "farm" in served) == (True, False, False)
    alone = solve(from_networkx(graph, None, transport=0, demand=["mill", "farm"], prize={"mill": 2, "farm": 3}))
    assert list(to_networkx(alone)) == ["farm"]


@pytest.mark.parametrize(
    ("terminals", "best"),
    [
        ("TP 1 4\nTP 2 2\nTP 3 3", 5),
        ("TP 1 4\nTP 3 0.5", 0.5),
        ("RootP 1\nTP 2 2\nTP 3 3", 5),
        ("RootP 1\nTP 2 0.5", 0.5),
        ("T 1\nTP 2 4\nTP 3 3", 6),
    ],
)
def test_steiner_files_with_prizes(cdpg, terminals, best):
    Path("a.stp").write_text(STP.format(terminals))
    assert cdpg("solve", "a.stp", "--out", "out")[0] == 0
    assert cdpg("evaluate", "a.stp", "out", "--out", "again", "--no-report")[0] == 0
    assert figures("out")["objective"] == figures("again")["objective"] == best
    assert evaluate(read("a.stp"), read_tree("out", read("a.stp"))).objective == best


def test_the_checker_agrees_on_the_town(check_tree):
    write(solve(read(town(NODES.replace("=", ""), EDGES.replace("=", "")))), "out")
    assert check_tree("town", "out/tree.csv") == BEST


@pytest.mark.slow
def test_the_checker_and_the_published_optima_agree_on_real_files(real_data, check_tree):
    folder = real_data / "prize"
    best = {row["file"]: float(row["best"]) for row in csv.DictReader((folder / "best.csv").read_text().split())}
    for name in *best, "kotka":
        write(result := solve(read(folder / name), time_limit=0.05, threads=1), name)
        assert check_tree(folder / name, f"{name}/tree.csv") == pytest.approx(result.objective, rel=1e-12)
        if name in best:
            assert result.lower_bound * (1 - 1e-9) <= best[name] <= result.objective * (1 + 1e-9)


def test_a_stored_result_reads_back_and_new_ones_keep_its_keys_and_columns(cdpg):
    stored = Path(__file__).parents[1] / "stored/prizes-v1"
    status, shown, _ = cdpg("evaluate", stored / "generated-town", stored / "result", "--out", "new")
    assert (status, "left_out.csv: 2 rows" in shown) == (0, True)
    old, new = figures(stored / "result"), figures("new")
    assert new.keys() >= old.keys()
    assert all(new[key] == old[key] for key in ("objective", "opening", "prizes_forgone", "left_out"))
    assert Path("new/left_out.csv").read_text() == (stored / "result/left_out.csv").read_text()
