"""Junctions of three or four edges at which no tree needs to branch, after Duin and Volgenant.

If the ends of any three or more of the edges can be joined otherwise for no more, the junction is at most passed.
Each pair of its edges then becomes one edge.
"""

import numpy as np

from cdpg_pyg.graph.jit import kernel, routine
from cdpg_pyg.graph.network import NONE, ROOT, Floats
from cdpg_pyg.graph.undirected import Undirected, mark_edge
from cdpg_pyg.solver.presolve.edit import Edit, add_arc
from cdpg_pyg.solver.presolve.steiner.bottleneck import Walks, new_walks, walk_from

MAX_DEGREE = 4


def bypass_junctions(edges: Undirected, edit: Edit, scans: int) -> None:
    _bypass_junctions(edges, edit, new_walks(edges.graph), scans)


@kernel
def _bypass_junctions(edges: Undirected, edit: Edit, walks: Walks, scans: int) -> None:
    graph, apart, reach = edges.graph, np.empty((MAX_DEGREE, MAX_DEGREE)), np.empty(MAX_DEGREE)
    beside_one_gone = np.zeros(len(graph.w), np.bool_)  # a walk through that one may now lead through this
    for node in range(len(graph.w)):
        first, degree = graph.out_start[node], graph.out_start[node + 1] - graph.out_start[node]
        if graph.w[node] > 0 or beside_one_gone[node] or not 3 <= degree <= MAX_DEGREE:
            continue
        ends, C, into = graph.head[first : first + degree], graph.C[first : first + degree], edges.twin[first:]
        needed, star = 0, 0.0
        for one in range(degree):
            walks.closed[into[one]], star = True, star + C[one]
        for one in range(degree - 1):
            walk_from(graph, walks, ends[one], star, scans)
            for other in range(one + 1, degree):
                apart[one, other] = apart[other, one] = walks.bottleneck[ends[other]]
                needed += apart[one, other] > C[one] + C[other]
        for one in range(degree):
            walks.closed[into[one]] = False
        if needed > degree or _may_branch(C, apart, reach):
            continue
        for one in range(degree):
            beside_one_gone[ends[one]] = True
            mark_edge(edges, first + one, edit.dropped)
            for other in range(degree if ends[one] != ROOT else 0):
                if other != one:
                    parts = edges.arc[into[one]], edges.arc[first + other]
                    add_arc(edit, ends[one], ends[other], parts[0], parts[1], C[one] + C[other], 0.0)


@routine
def _may_branch(C: Floats, apart: Floats, reach: Floats) -> bool:
    """Whether the spanning tree of some three or more ends, by Prim's algorithm, costs more than their edges."""
    for subset in range(7, 1 << len(C)):
        star, count, latest = 0.0, 0, NONE
        for end in range(len(C)):
            reach[end] = np.inf
            if subset >> end & 1:
                star, count, latest = star + C[end], count + 1, end
        left, spanning = subset, 0.0
        for _ in range(count - 1):
            left ^= 1 << latest
            nearest = NONE
            for end in range(len(C)):
                if left >> end & 1:
                    reach[end] = min(reach[end], apart[latest, end])
                    nearest = end if nearest == NONE or reach[end] < reach[nearest] else nearest
            spanning, latest = spanning + reach[nearest], nearest
        if count > 2 and spanning > star:
            return True
    return False
