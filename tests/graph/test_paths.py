import networkx as nx
import numpy as np
import pytest

from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.pyg import to_instance
from tests.reference import random_data


@pytest.mark.parametrize("seed", range(20))
def test_distances_match_networkx_and_parents_settle_first(seed):
    network = to_instance(random_data(seed, nodes=40, extra=80)).core.network
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from(zip(network.head, network.tail, network.C, strict=True))
    expected = nx.single_source_dijkstra_path_length(graph, 0)

    paths = shortest_paths(network, network.C)

    assert dict(enumerate(paths.distance)) == pytest.approx(expected)
    rank = np.argsort(paths.order)
    assert (rank[network.head[paths.parent_arc[1:]]] < rank[1:]).all()
