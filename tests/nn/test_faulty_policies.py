import math

import pytest
import torch
from torch_geometric.data import Batch
from torch_geometric.utils import softmax

from cdpg_pyg import InputError
from cdpg_pyg.nn import expected_cost, round_policy, sample_trees, tree_cost, tree_log_prob, truncated_cost
from cdpg_pyg.transforms import AcyclicMask
from tests.reference import make_data
from tests.simulated_device import DEVICE

ARCS = [(1, 0, 1, 1), (2, 0, 3, 1), (2, 1, 1, 1), (3, 0, 6, 1), (3, 1, 3, 1), (3, 2, 1, 1), (4, 3, 1, 1)]
TREE = torch.tensor([1, 0, 1, 0, 0, 1, 0]).bool()


@pytest.fixture
def dag():
    return AcyclicMask()(make_data(ARCS, [0, 0, 1, 2, 0]))


def policy(dag, arc=0, value=1.0):
    p = softmax(torch.arange(dag.num_edges).double(), dag.edge_index[0])
    p[arc] = value
    return p


def log_prob(p, dag):
    return tree_log_prob(p, dag, TREE.to(p.device))


def every_mask(arcs):
    return (torch.arange(2**arcs)[:, None] >> torch.arange(arcs) & 1).bool()


def test_only_what_is_sampled_has_a_probability(dag):
    p, masks = policy(dag).requires_grad_(), every_mask(7)
    values = tree_log_prob(p, dag, masks)
    assert values.exp().sum().item() == pytest.approx(1)
    sampled = sample_trees(p, dag, 2000, torch.Generator().manual_seed(0)).unique(dim=0)
    assert torch.equal(masks[values.isfinite()].unique(dim=0), sampled)
    assert torch.autograd.grad(values.exp().sum(), p)[0].isfinite().all()


def test_a_cycle_and_an_arc_out_of_a_root_have_none():
    data = make_data([(1, 0, 1, 1), (1, 2, 1, 1), (2, 1, 1, 1), (0, 1, 1, 1), (2, 2, 1, 1)], [0, 1, 1])
    masks = every_mask(5)
    possible = tree_log_prob(torch.full((5,), 0.5), data, masks).isfinite()
    assert masks[possible].tolist() == masks[tree_cost(masks, data).isfinite()].tolist() == [[1, 0, 1, 0, 0]]


def test_in_a_batch_only_the_faulty_graph_has_none(dag):
    batch, trees = Batch.from_data_list([dag, dag]), torch.cat([TREE, ~TREE])
    values = tree_log_prob(policy(dag).repeat(2), batch, trees)
    assert values.tolist() == [log_prob(policy(dag), dag).item(), -math.inf]


@pytest.mark.parametrize("arc", range(7))
def test_nan_is_refused_or_shows_in_the_value(dag, arc):
    p = policy(dag, arc, math.nan)
    for function in round_policy, sample_trees:
        with pytest.raises(InputError, match=f"p is nan for arc {arc}.*diverged"):
            function(p, dag)
    assert all(function(p, dag).isnan() for function in (expected_cost, truncated_cost, log_prob))


@pytest.mark.parametrize("value", [math.inf, -math.inf, -0.5])
def test_what_is_no_probability_is_only_a_score(dag, value):
    p = policy(dag, 3, value)
    assert round_policy(p, dag)[3] == (value > 0)
    for function in sample_trees, expected_cost, truncated_cost, log_prob:
        with pytest.raises(InputError, match=r"for arc 3.*softmax"):
            function(p, dag)


def test_no_arc_without_a_probability_is_drawn(dag):
    assert torch.equal(sample_trees(TREE.float(), dag)[0], TREE)
    with pytest.raises(InputError, match="above 0"):
        sample_trees(torch.zeros(7), dag)


def test_a_device_is_not_waited_for_and_gives_no_tree(dag, traffic):
    diverged, negative = (policy(dag, 3, value).to(DEVICE) for value in (math.nan, -1))
    dag = dag.to(DEVICE)
    assert not round_policy(diverged, dag).any()
    assert not sample_trees(negative, dag).any()
    assert all(function(negative, dag).isnan() for function in (expected_cost, truncated_cost, log_prob))


def test_vmap_still_works(dag):
    policies = torch.stack([policy(dag), policy(dag, 3, -1)])
    assert torch.vmap(lambda p: truncated_cost(p, dag))(policies).isnan().tolist() == [False, True]
