"""A generated hamlet with two pipe sizes, small enough to work out by hand."""

import csv
from pathlib import Path

import networkx as nx
import pandas as pd
import torch

from cdpg_pyg import build
from tests.towns import layer

NODES = """node,weight,type,max flow
plant,0,0,100
school,30,1,
mill,15,1,
"""
EDGES = """u,v,construction,transport,max flow,size
school,plant,10,0,40,025
school,plant,14,0,60,=x
mill,school,3,0,40,025
mill,school,5,0,60,=x
mill,plant,30,0,,
"""
BEST = 14 + 3  # the school's line carries 45, and so needs the larger size


def hamlet(nodes=NODES, edges=EDGES):
    Path("hamlet").mkdir(exist_ok=True)
    Path("hamlet/nodes.csv").write_text(nodes)
    Path("hamlet/edges.csv").write_text(edges)
    return "hamlet"


def saved_as(name, text):
    Path(name).write_text(text)
    return name


def rows(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def sized_town():
    """The instance, and its only tree. Of its old main, the first 30 m are large enough and the other 70 m not."""
    data = build(
        layer((100, 20), demand=[5]),
        streets=layer([(0, 0), (100, 0)]),
        depots=layer((0, -10), max_flow=[20]),
        existing=layer([(0, 0), (30, 0)], [(30, 0), (100, 0)], size=["DN80", "DN25"]),
        catalogue=pd.DataFrame(
            {"size": ["DN25", "DN50", "DN80"], "max flow": [3, 8, 10], "cost per m": [1, 2, 4]}
        ),
    )
    parents = dict(nx.bfs_predecessors(nx.Graph(data.edge_index.T.tolist()), data.root_index.item()))
    return data, torch.tensor([parents.get(node, -1) for node in range(data.num_nodes)])
