"""Generated instances with prizes and opening costs, and their optima by trying every plan."""

import itertools
import math
import random

import torch

from tests.reference import arcs_of, make_data, random_data, two_way


def with_choices(seed, **sizes):
    """With zeros, ties, one-way arcs, several depots, and prizes on depots, junctions and cut-off sources."""
    rng, data = random.Random(seed), random_data(seed, **{"nodes": 6, "extra": 4, "sources": 0.7} | sizes)
    prizes = [rng.choice([0.0, 1.0, 2.0, math.inf, rng.uniform(0, 8), rng.uniform(0, 8)]) for _ in data.w]
    data.w, data.num_nodes = torch.cat([data.w, torch.tensor([seed % 2])]), data.num_nodes + 1
    data.prize = torch.tensor([*prizes, 1.5], dtype=torch.float64)
    data.opening_cost = torch.tensor([rng.choice([0.0, 1.0, rng.uniform(0, 4)]) for _ in data.w]).double()
    return data


def without_root(seed, nodes=7, edges=8):
    """Perhaps in several pieces. In every fourth, the ends of one edge must be served."""
    rng = random.Random(seed)
    links = [
        (rng.randrange(nodes), rng.randrange(nodes), rng.choice([0.0, 1.0, 2.0, rng.uniform(0, 5)]), 0.0)
        for _ in range(edges)
    ]
    prizes = [rng.choice([0.0, 1.0, 2.0, 2.0, rng.uniform(0, 4)]) for _ in range(nodes)]
    for node in links[0][:2] if seed % 4 == 0 else ():
        prizes[node] = math.inf
    w = [float(prize > 0 or rng.random() < 0.5) for prize in prizes]
    return make_data(two_way(links), w, (), prize=torch.tensor(prizes, dtype=torch.float64))


def _ways_home(data, arcs, roots):
    """For each node that these arcs lead to a root: that root, and the way's D."""
    leaving, ways = {arc[0]: arc for arc in arcs}, {}
    assert len(leaving) == len(arcs), "a node has two parents"
    for start in range(data.num_nodes):
        node, length = start, 0.0
        for _ in range(data.num_nodes):
            if node in leaving and node not in roots:
                node, length = leaving[node][1], length + leaving[node][3]
        if node in roots:
            ways[start] = node, length
    return ways


def cost_of_plan(data, mask, served):
    """J of these arcs and these sources."""
    arcs, served = list(itertools.compress(arcs_of(data), mask.tolist())), served.nonzero().view(-1).tolist()
    roots = set(data.root_index.tolist())
    if not roots:
        roots = {arc[1] for arc in arcs} - {arc[0] for arc in arcs} or set(served)
        assert len(roots) <= 1, "the tree has several parts"
    ways, w = _ways_home(data, arcs, roots), data.w.tolist()
    opened = {ways[node][0] for node in served} if "opening_cost" in data else ()
    return math.fsum(
        [arc[2] for arc in arcs]
        + [w[node] * ways[node][1] for node in served]
        + [float(data.opening_cost[root]) for root in opened]
        + [float(data.prize[node]) for node in range(len(w)) if w[node] > 0 and node not in served]
    )


def optimum(data):
    """Every set of open depots, or every top, with every choice of an arc or none for each other node."""
    depots, w, prize = data.root_index.tolist(), data.w.tolist(), data.prize.tolist()
    opening = data.opening_cost.tolist() if "opening_cost" in data else [0.0] * len(w)
    subsets = [set(some) for size in range(len(depots) + 1) for some in itertools.combinations(depots, size)]
    best, arcs = math.inf, [arc for arc in arcs_of(data) if arc[0] != arc[1] and arc[0] not in depots]
    for roots in subsets if depots else [{node} for node in range(len(w))]:
        offers = [[None, *(arc for arc in arcs if arc[0] == node)] for node in range(len(w)) if node not in roots]
        for choice in itertools.product(*offers):
            built = [arc for arc in choice if arc]
            cost = sum(arc[2] for arc in built) + sum(opening[root] for root in roots)
            if cost < best:
                ways = _ways_home(data, built, roots)
                for node in (node for node in range(len(w)) if w[node] > 0):
                    cost += min(prize[node], w[node] * ways[node][1] if node in ways else math.inf)
                best = min(best, cost)
    return best
