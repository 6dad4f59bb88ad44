"""NumPy arrays and lists in place of tensors, and masks that are no bools."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from torch_geometric.data import Batch, Data

from cdpg_pyg import CDPGData, InputError, evaluate, improve, nn, prize_collecting_tree, solve, tradeoff, write
from cdpg_pyg.pyg import to_instance
from cdpg_pyg.transforms import AcyclicMask
from tests.reference import grid_data, make_data


def read_only(values):
    values = np.array(values)
    values.flags.writeable = False
    return values


FORMS = {
    "array": np.array,
    "list": lambda values: values.tolist(),
    "tuple": lambda values: tuple(values.tolist()),
    "reversed": lambda values: np.flip(np.flip(values).copy()),
    "read-only": read_only,
    "big-endian": lambda values: values.astype(values.dtype.newbyteorder(">")),
    "objects": lambda values: values.astype(object),
    "odd types": lambda values: values.astype(np.uint32 if values.dtype.kind == "i" else np.longdouble),
    "pandas": lambda values: (
        pd.Series(values, range(5, 5 + len(values))) if values.ndim == 1 else pd.DataFrame(values)
    ),
}
KEYS = "edge_index", "root_index", "C", "D", "w", "prize", "opening_cost", "max_flow", "max_supply", "pos"


def graph(seed, kind=Data, keys=(), form=None):
    data = grid_data(seed, side=2 + seed, sources=1)
    n, m = data.num_nodes, data.num_edges
    values = {key: data[key] for key in ("edge_index", "C", "D", "w")} | {"root_index": torch.tensor([seed, 3])}
    values |= {"prize": torch.full((n,), 5.0), "opening_cost": torch.ones(n), "max_flow": torch.full((m,), 1e3)}
    values |= {"max_supply": torch.full((n,), torch.inf), "pos": torch.arange(2.0 * n).view(n, 2)}
    values |= {key: form(values[key].numpy()) for key in keys}
    return kind(**values, num_nodes=n, node_id=tuple(f"{seed}/{node}" for node in range(n)))


@pytest.mark.parametrize("kind", [Data, CDPGData])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.slow
def test_any_attribute_alone_or_in_a_batch_is_the_same_problem(kind, form):
    for join in lambda graphs: graphs[1], Batch.from_data_list:
        tensors = join([graph(seed) for seed in range(3)])
        expected, masked = to_instance(tensors), to_instance(AcyclicMask()(tensors))
        for keys in *([key] for key in KEYS), KEYS:
            data = join([graph(seed, kind, keys, FORMS[form]) for seed in range(3)])
            found = to_instance(data)
            assert (found.fingerprint, found.ids) == (expected.fingerprint, expected.ids), keys
            assert np.array_equal(found.pos, expected.pos), keys
        data.pos = None
        assert to_instance(AcyclicMask()(data)).fingerprint == masked.fingerprint


@pytest.mark.parametrize("root", [np.int64(0), 0, [0], np.array(0), np.array([0])])
def test_each_graph_of_a_batch_keeps_its_root(root):
    data = make_data([(1, 0, 1, 1)], [0, 1])
    data.root_index = root
    batch = Batch.from_data_list([data, data])
    assert solve(batch, "spt").objective == 4
    assert nn.tree_cost(np.ones(2, bool), batch).tolist() == nn.expected_cost([1.0, 1.0], batch).tolist() == [2, 2]
    assert [one.root_index.tolist() for one in AcyclicMask()(batch).to_data_list()] == [[0], [0]]


def test_a_root_beyond_its_graph_is_not_taken_for_one_of_the_next():
    data = make_data([(1, 0, 1, 1)], [0, 1])
    data.root_index = np.array([0, 2])
    with pytest.raises(InputError, match="root_index of graph 0"):
        solve(Batch.from_data_list([data, data]))


def test_a_batch_of_arrays_needs_no_count_of_nodes():
    data = CDPGData(edge_index=np.array([[1], [0]]), C=[1], D=[1], w=np.array([0, 1, 0]), root_index=[0])
    assert solve(Batch.from_data_list([data, data]), "spt").parent.tolist() == [-1, 0, -1, -1, 3, -1]
    assert Batch.from_data_list([data, data]).subgraph(torch.tensor([0, 1, 3, 4])).root_index.tolist() == [0, 2]


@pytest.mark.parametrize("form", [*FORMS.values(), lambda values: values.astype(np.float16)])
def test_prize_collecting_tree_takes_any_array(form):
    given = np.array([[0, 1, 2], [1, 2, 3]]), np.array([5, 0, 5, 0.5]), np.array([1.0, 1, 1])
    for root in None, np.uint8(0), np.array([0]):
        assert prize_collecting_tree(*map(form, given), root=root).nodes.tolist() == [0, 1, 2]


def test_prize_collecting_tree_names_what_it_cannot_use():
    edges, prize = np.array([[0, 1, 2], [1, 2, 3]]), np.ones(4)
    faults = {"edges.T": (edges.T, prize), "whole": (edges / 2, prize), "numbers, not of": (edges, list("abcd"))}
    for message, arguments in (faults | {"masked": (edges, np.ma.masked_less([1, 2, 3, 4], 2))}).items():
        with pytest.raises(InputError, match=message):
            prize_collecting_tree(*arguments, 1)


@pytest.mark.parametrize("dtype", [torch.long, torch.uint8, torch.float32, torch.bfloat16])
def test_a_mask_of_0_and_1_is_a_mask(dtype):
    data = grid_data(0, side=3)
    data.prize = torch.full((9,), 5.0)
    best = solve(data)
    mask, served = best.edge_mask.to(dtype), best.served.to(dtype)
    for tree in mask, mask.tolist():
        assert evaluate(data, tree, served=served).objective == best.objective
        assert improve(data, tree).objective == solve(data, "spt", warm_start=tree).objective == best.objective


def test_what_could_be_a_mask_or_parents_is_refused():
    data = make_data([(1, 0, 1, 1), (2, 0, 9, 9), (2, 1, 1, 1)], [0, 1, 1])
    for call in evaluate, improve:
        with pytest.raises(InputError, match="could be a mask or parents"):
            call(data, torch.tensor([1, 0, 1]))
    with pytest.raises(InputError, match=r"not torch.int64 \[3\].*trees.bool\(\)"):
        nn.tree_cost(torch.tensor([1, 0, 1]), data)
    with pytest.raises(InputError, match=r"not float32 .*round_policy"):
        evaluate(data, torch.tensor([1, 0.5, 0.5]))
    with pytest.raises(InputError, match=r"not int64 of shape \[2\]"):
        evaluate(data, torch.tensor([0, 2]))
    with pytest.raises(InputError, match="for a list of nodes"):
        evaluate(data, torch.tensor([-1, 0, 1]), served=torch.tensor([0, 1, 2]))


def test_the_other_calls_take_arrays():
    data = grid_data(0, side=3)
    data.edge_index, data.C, data.lonlat = data.edge_index.numpy(), data.C.tolist(), np.zeros((9, 2)).tolist()
    for weights in np.array([1, 2]), torch.tensor([1, 2]):
        assert [point.weight for point in tradeoff(data, weights, method="spt")] == [1, 2]
    write(solve(data, "spt"), "out")
    assert Path("out/tree.geojson").exists()
    dag = AcyclicMask()(data)
    p = np.full(dag.num_edges, 0.5)[::-1]
    tree = nn.round_policy(p, dag)
    assert nn.tree_cost(tree.numpy().astype(int), dag) == nn.tree_cost(tree, dag)
    assert nn.tree_log_prob(p, dag, tree.long()).item() == pytest.approx(int(tree.sum()) * np.log(0.5))
