from dataclasses import replace

import networkx as nx
import pytest
import torch
from torch_geometric.data import Batch
from torch_geometric.transforms import AddSelfLoops

from cdpg_pyg import InputError, solve
from cdpg_pyg.nn import truncated_cost
from cdpg_pyg.transforms import AcyclicMask
from tests.reference import arcs_of, make_data, random_data, two_way


@pytest.mark.parametrize("seed", range(30))
def test_leaves_an_acyclic_graph_in_which_every_node_reaches_a_root(seed):
    data = random_data(seed, nodes=15, extra=20)
    before, roots = arcs_of(data), set(data.root_index.tolist())

    dag = AcyclicMask()(data)

    assert arcs_of(data) == before
    assert arcs_of(dag) == [before[column] for column in dag.edge_id]
    graph = nx.MultiDiGraph([(v, u, {"weight": D}) for u, v, _, D in arcs_of(dag)])
    graph.add_nodes_from(roots)
    assert nx.is_directed_acyclic_graph(graph)
    assert set(dag.edge_index[0].tolist()) == set(range(15)) - roots
    distances = nx.multi_source_dijkstra_path_length(graph, roots)
    assert dict(enumerate(dag.root_distance.tolist())) == pytest.approx(distances)


def test_orders_by_c_over_w_plus_d():
    # W = 60 / 6 = 10. Φ puts node 1 at 2 and node 2 at 3.1; W·C + D would put them at 101 and 13.
    data = make_data(two_way([(1, 0, 10, 1), (2, 0, 1, 3), (1, 2, 100, 100)]), [0, 30, 30])
    assert [2, 1] in AcyclicMask()(data).edge_index.T.tolist()
    assert [1, 2] in AcyclicMask(flow=0.1)(data).edge_index.T.tolist()


def test_filters_edge_attributes_and_spares_the_others_when_sizes_coincide():
    data = make_data([(1, 0, 1, 2), (0, 1, 3, 4), (2, 1, 5, 6)], [0, 1, 2], node_id=["a", "b", "c"])
    data.edge_attr, data.x = torch.tensor([[7], [8], [9]]), torch.eye(3)
    dag = AcyclicMask()(data)
    assert (dag.C.tolist(), dag.D.tolist(), dag.edge_attr.tolist()) == ([1, 5], [2, 6], [[7], [9]])
    assert (dag.w.tolist(), dag.node_id, len(dag.x)) == ([0, 1, 2], ["a", "b", "c"], 3)


def test_a_batch_is_masked_as_its_graphs_are_and_splits_again():
    graphs = [random_data(seed, nodes=6 + seed) for seed in range(8)]
    graphs[1].w *= 1000
    batch = Batch.from_data_list(graphs)
    for part, graph in zip(AcyclicMask()(batch).to_data_list(), graphs, strict=True):
        alone = AcyclicMask()(graph)
        assert arcs_of(part) == arcs_of(alone)
        assert torch.equal(part.edge_id, alone.edge_id)
        assert torch.equal(part.root_distance, alone.root_distance)
    assert arcs_of(batch[3]) == arcs_of(graphs[3])
    masked = AcyclicMask()(batch)
    for again in masked, AcyclicMask(flow=0.01)(masked):
        assert arcs_of(again) == [arcs_of(batch)[column] for column in again.edge_id]


def test_a_masked_graph_may_be_sorted_but_gets_no_loops():
    data = random_data(1, nodes=15, extra=0)
    data = data.edge_subgraph(torch.tensor(list({arc[:2]: at for at, arc in enumerate(arcs_of(data))}.values())))
    dag = AcyclicMask()(data).coalesce()
    assert arcs_of(dag) == sorted(arcs_of(dag)) == [arcs_of(data)[column] for column in dag.edge_id]
    looped = AddSelfLoops()(dag)
    with pytest.raises(InputError, match="adds arcs"):
        truncated_cost(torch.ones(looped.num_edges), looped)


def test_a_proof_on_the_masked_graph_says_that_it_is_no_proof_for_the_whole():
    # Node 1 settles first, so the mask drops 1 -> 2, which the best tree needs.
    data = make_data(two_way([(1, 0, 1, 10), (2, 0, 12, 0), (1, 2, 1, 0)]), [0, 10, 0], name="fork")
    whole, masked = solve(data), solve(AcyclicMask(flow=1)(data))
    assert (whole.objective, masked.objective, masked.optimal) == (13, 101, True)
    assert whole.verdict == "This network is proven optimal."
    assert all("masked" in text for text in (masked.verdict, masked.instance.label, repr(masked)))
    assert "no tree of the masked graph is cheaper" in replace(masked, lower_bound=50).verdict
