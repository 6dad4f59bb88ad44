"""Each of PyG's transforms and methods keeps the problem, changes it as its name says, or is refused by name."""

import copy
import inspect
import pickle

import pytest
import torch
import torch_geometric.transforms as T
from torch_geometric.data import Batch, Data, InMemoryDataset
from torch_geometric.utils import coalesce, sort_edge_index, to_undirected

from cdpg_pyg import CDPGDataset, InputError, solve
from cdpg_pyg.pyg import CDPGData, to_instance
from tests.reference import make_data, optimum, two_way

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

EDGES = [(4, 2, 5, 1), (3, 2, 1, 2), (1, 3, 2, 3), (4, 3, 3, 4), (5, 1, 4, 5), (5, 4, 9, 6)]
# Nodes 0 and 6 have no arc, and 6 is a second root. PyG mistakes arcs for nodes where it has as many of each.
ARCS = {"two-way": [*two_way(EDGES), (3, 3, 7, 7)], "as many arcs as nodes": [*EDGES, (5, 3, 8, 7)]}


@pytest.fixture(params=ARCS)
def data(request):
    torch.manual_seed(0)
    plain = make_data(ARCS[request.param], [0, 1, 0, 2, 3, 4, 0], [2, 6], node_id=list("abcdefg"), name="town")
    more = {"x": torch.rand(7, 3), "pos": torch.rand(7, 3), "norm": torch.rand(7, 3), "y": torch.arange(7) % 2}
    return CDPGData(**plain.to_dict(), **more, train_mask=torch.ones(7, dtype=torch.bool))


def problem(data):
    """As the solver takes it, by the nodes' ids, and without the loops, which no tree can use."""
    instance = to_instance(data)
    ids, columns = instance.ids, (instance.tail, instance.head, instance.C, instance.D)
    arcs = sorted((ids[u], ids[v], C, D) for u, v, C, D in zip(*columns, strict=True) if u != v)
    return arcs, dict(zip(ids, instance.w, strict=True)), {ids[root] for root in instance.roots}


def among(names, whole):
    arcs, w, roots = whole
    return (
        [arc for arc in arcs if set(arc[:2]) <= set(names)],
        {name: w[name] for name in names},
        roots & set(names),
    )


KEEPING = [
    *(
        T.AddRemainingSelfLoops(),
        T.AddSelfLoops(),
        T.AddSelfLoops("C"),
        T.RemoveSelfLoops(),
        T.RemoveSelfLoops("D"),
    ),
    *(T.RemoveDuplicatedEdges(), T.RemoveDuplicatedEdges(["C", "D"]), T.RemoveDuplicatedEdges("C")),
    *(T.ToSparseTensor(), T.ToSparseTensor(layout=torch.sparse_coo), T.ToSparseTensor(remove_edge_index=False)),
    *(T.Compose([T.AddSelfLoops(), T.RemoveDuplicatedEdges(), T.RemoveSelfLoops()]), T.ToDevice("cpu")),
    *(T.Constant(), T.NormalizeFeatures(), T.SVDFeatureReduction(2), T.RemoveTrainingClasses([0])),
    *(T.RandomNodeSplit(num_val=1, num_test=1), T.IndexToMask("root_index"), T.MaskToIndex()),
    *(T.OneHotDegree(9), T.TargetIndegree(), T.LocalDegreeProfile(), T.LaplacianLambdaMax(), T.SIGN(1)),
    *(T.AddLaplacianEigenvectorPE(2), T.AddRandomWalkPE(2)),
    T.Compose([T.AddSelfLoops(), T.FeaturePropagation(torch.eye(7, 3) > 0)]),
    *(T.Distance(), T.Cartesian(), T.LocalCartesian(), T.Spherical(), T.PointPairFeatures(), T.RootedEgoNets(1)),
    *(T.Center(), T.NormalizeRotation(), T.NormalizeScale(), T.RandomJitter(0.1), T.RandomFlip(0)),
    *(T.LinearTransformation(torch.eye(3)), T.RandomScale((1, 2)), T.RandomRotate(9), T.RandomShear(0.1)),
    T.Compose([lambda data: data.update({"pos": data.pos[:, :2]}), T.Polar()]),
    T.Compose([T.Delaunay(), lambda data: data.update({"face": data.face[:3]}), T.GenerateMeshNormals()]),
    T.Compose([T.Delaunay(), lambda data: data.update({"face": data.face[:3]}), T.SamplePoints(7)]),
]
REFUSED = [
    (T.TwoHop(), "adds arcs"),
    (T.GCNNorm(), "adds arcs"),
    (T.GDC(sparsification_kwargs={"method": "threshold", "eps": 1e-9}), "adds arcs"),
    (T.HalfHop(), "unknown node"),
    (T.Compose([T.Delaunay(), T.FaceToEdge()]), "adds arcs"),
    (T.FixedPoints(4), "node_id has 7 values"),
    (T.ToDense(), "has no edge_index"),
    (T.IndexToMask("root_index", replace=True), "no root"),
    (T.ToSparseTensor("C"), "has no C"),
    (T.VirtualNode(), "VirtualNode and Pad give their nodes no id"),
]
TESTED_BELOW = (
    "LargestConnectedComponents LineGraph NodePropertySplit Pad RandomLinkSplit RemoveIsolatedNodes ToUndirected",
)
NOT_RUN = {
    "take no such graph": "AddMetaPaths AddRandomMetaPaths BaseTransform ComposeFilters GridSampling ToSLIC",
    "need compiled add-ons or a trained model": "AddGPSE KNNGraph RadiusGraph RootedRWSubgraph",
}


def name_of(value):
    return type(value).__name__


def test_no_transform_is_forgotten():
    tried = [*KEEPING, *(transform for transform, _ in REFUSED)]
    tried += [part for transform in tried for part in getattr(transform, "transforms", [])]
    named = " ".join([*TESTED_BELOW, *NOT_RUN.values()]).split()
    assert set(T.__all__) <= {*map(name_of, tried), *named}


@pytest.mark.parametrize("transform", KEEPING, ids=name_of)
def test_these_transforms_keep_the_problem(data, transform):
    assert problem(transform(data.clone())) == problem(data)


@pytest.mark.parametrize(("transform", "message"), REFUSED, ids=name_of)
def test_these_are_refused(data, transform, message):
    changed = transform(data)
    with pytest.raises(InputError, match=message):
        solve(changed)


def test_a_split_by_node_property_keeps_the_problem(data):
    assert problem(T.NodePropertySplit("popularity", [0.2] * 5)(data)) == problem(data)


def test_a_line_graph_is_refused():
    with pytest.raises(InputError, match="w has 6 values, but num_nodes is 12"):
        solve(T.LineGraph(force_directed=True)(CDPGData(**make_data(two_way(EDGES), [1] * 6).to_dict())))


@pytest.mark.parametrize("ids", [list, None])
@pytest.mark.parametrize(
    "cut",
    [
        T.RemoveIsolatedNodes(),
        T.LargestConnectedComponents(),
        lambda data: max(data.connected_components(), key=lambda part: part.num_nodes),
        lambda data: data.subgraph(torch.tensor([5, 2, 4, 1, 3])),
        lambda data: data.subgraph(torch.tensor([0, 1, 1, 1, 1, 1, 0]).bool()),
        lambda data: T.RemoveIsolatedNodes()(data.subgraph(torch.arange(1, 7))),
        lambda data: T.RemoveIsolatedNodes()(Batch.from_data_list([data])),
        lambda data: Batch.from_data_list([data, data]).subgraph(torch.arange(8, 13)),
    ],
)
def test_roots_and_ids_follow_their_nodes(data, cut, ids):
    whole, best = problem(data), optimum(data)
    data.node_id = ids and ids(data.node_id)
    part = cut(data)
    assert (solve(part).objective, len(part.root_index)) == (best, 1)
    assert "node_id" not in part or problem(part) == among("bcdef", whole)


def test_a_part_without_a_root_is_refused_and_a_root_set_by_hand_is_followed(data):
    with pytest.raises(InputError, match="no root"):
        solve(data.subgraph(torch.tensor([1, 3, 4])))
    data.root_index[0] = 3
    assert problem(data.subgraph(torch.tensor([4, 3, 1])))[2] == {"d"}


def test_a_split_of_the_links_keeps_the_costs_of_those_in_each_part(data):
    arcs = set(problem(data)[0])
    for part in T.RandomLinkSplit(0.2, 0.2, add_negative_train_samples=False)(data):
        assert set(problem(part)[0]) < arcs


def test_to_undirected_adds_up_the_two_ways_unless_told_otherwise(data):
    arcs, both_ways = problem(data)[0], data.is_undirected()
    mirrored = sorted({*arcs, *((v, u, C, D) for u, v, C, D in arcs)})
    assert problem(T.ToUndirected("min")(data))[0] == mirrored
    factor = 2 if both_ways else 1
    assert problem(T.ToUndirected()(data))[0] == [(u, v, factor * C, factor * D) for u, v, C, D in mirrored]


def test_padding_adds_idle_nodes_and_a_virtual_node_links_all_for_free(data):
    del data.node_id
    assert solve(T.Pad(9, 20)(data)).objective == optimum(data) > 0
    assert solve(T.VirtualNode()(data)).objective == 0


@pytest.mark.parametrize(
    "merge", [Data.coalesce, T.RemoveDuplicatedEdges(), T.ToSparseTensor(layout=torch.sparse_csr)]
)
def test_merging_parallel_arcs_is_refused(merge):
    data = CDPGData(**make_data([(1, 0, 1, 5), (2, 1, 2, 2), (1, 0, 9, 1)], [0, 1, 1, 0]).to_dict())
    with pytest.raises(InputError, match="merges parallel"):
        solve(merge(data))


METHODS = {
    **dict.fromkeys(["clone", "coalesce", "contiguous", "cpu", "detach", "detach_", "share_memory_", "sort"], ()),
    "apply": (torch.clone,),
    "apply_": (torch.clone,),
    "to": ("cpu",),
    "update": ({"y": 1},),
    "stores_as": (Data(),),
}


@pytest.mark.parametrize("method", METHODS)
def test_these_methods_keep_the_problem(data, method):
    before = problem(data)
    assert problem(getattr(data, method)(*METHODS[method])) == problem(data) == before


def test_no_method_that_gives_a_graph_is_forgotten():
    tested_below = "concat connected_components edge_subgraph from_dict snapshot sort_by_time subgraph up_to"
    methods = {name: value for name, value in inspect.getmembers(Data, inspect.isroutine) if name[0] != "_"}
    giving = {name for name, value in methods.items() if "Self" in str(value.__annotations__.get("return"))}
    assert "subgraph" in giving
    assert giving <= {*METHODS, *tested_below.split()}


def test_choosing_arcs_keeps_their_costs(data):
    first = [("d", "c", 1, 2), ("e", "c", 5, 1)]
    assert problem(data.edge_subgraph(torch.tensor([1, 0]))) == (first, *problem(data)[1:])
    data = data.subgraph(torch.arange(1, 7))  # so that PyG can tell that the times are those of arcs
    data.time = torch.arange(data.num_edges).flip(0)
    assert problem(data.sort_by_time()) == problem(data)
    assert problem(data.snapshot(data.num_edges - 2, 99))[0] == first
    assert problem(data.up_to(data.num_edges - 3))[0] == sorted(set(problem(data)[0]) - set(first))


def test_what_would_part_nodes_from_their_arcs_is_refused(data):
    data.time = torch.arange(7).flip(0)
    sample = data.clone().update({"n_id": torch.arange(7), "input_id": torch.arange(2)})
    for message, call in {
        "use subgraph": data.sort_by_time,
        "Batch.from_data_list": lambda: data.concat(data),
        "before ToSparseTensor": lambda: T.ToSparseTensor()(data).subgraph(torch.arange(7).flip(0)),
        "not HeteroData": lambda: solve(data.to_heterogeneous()),
        "a sampler": lambda: solve(sample),
    }.items():
        with pytest.raises(InputError, match=message):
            call()


def test_copies_stay_safe(data):
    InMemoryDataset.save([data, data], "own.pt")
    (dataset := InMemoryDataset()).load("own.pt")
    assert torch.load("own.pt", weights_only=True)[2] is CDPGData
    batch = pickle.loads(pickle.dumps(Batch.from_data_list([data, data])))
    copies = copy.deepcopy(data), pickle.loads(pickle.dumps(data)), data.from_dict(data.to_dict()), batch[1]
    for other in *copies, dataset[1]:
        assert problem(other.coalesce().subgraph(torch.arange(1, 6))) == among("bcdef", problem(data))


@pytest.mark.parametrize("sort", [coalesce, to_undirected, lambda arcs: sort_edge_index(arcs, sort_by_row=False)])
@pytest.mark.parametrize(
    "then", [lambda data: data, Data.clone, T.ToUndirected(), lambda data: Batch.from_data_list([data, data])]
)
def test_sorting_edge_index_alone_is_refused(sort, then):
    data = CDPGData(**make_data(two_way(EDGES), [0, 1, 0, 2, 3, 4], [2]).to_dict()).clone()
    data.edge_index = sort(data.edge_index)
    with pytest.raises(InputError, match="sorted without C and D"):
        solve(then(data))


@pytest.mark.parametrize("keys", [("edge_index", "C", "D"), ("C", "edge_index", "D"), ("C", "D", "edge_index")])
@pytest.mark.parametrize("on_store", [False, True])
def test_sorting_everything_by_hand_moves_nothing_twice(data, keys, on_store):
    before, order = problem(data), (7 * data.edge_index[0] + data.edge_index[1]).argsort()
    target = data.edge_stores[0] if on_store else data
    for key in keys:
        setattr(target, key, getattr(target, key)[..., order])
    assert problem(data) == before


def test_turning_the_arcs_round_by_hand_keeps_their_costs(data):
    arcs = problem(data := data.sort(sort_by_row=False))[0]
    data.edge_index = data.edge_index.flip(0)
    assert problem(data)[0] == sorted((v, u, C, D) for u, v, C, D in arcs)


@pytest.mark.slow
def test_the_dataset_is_safe_before_and_after_it_is_stored():
    plain = CDPGDataset("plain", "city-9", log=False)[0]
    sorted_first = CDPGDataset("sorted", "city-9", pre_transform=T.RemoveDuplicatedEdges(), log=False)[0]
    assert sorted_first.is_coalesced()
    assert not plain.is_coalesced()
    assert problem(plain) == problem(plain.coalesce()) == problem(sorted_first)


def test_a_batch_of_graphs_without_num_nodes():
    graphs = [make_data([(1, 0, 1, 1)], [0, 1, 0]), make_data([(1, 0, 10, 10), (2, 0, 1, 1)], [0, 1, 0])]
    for graph in graphs:
        del graph.num_nodes
    with pytest.raises(InputError, match="graph 0 of the batch; set num_nodes"):
        solve(Batch.from_data_list(graphs))
    assert solve(Batch.from_data_list(graphs[::-1])).objective == 22
    assert solve(Batch.from_data_list([CDPGData(**graph.to_dict()) for graph in graphs])).objective == 22
