"""Steiner tree: transport is free, and any demand marks a terminal."""

import networkx as nx

from cdpg_pyg import from_networkx, solve, to_networkx

graph = nx.grid_2d_graph(5, 5)
root, *terminals = [(0, 2), (4, 2), (2, 0), (2, 4)]
data = from_networkx(graph, root, construction=1, transport=0, demand=dict.fromkeys(terminals, 1))
result = solve(data, "exact")
tree = to_networkx(result, graph)
print(f"{tree.number_of_edges()} edges; the branches meet at {max(tree, key=tree.degree)}")
