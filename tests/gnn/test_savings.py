import numpy as np
import pytest

from cdpg_pyg.gnn.savings import HOPELESS, branches_of, find_savings
from cdpg_pyg.graph.network import twins
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.instance import Instance


def tree_on_a_grid(seed):
    """Few sources, costs that differ by direction, some one-way arcs, and a winding tree."""
    random, side = np.random.default_rng(seed), 6
    node = np.arange(side * side).reshape(side, side)
    u, v = np.hstack([[node[:, 1:].ravel(), node[:, :-1].ravel()], [node[1:].ravel(), node[:-1].ravel()]])
    back = random.random(len(u)) < 0.85
    tail, head = np.r_[u, v[back]], np.r_[v, u[back]]
    C, D = random.random((2, len(tail))) * (random.random((2, len(tail))) < 0.9)
    w = random.random(side * side) * (random.random(side * side) < 0.3)
    core = Instance.from_edges(tail, head, C, D / 5, w, node.ravel() == 0, one_way=True).core
    return core, shortest_paths(core.network, random.random(len(core.network.C)) ** 6).parent_arc


def path(network, tree, node):
    nodes = []
    while node:
        nodes.append(node)
        node = network.head[tree[node]]
    return nodes


def flows(network, tree):
    flow = np.zeros(len(tree))
    for source in range(len(tree)):
        flow[path(network, tree, source)] += network.w[source]
    return flow


def cost(network, tree):
    flow = flows(network, tree)
    return (network.C[tree] + flow * network.D[tree])[flow > 0].sum()


def redrained(network, tree, arc):
    """Every tree in which a branch above the arc's tail leaves through it."""
    arc_between = {ends: place for place, ends in enumerate(zip(network.tail, network.head, strict=True))}
    new, others = tree.copy(), path(network, tree, network.head[arc])
    for node in path(network, tree, network.tail[arc]):
        if node in others or arc is None:
            return
        new[node] = arc
        yield new.copy()
        arc = arc_between.get((network.head[tree[node]], node))


@pytest.mark.parametrize("seed", range(6))
def test_a_saving_is_that_of_the_best_tree_through_the_arc(seed):
    core, tree = tree_on_a_grid(seed)
    network, arcs = core.network, np.setdiff1d(np.arange(len(core.network.C)), tree).astype(np.int32)
    found = find_savings(network, twins(network), branches_of(network, tree, core.distance), arcs)
    before = cost(network, tree)
    for place, arc in enumerate(arcs):
        trees = [new for new in redrained(network, tree, arc) if flows(network, new)[network.tail[arc]] > 0]
        best = max([HOPELESS, *(before - cost(network, new) for new in trees)])
        assert found.saving[place] == pytest.approx(best, abs=1e-9)

    place = found.saving.argmax()
    on_it = found.best == place
    after = np.where(on_it, found.new_arc, tree)
    assert found.unrivalled[place]
    assert before - cost(network, after) == pytest.approx(found.saving[place])
    assert found.new_flow[on_it] == pytest.approx(flows(network, after)[on_it])


@pytest.mark.parametrize("seed", range(3))
def test_branches_against_walking_each_path(seed):
    core, tree = tree_on_a_grid(seed)
    network, measured = core.network, branches_of(core.network, tree, core.distance)
    flow, C, D = flows(network, tree), network.C[tree], network.D[tree]
    paths = [path(network, tree, node) for node in range(len(tree))]
    for node, above in list(enumerate(paths))[1:]:
        below = [other for other, way in enumerate(paths) if node in way]
        expected = {
            "size": len(below),
            "flow": flow[node],
            "value": D[above].sum(),
            "top": flow[above[-1]],
            "opening": C[above] @ (flow[above] == 0),
            "construction": C[below] @ (flow[below] > 0),
            "reduced_routing": sum(network.w[one] * (D[paths[one]].sum() - core.distance[one]) for one in below),
            "trunk": next((one for one in above if flow[one] > 2 * flow[node] + 1e-12), 0),
        }
        assert {name: getattr(measured, name)[node] for name in expected} == pytest.approx(expected)
