"""A generated hamlet with two pipe sizes, small enough to work out by hand."""

import csv
from pathlib import Path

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
