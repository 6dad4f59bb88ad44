"""Blocks: all demand behind a cut vertex passes it, so what lies behind is an instance of its own.

Each block is hung on the root in place of its cut vertex, which takes over its demand. A bridge is a block too.
"""

from cdpg_pyg.graph.blocks import find_blocks, with_demand_behind
from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import NONE, ROOT, Indices, Network
from cdpg_pyg.solver.presolve.edit import Edit, add_arc


def split_blocks(network: Network, edit: Edit) -> None:
    blocks = find_blocks(network)
    edit.w[:] = with_demand_behind(blocks, network.w)
    _hang_on_root(network, blocks.cut_vertex, edit)


@kernel
def _hang_on_root(network: Network, cut_vertex: Indices, edit: Edit) -> None:
    for arc in range(len(network.head)):
        tail, head = network.tail[arc], network.head[arc]
        if head != ROOT and cut_vertex[tail] == head:
            edit.dropped[arc] = True
            add_arc(edit, tail, ROOT, arc, NONE, network.C[arc], network.D[arc])
        elif cut_vertex[head] == tail:
            edit.dropped[arc] = True
