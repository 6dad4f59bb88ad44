"""Four families of generated instances. They are no real data.

The benchmark's splits are drawn from them, so what a seed yields must not change.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cdpg_pyg.datasets import layouts
from cdpg_pyg.datasets.catalog import Size
from cdpg_pyg.datasets.cities import generate_city
from cdpg_pyg.errors import check_choice, check_count
from cdpg_pyg.graph.network import Flags, Floats, positions
from cdpg_pyg.instance import Instance
from cdpg_pyg.planning.costs import UavCosts
from cdpg_pyg.planning.links import candidate_links

LEAST_NODES = 30
LEAST_SOURCES = 4
FEW_SOURCES = 0.35  # the share of instances that have few


def generate_family(family: str, random: np.random.Generator, nodes: int) -> Instance:
    """An instance of one of ``FAMILIES``, with exactly so many nodes, two-way edges and positions."""
    check_choice("family", family, FAMILIES)
    check_count("nodes", nodes, LEAST_NODES)
    return replace(_GENERATORS[family](random, nodes), name=family, generated=True)


def log_uniform(random: np.random.Generator, least: float, most: float) -> float:
    return float(np.exp(random.uniform(np.log(least), np.log(most))))


def random_city(random: np.random.Generator, nodes: int) -> Instance:
    """A small city gets a short range too, so that it needs relays as a large one does."""
    edges = nodes - 1 + int(nodes * min(log_uniform(random, 6, 70), nodes / 12))
    size = Size(nodes, edges, max(1, int((nodes - 1) * random.uniform(0.6, 1))))
    costs = UavCosts(range_km=min(28.0, log_uniform(random, 4, 60)))
    city = generate_city(size, int(random.integers(2**32)), "", log_uniform(random, 3_000, 40_000), costs)
    return replace(city, w=city.w * log_uniform(random, 0.03, 2))


def _city(random: np.random.Generator, nodes: int) -> Instance:
    """Dense districts under the paper's cost model, where the first root has an edge to every node."""
    city = random_city(random, nodes)
    is_root = _roots(random, nodes, 0)
    is_site = (city.w > 0) & ~is_root
    is_source = _some(random, is_site, _source_share(random, (1, 1), (0.02, 0.5)))
    w = city.w * is_source * random.lognormal(0, random.choice([0, 0, 1, 2]), nodes)
    # The sources that are left take over some of the demand of the others.
    total = city.w.sum() * (is_source.sum() / is_site.sum()) ** random.random() * log_uniform(random, 0.7, 4)
    return replace(city, w=w * total / w.sum(), roots=positions(is_root))


def _sites(random: np.random.Generator, nodes: int) -> Instance:
    """Links to the nearest neighbours and to the roots, at a rate for each km."""
    points = (layouts.clustered_points if random.random() < 0.5 else layouts.scattered_points)(random, nodes)
    is_root = _roots(random, nodes, _first_root(random, points))
    neighbours = None if random.random() < 0.6 else int(random.integers(5, 25))
    edges = candidate_links(points, is_root, None, neighbours).T
    km = layouts.lengths(points, edges)
    is_source = _some(random, ~is_root, _source_share(random, (0.6, 1.3), (0.02, 0.4)))
    return _balanced(random, points, edges, km, km, is_source, is_root, log_uniform(random, 0.1, 30))


def _roads(random: np.random.Generator, nodes: int) -> Instance:
    """Building goes by length and routing by time, over three classes of road.

    As in a traffic model, the sources may be zones that hang from the roads, and their edges may be free.
    """
    share = _source_share(random, (0.25, 0.7), (0.02, 0.2))
    zones = max(LEAST_SOURCES, round(min(share, 0.45) * nodes)) if random.random() < 0.35 else 0
    points = layouts.scattered_points(random, nodes - zones)
    edges = layouts.planar_edges(random, points, random.uniform(1.25, 2.3))
    speed = random.lognormal(0, random.uniform(0, 0.3), len(edges[0]))
    for routes, gain in (len(points) ** 0.5 / 2, random.uniform(1.2, 1.8)), (3, random.uniform(1.2, 2.2)):
        speed[layouts.through_routes(random, points, edges, round(routes))] *= gain
    is_root = _roots(random, nodes, _first_root(random, points))
    points, edges = layouts.with_leaves(random, points, edges, zones)
    km = layouts.lengths(points, edges) * random.uniform(1, 1.3, edges.shape[1])
    time = km / np.concatenate([speed, np.full(zones, random.choice([0.7, np.inf]))])
    is_source = (np.arange(nodes) >= nodes - zones) & ~is_root if zones else _some(random, ~is_root, share)
    if random.random() < 0.4:  # not so many that the free edges alone would span the graph
        near_source = is_source[edges].any(axis=0)
        chance = min(random.uniform(0.3, 1), 0.25 / near_source.mean()) * near_source + 0.02
        is_paid = random.random(len(km)) >= chance
        km, time = km * is_paid, time * is_paid
    return _balanced(random, points, edges, km, time, is_source, is_root, log_uniform(random, 0.1, 30))


def _streets(random: np.random.Generator, nodes: int) -> Instance:
    """Long chains with few cycles and with dead ends. The sources are buildings, each on an edge of its own."""
    buildings = max(LEAST_SOURCES, int(_source_share(random, (0.3, 0.5), (0.03, 0.25)) * nodes))
    on_streets = nodes - buildings
    points = layouts.scattered_points(random, max(8, round(on_streets * log_uniform(random, 0.1, 0.5))))
    edges = layouts.planar_edges(random, points, random.uniform(1.05, 1.45))
    points, edges = layouts.subdivided(random, points, edges, on_streets - len(points))
    is_root = _roots(random, on_streets, _first_root(random, points))
    points, edges = layouts.with_leaves(random, points, edges, buildings)
    km = layouts.lengths(points, edges) * (random.random(edges.shape[1]) >= random.choice([0, 0.02, 0.05]))
    digging = km * random.lognormal(0, random.choice([0, 0, 0.4]), len(km))
    is_source, is_root = np.arange(nodes) >= on_streets, np.pad(is_root, (0, buildings))
    return _balanced(random, points, edges, digging, km, is_source, is_root, log_uniform(random, 0.02, 5))


def _source_share(random: np.random.Generator, many: tuple[float, float], few: tuple[float, float]) -> float:
    return log_uniform(random, *(few if random.random() < FEW_SOURCES else many))


def _some(random: np.random.Generator, among: Flags, share: float) -> Flags:
    chosen = random.permutation(positions(among))[: max(LEAST_SOURCES, round(share * among.sum()))]
    return np.isin(np.arange(len(among)), chosen)


def _first_root(random: np.random.Generator, points: Floats) -> int:
    """In the middle, or anywhere."""
    middle = np.linalg.norm(points - np.median(points, axis=0), axis=1).argmin()
    return int(middle if random.random() < 0.4 else random.integers(len(points)))


def _roots(random: np.random.Generator, nodes: int, first: int) -> Flags:
    others = random.integers(nodes, size=random.integers(1, 4) if random.random() < 0.25 else 0)
    return np.isin(np.arange(nodes), [first, *others])


def _balanced(
    random: np.random.Generator,
    points: Floats,
    edges: np.ndarray,
    C: Floats,
    D: Floats,
    is_source: Flags,
    is_root: Flags,
    balance: float,
) -> Instance:
    """At a ``balance`` near 1, routing costs about as much as construction.

    That holds at any size, since a tree in the plane grows with the square root of its sources.
    """
    w = random.lognormal(0, random.uniform(0, 1.6), len(points)) * is_source
    rate = balance * is_source.sum() ** 0.5 / w.sum() * C.sum() / D.sum()
    return Instance.from_edges(edges[0], edges[1], C, D * rate, w, is_root, pos=points)


_GENERATORS: dict[str, Callable[[np.random.Generator, int], Instance]] = {
    "city": _city,
    "sites": _sites,
    "roads": _roads,
    "streets": _streets,
}
FAMILIES = tuple(_GENERATORS)
