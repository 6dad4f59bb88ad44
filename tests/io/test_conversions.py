import json
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
import torch

from cdpg_pyg import InputError, from_networkx, from_pandas, read, solve, to_networkx, to_pandas, write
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
    nodes, edges = (pd.read_csv(grid_folder / name) for name in ("nodes.csv", "edges.csv"))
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


def test_geojson_is_cut_at_the_180th_meridian_and_never_stale():
    data = make_data([(1, 0, 3, 1)], [0, 2], lonlat=torch.tensor([[-179.0, 10], [179, 12]]))
    write(solve(data), "out")
    line = json.loads(Path("out/tree.geojson").read_text())["features"][0]
    assert line["geometry"]["coordinates"] == [[[179, 12], [180, 11]], [[-180, 11], [-179, 10]]]
    assert line["properties"] == {"node": "1", "parent": "0", "flow": 2, "construction": 3, "transport": 1}
    del data.lonlat
    write(solve(data), "out")
    assert not Path("out/tree.geojson").exists()
