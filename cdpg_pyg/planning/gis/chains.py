"""From segments to links: a run of segments without a branch or a site is one link."""

from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.network import Flags
from cdpg_pyg.planning.gis.segments import SAME_PLACE, Segments


class Chains(NamedTuple):
    node: np.ndarray  # the nodes along all links, one link after another
    link: np.ndarray  # the link that each of those belongs to
    ends: np.ndarray  # [links, 2]
    kind: np.ndarray
    rating: np.ndarray


def absorb_feet(graph: Segments, sites: np.ndarray) -> None:
    """A site that lies on its line takes the place of the node there, so that no link is without length."""
    is_site = np.isin(graph.ends, sites)
    site, foot = graph.ends[is_site[:, 0] & ~is_site[:, 1] & (graph.lengths() <= 2 * SAME_PLACE)].T
    foot, first = np.unique(foot, return_index=True)
    graph.replace_nodes(foot, site[first])
    graph.drop_repeats()


def chains(graph: Segments, sites: np.ndarray, rating: np.ndarray) -> Chains:
    """No two links have the same ends, so that a pair of ids names a line. None changes its ``rating``."""
    ends, degree = graph.ends.ravel(), graph.degrees()
    by_node = np.argsort(ends, kind="stable")  # a segment's two halves are numbered 2s and 2s + 1
    passed = np.setdiff1d(np.flatnonzero(degree == 2), sites)
    one, other = by_node[(np.cumsum(degree) - degree)[passed] + [[0], [1]]]
    is_alike = (graph.kind[one // 2] == graph.kind[other // 2]) & (rating[one // 2] == rating[other // 2])
    onward = np.full(len(ends), -1)
    onward[one[is_alike]], onward[other[is_alike]] = other[is_alike], one[is_alike]

    walks = sorted(_walks(ends.tolist(), onward.tolist(), onward < 0), key=lambda walk: len(walk[0]))
    paths, segments, linked = [], [], set()
    for path, segment in walks:
        pair = min(path[0], path[-1]), max(path[0], path[-1])
        if pair[0] != pair[1]:
            middle = len(path) // 2
            parts = [path[: middle + 1], path[middle:]] if pair in linked else [path]
            paths += parts
            segments += [segment] * len(parts)
            linked.add(pair)
    return Chains(
        np.array([node for path in paths for node in path], np.int64),
        np.repeat(np.arange(len(paths)), [len(path) for path in paths]),
        np.array([(path[0], path[-1]) for path in paths], np.int64).reshape(-1, 2),
        graph.kind[segments],
        rating[segments],
    )


def _walks(ends: list[int], onward: list[int], is_start: Flags) -> list[tuple[list[int], int]]:
    """The nodes of each run, and one of its segments."""
    walks, arrived = [], set()
    for start in np.flatnonzero(is_start).tolist():
        if start not in arrived:
            path, half = [ends[start], ends[start ^ 1]], start ^ 1
            while onward[half] >= 0:
                half = onward[half] ^ 1
                path.append(ends[half])
            arrived.add(half)
            walks.append((path, start // 2))
    return walks
