"""Limits and labels stay with their arcs under PyG's methods and transforms."""

import copy
import math
import pickle

import pytest
import torch
import torch_geometric.transforms as T
from torch_geometric.data import Batch, Data, InMemoryDataset

from cdpg_pyg import CDPGData, InputError
from cdpg_pyg.pyg import to_instance
from cdpg_pyg.transforms import AcyclicMask
from tests.reference import make_data, two_way

EDGES = [(3, 1, 5, 1), (1, 0, 1, 1), (2, 1, 2, 1), (3, 2, 7, 1)]
REPEATED = [*EDGES, (1, 0, 9, 1), (3, 1, 4, 1)]


def sized(edges=REPEATED, kind=CDPGData, prefix="DN"):
    """Each arc's limit and label follow from its cost."""
    plain = make_data(two_way(edges), [0, 1, 2, 3, 0])
    supply = torch.tensor([9, *[math.inf] * 4])
    labels = [f"{prefix}{cost:g}" for cost in plain.C.tolist()]
    return kind(**plain.to_dict(), max_flow=plain.C + 1, max_supply=supply, size=labels)


def assert_in_step(data):
    instance = to_instance(data)
    is_link = (instance.tail != instance.head) & (instance.C > 0)
    assert is_link.any()
    assert (instance.max_flow == instance.C + 1)[is_link].all()
    assert [label[2:] for label in instance.size[is_link]] == [f"{cost:g}" for cost in instance.C[is_link]]
    assert instance.masked or set(instance.max_supply[instance.roots]) == {9}


CHANGES = [
    Data.clone,
    Data.sort,
    copy.deepcopy,
    lambda data: data.sort(sort_by_row=False),
    lambda data: pickle.loads(pickle.dumps(data)),
    lambda data: Data.from_dict(data.to_dict()),
    lambda data: data.subgraph(torch.tensor([3, 0, 1])),
    lambda data: data.edge_subgraph(torch.tensor([5, 0, 2])),
    lambda data: Batch.from_data_list([data, sized(EDGES, prefix="PE")]),
    lambda data: Batch.from_data_list([sized(EDGES, prefix="PE"), data])[1].sort(),
    lambda data: Batch.from_data_list([data, data]).subgraph(torch.arange(5, 9)),
    lambda data: T.RandomLinkSplit(0.2, 0.2, add_negative_train_samples=False)(data)[0],
    T.AddSelfLoops(),
    T.RemoveIsolatedNodes(),
    T.LargestConnectedComponents(),
    T.ToSparseTensor(remove_edge_index=False),
    T.ToDevice("cpu"),
    AcyclicMask(),
]


@pytest.mark.parametrize("change", CHANGES)
def test_repeated_edges_keep_their_limits_and_labels(change):
    assert_in_step(change(sized()))


@pytest.mark.filterwarnings("ignore:the max_supply")
@pytest.mark.parametrize(
    "change", [Data.coalesce, T.ToUndirected("min"), T.RemoveDuplicatedEdges(["C", "D"]), T.Pad(7, 12)]
)
def test_single_edges_keep_them_where_arcs_would_merge(change):
    assert_in_step(change(sized(EDGES)))


def test_a_plain_data_takes_labels_too():
    graphs = [sized(kind=Data), sized(EDGES, Data, "PE")]
    masked = AcyclicMask()(Batch.from_data_list([Data(**one.to_dict() | {"max_supply": None}) for one in graphs]))
    assert masked[1]["size"] == [f"PE{cost:g}" for cost in masked[1].C.tolist()]
    for data in graphs[0], Batch.from_data_list(graphs), AcyclicMask()(graphs[0]):
        assert_in_step(data)
    graphs[0]["size"] = graphs[0].C.long()
    assert to_instance(graphs[0]).size[0] == "5"


def test_size_is_still_a_method_and_labels_can_be_replaced():
    data = sized(EDGES)
    assert (data.size(), "size" in data, data["size"][:2]) == ((5, 5), True, ["DN5", "DN1"])
    data.size = [None, *"abcdefg"]
    assert data["size"][:2] == ["", "a"]
    del data["size"]
    assert ("size" in data, to_instance(data).size) == (False, None)


def test_a_size_of_another_meaning_is_passed_over():
    assert to_instance(make_data(two_way(EDGES), [0, 1, 2, 3], size=torch.ones(4))).size is None


def test_merged_sizes_are_refused():
    with pytest.raises(InputError, match="added up the sizes"):
        to_instance(T.ToUndirected()(sized(EDGES)))
    with pytest.raises(InputError, match="merges parallel"):
        to_instance(T.RemoveDuplicatedEdges(["C", "D"])(sized()))


def test_a_stored_dataset_opens_without_running_code():
    InMemoryDataset.save([sized(), sized(EDGES, prefix="PE")], "own.pt")
    torch.load("own.pt", weights_only=True)
    (dataset := InMemoryDataset()).load("own.pt")
    assert dataset[1]["size"] == sized(EDGES, prefix="PE")["size"]
    assert_in_step(dataset[0].sort())


def test_the_mask_turns_a_depots_limit_into_that_of_an_arc():
    data = sized()
    data.max_supply[0], data.prize = 4, torch.tensor([math.inf, math.inf, math.inf, 50, math.inf])
    masked = AcyclicMask()(data)
    assert "max_supply" not in masked
    assert masked.max_flow[masked.edge_id >= data.num_edges].tolist() == [math.inf, math.inf, 4]
