"""Streets or existing lines as they were drawn, and whether each lies on the ground."""

from typing import NamedTuple

import numpy as np
import shapely

from cdpg_pyg.graph.network import Floats
from cdpg_pyg.io.gis.attributes import street_levels
from cdpg_pyg.io.gis.layer import Layer
from cdpg_pyg.planning.gis.segments import IN_DOUBT, OFF_THE_GROUND, ON_THE_GROUND


class Lines(NamedTuple):
    shapes: np.ndarray  # in the plane
    level: np.ndarray  # lines that cross on different levels do not meet
    footing: np.ndarray

    @classmethod
    def none(cls) -> "Lines":
        return cls(np.empty(0, object), np.empty(0, np.int64), np.empty(0, np.int64))

    @classmethod
    def of(cls, layer: Layer, parts: np.ndarray, owner: np.ndarray) -> "Lines":
        """``owner`` is the feature of each part. A mere ``layer`` is harmless where a crossing explains it."""
        level, is_structure = street_levels(layer)[owner], street_levels(layer, mere_layers=False)[owner] != 0
        footing = np.select([is_structure, level != 0], [OFF_THE_GROUND, IN_DOUBT], ON_THE_GROUND)
        shallow = np.flatnonzero(~is_structure & (np.abs(level) == 1))
        if len(shallow):
            line, other = shapely.STRtree(parts).query(parts[shallow], "crosses")
            footing[shallow[line[level[shallow[line]] != level[other]]]] = ON_THE_GROUND
        return cls(parts, level, footing)

    def only(self, rows: np.ndarray) -> "Lines":
        return Lines._make(column[rows] for column in self)

    def ends(self) -> Floats:
        return shapely.get_coordinates(shapely.get_point(self.shapes[:, None], [0, -1]))
