"""The policy as a layer among PyG's."""

import copy

import pytest
import torch
from torch_geometric import typing as pyg_typing
from torch_geometric.data import Batch
from torch_geometric.nn import GATConv, Sequential
from torch_geometric.transforms import ToSparseTensor

from cdpg_pyg import CDPGPolicy
from cdpg_pyg.nn import expected_cost, round_policy, sample_trees, tree_log_prob, truncated_cost
from cdpg_pyg.transforms import AcyclicMask
from tests.reference import grid_data

with_sparse = pytest.mark.skipif(not pyg_typing.WITH_TORCH_SPARSE, reason="needs the extra sparse: see .ci/sparse")


def featured(seed, side=4, dtype=torch.float64):
    torch.manual_seed(seed)
    dag = AcyclicMask()(grid_data(seed, side))
    dag.x, dag.edge_attr = torch.randn(dag.num_nodes, 5), torch.randn(dag.num_edges, 2)
    return dag.apply(lambda values: values.to(dtype) if values.is_floating_point() else values)


@pytest.mark.slow
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_in_sequential_with_lazy_sizes_and_a_plain_state_dict(dtype):
    def model(size):
        layers = [(GATConv(5, 6), "x, edge_index -> x"), (CDPGPolicy(in_channels=size), "edge_index, x -> p")]
        return Sequential("x, edge_index", layers).to(dtype)

    dag, lazy, sized = featured(0, dtype=dtype), model(-1), model(6)
    p = lazy(dag.x, dag.edge_index)
    torch.save(lazy.state_dict(), "weights.pt")
    sized.load_state_dict(torch.load("weights.pt", weights_only=True))
    assert torch.equal(p, sized(dag.x, dag.edge_index))
    assert p.dtype == expected_cost(p, dag).dtype == dtype
    sized.reset_parameters()
    assert not torch.equal(p, sized(dag.x, dag.edge_index))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")
def test_it_compiles_to_one_graph_for_any_size_and_the_objective_may_follow():
    layer = CDPGPolicy(in_channels=5, edge_dim=2).double()
    whole = torch.compile(layer, fullgraph=True, dynamic=True, backend="aot_eager")
    step = torch.compile(lambda g: expected_cost(layer(g.edge_index, g.x, g.edge_attr), g), backend="aot_eager")
    for dag in featured(0), featured(1, side=6):
        costs = [expected_cost(f(dag.edge_index, dag.x, dag.edge_attr), dag) for f in (layer, whole)] + [step(dag)]
        plain, *compiled = [(cost, torch.autograd.grad(cost, list(layer.parameters()))) for cost in costs]
        torch.testing.assert_close(compiled, [plain, plain])


@pytest.mark.parametrize("batched", [False, True])
def test_the_pure_torch_path_stays_on_its_device(batched):
    dag = (Batch.from_data_list([featured(0), featured(1, side=6)]) if batched else featured(0)).to("meta")
    free, layer = CDPGPolicy(dag.num_nodes, dag.num_edges), CDPGPolicy(in_channels=5, edge_dim=2)
    p = layer.to("meta", torch.float64)(dag.edge_index, dag.x, dag.edge_attr)
    trees, cost = sample_trees(p, dag, 3), truncated_cost(p, dag)
    cost.sum().backward()
    outputs = [free.to("meta")(dag.edge_index), cost, round_policy(p, dag), trees, tree_log_prob(p, dag, trees)]
    assert {output.device.type for output in [*outputs, layer.key.weight.grad]} == {"meta"}


@pytest.mark.filterwarnings("ignore:Sparse")
@pytest.mark.parametrize("layout", [pytest.param(None, marks=with_sparse), torch.sparse_coo])
def test_a_transposed_sparse_adjacency(layout):
    dag, layer = featured(0), CDPGPolicy(in_channels=5, edge_dim=2).double()
    sparse = ToSparseTensor("edge_attr", layout=layout)(copy.copy(dag))
    p, p_sparse = layer(dag.edge_index, dag.x, dag.edge_attr), layer(sparse.adj_t, sparse.x)
    order = (dag.edge_index[1] * dag.num_nodes + dag.edge_index[0]).argsort()
    torch.testing.assert_close(p_sparse, p[order])
    assert torch.equal(round_policy(p_sparse, sparse), round_policy(p, dag)[order])
    for value in expected_cost, truncated_cost:
        torch.testing.assert_close(value(p_sparse, sparse), value(p, dag))


@with_sparse
def test_a_batch_of_sparse_tensors():
    dags, layer = [featured(0), featured(1, side=6)], CDPGPolicy(in_channels=5).double()
    batch = Batch.from_data_list([ToSparseTensor()(dag) for dag in dags])
    alone = torch.stack([expected_cost(layer(dag.edge_index, dag.x), dag) for dag in dags])
    torch.testing.assert_close(expected_cost(layer(batch.adj_t, batch.x), batch), alone)
