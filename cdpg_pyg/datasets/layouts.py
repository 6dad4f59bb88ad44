"""The shapes of generated road and street networks, without costs. Edges are ``[2, edges]``, each pair once."""

import numpy as np
import scipy  # loads scipy.sparse, which is slow, only once it is used

from cdpg_pyg.graph.network import Flags, Floats
from cdpg_pyg.planning.links import triangulation


def clustered_points(random: np.random.Generator, nodes: int) -> Floats:
    centres = random.normal(size=(random.integers(1, 12), 2))
    return random.choice(centres, nodes) + random.normal(size=(nodes, 2)) * random.uniform(0.2, 1)


def scattered_points(random: np.random.Generator, count: int) -> Floats:
    """In clusters, spread evenly over an oblong, or on a bent grid."""
    kind, aspect = random.integers(3), random.uniform(1, 3)
    if kind == 0:
        return clustered_points(random, count)
    if kind == 1:
        return random.random((count, 2)) * [3 * aspect, 3]
    rows = max(2, round((count / aspect) ** 0.5))
    grid = np.stack(np.divmod(np.arange(count), rows), axis=1)
    return (grid + random.normal(size=(count, 2)) * random.uniform(0.03, 0.3)) * 3 / rows


def lengths(points: Floats, edges: np.ndarray) -> Floats:
    return np.linalg.norm(points[edges[0]] - points[edges[1]], axis=1)


def triangulated(points: Floats) -> np.ndarray:
    return np.unique(np.sort(triangulation(points), axis=1), axis=0).T


def planar_edges(random: np.random.Generator, points: Floats, per_node: float) -> np.ndarray:
    """A connected part of the triangulation. It prefers edges that are short for their surroundings."""
    edges, nodes = triangulated(points), len(points)
    length = lengths(points, edges)
    usual = np.bincount(edges.ravel(), np.tile(length, 2)) / np.bincount(edges.ravel())
    order = np.argsort(length / usual[edges].sum(axis=0) * random.lognormal(0, 0.25, len(length)), kind="stable")
    edges = edges[:, order]
    ranks = scipy.sparse.csgraph.minimum_spanning_tree(_matrix(edges, np.arange(1.0, len(order) + 1), nodes)).data
    kept = np.isin(np.arange(len(order)), ranks - 1)
    kept[np.flatnonzero(~kept)[: max(0, round(per_node * nodes) - len(ranks))]] = True
    return edges[:, kept]


def through_routes(random: np.random.Generator, points: Floats, edges: np.ndarray, count: int) -> Flags:
    """The edges on the shortest ways between ``count`` pairs of nodes."""
    nodes, on_route = len(points), []
    matrix = _matrix(edges, lengths(points, edges), nodes)
    for start, node in random.integers(nodes, size=(count, 2)).tolist():
        _, before = scipy.sparse.csgraph.dijkstra(matrix, False, start, return_predecessors=True)
        while node != start:
            previous = int(before[node])
            on_route.append(min(node, previous) * nodes + max(node, previous))
            node = previous
    return np.isin(edges.min(axis=0).astype(np.int64) * nodes + edges.max(axis=0), on_route)


def subdivided(
    random: np.random.Generator, points: Floats, edges: np.ndarray, count: int
) -> tuple[Floats, np.ndarray]:
    """With ``count`` more nodes along the edges, of which some are crowded and some empty."""
    appeal = lengths(points, edges) ** 0.5 * random.lognormal(0, 0.8, edges.shape[1])
    on = np.sort(random.choice(len(appeal), count, p=appeal / appeal.sum()))
    along = np.sort(on + random.random(count)) - on
    start, end = points[edges[:, on]]
    # Each edge becomes a chain from its start, through its new nodes, to its end.
    new, every = len(points) + np.arange(count), np.arange(len(appeal))
    tails = np.concatenate([edges[0], new])[np.argsort(np.concatenate([every, on]), kind="stable")]
    heads = np.concatenate([new, edges[1]])[np.argsort(np.concatenate([on, every]), kind="stable")]
    return np.vstack([points, start + along[:, None] * (end - start)]), np.stack([tails, heads])


def with_leaves(
    random: np.random.Generator, points: Floats, edges: np.ndarray, count: int
) -> tuple[Floats, np.ndarray]:
    """With ``count`` more nodes, which come last. Each hangs from another node by an edge of the usual length."""
    anchors = random.permutation(len(points))[:count]
    reach = np.median(lengths(points, edges)) * random.uniform(0.3, 1.5)
    leaves = points[anchors] + random.normal(size=(count, 2)) * reach
    return np.vstack([points, leaves]), np.hstack([edges, [anchors, len(points) + np.arange(count)]])


def _matrix(edges: np.ndarray, values: Floats, nodes: int) -> "scipy.sparse.csr_array":
    return scipy.sparse.csr_array((values, tuple(edges.astype(np.int32))), shape=(nodes, nodes))
