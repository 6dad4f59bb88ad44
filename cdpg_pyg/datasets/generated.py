"""Generated instances of many kinds, for training. They are no real data."""

from dataclasses import replace

import numpy as np

from cdpg_pyg.datasets.catalog import Size
from cdpg_pyg.datasets.cities import generate_city
from cdpg_pyg.graph.network import Floats
from cdpg_pyg.instance import Instance
from cdpg_pyg.planning.links import candidate_links, triangulation
from cdpg_pyg.planning.uav_costs import UavCosts


def generate_instance(random: np.random.Generator, nodes: int) -> Instance:
    """Three times in five a dense city; otherwise sites with plain rates, or sparse roads."""
    return replace(
        (random_city, random_city, random_city, _sites, _roads)[random.integers(5)](random, nodes), generated=True
    )


def log_uniform(random: np.random.Generator, least: float, most: float) -> float:
    return float(np.exp(random.uniform(np.log(least), np.log(most))))


def random_city(random: np.random.Generator, nodes: int) -> Instance:
    """A small city gets a short range too, so that it needs relays as a large one does."""
    edges = nodes - 1 + int(nodes * min(log_uniform(random, 6, 70), nodes / 12))
    size = Size(nodes, edges, max(1, int((nodes - 1) * random.uniform(0.6, 1))))
    costs = UavCosts(range_km=min(28.0, log_uniform(random, 4, 60)))
    city = generate_city(size, int(random.integers(2**32)), "", log_uniform(random, 3_000, 40_000), costs)
    return replace(city, w=city.w * log_uniform(random, 0.03, 2))


def _sites(random: np.random.Generator, nodes: int) -> Instance:
    points, is_root = clustered_points(random, nodes), np.arange(nodes) < random.choice([1, 1, 3])
    u, v = candidate_links(points, is_root, None, None).T
    km = np.linalg.norm(points[u] - points[v], axis=1)
    w = lognormal_demands(random, nodes, random.uniform(0.5, 1))
    return Instance.from_edges(u, v, km, km * log_uniform(random, 3, 1000) / w.sum(), w, is_root)


def _roads(random: np.random.Generator, nodes: int) -> Instance:
    """A triangulation in which many edges are long ways round, and some are fast."""
    points = clustered_points(random, nodes)
    u, v = np.unique(np.sort(triangulation(points), axis=1), axis=0).T
    km = np.linalg.norm(points[u] - points[v], axis=1) * np.where(random.random(len(u)) < 0.35, 10, 1)
    w = lognormal_demands(random, nodes, log_uniform(random, 0.04, 0.6))
    D = km * random.choice([0.4, 1, 1.5], len(u)) * log_uniform(random, 1, 300) / w.sum()
    return Instance.from_edges(u, v, km, D, w, np.arange(nodes) == 0)


def clustered_points(random: np.random.Generator, nodes: int) -> Floats:
    centres = random.normal(size=(random.integers(1, 12), 2))
    return random.choice(centres, nodes) + random.normal(size=(nodes, 2)) * random.uniform(0.2, 1)


def lognormal_demands(random: np.random.Generator, nodes: int, share: float) -> Floats:
    is_source = (random.random(nodes) < share) | (np.arange(nodes) == nodes - 1)
    return random.lognormal(0, random.uniform(0, 1.3), nodes) * is_source
