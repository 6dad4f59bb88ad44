"""Nodes that are given twice, columns that are named loosely, and the words for types and sizes."""

from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

from cdpg_pyg import InputError, build, from_networkx, from_pandas, read_tree, solve
from cdpg_pyg.io.tables.headings import called
from tests.planning.test_catalogue import PIPES, along_the_old_main
from tests.towns import layer

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

EDGES = pd.DataFrame({"from": ["A", "B"], "to": ["P", "A"], "cost": [100, 50], "length": [1, 2]})


def path(**options):
    return from_networkx(nx.Graph([("1", "2")]), "1", **{"construction": 1, "transport": 1, "demand": 1} | options)


@pytest.mark.parametrize("role", ["demand", "prize", "opening_cost", "max_supply"])
@pytest.mark.parametrize("given", [pd.Series([3, 4], ["2", "2"]), pd.Series([3, 3], [2, 2]), {2: 3, "2": 4}])
def test_two_values_for_one_node_are_refused(role, given):
    with pytest.raises(InputError, match=f"the {role} is given more than once for node '2'"):
        path(**{role: given})


def test_repeated_pairs_terminals_and_roles():
    with pytest.raises(InputError, match="more than once"):
        path(demand=[("2", 3), ("2", 4)])
    with pytest.warns(UserWarning, match="terminal '2' is listed more than once"):
        assert path(demand=["2", "2"]).w.tolist() == [0, 1]
    with pytest.raises(InputError, match="both 'a' and 'b'"):
        from_pandas(EDGES, EDGES, columns={"max_flow": "a", "max flow": "b"})
    with pytest.raises(InputError, match="already in row"):
        from_pandas(pd.DataFrame({"demand": [0, 1, 2, 3]}, [*"PABB"]), EDGES, root="P")


@pytest.mark.parametrize(
    ("name", "heading"),
    [
        ("Demand (2030)", "Demand (2025)"),
        ("Demand [MW]", "Demand (kW)"),
        ("Demand (kW)", "Demand (kW/m2)"),
        ("Demand (2030)", "Demand"),
        ("需求（2030）", "需求（2025）"),
        ("cost €", "cost $"),
        ("load %", "load"),
        ("load +10", "load -10"),
        ("load 2.5", "load 25"),
        ("t_1_11", "t_11_1"),
        ("cost/m", "cost m"),
    ],
)
def test_a_name_does_not_find_a_column_that_says_otherwise(name, heading):
    sites = pd.DataFrame({"id": ["D", "A"], "x": [0, 1], "y": 0, heading: [0, 5]})
    with pytest.raises(InputError, match="no column"):
        build(sites, depot="D", demand=name)


@pytest.mark.parametrize("name", ["peak load", "Peak_Load [2030]", "peakload (kW)", "peak load 2030 kw"])
def test_a_name_may_differ_in_spelling_and_leave_out_brackets(name):
    assert called(name, ["load", "Peak load (2030) (kW)"]) == [1]


def typed(types, demands):
    return pd.DataFrame({"node": [*"PAB"], "demand": demands, "type": types.split(), "x": [0, 1, 2], "y": 0})


@pytest.mark.parametrize("supply", [12, 0, 20])
@pytest.mark.parametrize("types", ["source sink sink", "Source SINK customer", "depot sink sink", "0 1 sink"])
def test_a_consumer_that_is_called_a_sink_becomes_no_root(types, supply):
    nodes = typed(types, [supply, 5, 7])
    with pytest.raises(InputError, match=r"like a consumer.*--root ID"):
        from_pandas(nodes, EDGES)
    with pytest.raises(InputError, match=r"like a consumer.*--depot ID"):
        build(nodes)
    assert solve(from_pandas(nodes, EDGES, root="P"), "spt").objective == 150 + 12 + 14
    assert build(nodes, depot="P").root_index.tolist() == [0]


@pytest.mark.parametrize("total", [0, 12])
def test_a_sink_that_collects_is_a_root(total):
    nodes = typed("sink source source", [total, 5, 7])
    assert from_pandas(nodes, EDGES).root_index.tolist() == build(nodes).root_index.tolist() == [0]


@pytest.mark.parametrize("types", ["1 0 0", "source root root"])
def test_all_demand_at_the_roots_is_doubted(types):
    with pytest.warns(UserWarning, match="nothing needs a line"):
        from_pandas(typed(types, [0, 5, 7]).rename(columns={"demand": "weight"}), EDGES)


@pytest.mark.parametrize("heading", ["DN", "dn_mm", "DN (mm)", "Nennweite", "Pipe size", "Diameter [mm]", "Ø"])
def test_the_headings_of_a_size(heading):
    nodes = typed("root source source", [0, 5, 7])
    edges = pd.concat([EDGES.assign(**{heading: 25}), EDGES.assign(**{heading: 50}, cost=200)])
    data = from_pandas(nodes, edges.assign(max_flow=100))
    assert data["size"][:4] == ["25", "25", "50", "50"]
    Path("plan.csv").write_text(f"node,parent,{heading}\nA,P,DN50\nB,A,2.5E+01\n")
    assert data.C[read_tree("plan.csv", data)].tolist() == [50, 200]
    catalogue = pd.DataFrame({heading: [25, 50], "name": "steel", "max flow": [7, 20], "cost per km": [1, 2]})
    assert set(build(nodes, catalogue=catalogue)["size"]) == {"25", "50"}


def test_an_existing_line_has_a_dn_or_the_heading_of_the_catalogue():
    line = [(0, 0), (100, 0)]
    assert along_the_old_main(layer(line, DN=[80])) == [[("DN80", 9, 0)]]
    catalogue, columns = PIPES.rename(columns={"max flow": "load (kW)"}), {"max flow": "load"}
    old = layer(line, size=["old"], load=[20])
    assert along_the_old_main(old, catalogue=catalogue, columns=columns) == [[("old", 20, 0)]]


def test_dn_comes_before_a_diameter():
    catalogue = pd.DataFrame({"diameter": [33.7], "DN": [25], "max flow": [20], "cost per km": [1]})
    assert set(build(typed("root source source", [0, 5, 7]), catalogue=catalogue)["size"]) == {"25"}
