import math

import pytest
import torch

from cdpg_pyg import InputError, solve
from tests.reference import make_data


def path():
    return make_data([(1, 0, 1, 1), (2, 1, 1, 1)], [0, 0, 1], node_id=["depot", "relay", "farm"])


@pytest.mark.parametrize("value", [-1, math.nan, math.inf])
@pytest.mark.parametrize(
    ("key", "named"), [("C", "'farm' -> 'relay'"), ("D", "'farm' -> 'relay'"), ("w", "'relay'")]
)
def test_a_bad_number_is_named_by_its_edge_or_node(key, named, value):
    data = path()
    data[key][1] = value
    with pytest.raises(InputError, match=f"{named}.*{key} = {value}"):
        solve(data)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("edge_index", [[1, 2], [0, 7]], "edge 2 -> 7 .* unknown node"),
        ("edge_index", [[1, -1], [0, 1]], "edge -1 -> 1 .* unknown node"),
        ("edge_index", [[1, 1], [0, 2]], "no path leads to a root from source 'farm'"),
        ("edge_index", [[1.0, 2.0], [0.0, 1.0]], "as integers"),
        ("edge_index", [1, 0], "edge_index has shape"),
        ("root_index", [], "no root"),
        ("root_index", None, "no root"),
        ("root_index", [3], "unknown node 3"),
        ("C", [1.0], "each of the 2 arcs"),
        ("D", None, "has no D"),
        ("w", [0.0, 1.0], "num_nodes is 3"),
        ("w", [0, 0, 1e300], "too large"),
    ],
)
def test_a_malformed_instance_names_its_fault(key, value, message):
    data = path()
    data[key] = value if value is None else torch.tensor(value, dtype=torch.float64 if key == "w" else None)
    with pytest.raises(InputError, match=message):
        solve(data)


def test_a_path_in_place_of_data_points_to_read():
    assert issubclass(InputError, ValueError)
    with pytest.raises(InputError, match="use read"):
        solve("some/folder")
