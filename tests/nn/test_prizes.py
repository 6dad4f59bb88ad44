import itertools
import math

import pytest
import torch
from lightning.pytorch import Trainer
from torch_geometric.data import Batch

from cdpg_pyg import CDPGDataModule, CDPGModule, CDPGPolicy, InputError, evaluate, improve
from cdpg_pyg.nn import expected_cost, round_policy, sample_trees, truncated_cost
from cdpg_pyg.transforms import AcyclicMask
from tests.instance.brute_force import cost_of_plan, optimum, with_choices, without_root
from tests.reference import make_data


@pytest.mark.slow
def test_a_certain_policy_costs_the_j_of_its_plan():
    torch.manual_seed(0)
    for seed in range(20):
        data = with_choices(seed)
        dag = AcyclicMask()(data)
        p = CDPGPolicy(dag.num_nodes, dag.num_edges)(dag.edge_index)
        for tree in round_policy(p, dag), *sample_trees(p, dag, 2):
            plan = evaluate(data, evaluate(dag, tree))
            cost = cost_of_plan(data, plan.edge_mask, plan.served)
            assert plan.objective == pytest.approx(cost)
            assert float(expected_cost(tree.double(), dag)) >= cost - 1e-9  # the mask's may be a dearer parallel
            assert float(expected_cost(tree.double(), dag)) == pytest.approx(evaluate(dag, tree).objective)
        assert improve(data, evaluate(dag, tree), effort=0.01, threads=1).objective <= cost + 1e-9


def test_the_expected_cost_is_the_mean_over_who_is_served_and_has_derivatives():
    data = make_data([(1, 0, 10, 1), (2, 1, 3, 1)], [0, 2, 1])
    data.prize = torch.tensor([math.inf, 1, 4], dtype=torch.float64, requires_grad=True)
    data.opening_cost = torch.tensor([6.0, 0, 0], dtype=torch.float64, requires_grad=True)
    dag, chances = AcyclicMask()(data), [0.25, 0.5]
    p = torch.tensor([1, 1, *chances, *(1 - chance for chance in chances), 1], dtype=torch.float64)
    costs = {
        (False, False): 5,
        (True, False): 6 + 10 + 2 + 4,
        (False, True): 6 + 13 + 2 + 1,
        (True, True): 6 + 13 + 4,
    }
    mean = sum(
        costs[served]
        * math.prod(chance if one else 1 - chance for one, chance in zip(served, chances, strict=True))
        for served in itertools.product([False, True], repeat=2)
    )
    value = expected_cost(p, dag)
    value.backward()
    assert value.item() == pytest.approx(mean)
    assert data.prize.grad.tolist() == [0, 0.75, 0.5]
    assert data.opening_cost.grad.tolist() == [1 - 0.75 * 0.5, 0, 0]


def test_a_batch_is_masked_as_its_graphs_are_and_features_follow():
    graphs = [with_choices(seed) for seed in range(3)]
    for data in graphs:
        data.x, data.edge_attr = torch.rand(data.num_nodes, 4), torch.rand(data.num_edges, 2)
    layer, batch = CDPGPolicy(in_channels=4, edge_dim=2), AcyclicMask()(Batch.from_data_list(graphs))

    def value(dag):
        return expected_cost(layer(dag.edge_index, dag.x, dag.edge_attr), dag)

    assert torch.allclose(value(batch), torch.stack([value(AcyclicMask()(data)) for data in graphs]))


@pytest.mark.parametrize("function", [expected_cost, truncated_cost, round_policy, sample_trees])
def test_a_policy_without_arcs_for_the_prizes_is_refused(function):
    with pytest.raises(InputError, match="prize; AcyclicMask"):
        function(torch.ones(1), make_data([(1, 0, 1, 1)], [0, 1], prize=torch.ones(2)))


def test_a_policy_needs_a_root():
    for take in AcyclicMask(), CDPGModule().attach:
        with pytest.raises(InputError, match="has none"):
            take(without_root(1))


@pytest.mark.filterwarnings("ignore:.*(workers|LeafSpec)")
@pytest.mark.parametrize("method", ["cdpg", "paper"])
def test_a_fit_honours_them(method):
    data, module = with_choices(3), CDPGModule(method=method)
    trainer = Trainer(max_epochs=3, logger=False, enable_checkpointing=False, enable_progress_bar=False)
    trainer.fit(module, datamodule=CDPGDataModule(data))
    result = module.result()
    assert result.objective == pytest.approx(cost_of_plan(data, result.edge_mask, result.served))
    assert result.lower_bound - 1e-9 <= optimum(data) <= result.objective + 1e-9 <= module.best_objective + 2e-9
