import numpy as np
import pytest
import torch

from cdpg_pyg import InputError, solve
from cdpg_pyg.methods.baselines.relaxations import EntropyModel, GumbelModel, NotearsModel
from cdpg_pyg.methods.paper import PaperModel, PaperSettings
from cdpg_pyg.pyg import to_instance
from cdpg_pyg.solver.construct.completion import repair_cycles
from tests.reference import grid_data, make_data, optimum, random_data, two_way


def model_of(kind, data, **settings):
    return kind(to_instance(data).core.network, PaperSettings(**settings), 0).double()


def cost_and_gradient(model):
    loss = sum(model().values())
    return loss.item(), torch.autograd.grad(loss, model.policy.H)[0]


@pytest.mark.parametrize("seed", range(8))
def test_the_acyclicity_term_against_the_dense_formula(seed):
    model = model_of(NotearsModel, random_data(seed, nodes=12, extra=6))
    dag = model.placed_dag()
    p = model.policy(dag.edge_index)
    P = p.new_zeros(dag.num_nodes, dag.num_nodes).index_put(tuple(dag.edge_index), p, accumulate=True)
    ours, dense = model.acyclicity(p), torch.linalg.matrix_exp(P * P).trace() - dag.num_nodes
    torch.testing.assert_close(*((h, torch.autograd.grad(h, p)) for h in (ours, dense)))


def test_notears_states_its_limit():
    with pytest.raises(InputError, match="up to 3,000 nodes"):
        solve(grid_data(0, side=60), "cdpg-n")


def test_many_samples_give_the_papers_loss_and_gradient():
    data = grid_data(0, side=3, sources=1)
    loss, gradient = cost_and_gradient(model_of(PaperModel, data, depth=9))
    sampled, estimate = cost_and_gradient(model_of(EntropyModel, data, samples=40_000, alpha=0))
    assert sampled == pytest.approx(loss, rel=0.005)
    torch.testing.assert_close(estimate, gradient, rtol=0, atol=0.03)
    hard, _ = cost_and_gradient(model_of(GumbelModel, data, samples=20_000, tau=1e-3, depth=9))
    assert hard == pytest.approx(loss, rel=0.005)


def test_the_entropy_of_a_fair_choice_is_log_2():
    model = model_of(EntropyModel, make_data([(1, 0, 1, 1), (1, 0, 1, 1)], [0, 1]), alpha=3)
    assert model.terms(torch.tensor([0.5, 0.5]).double())["entropy"] == pytest.approx(-3 * np.log(2))


def test_the_ablations_drop_what_they_name():
    data = grid_data(0, side=3)
    assert list(model_of(PaperModel, data, unreached_penalty=False)()) == ["construction", "routing"]
    assert [model_of(PaperModel, data, mask=mask).policy.num_edges for mask in (True, False)] == [12, 22]
    assert model_of(PaperModel, data, rank=0).policy.Q.numel() == 0
    assert model_of(PaperModel, data, depth_factor=2).depth == 7


def test_a_cycle_is_opened_at_its_cheapest_way_out():
    edges = [(1, 2, 1, 0), (2, 3, 1, 0), (3, 1, 1, 0), (1, 0, 9, 0), (2, 0, 5, 0), (4, 0, 7, 0), (4, 2, 0, 0)]
    network = to_instance(make_data(edges, [0, 1, 1, 1, 1])).core.network
    choice = np.array([-1, *network.out_start[1:-1]], np.int32)
    assert network.head[repair_cycles(network, choice)[1:]].tolist() == [2, 0, 1, 0]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["cdpg-n", "cdpg-gs", "cdpg-mep"])
def test_each_variant_learns_to_share_a_trunk(method):
    data = make_data(
        two_way([(1, 0, 10, 1), (2, 0, 30, 1), (1, 2, 1, 1), (3, 0, 25, 1), (3, 1, 2, 1)]), [0, 1, 1, 1]
    )
    assert solve(data, method, epochs=60).objective == optimum(data) == 18
