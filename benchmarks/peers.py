"""Methods from other libraries, in the form that ``cdpg bench`` takes."""

import networkx as nx
import torch
from networkx.algorithms.approximation import steiner_tree
from torch_geometric.data import Data


def networkx_steiner(data: Data, seed: int, time_limit: float | None) -> torch.Tensor:
    """Mehlhorn's approximation, networkx's default. It knows one root, two-way edges and no routing."""
    graph, root = nx.Graph(), int(data.root_index)
    dearest_first = data.C.argsort(descending=True)  # of parallel edges, the last stays
    graph.add_weighted_edges_from(
        zip(*data.edge_index[:, dearest_first].tolist(), data.C[dearest_first].tolist(), strict=True)
    )
    tree = steiner_tree(graph, list({root, *data.w.nonzero().flatten().tolist()}), method="mehlhorn")
    parent = torch.full((data.num_nodes,), -1)
    children, parents = zip(*nx.bfs_predecessors(tree, root), strict=True)
    parent[list(children)] = torch.tensor(parents)
    return parent
