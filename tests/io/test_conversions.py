import json
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
import torch

from cdpg_pyg import (
    InputError,
    build,
    from_networkx,
    from_pandas,
    read,
    read_tree,
    solve,
    to_networkx,
    to_pandas,
    write,
)
from tests.reference import make_data


@pytest.fixture
def streets():
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from(
        [(10**12, {"x": 13.0, "y": 52.0}), (5, {"x": 13.1, "y": 52.0}), (8, {"x": 13.1, "y": 52.1})]
    )
    graph.add_edges_from([(5, 10**12, {"length": 9}), (5, 10**12, {"length": 4, "name": "High St"})])
    graph.add_edges_from([(8, 5, {"length": "2"}), (10**12, 8, {"length": 1}), (8, 8, {"length": 1})])
    return graph


def test_a_street_graph_keeps_directions_keys_and_attributes(streets):
    data = from_networkx(streets, 10**12, construction="length", transport=0.5, demand={8: 2})
    result = solve(data)
    assert (result.objective, data.lonlat[1].tolist()) == (8, [13.1, 52.0])
    tree = to_networkx(result, streets)
    assert dict(tree.edges.items()) == {
        (5, 10**12, 1): {"length": 4, "name": "High St", "flow": 2},
        (8, 5, 0): {"length": "2", "flow": 2},
    }
    assert list(to_networkx(result).edges(data="construction")) == [(5, 10**12, 4), (8, 5, 2)]
    with pytest.raises(InputError, match="not of this graph"):
        to_networkx(result, streets.reverse())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"root": 3}, "root 3 is no node"),
        ({"construction": "cost"}, "no attribute 'cost', only 'length'"),
        ({"transport": "name"}, "no attribute 'name'"),
        ({"transport": -1}, "edge 1000000000000 -> 8"),
        ({"demand": "people"}, "no node has"),
    ],
)
def test_faults_in_a_graph_are_named(streets, options, message):
    with pytest.raises(InputError, match=message):
        from_networkx(streets, **{"root": 5, "construction": 1, "transport": 1, "demand": 1} | options)


def test_tables_give_what_the_files_do(grid_folder):
    tables = grid_folder / "nodes.csv", grid_folder / "edges.csv"
    nodes, edges = (pd.read_csv(table, engine="pyarrow") for table in tables)  # it parses floats exactly
    expected = read(grid_folder)
    for data in from_pandas(nodes, edges), from_pandas(nodes[["weight"]], edges.set_index(["u", "v"]), root=0):
        assert data.node_id == list(range(36))
        assert all(torch.equal(data[key], expected[key]) for key in ("edge_index", "C", "D", "w", "root_index"))
    write(result := solve(data), "out")
    pd.testing.assert_frame_equal(to_pandas(result), pd.read_csv("out/tree.csv"))
    edges = edges.convert_dtypes()
    edges.loc[3, "transport"] = pd.NA
    with pytest.raises(InputError, match=r"table of edges, row 3 .*'transport': the cell is empty"):
        from_pandas(nodes, edges)


def test_one_way_edges_by_row():
    nodes = pd.DataFrame({"id": ["r", "a", "b"], "demand": [0, 1, 1]})
    edges = pd.DataFrame({"u": ["r", "r", "b"], "v": ["a", "b", "a"], "cost": [1, 5, 2], "length": 0})
    assert solve(from_pandas(nodes, edges, root="r")).objective == 3
    assert solve(from_pandas(nodes, edges.assign(oneway=[True, False, False]), root="r")).objective == 7


@pytest.mark.parametrize("index_name", ["osmid", "junction", None])
@pytest.mark.parametrize("names", [["Mill", None, None], ["Mill", "Mill", "Farm"], ["Mill", "Inn", "Farm"]])
def test_ids_in_the_index_win_over_names_that_nothing_refers_to(index_name, names):
    index = pd.Index([10, 20, 30], name=index_name)
    nodes = pd.DataFrame({"name": names, "demand": [0, 1, 1], "x": [0, 1, 2], "y": 0}, index=index)
    edges = pd.DataFrame({"u": [10, 20], "v": [20, 30], "cost": 1, "length": 1})
    data = from_pandas(nodes, edges, root=10)
    assert (data.node_id, solve(data).objective) == ([10, 20, 30], 5)
    assert build(nodes, depot=20).node_id == [10, 20, 30]


def test_numbers_held_as_text_take_a_decimal_mark():
    nodes = pd.DataFrame({"id": ["r", "a"], "demand": ["0", "1,250"]})
    edges = pd.DataFrame({"u": ["a"], "v": ["r"], "cost": 1, "length": 1})
    assert [from_pandas(nodes, edges, root="r", decimal=mark).w[1] for mark in ".,"] == [1250, 1.25]


def test_names_that_the_edges_use_win_over_the_index():
    nodes = pd.DataFrame({"name": ["r", "a"], "demand": [0, 1]}, index=pd.Index([10, 20], name="row"))
    edges = pd.DataFrame({"u": ["a"], "v": ["r"], "cost": 1, "length": 1})
    assert from_pandas(nodes, edges, root="r").node_id == ["r", "a"]


@pytest.mark.parametrize(
    ("graph", "demand", "w"),
    [
        (nx.path_graph(4), [1, 3], [0, 1, 0, 1]),
        (nx.path_graph(4), {1, 3}, [0, 1, 0, 1]),
        (nx.path_graph(4), torch.tensor([1, 3]), [0, 1, 0, 1]),
        (nx.path_graph(4), nx.path_graph(3).nodes, [1, 1, 1, 0]),
        (nx.path_graph(4), [(1, 5), (3, 2)], [0, 5, 0, 2]),
        (nx.path_graph(4), pd.Series({2: 7}), [0, 0, 7, 0]),
        (nx.path_graph(["A", "A2", "B", "B1"]), ["A2", "B1"], [0, 1, 0, 1]),
        (nx.path_graph("0123"), {2: 7}, [0, 0, 7, 0]),
        (nx.grid_2d_graph(2, 2), [(0, 1), (1, 1)], [0, 1, 0, 1]),
    ],
)
def test_demand_as_terminals_or_pairs(graph, demand, w):
    assert from_networkx(graph, next(iter(graph)), construction=1, transport=0, demand=demand).w.tolist() == w


def test_a_list_of_amounts_is_not_taken_for_terminals():
    graph, values, costs = nx.path_graph(4), [0, 2, 2, 1], {"construction": 1, "transport": 0}
    with pytest.raises(InputError, match=r"dict\(zip\(graph, values\)\)"):
        from_networkx(graph, 0, demand=values, **costs)
    assert from_networkx(graph, 0, demand=dict(zip(graph, values, strict=True)), **costs).w.tolist() == values


def test_a_number_finds_the_root_that_a_file_has_made_text():
    data = from_networkx(nx.path_graph(["5", "7"]), 7, construction=1, transport=1, demand=1)
    assert data.root_index.tolist() == [1]


@pytest.mark.parametrize("ids", [[1, "1", 2], ["1", 1, '"1"'], ["a", " a", ""], [(0, 1), "(0, 1)", 1.5, "1.5"]])
def test_ids_that_look_alike_as_text_read_back(ids):
    data = from_networkx(nx.path_graph(ids), ids[:1], construction=1, transport=1, demand=1)
    write(result := solve(data), "out")
    assert torch.equal(read_tree("out", data), result.edge_mask)


class Triangle(nx.Graph):
    def __init__(self):
        super().__init__([(0, 1), (1, 2), (2, 0)])


class Line(nx.MultiDiGraph):
    def __init__(self, size):
        super().__init__([(node + 1, node) for node in range(size)])


@pytest.mark.parametrize(("graph", "kind"), [(Triangle(), Triangle), (Line(3), nx.MultiDiGraph)])
def test_the_tree_of_a_subclass_holds_the_tree_alone(graph, kind):
    tree = to_networkx(solve(from_networkx(graph, 0, construction=1, transport=1, demand=[1])), graph)
    assert (type(tree), sorted(tree), [sorted(ends) for ends in tree.edges()]) == (kind, [0, 1], [[0, 1]])


def test_geojson_is_cut_at_the_180th_meridian_and_never_stale():
    data = make_data([(1, 0, 3, 1)], [0, 2], lonlat=torch.tensor([[-179.0, 10], [179, 12]]))
    write(solve(data), "out")
    line = json.loads(Path("out/tree.geojson").read_text())["features"][0]
    assert line["geometry"]["coordinates"] == [[[179, 12], [180, 11]], [[-180, 11], [-179, 10]]]
    assert line["properties"] == {"node": "1", "parent": "0", "flow": 2, "construction": 3, "transport": 1}
    del data.lonlat
    write(solve(data), "out")
    assert not Path("out/tree.geojson").exists()
