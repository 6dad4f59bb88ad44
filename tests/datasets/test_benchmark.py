from pathlib import Path

import numpy as np
import pytest
import torch
from scipy.sparse import csr_array, eye_array
from scipy.sparse.linalg import spsolve
from torch_geometric.loader import DataLoader

from cdpg_pyg import CDPGData, InputError, evaluate, solve
from cdpg_pyg.datasets import CDPGBenchmarkDataset, benchmark, labelling


def test_labels_batch_and_agree_with_a_linear_solve(small_split):
    dataset = small_split()
    assert repr(dataset) == "CDPGBenchmarkDataset(8, split='test', generated)"
    assert type(dataset[0]) is CDPGData
    assert dataset.family == ["city", "sites", "roads", "streets"] * 2
    for batch in DataLoader(dataset, batch_size=3, shuffle=True):
        child, parent = batch.edge_index[:, batch.y]
        nodes = torch.arange(batch.num_nodes)
        assert torch.equal(batch.parent_index, nodes.index_put([child], parent))
        passes_on = csr_array((np.ones(len(child)), (parent, child)), shape=(len(nodes), len(nodes)))
        flow = spsolve(eye_array(len(nodes), format="csr") - passes_on, batch.w.double().numpy())
        assert batch.flow.numpy() == pytest.approx(flow, rel=1e-6)
        assert flow[batch.root_index].sum() == pytest.approx(batch.w.double().sum().item())
        cost = np.bincount(batch.batch[child], batch.C[batch.y].numpy() + flow[child] * batch.D[batch.y].numpy())
        assert batch.objective.numpy() == pytest.approx(cost, rel=1e-6)
        assert batch.generated.all()


def test_the_bound_holds_after_rounding(small_split):
    dataset = small_split()
    assert dataset.optimal.any()
    for data in dataset:
        best = solve(data, "exact").objective
        assert 0.95 * best < data.lower_bound.item() <= best
        assert not data.optimal or evaluate(data, data.y).objective == pytest.approx(best, rel=1e-7)


def test_a_limit_makes_only_the_first_graphs_of_one_split(small_split, monkeypatch):
    first = small_split("own", limit=2)
    assert sorted(path.name for path in Path("own/raw").rglob("*.npz")) == ["000000.npz", "000001.npz"]
    made, label = [], labelling.label
    monkeypatch.setattr(labelling, "label", lambda stream, number: made.append(number) or label(stream, number))
    whole = small_split("own", limit=100)
    assert (len(first), len(whole), made) == (2, 8, [2, 3, 4, 5, 6, 7])
    assert torch.equal(first[1].y, whole[1].y)


def test_transforms_filter_and_reload(small_split, monkeypatch):
    def with_x(data):
        data.x = data.w[:, None]
        return data

    assert small_split("own", limit=4, transform=with_x).num_node_features == 1
    monkeypatch.delattr(labelling, "label")
    options = {"limit": 4, "pre_transform": with_x, "pre_filter": lambda data: data.family == "roads"}
    with pytest.warns(UserWarning, match="argument differs"):
        assert len(small_split("own", **options)) == 4
    (roads,) = small_split("own", force_reload=True, **options)
    assert (roads.name, roads.x.size(1), len(roads.y)) == ("test-2", 1, roads.num_edges)


@pytest.mark.parametrize("name", ["data_v1.pt", "pre_transform.pt", "pre_filter.pt"])
def test_a_processed_file_that_was_cut_short_does_no_harm(small_split, name):
    dataset = small_split()
    path = Path(dataset.processed_dir, name)
    path.write_bytes(path.read_bytes()[:300])
    assert torch.equal(small_split().y, dataset.y)


def test_other_instances_than_the_published_ones_are_noticed(small_split, monkeypatch, recwarn):
    small_split(force_reload=True)
    assert not recwarn
    monkeypatch.setitem(benchmark.SPLITS, "test", benchmark.SPLITS["test"]._replace(checksum="other"))
    with pytest.warns(UserWarning, match="not exactly the published ones"):
        small_split(force_reload=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"split": "dev"}, "test_large"), ({"limit": 0}, "limit"), ({"workers": -1}, "workers")],
)
def test_bad_arguments_are_refused_before_anything_is_made(options, message):
    with pytest.raises(InputError, match=message):
        CDPGBenchmarkDataset("own", **options)
    assert not Path("own").exists()
