import pytest
import torch
from torch_geometric.data import Batch

from cdpg_pyg import InputError, solve
from cdpg_pyg.gnn.one_pass.model import OnePassGNN
from cdpg_pyg.gnn.weights import ONE_PASS_FORMAT, model_bytes
from cdpg_pyg.methods import METHODS
from cdpg_pyg.transforms import AcyclicMask
from tests.reference import grid_data, make_data


def in_units(seed, money, demand, prizes=False):
    data = grid_data(seed, side=5 + seed)
    data.C, data.D, data.w = data.C * money, data.D * money / demand, data.w * demand
    if prizes:
        data.prize = torch.full_like(data.w, money * 8 if seed else torch.inf)
        data.opening_cost = torch.full_like(data.w, money * (seed == 1))
    return data


def graphs(prizes=False):
    return [in_units(0, 1, 1, prizes), in_units(1, 1e5, 1e-3, prizes), in_units(2, 1e-4, 1e4, prizes)]


def assert_as_alone(parts, method, **options):
    alone = [solve(data, method, **options) for data in parts]
    together = solve(Batch.from_data_list(parts), method, **options)
    assert torch.equal(together.edge_mask, torch.cat([result.edge_mask for result in alone]))
    assert together.losses == pytest.approx(list(map(sum, zip(*(one.losses for one in alone), strict=True))))


@pytest.mark.slow
@pytest.mark.parametrize("prizes", [False, True])
@pytest.mark.parametrize("method", [name for name, row in METHODS.items() if not row.is_solver])
def test_each_graph_gets_the_tree_that_it_gets_alone(method, prizes):
    assert_as_alone(graphs(prizes), method, **METHODS[method].briefly)


def test_the_model_of_one_pass_and_weights_that_diverged(tmp_path):
    model, path = OnePassGNN(8, 1), tmp_path / "gnn.pt"
    path.write_bytes(model_bytes(model, ONE_PASS_FORMAT, 8, 1))
    assert_as_alone(graphs(), "gnn", weights=path)
    torch.nn.init.constant_(model.as_child.weight, torch.nan)
    path.write_bytes(model_bytes(model, ONE_PASS_FORMAT, 8, 1))
    with pytest.raises(InputError, match="NaN"):
        solve(graphs()[0], "gnn", weights=path)


def test_the_mask_keeps_the_same_arcs():
    alone = [AcyclicMask()(data).edge_id.tolist() for data in graphs()]
    assert [one.edge_id.tolist() for one in AcyclicMask()(Batch.from_data_list(graphs())).to_data_list()] == alone


@pytest.mark.parametrize("prizes", [False, True])
def test_a_warm_start_and_a_time_limit_reach_each_graph(prizes):
    batch = Batch.from_data_list(graphs(prizes))
    start = solve(batch, "held")
    assert solve(batch, "cdpg", warm_start=start, epochs=10**9, time_limit=0.05).objective <= start.objective


def test_graphs_without_arcs_or_roots():
    parts = [make_data([], [1]), grid_data(0, side=3), make_data([(1, 0, 1, 1)], [0, 0], roots=())]
    parts[2].root_index = parts[2].root_index.long()
    assert solve(Batch.from_data_list(parts), "gnn").objective == solve(parts[1], "gnn").objective
