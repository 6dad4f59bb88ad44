"""Running a method on each graph of a batch, so that its scales and its random numbers are those of that graph."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from cdpg_pyg.graph.network import NONE, Indices, group_by, lookup, positions
from cdpg_pyg.graph.tree import prune
from cdpg_pyg.instance import ATTRIBUTES, Instance
from cdpg_pyg.solver.run import InnerRun, Run


def by_graph(method: Callable[..., Indices], instance: Instance, run: Run, /, **options: Any) -> Indices:
    """The time is shared by the number of arcs. The losses are added up, epoch by epoch."""
    graph = instance.graph
    if graph is None or (graph[instance.tail] != graph[instance.head]).any():
        return method(instance, run, **options)
    tree, served = np.full(len(graph), NONE, np.int32), instance.w > 0
    if run.warm_start is not None:
        tree, served = instance.tree_from_core(run.warm_start), instance.served_in_core(run.warm_start)
    arcs_left, losses = len(instance.tail), []
    for part, nodes, arcs in _graphs(instance, graph):
        turn = InnerRun(seed=run.seed, threads=run.threads, device=run.device, outer=run)
        if run.time_limit is not None:
            turn.time_limit = max(run.remaining(), 0.0) * (len(arcs) + 1) / (arcs_left + 1)
        if run.warm_start is not None:
            start = np.where(tree[nodes] == NONE, NONE, np.searchsorted(arcs, tree[nodes])).astype(np.int32)
            turn.warm_start = prune(part.core.network, part.tree_to_core(start, served[nodes]))
        found = prune(part.core.network, method(part, turn, **options))
        tree[nodes], served[nodes] = lookup(arcs, part.tree_from_core(found)), part.served_in_core(found)
        losses += [turn.losses] if turn.losses else []
        arcs_left -= len(arcs)
        run.report(math.inf, 1 - arcs_left / max(len(instance.tail), 1))
    for epoch in zip_longest(*losses):  # a graph that stopped early keeps its last loss
        run.losses.append(sum(own[-1] if loss is None else loss for loss, own in zip(epoch, losses, strict=True)))
    return instance.tree_to_core(tree, served)


def _graphs(instance: Instance, graph: Indices) -> Iterator[tuple[Instance, Indices, Indices]]:
    """Each graph that has a root, with the numbers that its nodes and arcs have in the batch."""
    count = int(graph.max()) + 1
    node_start, all_nodes = group_by(graph, count)
    arc_start, all_arcs = group_by(graph[instance.tail], count)
    for number in np.unique(graph[instance.roots]).tolist():
        nodes = all_nodes[node_start[number] : node_start[number + 1]]
        arcs = all_arcs[arc_start[number] : arc_start[number + 1]]
        places = {"C": arcs, "D": arcs, "w": nodes, "pos": nodes, "lonlat": nodes}
        places |= {name: nodes if row.lies_on == "nodes" else arcs for name, row in ATTRIBUTES.items()}
        given = [name for name in places if getattr(instance, name) is not None]
        fields = {name: getattr(instance, name)[places[name]] for name in given}
        for name in "tail", "head":
            fields[name] = np.searchsorted(nodes, getattr(instance, name)[arcs]).astype(np.int32)
        fields["ids"] = [instance.ids[node] for node in nodes.tolist()]
        yield replace(instance, roots=positions(instance.is_root[nodes]), graph=None, **fields), nodes, arcs
