import math

import pytest
import torch
from torch_geometric.data import Batch
from torch_geometric.utils import softmax

from cdpg_pyg import InputError
from cdpg_pyg.nn import expected_cost, round_policy, truncated_cost
from cdpg_pyg.nn.exact import expected_terms
from cdpg_pyg.nn.truncated import truncated_terms
from cdpg_pyg.transforms import AcyclicMask
from tests.reference import cost_of_mask, make_data, random_data, two_way


def random_policy(seed, nodes=9):
    dag = AcyclicMask()(random_data(seed, nodes, extra=12))
    logits = torch.randn(dag.num_edges, dtype=torch.float64, generator=torch.Generator().manual_seed(seed))
    return softmax(logits, dag.edge_index[0], num_nodes=nodes), dag


def dense(values, dag):
    matrix = torch.zeros(dag.num_nodes, dag.num_nodes, dtype=torch.float64)
    return matrix.index_put(tuple(dag.edge_index), values, accumulate=True)


@pytest.mark.parametrize("seed", range(20))
def test_routing_matches_the_dense_inverse(seed):
    p, dag = random_policy(seed)
    routing = dag.w @ torch.linalg.inv(torch.eye(9) - dense(p, dag)) @ dense(p * dag.D, dag).sum(1)
    torch.testing.assert_close(expected_terms(p, dag)[1], routing)
    torch.testing.assert_close(truncated_cost(p, dag, depth=9), routing + p @ dag.C)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("depth", [0, 1, 2, None])
def test_truncated_terms_match_dense_powers(seed, depth):
    p, dag = random_policy(seed)
    steps = math.ceil(math.log2(9)) if depth is None else depth
    at = [dag.w @ torch.linalg.matrix_power(dense(p, dag), step) for step in range(steps + 1)]
    routing = sum(demand @ dense(p * dag.D, dag).sum(1) for demand in at[:-1])
    expected = [p @ dag.C, routing, at[-1] @ dag.root_distance]
    assert list(map(float, truncated_terms(p, dag, depth))) == pytest.approx(list(map(float, expected)))
    assert float(truncated_cost(p, dag, depth, unreached_penalty=False)) == pytest.approx(float(sum(expected[:2])))


def test_a_junction_is_charged_as_far_as_it_is_used():
    arcs = [(1, 0, 100, 0), (2, 1, 0, 0), (2, 0, 0, 0), (3, 1, 0, 0), (3, 0, 0, 0)]
    p = torch.tensor([1, 0.5, 0.5, 0.2, 0.8], dtype=torch.float64)
    assert float(expected_cost(p, make_data(arcs, [0, 0, 1, 1]))) == pytest.approx(100 * (1 - 0.5 * 0.8))


@pytest.mark.parametrize("seed", range(30))
def test_a_one_hot_policy_costs_what_its_tree_does(seed):
    p, dag = random_policy(seed)
    likeliest = (
        p == torch.zeros(9, dtype=p.dtype).scatter_reduce(0, dag.edge_index[0], p, "amax")[dag.edge_index[0]]
    )
    tree = round_policy(p, dag)
    cost = cost_of_mask(dag, tree)
    assert not (tree & ~likeliest).any()
    assert float(expected_cost(likeliest.double(), dag)) == pytest.approx(cost)
    assert float(truncated_cost(tree.double(), dag, depth=9)) == pytest.approx(cost)


def test_rounding_takes_the_first_arc_at_a_tie_and_prunes():
    dag = make_data([(1, 0, 1, 1), (1, 0, 2, 2), (2, 1, 1, 1), (3, 2, 1, 1)], [0, 1, 0, 0])
    assert round_policy(torch.tensor([0.5, 0.5, 1, 1]), dag).tolist() == [True, False, False, False]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("value", [expected_cost, truncated_cost])
@pytest.mark.parametrize("one_hot", [False, True])
def test_gradients(seed, value, one_hot):
    p, dag = random_policy(seed, nodes=7)
    p = round_policy(p, dag).double() if one_hot else p
    sources = dag.w > 0

    def cost(p, C, D, w):
        changed = dag.clone()
        changed.C, changed.D, changed.w = C, D, w * sources
        return value(p, changed)

    inputs = [values.clone().requires_grad_() for values in (p, dag.C + 1, dag.D + 1, dag.w)]
    assert torch.autograd.gradcheck(cost, inputs)


@pytest.mark.parametrize("value", [expected_cost, truncated_cost])
def test_a_batch_gives_the_values_and_gradients_of_its_graphs(value):
    policies, dags = zip(*(random_policy(seed, nodes) for seed, nodes in enumerate([4, 30, 9])), strict=True)
    policies = [p.requires_grad_() for p in policies]
    weights = torch.tensor([1.0, 2.0, 3.0], dtype=torch.float64)
    together = value(torch.cat(policies), Batch.from_data_list(dags))
    alone = torch.stack([value(p, dag) for p, dag in zip(policies, dags, strict=True)])
    torch.testing.assert_close(together, alone)
    torch.testing.assert_close(*(torch.autograd.grad(costs @ weights, policies) for costs in (together, alone)))


@pytest.mark.parametrize("value", [expected_cost, truncated_cost])
def test_an_unmasked_graph_or_a_wrong_shape_is_refused(value):
    data = make_data(two_way([(1, 0, 1, 1), (2, 1, 1, 1)]), [0, 1, 1])
    with pytest.raises(InputError, match="AcyclicMask"):
        value(torch.ones(4), data)
    with pytest.raises(InputError, match="each of the 2 arcs"):
        value(torch.ones(4), AcyclicMask()(data))
