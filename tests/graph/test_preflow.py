import networkx as nx
import numpy as np
import pytest

from cdpg_pyg.graph import preflow
from cdpg_pyg.graph.network import build_network


def network_of(tail, head, capacity, w):
    zeros = np.zeros(len(tail))
    network, origin = build_network(np.int32(tail), np.int32(head), zeros, zeros, np.float64(w))
    return network, np.float64(capacity)[origin]


def test_it_finds_a_least_cut_wherever_the_demand_does_not_arrive():
    shortfalls = set()
    for seed in range(150):
        random = np.random.default_rng(seed)
        tail, head = np.argwhere((random.random((12, 12)) < 0.3) & ~np.eye(12, dtype=bool))[:].T
        tail, head, w = tail[tail > 0], head[tail > 0], np.append(0, random.integers(0, 3, 11))
        network, capacity = network_of(tail, head, random.integers(0, 12, len(tail)), w)
        graph = nx.DiGraph()
        graph.add_weighted_edges_from(zip(network.tail, network.head, capacity, strict=True), "capacity")
        graph.add_weighted_edges_from((("all", node, demand) for node, demand in enumerate(w)), "capacity")
        behind = preflow.cut_off_nodes(network, capacity, lambda: False)
        shortfall = w[behind].sum() - capacity[behind[network.tail] & ~behind[network.head]].sum()
        assert shortfall == w.sum() - nx.maximum_flow_value(graph, "all", 0), seed
        assert behind.any() == (shortfall > 0)
        shortfalls.add(shortfall > 0)
    assert shortfalls == {True, False}


def street(houses, plant_every, supply):
    inner, plants = np.arange(1, houses), np.arange(1, houses + 1, plant_every)
    tail, head = np.concatenate([inner, inner + 1, plants]), np.concatenate([inner + 1, inner, 0 * plants])
    return network_of(tail, head, np.append(np.full(2 * len(inner), np.inf), supply), np.arange(houses + 1) > 0)


@pytest.fixture
def waves(monkeypatch):
    made, push = [], preflow._push
    monkeypatch.setattr(preflow, "_push", lambda *arguments: made.append(push(*arguments)))
    return made


@pytest.mark.parametrize(("second_plant", "cut_off"), [(80_000, 0), (79_999, 100_000)])
def test_a_long_street_takes_a_few_waves(waves, second_plant, cut_off):
    network, capacity = street(100_000, 99_999, [20_000, second_plant])
    assert preflow.cut_off_nodes(network, capacity, lambda: False).sum() == cut_off
    assert len(waves) <= 3


def test_it_can_be_stopped(waves):
    network, capacity = street(100_000, 100, np.append(np.ones(999), 1e6))
    assert not preflow.cut_off_nodes(network, capacity, lambda: True).any()
    assert len(waves) <= 4
