"""The areas that no new link may cross."""

import numpy as np
import shapely

from cdpg_pyg.graph.network import Flags, Floats
from cdpg_pyg.planning.gis.segments import EXISTING, Segments
from cdpg_pyg.planning.gis.shapes import AREA, LINE, parts_of

MARGIN = 0.02  # metres; a line along an area's edge does not cross it, whatever the rounding
CLEARANCE = 1.0  # metres between an area and the way around it


class Barriers:
    def __init__(self, areas: np.ndarray) -> None:
        self.areas = parts_of(np.array([shapely.union_all(areas)]), AREA)[0]
        inner = shapely.buffer(self.areas, -MARGIN, join_style="mitre")
        self._inner = np.where(shapely.is_empty(inner), self.areas, inner)

    def block(self, shapes: np.ndarray) -> Flags:
        blocked = np.zeros(len(shapes), bool)
        if len(self.areas):
            blocked[shapely.STRtree(shapes).query(self._inner, "intersects")[1]] = True
        return blocked

    def cut(self, graph: Segments) -> None:
        """Drop the new segments that cross an area."""
        if len(self.areas):
            graph.keep((graph.kind == EXISTING) | ~self.block(graph.shapes()))

    def outside(self, lines: np.ndarray, blocked: Flags) -> tuple[np.ndarray, np.ndarray]:
        """What is left of the lines, and the line that each part is of."""
        lines = lines.copy()
        # What runs along an edge stays, also of a line that crosses the area elsewhere.
        cutters = shapely.buffer(self._inner, MARGIN / 2, join_style="mitre")
        cut = np.flatnonzero(blocked)
        for line, area in shapely.STRtree(cutters).query(lines[cut], "intersects").T.tolist():
            lines[cut[line]] = shapely.difference(lines[cut[line]], cutters[area])
        return parts_of(lines, LINE)

    def ways_around(self) -> tuple[Floats, np.ndarray]:
        """The corners of a line around each area, and the pairs of corners that it joins."""
        around = shapely.simplify(shapely.buffer(self.areas, CLEARANCE, join_style="mitre"), CLEARANCE / 2)
        points, ring = shapely.get_coordinates(shapely.get_rings(parts_of(around, AREA)[0]), return_index=True)
        corners, corner = np.unique(points, axis=0, return_inverse=True)
        return corners, np.stack([corner[:-1], corner[1:]], 1)[ring[:-1] == ring[1:]]
