"""Series: junctions with two neighbours go, and the C and D of their arcs add up."""

from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import NONE, Network
from cdpg_pyg.solver.presolve.edit import Edit, add_arc, drop_node, join
from cdpg_pyg.solver.presolve.paths import Chains, find_chains


def join_series(network: Network, edit: Edit) -> None:
    _join_series(network, edit, find_chains(network, network.w == 0))


@kernel
def _join_series(network: Network, edit: Edit, chains: Chains) -> None:
    for chain in range(len(chains.start) - 1):
        first, last = chains.start[chain], chains.start[chain + 1] - 1
        for place in range(first + 1, last):
            drop_node(network, edit, chains.node[place])
        for way in range(2):
            arcs = (chains.backward if way else chains.forward)[first:last]
            whole, C, D = NONE, 0.0, 0.0
            for arc in arcs:
                if arc == NONE:
                    break
                whole, C, D = join(edit, whole, arc), C + network.C[arc], D + network.D[arc]
            else:
                tail, head = chains.node[last if way else first], chains.node[first if way else last]
                add_arc(edit, tail, head, whole, NONE, C, D)
