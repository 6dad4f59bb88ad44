"""Candidate links between sites, through a spatial index. Positions are in km, in a plane or in space."""

import numpy as np
import scipy  # loads scipy.spatial, which is slow, only once it is used

from cdpg_pyg.errors import InputError
from cdpg_pyg.graph.network import Flags, Floats
from cdpg_pyg.planning.spanning_tree import spanning_links

MAX_LINKS = 50_000_000  # solving that many takes about 25 GB
NEIGHBOURS = 12
NEAREST_DEPOTS = 8
SAMPLED_SITES = 2000


def candidate_links(points: Floats, is_depot: Flags, radius: float | None, neighbours: int | None) -> np.ndarray:
    """``[links, 2]``, each pair once. Every site has a link to a depot, so the instance can be solved."""
    sites, depots = np.flatnonzero(~is_depot), np.flatnonzero(is_depot)
    if not len(sites):
        return np.empty((0, 2), np.int64)
    _, nearest = scipy.spatial.KDTree(points[depots]).query(
        points[sites], _ranks(min(NEAREST_DEPOTS, len(depots)))
    )
    to_depots = np.stack([sites.repeat(nearest.shape[1]), depots[nearest.ravel()]], 1)
    if neighbours is None and radius is not None:
        local = _within(points[sites], radius)
    else:
        local = _nearest(points[sites], neighbours, radius)
    pairs = np.sort(np.concatenate([to_depots, sites[local]]), axis=1)
    codes = np.unique((pairs @ [len(points), 1])[pairs[:, 0] != pairs[:, 1]])
    return np.stack(np.divmod(codes, len(points)), 1)


def _within(points: Floats, radius: float) -> np.ndarray:
    index = scipy.spatial.KDTree(points)
    sample = points[np.random.default_rng(0).permutation(len(points))[:SAMPLED_SITES]]
    _check_size((scipy.spatial.KDTree(sample).count_neighbors(index, radius) / len(sample) - 1) * len(points) / 2)
    return index.query_pairs(radius, output_type="ndarray")


def _nearest(points: Floats, neighbours: int | None, radius: float | None) -> np.ndarray:
    """Sites at one position count as one neighbour, or a crowd there would link only to itself."""
    places, first = np.unique(points, axis=0, return_index=True)
    count = min((neighbours or NEIGHBOURS) + 1, len(places))
    _check_size(count * len(points))
    distance, nearest = scipy.spatial.KDTree(places).query(points, _ranks(count))
    near = distance <= (np.inf if radius is None else radius)
    pairs = np.stack([near.nonzero()[0], first[nearest[near]]], 1)
    if neighbours:
        return pairs
    # On a line or over the globe, the triangulation of a flat picture misses edges of the spanning tree.
    spanning = spanning_links(places, distance[first], nearest[first])
    return np.concatenate([pairs, first[triangulation(places)], first[spanning]])


def triangulation(places: Floats) -> np.ndarray:
    """Delaunay's triangulation, in the plane that fits best. It joins clusters that lie apart in several ways."""
    centred = places - places.mean(axis=0)
    flat = centred @ np.linalg.eigh(centred.T @ centred).eigenvectors[:, -2:]
    try:
        corners = scipy.spatial.Delaunay(flat).simplices
    except scipy.spatial.QhullError:  # too few, or all on one line
        order = np.argsort(flat[:, 1])
        return np.stack([order[:-1], order[1:]], 1)
    pairs = corners[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    return pairs[(pairs < len(places)).all(axis=1)]  # Qhull may keep its point at infinity


def _ranks(count: int) -> list[int]:
    """Given a list, a query keeps its second axis even for one neighbour."""
    return list(range(1, count + 1))


def _check_size(links: float) -> None:
    if links > MAX_LINKS:
        raise InputError(
            f"that would make about {links:,.0f} links, and the limit is {MAX_LINKS:,}; "
            "choose a smaller --radius (in km), or fewer --neighbours"
        )
