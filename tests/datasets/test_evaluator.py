import pytest
import torch
from torch_geometric.data import Batch
from torch_geometric.loader import DataLoader

from cdpg_pyg import InputError, evaluate, solve
from cdpg_pyg.datasets import CDPGEvaluator
from cdpg_pyg.transforms import AcyclicMask
from tests.reference import grid_data
from tests.test_docs import code

KEYS_OF_STREETS = {"excess", "proven_gap", "excess/streets", "gap", "gap_to_bound", "gap/streets"}


def scores(data, y_pred):
    return CDPGEvaluator().eval({"data": data, "y_pred": y_pred})


@pytest.mark.slow
def test_the_labels_score_zero_in_every_form(small_split):
    dataset = small_split()
    batches, whole = list(DataLoader(dataset, batch_size=3)), Batch.from_data_list(list(dataset))
    for key in "y", "parent_index":
        assert scores(dataset, [data[key] for data in dataset])["excess"] == 0
        assert scores(batches, [batch[key] for batch in batches])["excess"] == 0
        assert scores(batches, [data[key].numpy() for data in dataset])["excess"] == 0
        assert scores(whole, whole[key])["excess"] == scores(dataset, whole[key])["excess"] == 0
        assert scores(dataset[3], dataset[3][key]).keys() == KEYS_OF_STREETS


def test_the_scores_are_means_over_the_graphs(small_split):
    dataset = small_split()
    results = [solve(data, "spt") for data in dataset]
    cost = torch.tensor([result.objective for result in results])
    excess, found = cost / dataset.objective - 1, scores(dataset, results)
    assert found["excess"] == found["gap"] == pytest.approx(excess.mean().item(), abs=1e-6)
    assert found["excess"] > 0.01
    assert found["excess/roads"] == found["gap/roads"] == pytest.approx(excess[2::4].mean().item(), abs=1e-6)
    assert found["proven_gap"] == pytest.approx((1 - dataset.lower_bound / cost).mean().item(), abs=1e-6)
    assert found["gap_to_bound"] == pytest.approx((cost / dataset.lower_bound - 1).mean().item(), abs=1e-6)
    assert scores(dataset, [result.parent for result in results]) == found
    assert all(key.partition("/")[0] in CDPGEvaluator().expected_output_format for key in found)


def test_a_tree_of_masked_graphs_is_scored_against_the_label_of_the_whole(small_split):
    batch = Batch.from_data_list(list(small_split(transform=AcyclicMask())))
    result = solve(batch, "spt")
    assert scores(batch, result) == pytest.approx(scores(small_split(), result.parent), abs=1e-6)


def test_a_tree_that_beats_its_label_has_a_negative_excess(small_split):
    data = small_split()[0]
    best, worse = evaluate(data, data.y), solve(data, "mst")
    data.parent_index, data.objective = worse.parent, torch.tensor([worse.objective])
    assert scores(data, best)["excess"] == pytest.approx(best.objective / worse.objective - 1)
    assert best.objective < worse.objective


def test_what_is_no_tree_is_refused_by_name(small_split):
    dataset = small_split()
    data = dataset[2]
    child, parent = data.edge_index[:, data.y & ~torch.isin(data.edge_index[1], data.root_index)][:, :1]
    faults = {
        "test-2: the tree leads to no root from source": torch.zeros_like(data.y),
        "test-2: the tree gives node .* two parents": torch.ones_like(data.y),
        "test-2: the tree has a cycle": data.parent_index.index_put([parent], child),
        "test-2: node 0 has the parent 999": torch.full_like(data.parent_index, 999),
        "but graph test-2 has .* arcs": data.y[1:],
        "but graph test-2 has .* nodes": data.y.long(),
        "holds scores": data.y.float(),
        "not object": None,
    }
    for message, tree in faults.items():
        with pytest.raises(InputError, match=message):
            scores(dataset[[0, 2]], [dataset[0].y, tree])
    with pytest.raises(InputError, match="1 trees, for 8 graphs"):
        scores(dataset, [data.y])
    with pytest.raises(InputError, match=r"test-1: node 0 .* this graph's nodes are"):
        scores(dataset, torch.cat([data.parent_index for data in dataset]))  # without the offsets of a Batch


@pytest.mark.parametrize("masked", [False, True])
def test_costs_that_a_transform_scaled_are_refused(small_split, masked):
    data = small_split(transform=AcyclicMask() if masked else None)[0]
    data.C, data.D = data.C / 10, data.D / 10
    with pytest.raises(InputError, match="a transform has changed"):
        scores(data, solve(data, "held"))


def test_other_input_is_refused():
    with pytest.raises(InputError, match=r"expects \{'data'"):
        CDPGEvaluator().eval({"y_true": [], "y_pred": []})
    for data in [], grid_data(0), None:
        with pytest.raises(InputError, match="graphs of CDPGBenchmarkDataset"):
            scores(data, [])


@pytest.mark.slow
def test_the_python_of_the_data_card_runs():
    exec(code("datasets/README.md", "python"), names := {})
    assert 0 < names["scores"]["gap"] <= names["scores"]["gap_to_bound"] < 0.05
