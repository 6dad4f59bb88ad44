"""The types, orders and layouts in which torch and PyG users hand things over."""

import pytest
import torch
from torch_geometric.data import Batch, Data
from torch_geometric.transforms import ToSparseTensor
from torch_geometric.utils import softmax

from cdpg_pyg import CDPGPolicy, InputError, evaluate
from cdpg_pyg.nn import expected_cost, round_policy, sample_trees, tree_log_prob, truncated_cost
from cdpg_pyg.transforms import AcyclicMask
from tests.reference import grid_data, make_data, two_way

pytestmark = pytest.mark.filterwarnings("ignore:Sparse")


@pytest.fixture
def dag():
    torch.manual_seed(0)
    return AcyclicMask()(grid_data(0, side=5))


def outputs(data):
    torch.manual_seed(0)
    dag = AcyclicMask()(data)
    p = CDPGPolicy(dag.num_nodes, dag.num_edges)(dag.edge_index)
    trees = sample_trees(p, dag, 16)
    costs = expected_cost(p, dag), truncated_cost(p, dag), evaluate(dag, round_policy(p, dag)).objective
    return p, trees, tree_log_prob(p, dag, trees), costs


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize("dtype", [torch.int32, torch.int16])
def test_narrow_indices_give_the_same(dtype, batched):
    data = Batch.from_data_list([grid_data(0, side=4), grid_data(1, side=3)]) if batched else grid_data(0, side=4)
    narrow = data.clone().apply(lambda values: values.to(dtype), "edge_index", "root_index")
    torch.testing.assert_close(outputs(narrow), outputs(data), rtol=0, atol=0)


@pytest.mark.parametrize("dtype", [torch.float64, torch.bfloat16, torch.int64])
def test_features_of_any_type_and_in_pygs_order(dag, dtype):
    layer = CDPGPolicy(in_channels=3, edge_dim=1)
    x, edge_attr = torch.randint(5, (25, 3)).float(), torch.randint(5, (dag.num_edges,)).float()
    p = layer(dag.edge_index, x, edge_attr)
    assert torch.equal(layer(dag.edge_index, x.to(dtype), edge_attr.to(dtype)), p)
    assert torch.equal(layer(x.to(dtype), dag.edge_index, edge_attr), p)


def test_arguments_that_fit_no_order_are_named(dag):
    with pytest.raises(InputError, match="needs edge_index"):
        CDPGPolicy(in_channels=3)(torch.randn(25, 3))
    for function in expected_cost, truncated_cost, round_policy, sample_trees:
        with pytest.raises(InputError, match="the first argument is the policy"):
            function(dag, torch.ones(dag.num_edges))


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float16])
def test_half_precision_draws_rare_arcs_as_often_as_is_due(dtype):
    dag = make_data([(1, 0, 1, 1)] * 65, [0, 1])
    p = torch.tensor([15 / 16] + [1 / 1024] * 64, dtype=dtype)
    trees = sample_trees(p, dag, 20_000, torch.Generator().manual_seed(0))
    assert float(trees[:, 1:].sum() / 20_000) == pytest.approx(1 / 16, rel=0.08)


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float16])
@pytest.mark.parametrize("value", [expected_cost, truncated_cost])
def test_half_precision_is_summed_in_full(dtype, value):
    star = make_data([(leaf, 0, 256, 1) for leaf in range(1, 1002)], [0] + [1] * 1001)
    dag = AcyclicMask()(star.apply(lambda values: values.to(dtype), "C", "D", "w"))
    assert value(torch.ones(1001, dtype=dtype), dag).item() == 257 * 1001


def test_under_autocast_the_policy_sums_to_1(dag):
    with torch.autocast("cpu", torch.bfloat16):
        p = CDPGPolicy(in_channels=3, edge_dim=1)(dag.edge_index, torch.randn(25, 3), dag.C)
    torch.testing.assert_close(torch.zeros(25).index_add(0, dag.edge_index[0], p)[1:], torch.ones(24))


def test_a_second_derivative_is_right_or_refused(dag):
    logits = torch.randn(dag.num_edges, dtype=torch.float64, requires_grad=True)
    truncated, expected = (
        lambda logits, value=value: value(softmax(logits, dag.edge_index[0]), dag)
        for value in (truncated_cost, expected_cost)
    )
    assert torch.autograd.gradgradcheck(truncated, logits, fast_mode=True)
    (gradient,) = torch.autograd.grad(expected(logits), logits, create_graph=True)
    assert torch.equal(gradient, torch.autograd.grad(expected(logits), logits)[0])
    for second in gradient.square().sum().backward, lambda: torch.autograd.functional.hessian(expected, logits):
        with pytest.raises(RuntimeError, match="no second derivative"):
            second()


def test_a_sparse_adjacency_with_as_many_arcs_as_nodes():
    ring = AcyclicMask()(
        make_data(two_way([(3, 0, 100, 50), (1, 0, 1, 1), (2, 1, 2, 1), (3, 2, 3, 1)]), [0, 1, 1, 1])
    )
    to_sparse, the_long_way = ToSparseTensor(layout=torch.sparse_csr), torch.tensor([1.0, 0, 1, 1])
    assert expected_cost(the_long_way, to_sparse(ring)) == (1 + 2 + 3) + (1 + 2 + 3)
    with pytest.raises(InputError, match="as many arcs as nodes"):
        expected_cost(the_long_way, to_sparse(Data(**ring.to_dict())))
    with pytest.raises(InputError, match="before ToSparseTensor"):
        AcyclicMask()(to_sparse(ring))


def test_a_miscounted_batch_is_refused():
    graphs = [make_data([(1, 0, 1, 1)], [0, 1]), make_data([(1, 0, 1, 1)], [0, 1, 0])]
    for graph in graphs:
        del graph.num_nodes
    with pytest.warns(UserWarning, match="num_nodes"):
        batch = Batch.from_data_list(graphs)
    for call in AcyclicMask(), lambda batch: expected_cost(torch.ones(2), batch):
        with pytest.raises(InputError, match="graph 1 of the batch"):
            call(batch)
