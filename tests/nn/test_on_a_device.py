"""The path in plain torch against the kernels, and against prices from plain Python."""

import math

import numpy as np
import pytest
import torch
from torch_geometric.data import Batch
from torch_geometric.utils import softmax

from cdpg_pyg import InputError, evaluate
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.nn import expected_cost, round_policy, sample_trees, tree_log_prob, truncated_cost
from cdpg_pyg.nn.devices import has_float64, moved_to
from cdpg_pyg.nn.exact import expected_terms
from cdpg_pyg.nn.placed_network import PlacedNetwork, on_host
from cdpg_pyg.nn.trees import tree_cost
from cdpg_pyg.pyg import to_instance
from cdpg_pyg.solver.construct.completion import repair_cycles
from cdpg_pyg.solver.construct.merge import merge_trees
from cdpg_pyg.transforms import AcyclicMask
from tests.reference import cost_of_mask, grid_data, make_data, random_data, two_way
from tests.simulated_device import DEVICE

mask = AcyclicMask()


def policy(dag, kind="soft"):
    logits = torch.randn(dag.num_edges, dtype=torch.float64, generator=torch.Generator().manual_seed(0))
    scale = {"soft": 1, "tied": 0, "faint": 40, "one-hot": 1e6, "unnormalised": 1}[kind]
    return logits if kind == "unnormalised" else softmax(scale * logits, dag.edge_index[0], None, dag.num_nodes)


def with_gradients(p, dag):
    dag = dag.clone()
    inputs = [values.requires_grad_() for values in (p.clone(), dag.C, dag.D, dag.w)]
    terms = expected_terms(inputs[0], dag)
    weights = 1 + torch.arange(terms.numel(), device=p.device).view_as(terms)
    return [terms.detach(), *torch.autograd.grad((terms * weights).sum(), inputs)]


def mixed_batch():
    graphs = [random_data(seed, nodes, extra=12) for seed, nodes in enumerate([4, 30, 9])]
    return Batch.from_data_list([mask(graph) for graph in (*graphs, make_data([], [0]), grid_data(0, side=5))])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["soft", "tied", "faint", "one-hot", "unnormalised"])
@pytest.mark.parametrize("block", [5, 512])
def test_the_levels_agree_with_the_kernels(kind, block, torch_path, monkeypatch):
    monkeypatch.setattr("cdpg_pyg.nn.level_sweeps.BLOCK_NODES", block)
    chain = make_data([(node + 1, node, 1, 1) for node in range(40)], [0] * 40 + [1])
    out_of_root = make_data([(0, 1, 5, 5), (1, 0, 1, 1), (0, 0, 1, 1), (1, 2, 3, 1)], [2, 1, 0])
    dags = [mask(random_data(seed, 12, extra=20, sources=seed % 3 / 3 + 0.1)) for seed in range(12)]
    dags += [mixed_batch(), chain, out_of_root, make_data([], [0]), make_data([], [1, 0])]
    by_kernels = [with_gradients(policy(dag, kind), dag) for dag in dags]
    torch_path()
    torch.testing.assert_close([with_gradients(policy(dag, kind), dag) for dag in dags], by_kernels)


def test_a_faint_use_is_not_rounded_away(torch_path):
    dag = make_data([(1, 0, 1e30, 0), (2, 1, 0, 0), (2, 0, 0, 0)], [0, 0, 1])
    torch_path()
    assert expected_cost(torch.tensor([1, 1e-30, 1], dtype=torch.float64), dag).item() == pytest.approx(1)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_on_a_device(device, dtype):
    dag = mixed_batch().apply(lambda values: values.to(dtype), "C", "D", "w")
    p = policy(dag, "tied").to(dtype)
    placed = moved_to(dag.clone(), device)
    results = [
        [*with_gradients(p, dag), round_policy(p, dag), tree_cost(round_policy(p, dag), dag)]
        for p, dag in ((p, dag), (p.to(device, placed.C.dtype), placed))
    ]
    tolerance = 1e-10 if has_float64(device) and dtype == torch.float64 else 1e-5
    for expected, found in zip(*results, strict=True):
        assert found.device.type == device.type
        torch.testing.assert_close(found.cpu().to(expected.dtype), expected, rtol=tolerance, atol=tolerance)


def test_prizes_and_opening_costs_have_their_gradients_there(device):
    def gradients(device):
        data = make_data(two_way([(2, 0, 3, 1), (2, 1, 2, 1), (3, 2, 4, 1)]), [0, 0, 1, 2], roots=[0, 1])
        data.prize, data.opening_cost = torch.tensor([0, 0, 9.0, 5]), torch.tensor([2.0, 7, 0, 0])
        data = data.apply(lambda values: values.float(), "C", "D", "w").to(device)
        dag = mask(data.requires_grad_("prize", "opening_cost"))
        cost = expected_cost(policy(dag.clone().cpu()).float().to(device), dag)
        return [one.cpu() for one in (cost, *torch.autograd.grad(cost, [data.prize, data.opening_cost]))]

    torch.testing.assert_close(gradients(device), gradients("cpu"))


def test_the_graph_may_stay_on_the_host(device):
    dag = mask(grid_data(0, side=4)).requires_grad_("C")
    p = policy(dag).float()
    here, there = expected_cost(p, dag), expected_cost(p.to(device), dag)
    assert there.device.type == device.type
    assert there.item() == pytest.approx(here.item(), rel=1e-5)
    torch.testing.assert_close(*(torch.autograd.grad(cost, dag.C) for cost in (here, there)), rtol=1e-5, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("batched", [False, True])
def test_a_step_reads_one_flag(traffic, batched):
    dag = mixed_batch() if batched else mask(grid_data(0, side=8))
    p, dag = policy(dag).to(DEVICE).requires_grad_(), dag.to(DEVICE).requires_grad_("C", "D", "w")
    traffic.clear()
    expected_cost(p, dag)
    assert max(traffic.reads) < dag.num_nodes / 3  # the sizes of the levels
    traffic.clear()
    expected_cost(p, dag).sum().backward()
    assert (traffic.reads, traffic.writes) == ([1], [])
    traffic.clear()
    trees = sample_trees(p, dag, 3)
    (tree_cost(round_policy(p, dag), dag) + tree_cost(trees, dag) * tree_log_prob(p, dag, trees)).sum().backward()
    truncated_cost(p, dag).sum().backward()
    assert (traffic.reads, traffic.writes) == ([], [])


def test_the_count_shows_what_the_kernels_would_copy(traffic):
    dag = mask(grid_data(0, side=4))
    p, dag = policy(dag).to(DEVICE), dag.to(DEVICE)
    for by_kernels in lambda: expected_cost(p.cpu(), dag), lambda: evaluate(dag, round_policy(p, dag)):
        traffic.clear()
        by_kernels()
        assert traffic.reads.count(dag.num_edges) >= 3
    index = dag.edge_index[0]
    waits = [p.sum().item, p.cpu, p.tolist, p.nonzero, index.unique, index.bincount]
    waits += [lambda: p.repeat_interleave(index)]
    for wait in *waits, lambda: bool(p[0]), lambda: p[p > 0], lambda: torch.equal(p, p):
        traffic.clear()
        wait()
        assert len(traffic.reads) == 1
    with pytest.raises(RuntimeError, match="two devices"):
        p + torch.ones(len(p))
    with pytest.raises((RuntimeError, TypeError), match="numpy"):
        p.numpy()


@pytest.mark.parametrize("seed", range(10))
def test_trees_cost_what_plain_python_says(seed):
    dags = [mask(random_data(seed + 10 * place, 12, extra=20)) for place in range(2)]
    trees = [sample_trees(policy(dag), dag, 4, torch.Generator().manual_seed(0)) for dag in dags]
    costs = tree_cost(torch.cat(trees, 1), Batch.from_data_list(dags))
    for dag, own, cost in zip(dags, trees, costs.T, strict=True):
        assert cost.tolist() == pytest.approx([cost_of_mask(dag, tree) for tree in own])
        dag.requires_grad_("C", "D")
        prices = tree_cost(own[0], dag), expected_cost(own[0].double(), dag)
        torch.testing.assert_close(*([price, *torch.autograd.grad(price, [dag.C, dag.D])] for price in prices))


@pytest.mark.filterwarnings("ignore:.*carry nothing")
def test_every_set_of_arcs_is_priced_as_evaluate_does_or_is_infinite():
    data = make_data([*two_way([(1, 0, 1, 2), (2, 1, 4, 8), (3, 2, 16, 32)]), (2, 2, 1, 1)], [1, 0, 3, 0])
    trees = (torch.arange(128)[:, None] >> torch.arange(7) & 1).bool()
    for tree, cost in zip(trees, tree_cost(trees, data).tolist(), strict=True):
        try:
            assert cost == evaluate(data, tree).objective
        except InputError:
            assert cost == math.inf
    assert tree_cost(torch.zeros(0, dtype=torch.bool), make_data([], [1, 0])).item() == 0
    with pytest.raises(InputError, match=r"bool mask \[7\]"):
        tree_cost(torch.ones(7), data)


@pytest.mark.parametrize("seed", range(6))
def test_repairing_and_merging_agree_with_the_kernels(seed):
    network, rng = to_instance(grid_data(seed, side=4 + 3 * seed)).core.network, np.random.default_rng(seed)
    placed = PlacedNetwork(network, torch.device("cpu"))
    choice = np.append(-1, rng.integers(network.out_start[1:-1], network.out_start[2:])).astype(np.int32)
    repaired = repair_cycles(network, choice)
    assert (repaired != choice).any()
    assert on_host(placed.repaired(placed.place(choice))).tolist() == repaired.tolist()
    other = shortest_paths(network, rng.random(len(network.C))).parent_arc
    for first, second in (repaired, other), (other, repaired), (other, other):
        merged = placed.merged(placed.place(first), placed.place(second))
        assert on_host(merged).tolist() == merge_trees(network, first, second).tolist()
