import numpy as np
import pytest
import torch
from torch_geometric.loader import DataLoader

from cdpg_pyg import CDPGDataset, InputError, read, solve
from cdpg_pyg.datasets.catalog import Size
from cdpg_pyg.datasets.cities import city, generate_city
from cdpg_pyg.planning.costs import UavCosts
from cdpg_pyg.pyg import to_data
from cdpg_pyg.transforms import AcyclicMask

NODES = [17408, 13687, 2650, 6145, 5138, 8834, 5737, 3126, 1629]
EDGES = [1137357, 733838, 84694, 237055, 172451, 399774, 185772, 88638, 41043]
SOURCES = [16440, 12798, 2346, 5473, 4489, 8123, 5204, 2691, 1174]


@pytest.fixture(scope="module")
def cities(tmp_path_factory):
    return CDPGDataset(tmp_path_factory.mktemp("cities"), generated=True)


@pytest.mark.slow
def test_nine_labelled_cities_have_the_sizes_of_table_3(cities):
    sizes = [(data.num_nodes, data.num_edges / 2, int((data.w > 0).sum())) for data in cities]
    assert sizes == list(zip(NODES, EDGES, SOURCES, strict=True))
    assert [data.name for data in cities] == [f"city-{number}" for number in range(1, 10)]
    assert all(data.generated and data.C.dtype == torch.float32 for data in cities)
    assert "generated" in repr(cities)
    assert "city-9 (generated)" in str(solve(cities[8], time_limit=0.01))


@pytest.mark.slow
def test_a_city_is_the_same_everywhere(cities):
    data = to_data(city("city-9"))
    assert torch.equal(data.edge_index, cities[8].edge_index)
    assert (float(data.C.sum()), float(data.w.sum())) == pytest.approx((2508344.20, 49862459.49), abs=0.01)
    local = (data.edge_index != 0).all(0)
    assert (data.pos[data.edge_index[0]] - data.pos[data.edge_index[1]]).norm(dim=1)[local].max() <= 2.0001
    assert (~local).sum() == 2 * 1628


def test_slices_batch_and_the_processed_file_is_plain(cities):
    batch = next(iter(DataLoader(cities[7:], batch_size=2)))
    assert (batch.root_index.tolist(), batch.name) == ([0, 3126], ["city-8", "city-9"])
    assert len(torch.load(cities.processed_paths[0], weights_only=True)[0]["w"]) == sum(NODES)


def test_transforms_dtype_and_force_reload(tmp_path):
    calls = []

    def count(data):
        calls.append(data.C.dtype)
        return data

    for force in False, False, True:
        dataset = CDPGDataset(tmp_path, "city-9", AcyclicMask(), count, dtype=torch.float64, force_reload=force)
    assert calls == [torch.float64] * 2
    assert dataset[0].num_edges == 41043
    assert CDPGDataset(tmp_path, "city-9")[0].C.dtype == torch.float32


@pytest.mark.parametrize(("name", "message"), [("GBA-9", "real data.*city-9"), ("city-10", "unknown graph")])
def test_a_city_never_answers_to_another_name(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        CDPGDataset(tmp_path, name, generated=True)


def test_the_cost_model_by_hand():
    C, D = UavCosts()(np.array([0.3, 10.004, 28.0, 164.0]))
    assert pytest.approx([10, 100, 280, 1640]) == C
    assert pytest.approx([0.085 + 20 / 3, 0.85 + 20 / 3, 2.38 + 40 / 3, 3.5 * 1.45 * 164]) == D * 1e4


def test_the_cost_model_reproduces_graph_9(real_data):
    data = read(real_data / "GBA-9")
    km = data.C.numpy() / 10
    agreed = (km < 27.5) | (km > 28)  # the file takes a second battery a little early
    np.testing.assert_allclose(UavCosts()(km)[1][agreed], data.D.numpy()[agreed], rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_city_too_dense_for_its_districts_gets_fewer(seed):
    assert len(generate_city(Size(1000, 200_000, 500), seed, "dense").tail) == 400_000
