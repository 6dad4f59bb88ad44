"""Generated cities that imitate the GBA graphs. They are no real data."""

import numpy as np
import scipy  # loads scipy.spatial, which is slow, only once it is used

from cdpg_pyg.datasets.catalog import CITIES, TABLE_3, Size
from cdpg_pyg.graph.network import Floats
from cdpg_pyg.instance import Instance
from cdpg_pyg.planning.costs import UavCosts

LINK_METRES = 2000
SITES_PER_DISTRICT = 120
SCATTERED_SHARE = 0.06
MEDIAN_CELL_DEMAND = 90_000


def city(name: str) -> Instance:
    """One of ``city-1`` to ``city-9``."""
    return generate_city(TABLE_3[CITIES[name]], CITIES[name], name)


def generate_city(
    size: Size, seed: int, name: str, reach: float = 30_000, costs: UavCosts | None = None
) -> Instance:
    """A city of exactly this size, with districts about ``reach`` metres out.

    Node 0 is the root and has an edge to all; other edges are short.
    """
    random = np.random.RandomState(seed)  # unlike Generator, its streams are the same in every numpy release
    sites, local_edges = size.nodes - 1, size.edges - (size.nodes - 1)
    reach *= max(1.0, sites / 17_000) ** 0.5  # larger cities are wider, not denser
    metres = _place_sites(random, sites, local_edges, reach, max(2, sites // SITES_PER_DISTRICT))
    pairs = _nearest_pairs(metres, local_edges) + 1
    pos = np.vstack([[0.0, 0.0], metres / 1000])
    u = np.concatenate([np.zeros(sites, np.int64), pairs[:, 0]])
    v = np.concatenate([np.arange(1, size.nodes), pairs[:, 1]])
    # Drones follow the streets, so a path is longer than the straight line.
    C, D = (costs or UavCosts())(np.linalg.norm(pos[u] - pos[v], axis=1) * random.uniform(1.15, 1.55, len(u)))
    w = np.concatenate([[0.0], _demands(random, metres, size.sources)])
    return Instance.from_edges(u, v, C, D, w, np.arange(size.nodes) == 0, pos=pos, name=name, generated=True)


def _place_sites(random: np.random.RandomState, sites: int, links: int, reach: float, districts: int) -> Floats:
    """Districts and scattered sites, in whole metres, just dense enough for ``links`` short edges."""
    centres = random.normal(0, 1, (districts, 2)) * reach * random.uniform(0.3, 1, (districts, 1))
    centres[0] = 0
    share = random.lognormal(0, 0.8, districts)
    district = random.choice(districts, sites, p=share / share.sum())
    offset = random.normal(0, 1, (sites, 2)) * np.sqrt(share[district, None])
    scattered = random.uniform(size=sites) < SCATTERED_SHARE
    home = np.where(scattered[:, None], random.normal(0, 1.3 * reach, (sites, 2)), centres[district])

    def spread_by(metres: int) -> Floats:
        return np.round(home + metres * offset)

    def is_dense_enough(metres: int) -> bool:
        index = scipy.spatial.KDTree(spread_by(metres))
        return (index.count_neighbors(index, LINK_METRES) - sites) // 2 >= links

    if districts > 1 and not is_dense_enough(0):
        return _place_sites(random, sites, links, reach, districts // 2)
    dense, sparse = 0, 20_000
    while sparse - dense > 1:
        middle = (dense + sparse) // 2
        dense, sparse = (middle, sparse) if is_dense_enough(middle) else (dense, middle)
    return spread_by(dense)


def _nearest_pairs(metres: Floats, count: int) -> np.ndarray:
    pairs = scipy.spatial.KDTree(metres).query_pairs(LINK_METRES, output_type="ndarray")
    if len(pairs) < count:
        raise ValueError(f"{len(metres)} sites give only {len(pairs)} short edges, not {count}")
    pairs = pairs[np.argsort(pairs[:, 0] * len(metres) + pairs[:, 1])]
    squared = ((metres[pairs[:, 0]] - metres[pairs[:, 1]]) ** 2).sum(axis=1)
    return pairs[np.sort(np.argsort(squared, kind="stable")[:count])]


def _demands(random: np.random.RandomState, metres: Floats, sources: int) -> Floats:
    """The sources in a square kilometre share its demand equally."""
    chosen = random.permutation(len(metres))[:sources]
    _, cell, sharing = np.unique(metres[chosen] // 1000, axis=0, return_inverse=True, return_counts=True)
    of_cell = MEDIAN_CELL_DEMAND * random.lognormal(0, 1.1, len(sharing)) * np.sqrt(sharing / 5)
    w = np.zeros(len(metres))
    w[chosen] = np.maximum(np.round(of_cell / sharing, 2), 0.01)[cell.ravel()]
    return w
