"""Small generated instances with limits, and their optima by trying every plan. Uses nothing of the solver."""

import itertools
import math

import numpy as np

from cdpg_pyg.instance import Instance


def with_limits(seed, nodes=7, extra=4, prizes=None):
    """Streets or a dense graph; sizes or one limit; depots with limits and opening costs; some one-way edges."""
    random = np.random.default_rng(seed)
    whole = random.random() < 0.4

    def draw(low, high, count=None):
        values = random.uniform(low, high, count)
        return np.rint(values) if whole else values

    w = draw(0.6, 4, nodes) * (random.random(nodes) < random.choice([0.6, 1.0]))
    is_root = np.arange(nodes) < random.choice([1, 1, 2])
    w[is_root] *= random.random() < 0.3
    w[-1] = max(w[-1], 1.0)
    pairs = [(node, random.integers(node)) for node in range(1, nodes)]
    pairs += [tuple(random.choice(nodes, 2, replace=False)) for _ in range(extra)]
    one_way = np.append(np.zeros(nodes - 1, bool), random.random(extra) < 0.3)
    rows, sizes, routing = [], random.choice([1, 2, 3]), random.choice([0, 1])
    for (u, v), only in zip(pairs, one_way, strict=True):
        length = draw(1, 9) * (random.random() > 0.1)
        limits = np.sort(draw(w.max(), max(0.9 * w.sum(), w.max()), sizes))
        for size, limit in enumerate(limits):
            limit = math.inf if random.random() < 0.08 else limit
            rows.append((u, v, length * (2 + size * draw(1, 3)), routing * draw(0, 2), limit, only))
    u, v, C, D, max_flow, only = map(np.array, zip(*rows, strict=True))
    more = {"max_flow": max_flow}
    if random.random() < 0.4:
        more["max_supply"] = np.where(is_root, draw(0.5 * w.sum(), 1.3 * w.sum(), nodes), math.inf)
    if random.random() < 0.25:
        more["opening_cost"] = draw(0, 20, nodes) * is_root
    if random.random() < 0.4 if prizes is None else prizes:
        more["prize"] = np.where(random.random(nodes) < 0.5, draw(0, 60, nodes), math.inf)
    return Instance.from_edges(u, v, C, D, w, is_root, only, **more)


def optimum(instance):
    """Infinite if no plan keeps to the limits."""
    nodes, roots = len(instance.w), set(instance.roots.tolist())
    offers = {}
    for u, v, *figures in zip(
        *(values.tolist() for values in (instance.tail, instance.head, instance.C, instance.D, instance.max_flow)),
        strict=True,
    ):
        offers.setdefault(u, {}).setdefault(v, []).append(figures)
    w, prize = instance.w.tolist(), [math.inf] * nodes if instance.prize is None else instance.prize.tolist()
    supply = [math.inf] * nodes if instance.max_supply is None else instance.max_supply
    opening = [0.0] * nodes if instance.opening_cost is None else instance.opening_cost
    sources = [node for node in range(nodes) if w[node] > 0]

    def cost(parent, served):
        flow = [0.0] * nodes
        for source in served:
            node = source
            while node is not None:
                flow[node], node = flow[node] + w[source], parent.get(node)
        total = sum(prize[node] for node in sources if node not in served)
        for node, above in parent.items():
            fitting = (
                C + flow[node] * D for C, D, limit in offers[node][above] if flow[node] <= limit * (1 + 1e-9)
            )
            total += min(fitting, default=math.inf)
        if any(flow[root] > supply[root] * (1 + 1e-9) for root in roots):
            return math.inf
        return total + sum(opening[root] for root in roots if flow[root])

    def trees(parent, waiting, path=()):
        if not waiting:
            yield parent
        elif waiting[0] in roots or waiting[0] in parent:
            yield from trees(parent, waiting[1:])
        else:
            node = waiting[0]
            for above in offers.get(node, {}).keys() - {node, *path}:
                yield from trees(parent | {node: above}, [above, *waiting[1:]], (*path, node))

    ways = [(True,) if prize[node] == math.inf else (True, False) for node in sources]
    plans = (list(itertools.compress(sources, chosen)) for chosen in itertools.product(*ways))
    return min((cost(tree, served) for served in plans for tree in trees({}, served)), default=math.inf)
