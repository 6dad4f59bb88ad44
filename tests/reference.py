"""Generated instances, and plain Python that the package is checked against. It uses none of the package."""

import itertools
import math
import random

import torch
from torch_geometric.data import Data


def make_data(arcs, w, roots=(0,), **more):
    """An instance from (child, parent, C, D) rows."""
    columns = list(zip(*arcs, strict=True)) or [[], [], [], []]
    return Data(
        edge_index=torch.tensor(columns[:2], dtype=torch.long),
        C=torch.tensor(columns[2], dtype=torch.float64),
        D=torch.tensor(columns[3], dtype=torch.float64),
        w=torch.tensor(w, dtype=torch.float64),
        root_index=torch.tensor(roots, dtype=torch.long),
        num_nodes=len(w),
        **more,
    )


def two_way(edges):
    return [*edges, *((v, u, C, D) for u, v, C, D in edges)]


def random_data(seed, nodes=7, extra=7, sources=0.6, cost=None, distance=1.0):
    """Solvable, with zero costs, ties, parallel edges, loops, one-way arcs and perhaps several roots."""
    rng = random.Random(seed)
    cost = cost or (lambda rng: rng.choice([0.0, 1.0, 1.0, 2.0, rng.uniform(0, 5), rng.uniform(0, 5)]))
    order = rng.sample(range(nodes), nodes)
    roots = order[: rng.choice([1, 1, 2, 3])]
    pairs = [(node, rng.choice(order[:place])) for place, node in enumerate(order) if node not in roots]
    pairs += [(rng.randrange(nodes), rng.randrange(nodes)) for _ in range(extra)]
    pairs += rng.sample(pairs, 2)
    arcs = []
    for u, v in pairs:
        edge = [(u, v, cost(rng), distance * cost(rng) * (seed % 5 > 0))]
        arcs += edge if rng.random() < 0.3 else two_way(edge)
    rng.shuffle(arcs)
    w = [rng.choice([1.0, rng.uniform(0.01, 2)]) * (rng.random() < sources) for _ in range(nodes)]
    return make_data(arcs, w, roots)


def street_data(seed, crossings=3, cost=None):
    """Streets of a few houses and bends between crossings. Some stretches are one-way, or differ by direction."""
    rng = random.Random(seed)
    cost = cost or (lambda rng: rng.choice([0.0, 1.0, 2.0, rng.uniform(0, 5), rng.uniform(0, 5)]))
    rate, arcs = rng.choice([0, 0.02, 0.3]), []
    w = [rng.choice([0, 1.0]) for _ in range(crossings)]
    streets = [(crossing, rng.randrange(crossing), False) for crossing in range(1, crossings)]
    for start, end, spare in streets + [(rng.randrange(crossings), rng.randrange(crossings), True) for _ in "ab"]:
        inner = range(len(w), len(w) + rng.randrange(5))
        w += [rng.choice([0, 1.0, 1.0, rng.uniform(0.01, 3), 10 ** rng.uniform(-9, 3)]) for _ in inner]
        for place, (u, v) in enumerate(itertools.pairwise([start, *inner, end])):
            C = cost(rng)
            there, back = (u, v, C, rate * C), (v, u, C, rate * C)
            odd = rng.random()
            back = (v, u, cost(rng), rate * cost(rng)) if odd < 0.1 else back
            arcs += [there] if odd > 0.9 else [back] if odd > 0.7 and spare and not place else [there, back]
    return make_data(arcs, w, [0, 1] if seed % 7 == 0 else [0])


def steiner_data(seed, nodes=9, extra=6, cost=None):
    """Two-way edges without D, with many ties."""
    rng = random.Random(seed)
    cost = cost or (lambda rng: float(rng.randrange(seed % 3 > 0, rng.choice([3, 9]))))
    pairs = [(node, rng.randrange(node)) for node in range(1, nodes)]
    pairs += [rng.sample(range(nodes), 2) for _ in range(extra)]
    share = rng.choice([0.3, 0.5, 0.7])
    w = [float(rng.random() < share) for _ in range(nodes)]
    return make_data(two_way([(u, v, cost(rng), 0.0) for u, v in pairs]), w, [0, 1] if seed % 7 == 0 else [0])


def grid_data(seed, side=12, sources=0.3, distance=0.2):
    """A grid with random costs: a small road network."""
    rng = random.Random(seed)
    pairs = [(node, node + 1) for node in range(side * side) if (node + 1) % side]
    pairs += [(node, node + side) for node in range(side * (side - 1))]
    edges = [(u, v, rng.uniform(1, 10), distance * rng.uniform(1, 10)) for u, v in pairs]
    w = [rng.uniform(0.1, 1) * (rng.random() < sources) for _ in range(side * side)]
    return make_data(two_way(edges), w)


def hard_data(seed, nodes=60, extra=240):
    """Like costs on a graph without geometry, which dual ascent does not close."""
    return random_data(
        5 * seed + seed % 2, nodes, extra, sources=0.4, cost=lambda rng: rng.uniform(1, 1.3), distance=0.02
    )


def hypercube(dimension):
    """Unit costs, and the corners of even parity as terminals: a Steiner problem with a weak relaxation."""
    corners = range(2**dimension)
    arcs = [(corner, corner ^ 1 << bit, 1, 0) for corner in corners for bit in range(dimension)]
    return make_data(arcs, [corner.bit_count() % 2 == 0 for corner in corners])


def arcs_of(data):
    return list(zip(*data.edge_index.tolist(), data.C.tolist(), data.D.tolist(), strict=True))


def cost_of(arcs, w, roots):
    """J of these arcs, by walking from each source. Infinite if one does not arrive."""
    leaving = {arc[0]: arc for arc in arcs}
    assert len(leaving) == len(arcs), "a node has two parents"
    terms = [arc[2] for arc in arcs]
    for source, demand in enumerate(w):
        node, steps = source, 0
        while demand > 0 and node not in roots:
            if node not in leaving or (steps := steps + 1) > len(w):
                return math.inf
            terms.append(demand * leaving[node][3])
            node = leaving[node][1]
    return math.fsum(terms)


def cost_of_mask(data, mask):
    built = list(itertools.compress(arcs_of(data), mask.tolist()))
    return cost_of(built, data.w.tolist(), set(data.root_index.tolist()))


def optimum(data):
    """The least J, by trying every way to lead each source in turn to what is already built."""
    return optimum_of(arcs_of(data), data.w.tolist(), set(data.root_index.tolist()))


def optimum_of(arcs, w, roots):
    def extend(built, node, path):
        if node is None:
            waiting = [s for s, demand in enumerate(w) if demand > 0 and s not in roots and s not in built]
            return extend(built, waiting[0], ()) if waiting else cost_of(list(built.values()), w, roots)
        if node in path:
            return math.inf
        if node in roots or node in built:
            return extend(built, None, ())
        ways = [extend(built | {node: arc}, arc[1], (*path, node)) for arc in arcs if arc[0] == node]
        return min(ways, default=math.inf)

    return extend({}, None, ())


def write_folder(folder, data):
    """Write the GBA layout. Arcs are written as they are, so read them as one-way, or give one direction."""
    folder.mkdir(parents=True, exist_ok=True)
    roots = set(data.root_index.tolist())
    kinds = [0 if node in roots else 1 if demand > 0 else 2 for node, demand in enumerate(data.w.tolist())]
    nodes = [f"{node},{demand},{kinds[node]}" for node, demand in enumerate(data.w.tolist())]
    edges = [",".join(map(str, arc)) for arc in arcs_of(data)]
    (folder / "nodes.csv").write_text("\n".join(["node,weight,type", *nodes, ""]))
    (folder / "edges.csv").write_text("\n".join(["u,v,construction,transport", *edges, ""]))
    return folder
