"""Buy-at-bulk: each cable type is a parallel edge, and the solver picks one for each link's flow."""

import networkx as nx

from cdpg_pyg import from_networkx, solve, to_networkx

CABLES = {"thin": (1.0, 1.0), "medium": (4.0, 0.25), "thick": (10.0, 0.05)}  # to lay; for each unit of flow

graph = nx.MultiGraph()
for u, v in nx.grid_2d_graph(8, 8).edges:
    for cable, (fixed, per_unit) in CABLES.items():
        graph.add_edge(u, v, cable, construction=fixed, transport=per_unit)
tree = to_networkx(solve(from_networkx(graph, (0, 0), demand=1)), graph)
flows = {cable: [] for cable in CABLES}
for _, _, cable, flow in tree.edges(keys=True, data="flow"):
    flows[cable].append(flow)
print({cable: len(links) for cable, links in flows.items()})
