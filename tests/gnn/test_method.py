import sys
from pathlib import Path

import numpy as np
import pytest
import torch
from torch_geometric.data import Batch

from cdpg_pyg import InputError, read, solve
from cdpg_pyg.datasets.families import FAMILIES, generate_family
from cdpg_pyg.gnn import method as gnn
from cdpg_pyg.gnn.model import GNN
from cdpg_pyg.gnn.weights import load_model
from cdpg_pyg.graph.network import NONE
from cdpg_pyg.graph.tree import flows, tree_cost
from cdpg_pyg.pyg import to_data, to_instance
from cdpg_pyg.solver.gradient.guided import Guess, guided_order, run_policy
from cdpg_pyg.solver.run import Run
from tests.reference import cost_of_mask, grid_data, make_data, optimum, random_data, two_way
from tests.simulated_device import DEVICE, simulated_device

SHIPPED = Path(gnn.__file__).with_name("gnn.pt")


def generated(family, nodes=500, seed=0):
    return to_data(generate_family(family, np.random.default_rng(seed), nodes))


@pytest.mark.slow
def test_the_shipped_model_is_small_and_has_learned(monkeypatch):
    assert SHIPPED.stat().st_size < 2e6
    graphs = [generated("roads", seed=seed) for seed in range(6)]
    best = [solve(data, gap=0.001).objective for data in graphs]

    def excess(method):
        return np.mean(
            [solve(data, method).objective / least - 1 for data, least in zip(graphs, best, strict=True)]
        )

    learned = excess("gnn")
    assert learned < 0.4 * excess("held")
    monkeypatch.setattr(gnn.Rounds, "follow", lambda rounds, *prediction: rounds.shake())
    assert learned < 0.7 * excess("gnn")


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_units_do_not_matter(family):
    data = generated(family)
    result = solve(data, "gnn")
    for money, demand in (2.0**40, 2.0**-30), (2.0**-50, 2.0**20):
        other = data.clone()
        other.C, other.w, other.D = data.C * money, data.w * demand, data.D * (money / demand)
        assert torch.equal(solve(other, "gnn").parent, result.parent)


def test_features_are_the_same_in_odd_units():
    core = to_instance(grid_data(0)).core
    network = core.network
    other = network._replace(C=network.C * 3.7e9, D=network.D * 3.7e9 / 0.013, w=network.w * 0.013)
    rounds = gnn.Rounds(core, Run())
    own, scaled = (
        rounds.graph(),
        gnn.TreeFeatures(other, core.distance * 3.7e9 / 0.013, rounds.tree)(rounds.tree),
    )
    # What a neighbour would gain is counted on one side of an exact tie, and rounding may move it to the other.
    assert torch.isclose(own.x, scaled.x, atol=1e-4).float().mean() > 0.98
    assert torch.isclose(own.edge_attr, scaled.edge_attr, atol=1e-4).float().mean() > 0.99


@pytest.mark.parametrize("seed", range(3))
def test_the_flows_and_arcs_of_the_best_tree_lead_back_to_it(seed):
    data = grid_data(seed)
    instance, result = to_instance(data), solve(data, "exact")
    rounds = gnn.Rounds(instance.core, Run())
    network, arcs = rounds.network, np.flatnonzero(result.edge_mask.numpy()[instance.core.column])
    best, chance = np.full(len(network.w), NONE, np.int32), np.zeros(len(network.C))
    best[network.tail[arcs]], chance[arcs] = arcs, 1.0
    guess = Guess(flows(network, best) + 0.3, chance)
    tree = run_policy(network, guided_order(network, guess), gnn.SCHEDULE, guess)
    assert tree_cost(instance.core.network, tree) < 1.003 * result.objective < rounds.cost()


@pytest.mark.slow
@pytest.mark.parametrize("scale", [(1, 1), (0, 1), (1, 0), (1e-150, 1e100), (1e100, 1e-150)])
def test_odd_small_instances_get_valid_trees_no_worse_than_helds(scale):
    for seed in range(15):
        data = random_data(seed)
        data.C, data.D = data.C * scale[0], data.D * scale[1]
        result = solve(data, "gnn")
        assert result.objective == pytest.approx(cost_of_mask(data, result.edge_mask))
        assert optimum(data) * (1 - 1e-12) <= result.objective <= solve(data, "held").objective * (1 + 1e-12)


def test_prizes_and_opening_costs_count():
    data = grid_data(0)
    data.root_index = torch.tensor([0, 77, 143])
    data.opening_cost = torch.zeros(144).index_fill(0, torch.tensor([77, 143]), 25.0)
    data.prize = torch.linspace(2, 60, 144)
    best, result = solve(data, gap=0.001), solve(data, "gnn")
    assert 0 < result.served.sum() < (data.w > 0).sum()
    assert best.lower_bound * (1 - 1e-9) <= result.objective < 0.97 * solve(data, "held").objective


def test_a_path_deeper_than_any_walk():
    nodes = 3000
    data = make_data(two_way([(node, (node + 1) % nodes, 1.0, 0.0) for node in range(nodes)]), [1.0] * nodes)
    assert solve(data, "gnn").objective == nodes - 1


@pytest.mark.slow
def test_rounds_the_seed_the_time_limit_and_a_warm_start(monkeypatch):
    data, seen, forward = generated("sites"), [], GNN.forward
    assert solve(data, "gnn", seed=1).objective != solve(data, "gnn", seed=2).objective
    assert solve(data, "gnn", rounds=12).objective < solve(data, "gnn", rounds=1).objective
    start = solve(data, gap=0.001)
    monkeypatch.setattr(GNN, "forward", lambda model, graph: seen.append(graph) or forward(model, graph))
    solve(data, "gnn", time_limit=1e-9)
    assert not seen
    solve(data, "gnn", rounds=2, warm_start=start)
    assert len(seen) == 2
    assert seen[0].flow.max().item() - 0.3 == pytest.approx(
        float(start.flow[start.parent >= 0].max() / data.w[data.w > 0].mean()), rel=0.02
    )
    with pytest.raises(InputError, match="rounds must be"):
        solve(data, "gnn", rounds=0)


@pytest.mark.slow
def test_the_network_runs_on_the_device(monkeypatch):
    data, seen, forward = grid_data(0, side=6), set(), GNN.forward
    expected = solve(data, "gnn").objective
    monkeypatch.setattr(GNN, "forward", lambda model, graph: seen.add(graph.x.device) or forward(model, graph))
    with simulated_device():
        assert solve(data, "gnn", device=DEVICE, weights=SHIPPED).objective == pytest.approx(expected)
    assert seen == {DEVICE}


def test_a_batch_predicts_what_each_graph_does():
    model = load_model(SHIPPED)
    graphs = [gnn.Rounds(to_instance(grid_data(seed, 5 + seed)).core, Run()).graph() for seed in range(3)]
    for joined, apart in zip(
        model(Batch.from_data_list(graphs)), zip(*map(model, graphs), strict=True), strict=True
    ):
        assert torch.allclose(joined, torch.cat(apart), atol=1e-4)


def test_it_calls_no_search_and_no_bound():
    called = set()
    instance = to_instance(grid_data(0))
    gnn.gnn(instance, Run())
    sys.setprofile(lambda frame, event, _: called.add(frame.f_globals.get("__name__", "")))
    try:
        gnn.gnn(instance, Run())
    finally:
        sys.setprofile(None)
    folders = {name.split(".")[2] for name in called if name.startswith("cdpg_pyg.solver.")}
    assert "gradient" in folders
    assert folders <= {"gradient", "construct", "run", "options"}


def test_other_files_are_no_weights():
    stored = torch.load(SHIPPED)
    for content, message in (
        ({"state_dict": {}}, "holds no weights"),
        (stored | {"format_version": 1}, "holds no weights"),
        (stored | {"format_version": 3}, "upgrade"),
    ):
        torch.save(content, "other.pt")
        with pytest.raises(InputError, match=message):
            solve(grid_data(0), "gnn", weights="other.pt")
    with pytest.raises(InputError, match="does not exist"):
        solve(grid_data(0), "gnn", weights="absent.pt")


@pytest.mark.slow
@pytest.mark.parametrize(("name", "best"), [("GBA-9", 612_958), ("road-chicago", 5_922.9)])
def test_reference_instances(real_data, name, best):
    data = read(real_data / name)
    assert solve(data, "gnn").objective < min(1.006 * best, solve(data, "held").objective)
