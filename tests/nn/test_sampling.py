from collections import Counter

import pytest
import torch
from torch_geometric.data import Batch
from torch_geometric.utils import softmax

from cdpg_pyg import InputError
from cdpg_pyg.nn import expected_cost, round_policy, sample_trees, tree_log_prob
from cdpg_pyg.transforms import AcyclicMask
from tests.reference import cost_of_mask, grid_data, make_data, random_data


def policy_for(data):
    dag = AcyclicMask()(data)
    torch.manual_seed(0)
    return softmax(torch.randn(dag.num_edges).double() / 2, dag.edge_index[0]).requires_grad_(), dag


@pytest.mark.parametrize("seed", range(6))
def test_trees_come_as_often_as_their_probability_says(seed):
    p, dag = policy_for(random_data(seed, nodes=6, extra=3, sources=0.4))
    counts = Counter(map(tuple, sample_trees(p, dag, 20_000, torch.Generator().manual_seed(0)).tolist()))
    trees = torch.tensor(list(counts))
    chances = tree_log_prob(p, dag, trees).exp()
    assert chances.tolist() == pytest.approx([count / 20_000 for count in counts.values()], abs=0.012)
    assert all(cost_of_mask(dag, tree) < float("inf") for tree in trees)


def test_where_all_are_sources_the_mean_cost_is_the_expected_cost():
    p, dag = policy_for(grid_data(0, side=3, sources=1))
    trees = sample_trees(p, dag, 3000).unique(dim=0)
    costs = torch.tensor([cost_of_mask(dag, tree) for tree in trees], dtype=torch.float64)
    torch.testing.assert_close(tree_log_prob(p, dag, trees).exp() @ costs, expected_cost(p, dag))


def test_a_batch_gives_what_its_graphs_do():
    policies, dags = zip(*(policy_for(grid_data(seed, side=3 + seed)) for seed in range(3)), strict=True)
    p, batch = torch.cat(policies), Batch.from_data_list(dags)
    trees = sample_trees(p, batch, 4)
    parts = trees.split([dag.num_edges for dag in dags], dim=1)
    alone = torch.stack(list(map(tree_log_prob, policies, dags, parts)), 1)
    torch.testing.assert_close(tree_log_prob(p, batch, trees), alone)
    torch.testing.assert_close(tree_log_prob(p, batch, trees[0]), alone[0])
    assert torch.equal(round_policy(p, batch), torch.cat(list(map(round_policy, policies, dags))))


def test_an_arc_of_probability_0_is_never_drawn_and_spoils_no_gradient():
    dag = AcyclicMask()(make_data([(1, 0, 1, 1), (1, 0, 2, 1)], [0, 1]))
    p = torch.tensor([0.0, 1.0], requires_grad=True)
    trees = sample_trees(p, dag, 50)
    tree_log_prob(p, dag, trees).mean().backward()
    assert (trees.sum(0).tolist(), p.grad.tolist()) == ([0, 50], pytest.approx([0, 1]))
    with pytest.raises(InputError, match="bool mask"):
        tree_log_prob(p, dag, p)


def test_a_long_path_of_junctions_is_kept_whole():
    dag = AcyclicMask()(make_data([(node + 1, node, 1, 1) for node in range(130)], [0] * 129 + [1, 0]))
    assert round_policy(torch.ones(130), dag).tolist() == [True] * 129 + [False]
