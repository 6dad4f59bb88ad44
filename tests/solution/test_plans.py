"""A plan's sizes are judged as stated, and shown in every file."""

import json
import math
from pathlib import Path

import geopandas as gpd
import networkx as nx
import pandas as pd
import pytest
import torch

from cdpg_pyg import (
    CDPGData,
    OverloadError,
    build,
    evaluate,
    from_networkx,
    read,
    read_tree,
    solve,
    to_networkx,
    to_pandas,
    write,
)
from cdpg_pyg.datasets import RateCosts
from tests.hamlet import BEST, EDGES, NODES, hamlet, rows, saved_as, sized_town
from tests.towns import objective

PARENTS = torch.tensor([-1, 0, 1])


def judged(cdpg, plan, **tables):
    return cdpg("evaluate", hamlet(**tables), saved_as("plan.csv", plan), "--out", "out")


def test_a_plan_without_sizes_gets_the_cheapest_that_fit(cdpg):
    status, shown, _ = judged(cdpg, "node,parent\nschool,plant\nmill,school\n")
    assert (status, objective()) == (0, BEST)
    assert Path("out/tree.csv").read_text().splitlines() == [
        "node,parent,flow,construction,transport,size,max flow,utilisation",
        "school,plant,45.0,14.0,0.0,'=x,60.0,0.75",
        "mill,school,15.0,3.0,0.0,025,40.0,0.375",
    ]
    assert Path("out/bill_of_materials.csv").read_text().splitlines() == [
        "size,existing,lines,length_m,construction,highest_utilisation",
        "025,no,1,,3.0,0.375",
        "'=x,no,1,,14.0,0.75",
    ]
    figures = json.loads(Path("out/result.json").read_text())
    assert figures["depots"] == [{"node": "plant", "flow": 45, "max_flow": 100, "utilisation": 0.45}]
    assert (figures["highest_utilisation"], figures["bill_of_materials"][1]["size"]) == (0.75, "=x")
    for part in "Lengths are unknown", "'school' -> 'plant', carries 45 of 60 (75.0%)", "serves 45 of 100 (45.0%)":
        assert part in shown
    assert cdpg("evaluate", "hamlet", "out", "--out", "again")[::2] == (0, "")
    assert rows("again/tree.csv") == rows("out/tree.csv")


def test_written_trees_pass_the_independent_check(cdpg, check_tree):
    judged(cdpg, "node,parent\nschool,plant\nmill,school\n")
    assert check_tree("hamlet", "out/tree.csv") == BEST


@pytest.mark.parametrize("small", ["025", "25"])  # a spreadsheet drops the zero
def test_a_stated_size_is_never_enlarged(cdpg, small):
    plan = f"node,parent,size,construction\nschool,plant,{small},14\nmill,school,{small},\n"
    status, _, message = judged(cdpg, plan, nodes=NODES.replace("100", "44").replace("15", "41"))
    assert (status, Path("out").exists()) == (2, False)
    assert message.splitlines()[1:] == [
        "  edge 'school' -> 'plant', of size '025', carries 71, above its max flow of 40",
        "  edge 'mill' -> 'school', of size '025', carries 41, above its max flow of 40",
        "  depot 'plant' serves 71, above its max flow of 44",
    ]
    with pytest.raises(OverloadError, match="3 places"):
        read_tree("plan.csv", read("hamlet"))


def test_a_stated_size_is_kept_where_it_is_too_large_and_refused_where_it_is_not_offered(cdpg):
    assert judged(cdpg, "node,parent,size\nschool,plant,\nmill,school,=x\n")[0] == 0
    assert objective() == 14 + 5
    message = judged(cdpg, "node,parent,size\nschool,plant,DN80\nmill,school,\n")[2]
    assert "row 2 (node school), column 'size': this line has no size 'DN80'; it has '025', '=x'" in message


def test_costs_of_another_price_list_name_no_size(cdpg):
    status, _, message = judged(cdpg, "node,parent,construction\nschool,plant,10.5\nmill,school,4.9\n")
    assert (status, objective(), "state other costs" in message) == (0, BEST, True)


@pytest.mark.parametrize(("column", "small", "large"), [("size", "025", "=x"), ("max flow", 40, 60)])
def test_sizes_of_equal_cost_are_told_apart(cdpg, column, small, large):
    edges, plan = EDGES.replace(",14,", ",10,").replace(",5,", ",3,"), "node,parent,construction,{}\n"
    plan += "school,plant,10,{}\nmill,school,3,{}\n"
    assert "above its max flow of 40" in judged(cdpg, plan.format(column, small, small), edges=edges)[2]
    for stated, limits in (large, ["60.0", "60.0"]), ("", ["60.0", "40.0"]):
        assert judged(cdpg, plan.format(column, stated, stated), edges=edges)[0] == 0
        assert [row["max flow"] for row in rows("out/tree.csv")] == limits


def test_a_result_keeps_its_sizes_on_reordered_edges():
    result, lines = evaluate(read(hamlet()), PARENTS), EDGES.splitlines()
    swapped = "\n".join([lines[0], lines[2], lines[1], *lines[3:]])
    assert evaluate(read(hamlet(edges=swapped)), result).size == ["", "=x", "025"]
    with pytest.raises(OverloadError, match="of size '025', carries 41"):
        evaluate(read(hamlet(NODES.replace("30", "1").replace("15", "41"), swapped)), result)


def test_an_optional_source_that_is_only_passed_loads_no_line():
    data = read(hamlet(NODES.replace("30", "50")))
    data.prize = torch.tensor([math.inf, 99, math.inf])
    with pytest.raises(OverloadError, match=r"(?s)carries 65.*served="):
        evaluate(data, PARENTS)
    assert evaluate(data, PARENTS, served=torch.tensor([False, False, True])).size == ["", "025", "025"]


def test_a_result_in_python():
    result = evaluate(read(hamlet()), torch.tensor([-1, 0, 0]))
    assert result.size == ["", "025", ""]
    assert result.utilisation.tolist() == pytest.approx([0.45, 0.75, math.nan], nan_ok=True)
    assert pd.DataFrame(result.bill_of_materials)["construction"].tolist() == [10, 30]
    assert to_pandas(result)["max flow"].tolist() == pytest.approx([40, math.nan], nan_ok=True)
    tree = to_networkx(result)
    assert tree.edges["school", "plant"].items() >= {"size": "025", "max_flow": 40, "utilisation": 0.75}.items()
    assert (tree.nodes["plant"]["utilisation"], "max_flow" in tree.edges["mill", "plant"]) == (0.45, False)
    graph = nx.from_pandas_edgelist(pd.read_csv("hamlet/edges.csv"), "u", "v", True, nx.MultiGraph)
    result = evaluate(from_networkx(graph, "plant", demand={"school": 30, "mill": 15}), torch.tensor([1, -1, 0]))
    assert to_networkx(result, graph).edges["school", "plant", 1]["utilisation"] == 0.75


def test_lengths_from_a_table_follow_their_links():
    lines = EDGES.splitlines()
    edges = "\n".join(map(",".join, zip(lines, ["length (km)", "0.2", "0.2", "0.05", "0.05", ""], strict=True)))
    torch.save(read(hamlet(edges=edges)).sort().to_dict(), "hamlet.pt")
    data = CDPGData(**torch.load("hamlet.pt", weights_only=True))
    assert [item.length_m for item in evaluate(data, PARENTS).bill_of_materials] == [50, 200]
    assert [item.length_m for item in evaluate(data, torch.tensor([-1, 0, 0])).bill_of_materials] == [200, None]


def test_maps_have_sizes_loads_and_replacements():
    data, parents = sized_town()
    write(evaluate(data, parents), "out")
    links = gpd.read_file("out/tree.gpkg", layer="links").sort_values("length_m")
    assert links[["kind", "size", "max flow", "utilisation"]].to_numpy().tolist() == [
        ["connection", "DN50", 8, 0.625],
        ["connection", "DN50", 8, 0.625],
        ["existing", "DN80", 10, 0.5],
        ["replacement", "DN50", 8, 0.625],
    ]
    assert gpd.read_file("out/tree.gpkg", layer="depots")["utilisation"].tolist() == [0.25]
    features = [one["properties"] for one in json.loads(Path("out/tree.geojson").read_text())["features"]]
    assert [one["utilisation"] for one in features if one.get("type") in ("root", "source")] == [None, 0.25]
    bill = [
        (row["size"], row["existing"], round(float(row["length_m"]))) for row in rows("out/bill_of_materials.csv")
    ]
    assert bill == [("DN50", "no", 10 + 20 + 70), ("DN80", "yes", 30)]


def test_a_result_without_sizes_removes_only_our_own_bill():
    sites = pd.DataFrame({"x": [0, 1], "y": 0, "demand": [0, 1], "type": ["depot", ""]})
    plain, bill = solve(build(sites, costs=RateCosts(1, 1)), "mst"), Path("out/bill_of_materials.csv")
    write(evaluate(read(hamlet()), PARENTS), "out")
    write(plain, "out")
    assert not bill.exists()
    assert [*rows("out/tree.csv")[0]] == ["node", "parent", "flow", "construction", "transport"]
    bill.write_text("my own,table\n")
    write(plain, "out")
    assert bill.exists()
