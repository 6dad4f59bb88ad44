import os

import pytest
import torch
from torch_geometric.data import Batch
from torch_geometric.transforms import AddSelfLoops, Compose

from cdpg_pyg import CDPGDataset, InputError, solve
from cdpg_pyg.datasets import CDPGEvaluator
from cdpg_pyg.datasets.streams import SPLITS
from cdpg_pyg.transforms import AcyclicMask

mask = AcyclicMask()


def scores(data, y_pred):
    return CDPGEvaluator().eval({"data": data, "y_pred": y_pred})


def changing(key, change):
    def transform(data):
        data = data.clone()
        data[key] = change(data)
        return data

    return transform


def with_shortcut(data):
    data, far = data.clone(), int(data.w.argmax())
    data.edge_index = torch.cat([data.edge_index, torch.tensor([[far], [data.root_index[0]]])], 1)
    for key in {"C", "D", "y", "edge_id"} & set(data.keys()):
        data[key] = torch.cat([data[key], data[key].new_zeros(1)])
    return data


CHANGES = {
    "dearer": changing("C", lambda data: data.C * 10),
    "a little cheaper": changing("C", lambda data: data.C * 0.999),
    "longer": changing("D", lambda data: data.D * 1.01),
    "heavier": changing("w", lambda data: data.w * 2),
    "off the label": changing("C", lambda data: data.C.where(data.y, data.C * 2)),
    "another root": changing("root_index", lambda data: torch.cat([data.root_index, data.w.argmax()[None]])),
    "prizes": changing("prize", lambda data: torch.full_like(data.w, 1e9)),
    "half": changing("C", lambda data: data.C.bfloat16()),
    "all in half": lambda data: data.clone().apply(lambda one: one.bfloat16() if one.is_floating_point() else one),
    "shortcut": with_shortcut,
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_graph_is_refused_before_and_after_the_mask(small_split, change):
    for steps in [CHANGES[change]], [CHANGES[change], mask], [mask, CHANGES[change]]:
        data = small_split(transform=Compose(steps))[1]
        with pytest.raises(InputError, match="a transform has changed"):
            scores(data, solve(data, "spt"))


def test_what_keeps_the_problem_keeps_the_scores(small_split):
    whole = small_split()
    parents = [solve(mask(data), "spt").parent for data in whole]
    doubled = changing("C", lambda data: data.C.double())
    for transform in mask, Compose([AddSelfLoops(), mask, doubled]), lambda data: mask(data).sort():
        graphs = Batch.from_data_list([transform(changing("y", lambda _: None)(data)) for data in whole])
        assert scores(graphs, parents) == scores(whole, parents)


def test_a_masked_graph_that_cannot_be_checked_is_scored_with_a_warning(small_split):
    data = next(one for one in small_split() if mask(one).y.sum() < one.y.sum())
    data.name = "mine"
    assert scores(data, data.y)["excess"] == 0
    with pytest.warns(UserWarning, match="lost arcs of its label"):
        scores(mask(data), solve(mask(data), "spt"))


def test_no_family_has_parallel_arcs():
    for instance in map(SPLITS["train"].stream.instance, range(16)):
        assert len(set(zip(instance.tail, instance.head, strict=True))) == len(instance.tail)


@pytest.mark.filterwarnings("ignore:It is not recommended")
def test_the_datasets_answer_what_pyg_asks_of_one(small_split):
    benchmark = small_split()
    assert len(benchmark.raw_paths) == 8
    assert benchmark.num_classes == 2
    for dataset in benchmark, benchmark[:2], CDPGDataset(name="city-9"):
        assert all(map(os.path.isfile, dataset.raw_paths + dataset.processed_paths))
        assert (dataset.num_features, dataset.num_node_features, dataset.num_edge_features) == (0, 0, 0)
        assert (dataset.has_download, dataset.has_process) == (False, True)
        assert dataset.num_classes in (0, 2)
        assert dataset.get_summary().num_graphs == len(dataset.shuffle()) == len(dataset.copy().cpu())
        assert dataset.copy([0])[0].num_nodes == dataset.index_select([0])[0].num_nodes
        assert next(iter(dataset.to_datapipe().batch_graphs(1))).num_nodes == dataset[0].num_nodes
