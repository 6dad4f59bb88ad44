"""Candidate links between sites, through a spatial index. Positions are in km, in a plane or in space."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy  # loads its parts, which are slow, only once they are used

from cdpg_pyg.errors import InputError, warn
from cdpg_pyg.graph.network import Flags, Floats

MAX_LINKS = 50_000_000  # solving that many takes about 25 GB
NEIGHBOURS = 12
NEAREST_DEPOTS = 8
SAMPLED_SITES = 2000
SHOWN_LINKS = 3


def candidate_links(points: Floats, is_depot: Flags, radius: float | None, neighbours: int | None) -> np.ndarray:
    """``[links, 2]``, each pair once. Every site has a link to a depot, so the instance can be solved."""
    sites, depots = np.flatnonzero(~is_depot), np.flatnonzero(is_depot)
    if not len(sites):
        return np.empty((0, 2), np.int64)
    ranks = (
        np.arange(min(NEAREST_DEPOTS, len(depots))) + 1
    )  # given these, a query keeps its second axis even for one
    _, nearest = scipy.spatial.KDTree(points[depots]).query(points[sites], ranks)
    to_depots = np.stack([sites.repeat(nearest.shape[1]), depots[nearest.ravel()]], 1)
    if neighbours is None and radius is not None:
        local = _within(points[sites], radius)
    else:
        local = _nearest(points[sites], neighbours, radius)
    pairs = np.sort(np.concatenate([to_depots, sites[local]]), axis=1)
    codes = np.unique((pairs @ [len(points), 1])[pairs[:, 0] != pairs[:, 1]])
    return np.stack(np.divmod(codes, len(points)), 1)


def warn_of_long_links(ids: Sequence[Any], u: np.ndarray, v: np.ndarray, km: Floats, radius: float | None) -> None:
    """Count the links beyond the radius, and name the longest."""
    if radius is None:
        return
    long = np.flatnonzero(km > radius * (1 + 1e-9))
    if len(long):
        longest = long[np.argsort(-km[long], kind="stable")[:SHOWN_LINKS]]
        shown = ", ".join(f"{ids[u[link]]!r} to {ids[v[link]]!r} with {km[link]:,.3f} km" for link in longest)
        more = ", ..." if len(long) > SHOWN_LINKS else ""
        warn(
            f"links longer than --radius {radius:g} km: {len(long):,} of {len(km):,} ({shown}{more}). It does not "
            "limit links to a depot, to an existing line or around an area; you may remove them from edges.csv"
        )


def _within(points: Floats, radius: float) -> np.ndarray:
    index = scipy.spatial.KDTree(points)
    sample = points[np.random.default_rng(0).permutation(len(points))[:SAMPLED_SITES]]
    degree = scipy.spatial.KDTree(sample).count_neighbors(index, radius) / len(sample) - 1
    _check_size(degree * len(points) / 2)
    return index.query_pairs(radius, output_type="ndarray")


def _nearest(points: Floats, neighbours: int | None, radius: float | None) -> np.ndarray:
    """Sites at one position count as one neighbour, or a crowd there would link only to itself."""
    places, first = np.unique(points, axis=0, return_index=True)
    count = min((neighbours or NEIGHBOURS) + 1, len(places))
    _check_size(count * len(points))
    distance, nearest = scipy.spatial.KDTree(places).query(points, np.arange(count) + 1)
    near = distance <= (np.inf if radius is None else radius)
    pairs = np.stack([near.nonzero()[0], first[nearest[near]]], 1)
    if neighbours:
        return pairs
    # On a line or over the globe, the triangulation of a flat picture misses edges of the spanning tree.
    spanning = _spanning_links(places, distance[first], nearest[first])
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


def _spanning_links(points: Floats, distance: Floats, nearest: np.ndarray) -> np.ndarray:
    """``[links, 2]`` that hold a minimum spanning tree, given each point's nearest neighbours in order.

    This is Borůvka's method. It only compares distances, so any layout does.
    """
    everyone = np.arange(len(points))
    links, count, component = np.empty((0, 2), np.int64), len(points), everyone
    while count > 1:
        is_foreign = component[nearest] != component[:, None]
        rank = is_foreign.argmax(axis=1)
        partner = nearest[everyone, rank]
        length = np.where(is_foreign.any(axis=1), distance[everyone, rank], np.inf)
        best = least_of_each(component, length)
        # Beyond the last neighbour of such a point, there may be a shorter way out of its component.
        in_doubt = np.isinf(length) & (distance[:, -1] < length[best][component])
        is_sure = np.bincount(component[in_doubt], minlength=count) == 0
        if is_sure.any():
            best = best[is_sure]
        else:
            _search_other_components(points, component, in_doubt, partner, length)
            best = least_of_each(component, length)
        links = np.concatenate([links, np.stack([best, partner[best]], 1)])
        merged = connected_components(component[best], component[partner[best]], count)
        count, component = merged.max() + 1, merged[component]
    return links


def connected_components(u: np.ndarray, v: np.ndarray, nodes: int) -> np.ndarray:
    """For each node, the number of its component under the edges from ``u`` to ``v``."""
    joins = scipy.sparse.coo_array((np.ones(len(u), bool), (u, v)), (nodes, nodes))
    return scipy.sparse.csgraph.connected_components(joins, directed=False)[1]


def least_of_each(group: np.ndarray, value: Floats) -> np.ndarray:
    """The place of the least value in each group, by group. The first wins a tie."""
    order = np.lexsort((value, group))
    return order[np.flatnonzero(np.diff(group[order], prepend=-1))]


def _search_other_components(
    points: Floats, component: np.ndarray, asking: np.ndarray, partner: np.ndarray, length: Floats
) -> None:
    """Fill in the nearest point of another component. Any two components differ in some bit of their numbers."""
    for bit in range(int(component.max()).bit_length()):
        is_set = (component >> bit) & 1 == 1
        for side in is_set, ~is_set:
            here, there = np.flatnonzero(side & asking), np.flatnonzero(~side)
            found, place = scipy.spatial.KDTree(points[there]).query(points[here])
            is_nearer = found < length[here]
            length[here[is_nearer]], partner[here[is_nearer]] = found[is_nearer], there[place[is_nearer]]


def _check_size(links: float) -> None:
    if links > MAX_LINKS:
        raise InputError(
            f"that would make about {links:,.0f} links, and the limit is {MAX_LINKS:,}; "
            "choose a smaller --radius (in km), or fewer --neighbours"
        )
