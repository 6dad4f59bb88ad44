"""Components with so few sources that solving them is quicker than handing them to the search."""

import numpy as np

from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import ROOT, Indices, Network, group_by, positions
from cdpg_pyg.graph.subnetworks import component_labels
from cdpg_pyg.solver.bounds.subsets import Table, fill_table, new_table, subset_work, trace_table
from cdpg_pyg.solver.presolve.edit import Edit


def solve_small(network: Network, edit: Edit, work_per_node: float) -> None:
    component = component_labels(network)
    nodes, arcs = np.bincount(component) + 1, np.bincount(component, np.diff(network.out_start))
    sources = np.bincount(component, network.w > 0).astype(np.int64)
    small = positions((sources > 0) & (subset_work(nodes, arcs, sources) <= work_per_node * nodes))
    if len(small):
        table = new_table(len(component), int((nodes[small] << sources[small]).max()))
        _solve_each(network, edit, table, small, *group_by(component, len(nodes)))


@kernel
def _solve_each(
    network: Network, edit: Edit, table: Table, components: Indices, start: Indices, members: Indices
) -> None:
    for component in components:
        nodes = np.empty(start[component + 1] - start[component] + 1, np.int32)
        nodes[0] = ROOT
        for place in range(1, len(nodes)):
            nodes[place] = members[start[component] + place - 1]
            edit.w[nodes[place]] = 0.0
        subsets = fill_table(network, table, nodes, 1, 2**30)
        edit.cost[component] = trace_table(network, table, nodes, subsets - 1, edit.fixed)
