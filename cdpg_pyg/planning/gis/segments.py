"""A graph of straight segments in the plane, which is cut and joined until it holds every possible link."""

from typing import NamedTuple

import numpy as np
import shapely

from cdpg_pyg.graph.network import NONE, Flags, Floats
from cdpg_pyg.planning.links import connected_components

EXISTING, STREET, CONNECTION, DIRECT = range(4)  # of two segments with the same ends, the lower kind is kept
KIND_NAMES = np.array(["existing", "street", "connection", "direct"], object)
ON_THE_GROUND, IN_DOUBT, OFF_THE_GROUND = range(3)  # the footing of a line
SAME_PLACE = 0.01  # metres


class Segments:
    """Nodes keep their numbers. Segments do not."""

    def __init__(self) -> None:
        self.points: Floats = np.empty((0, 2))
        self.ends = np.empty((0, 2), np.int64)
        self.kind = np.empty(0, np.int64)
        self.footing = np.empty(0, np.int64)
        self.is_street = np.empty(0, bool)  # also where an existing line runs along it

    def shapes(self, among: np.ndarray | slice = slice(None)) -> np.ndarray:
        return shapely.linestrings(self.points[self.ends[among]])

    def touched_by(self, among: Flags) -> Flags:
        """The nodes of these segments."""
        return np.bincount(self.ends[among].ravel(), minlength=len(self.points)) > 0

    def lengths(self) -> Floats:
        return np.linalg.norm(self.points[self.ends[:, 0]] - self.points[self.ends[:, 1]], axis=1)

    def degrees(self) -> np.ndarray:
        return np.bincount(self.ends.ravel(), minlength=len(self.points))

    def components(self) -> np.ndarray:
        return connected_components(self.ends[:, 0], self.ends[:, 1], len(self.points))

    def add_nodes(self, points: Floats) -> np.ndarray:
        self.points = np.concatenate([self.points, points])
        return np.arange(len(self.points) - len(points), len(self.points))

    def add(
        self,
        start: np.ndarray,
        end: np.ndarray,
        kind: int | np.ndarray,
        footing: int | np.ndarray = ON_THE_GROUND,
        is_street: bool | Flags = False,
    ) -> None:
        self.ends = np.concatenate([self.ends, np.stack([start, end], 1)])
        self.kind = np.concatenate([self.kind, np.broadcast_to(kind, len(start))])
        self.footing = np.concatenate([self.footing, np.broadcast_to(footing, len(start))])
        self.is_street = np.concatenate([self.is_street, np.broadcast_to(is_street, len(start))])

    def keep(self, kept: Flags | np.ndarray) -> None:
        self.ends, self.kind = self.ends[kept], self.kind[kept]
        self.footing, self.is_street = self.footing[kept], self.is_street[kept]

    def replace_nodes(self, old: np.ndarray, new: np.ndarray) -> None:
        number = np.arange(len(self.points))
        number[old] = new
        self.ends = number[self.ends]

    def drop_repeats(self) -> None:
        """And segments from a node to itself."""
        self.keep(self.ends[:, 0] != self.ends[:, 1])
        self.keep(np.lexsort((~self.is_street, self.footing, self.kind)))
        self.keep(np.unique(np.sort(self.ends, axis=1) @ [len(self.points), 1], return_index=True)[1])

    def split(self, segment: np.ndarray, near: Floats) -> np.ndarray:
        """The node of each ``segment`` that is nearest to the point given for it, made if there is none."""
        lines = self.shapes(segment)
        along = shapely.line_locate_point(lines, shapely.points(near))
        node = np.where(along <= SAME_PLACE, self.ends[segment, 0], NONE)
        node = np.where(along >= shapely.length(lines) - SAME_PLACE, self.ends[segment, 1], node)
        inner = np.flatnonzero(node == NONE)
        inner = inner[np.lexsort((along[inner], segment[inner]))]
        is_new = (np.diff(segment[inner], prepend=NONE) != 0) | (np.diff(along[inner], prepend=0) > SAME_PLACE)
        cuts = inner[is_new]
        new = self.add_nodes(shapely.get_coordinates(shapely.line_interpolate_point(lines[cuts], along[cuts])))
        node[inner] = new[np.cumsum(is_new) - 1]

        cut = segment[cuts]
        is_first, is_last = np.diff(cut, prepend=NONE) != 0, np.diff(cut, append=NONE) != 0
        onward = np.where(is_last, self.ends[cut, 1], np.roll(new, -1))
        self.add(new, onward, self.kind[cut], self.footing[cut], self.is_street[cut])
        self.ends[cut[is_first], 1] = new[is_first]
        return node


class Chains(NamedTuple):
    """The links: each is a chain of segments without a branch or a site."""

    node: np.ndarray  # the nodes along all links, one link after another
    link: np.ndarray  # the link that each of those belongs to
    ends: np.ndarray  # [links, 2]
    kind: np.ndarray
    rating: np.ndarray


def absorb_feet(graph: Segments, sites: np.ndarray, may_pass_on: Flags) -> None:
    """A site that lies on its line takes the place of the node there, unless a main would then pass through it."""
    is_site = np.isin(graph.ends, sites)
    site, foot = graph.ends[is_site[:, 0] & ~is_site[:, 1] & (graph.lengths() <= 2 * SAME_PLACE)].T
    fits = np.isin(site, sites[may_pass_on]) | (graph.degrees()[foot] == 2)
    site, foot = site[fits], foot[fits]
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
    """The nodes of each chain, and one of its segments."""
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
