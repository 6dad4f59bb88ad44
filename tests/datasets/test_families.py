import networkx as nx
import numpy as np
import pytest

from cdpg_pyg import InputError
from cdpg_pyg.datasets.families import FAMILIES, generate_family
from cdpg_pyg.gnn.one_pass.datamodule import generate_instance


def sample(family, nodes, count):
    return [generate_family(family, np.random.default_rng(seed), nodes) for seed in range(count)]


def graph_of(instance):
    return nx.Graph(zip(instance.tail.tolist(), instance.head.tolist(), strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("nodes", [30, 101])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_is_connected_simple_and_varied(family, nodes):
    instances = sample(family, nodes, 30)
    for instance in instances:
        graph = graph_of(instance)
        assert nx.is_connected(graph)
        assert len(graph) == len(instance.w) == len(instance.pos) == nodes
        assert 2 * graph.number_of_edges() == len(instance.tail)
        assert instance.generated
        assert not instance.w[instance.roots].any()
    sources = [(instance.w > 0).sum() for instance in instances]
    assert 3 <= min(sources) <= max(sources) / 3
    assert {len(instance.roots) > 1 for instance in instances} == {False, True}
    assert sample(family, nodes, 1)[0].fingerprint == instances[0].fingerprint


def test_roads_are_planar_with_speeds_and_some_free_edges():
    roads = sample("roads", 200, 10)
    assert all(nx.is_planar(graph_of(one)) for one in roads)
    assert all(np.ptp(one.D[one.C > 0] / one.C[one.C > 0]) > 0.2 * one.D.sum() / one.C.sum() for one in roads)
    assert {bool((one.C == 0).any()) for one in roads} == {False, True}


def test_streets_have_few_cycles_and_buildings_as_leaves():
    for streets in sample("streets", 400, 10):
        assert 400 <= len(streets.tail) / 2 < 1.25 * 400
        assert (np.bincount(streets.tail)[streets.w > 0] == 1).all()


def test_an_unknown_family_and_too_few_nodes_are_refused():
    with pytest.raises(InputError, match="streets"):
        sample("rivers", 100, 1)
    with pytest.raises(InputError, match=r"nodes.*30"):
        sample("roads", 5, 1)


def test_the_instances_of_release_0_1_0_are_unchanged():
    instances = [generate_instance(np.random.default_rng(seed), 60) for seed in (0, 1, 4, 7)]
    totals = [one.C.sum() + one.w.sum() * one.D.sum() for one in instances]
    assert totals == pytest.approx([3196.77549, 156996.104, 643577.517, 26624.4464], rel=1e-8)
