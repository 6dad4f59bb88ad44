"""A graph is laid out once, and that is never stale."""

import copy
import math
import pickle
import weakref
from functools import partial

import pytest
import torch
from torch_geometric.data import Batch
from torch_geometric.transforms import ToSparseTensor

from cdpg_pyg import CDPGData, CDPGModule, InputError
from cdpg_pyg.nn import expected_cost, layout, round_policy, sample_trees, tree_cost, tree_log_prob, truncated_cost
from cdpg_pyg.transforms import AcyclicMask
from tests.reference import make_data

P = torch.ones(3, dtype=torch.float64)


@pytest.fixture(params=[{"cpu"}, set()], ids=["kernels", "levels"])
def made(request, monkeypatch):
    """A list that grows with each layout made."""
    made, kept = [], layout._Kept
    monkeypatch.setattr("cdpg_pyg.nn.devices.KERNEL_DEVICES", request.param)
    monkeypatch.setattr(layout, "_Kept", lambda *parts: made.append(None) or kept(*parts))
    return made


def chain(**more):
    """3 -> 2 -> 1 -> 0, at a J of 7 + 70."""
    return CDPGData(**make_data([(1, 0, 1, 10), (2, 1, 2, 20), (3, 2, 4, 40)], [0, 0, 0, 1], **more).to_dict())


@pytest.mark.filterwarnings("ignore:Sparse")
@pytest.mark.parametrize(
    "form",
    [copy.copy, lambda dag: dag.apply(torch.Tensor.int, "edge_index"), ToSparseTensor(layout=torch.sparse_coo)],
)
def test_new_costs_and_demands_need_no_new_layout(made, form):
    dag = form(chain())
    assert expected_cost(P, dag) == 77
    dag.C = torch.nn.Parameter(dag.C * 2)
    dag.D.data.mul_(2)
    assert expected_cost(P, dag.to("cpu")) == 154
    dag.w.numpy()[:] = 0, 0, 0, 3
    assert expected_cost(P, copy.copy(dag)) == 14 + 3 * 140
    assert len(made) == 1
    dag.w.numpy()[:] = 0, 0, 3, 0
    assert expected_cost(P, dag) == 6 + 3 * 60


@pytest.mark.parametrize("inference", [False, True])
@pytest.mark.parametrize("view", [lambda values: values, lambda values: values.data, torch.Tensor.numpy])
def test_arcs_and_roots_may_be_edited_in_place(made, view, inference):
    with torch.inference_mode(inference):
        dag = chain()
        assert expected_cost(P, dag) == 77
        view(dag.edge_index)[1, 2] = 1
        assert expected_cost(P, dag) == 55
        view(dag.root_index)[0] = 1
        assert expected_cost(P, dag) == 44


def test_attributes_may_be_replaced(made):
    dag = chain()
    assert expected_cost(P, dag) == 77
    dag.w, dag.num_nodes = torch.tensor([0, 0, 0, 2.0, 0]), 5
    assert expected_cost(P, dag) == 147
    dag.root_index = [0, 2]
    assert expected_cost(P, dag) == 84
    dag.edge_index = torch.tensor([[1, 2, 3], [0, 1, 1]])
    assert expected_cost(P, dag) == 105


def test_a_layout_from_inference_mode_serves_training(made):
    dag, p = chain(), P.clone().requires_grad_()
    with torch.inference_mode():
        expected_cost(P, dag)
    assert torch.autograd.grad(expected_cost(p, dag), p)[0].tolist() == [11, 33, 77]
    assert len(made) == 1


def test_a_backward_pass_keeps_the_graph_of_its_forward_pass(made):
    dag, p = chain(), P.clone().requires_grad_()
    cost = expected_cost(p, dag)
    dag.edge_index[1, 2] = 0
    assert expected_cost(p, dag) == 44
    for _ in range(2):
        assert torch.autograd.grad(cost, p, retain_graph=True)[0].tolist() == [11, 33, 77]


@pytest.mark.parametrize("laid_out", [False, True])
@pytest.mark.parametrize(
    ("key", "place", "value", "message"),
    [
        ("C", 1, -1, "construction cost C = -1"),
        ("D", 1, math.nan, "distance D = nan"),
        ("D", 1, 1e300, "too large to add up"),
        ("w", 1, math.inf, "demand w = inf"),
        ("edge_index", (1, 0), 3, "has a cycle"),
        ("edge_index", (1, 0), 1, "has a cycle"),
        ("edge_index", (1, 0), 9, "unknown node"),
        ("edge_index", (0, 2), 0, "no arc leaves source 3"),
        ("root_index", 0, -1, "unknown node -1"),
    ],
)
def test_a_bad_edit_is_named(made, laid_out, key, place, value, message):
    dag = chain()
    if laid_out:
        expected_cost(P, dag)
    dag[key][place] = value
    with pytest.raises(InputError, match=message):
        expected_cost(P, dag)


def test_new_demand_at_a_dead_end_is_named(made):
    dag = make_data([(1, 0, 1, 1)], [0, 1, 0])
    expected_cost(P[:1], dag)
    dag.w[2] = 1
    with pytest.raises(InputError, match="no arc leaves source 2"):
        expected_cost(P[:1], dag)


def test_the_layout_is_in_no_copy_and_goes_with_its_graph(made):
    dag = chain()
    keys, size = dag.keys(), len(pickle.dumps(dag))
    expected_cost(P, dag)
    assert (dag.keys(), vars(dag.edge_index), len(pickle.dumps(dag))) == (keys, {}, pytest.approx(size, abs=8))
    for other in dag.clone(), pickle.loads(pickle.dumps(dag)), Batch.from_data_list([dag, dag])[1].clone():
        other.edge_index[1, 2] = 0
        assert (expected_cost(P, other), expected_cost(P, dag)) == (44, 77)
    held = weakref.ref(layout._KEPT[dag.edge_index].layout.arc)
    del dag
    assert held() is None


def uses_of(dag):
    p, trees = P.repeat(dag.num_edges // 3), torch.ones(dag.num_edges, dtype=torch.bool)
    calls = {f.__name__: partial(f, p, dag) for f in (expected_cost, truncated_cost, round_policy, sample_trees)}
    return calls | {
        "tree_log_prob": partial(tree_log_prob, p, dag, trees),
        "tree_cost": partial(tree_cost, trees, dag),
    }


@pytest.mark.parametrize(("name", "limit"), [("max_flow", [9, 0.5, 9]), ("max_supply", [0.5, *[math.inf] * 3])])
def test_limits_are_refused_by_name(name, limit):
    data = chain(**{name: torch.tensor(limit)})
    for graph, limit_name in (data, name), (AcyclicMask()(data), "max_flow"):
        for caller, call in uses_of(graph).items():
            with pytest.raises(InputError, match=f"{caller} cannot honour {limit_name}"):
                call()
    with pytest.raises(InputError, match=f"CDPGModule cannot honour {name}"):
        CDPGModule().attach(data)


def test_cdpg_fit_refuses_limits(cdpg, grid_folder):
    header, *rows = (grid_folder / "edges.csv").read_text().splitlines()
    (grid_folder / "edges.csv").write_text("\n".join([f"{header},max flow", *(f"{row},0.5" for row in rows)]))
    status, _, errors = cdpg("fit", "--data.instance", grid_folder, "--trainer.max_epochs", 1)
    assert status
    assert "CDPGModule cannot honour max_flow" in errors


def test_a_limit_is_none_until_the_demand_of_its_own_graph_exceeds_it(made):
    batch = Batch.from_data_list([AcyclicMask()(chain(max_flow=torch.ones(3)))] * 2)
    for call in uses_of(batch).values():
        call()
    batch.w[-1] = 2
    with pytest.raises(InputError, match="cannot honour max_flow"):
        uses_of(batch)["expected_cost"]()
