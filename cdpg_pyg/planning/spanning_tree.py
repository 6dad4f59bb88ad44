"""The Euclidean minimum spanning tree, by Borůvka's method. It only compares distances, so any layout does."""

import numpy as np
import scipy  # loads its parts, which are slow, only once they are used

from cdpg_pyg.graph.network import Floats


def spanning_links(points: Floats, distance: Floats, nearest: np.ndarray) -> np.ndarray:
    """``[links, 2]`` that hold a minimum spanning tree, given each point's nearest neighbours in order."""
    everyone = np.arange(len(points))
    links, count, component = np.empty((0, 2), np.int64), len(points), everyone
    while count > 1:
        is_foreign = component[nearest] != component[:, None]
        rank = is_foreign.argmax(axis=1)
        partner = nearest[everyone, rank]
        length = np.where(is_foreign.any(axis=1), distance[everyone, rank], np.inf)
        best = _shortest_of_each(component, length)
        # Beyond the last neighbour of such a point, there may be a shorter way out of its component.
        in_doubt = np.isinf(length) & (distance[:, -1] < length[best][component])
        is_sure = np.bincount(component[in_doubt], minlength=count) == 0
        if is_sure.any():
            best = best[is_sure]
        else:
            _search_other_components(points, component, in_doubt, partner, length)
            best = _shortest_of_each(component, length)
        links = np.concatenate([links, np.stack([best, partner[best]], 1)])
        joins = scipy.sparse.coo_array((np.ones(len(best)), component[[best, partner[best]]]), (count, count))
        count, merged = scipy.sparse.csgraph.connected_components(joins, directed=False)
        component = merged[component]
    return links


def _shortest_of_each(component: np.ndarray, length: Floats) -> np.ndarray:
    order = np.lexsort((length, component))
    return order[np.flatnonzero(np.diff(component[order], prepend=-1))]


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
