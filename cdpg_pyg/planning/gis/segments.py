"""A graph of straight segments in the plane, which is cut and joined until it holds every possible link."""

import numpy as np
import shapely

from cdpg_pyg.graph.network import NONE, Flags, Floats
from cdpg_pyg.planning.links import connected_components

EXISTING, STREET, CONNECTION, DIRECT = range(4)  # of two segments with the same ends, the lower kind is kept
KIND_NAMES = np.array(["existing", "street", "connection", "direct"], object)
SAME_PLACE = 0.01  # metres


class Segments:
    """Nodes keep their numbers. Segments do not."""

    def __init__(self) -> None:
        self.points: Floats = np.empty((0, 2))
        self.ends = np.empty((0, 2), np.int64)
        self.kind = np.empty(0, np.int64)

    def shapes(self) -> np.ndarray:
        return shapely.linestrings(self.points[self.ends])

    def lengths(self) -> Floats:
        return np.linalg.norm(self.points[self.ends[:, 0]] - self.points[self.ends[:, 1]], axis=1)

    def degrees(self) -> np.ndarray:
        return np.bincount(self.ends.ravel(), minlength=len(self.points))

    def components(self) -> np.ndarray:
        return connected_components(self.ends[:, 0], self.ends[:, 1], len(self.points))

    def add_nodes(self, points: Floats) -> np.ndarray:
        self.points = np.concatenate([self.points, points])
        return np.arange(len(self.points) - len(points), len(self.points))

    def add(self, start: np.ndarray, end: np.ndarray, kind: int | np.ndarray) -> None:
        self.ends = np.concatenate([self.ends, np.stack([start, end], 1)])
        self.kind = np.concatenate([self.kind, np.broadcast_to(kind, len(start))])

    def keep(self, kept: Flags | np.ndarray) -> None:
        self.ends, self.kind = self.ends[kept], self.kind[kept]

    def replace_nodes(self, old: np.ndarray, new: np.ndarray) -> None:
        number = np.arange(len(self.points))
        number[old] = new
        self.ends = number[self.ends]

    def drop_repeats(self) -> None:
        """And segments from a node to itself."""
        self.keep(self.ends[:, 0] != self.ends[:, 1])
        self.keep(np.argsort(self.kind, kind="stable"))
        self.keep(np.unique(np.sort(self.ends, axis=1) @ [len(self.points), 1], return_index=True)[1])

    def split(self, segment: np.ndarray, near: Floats) -> np.ndarray:
        """The node of each ``segment`` that is nearest to the point given for it, made if there is none."""
        lines = shapely.linestrings(self.points[self.ends[segment]])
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
        self.add(new, np.where(is_last, self.ends[cut, 1], np.roll(new, -1)), self.kind[cut])
        self.ends[cut[is_first], 1] = new[is_first]
        return node
