"""Whether the layers of a town lie on each other as they should."""

from dataclasses import dataclass, field

import numpy as np
import shapely
from pyproj import CRS

from cdpg_pyg.errors import InputError, warn
from cdpg_pyg.graph.network import Floats
from cdpg_pyg.io.gis.crs import crs_name, datum_shift
from cdpg_pyg.planning.positions import NEAR_KM, on_the_globe

HARMLESS_METRES = 5.0


@dataclass
class Alignment:
    """A small error in a datum's shift moves all layers alike, and so matters only beside another datum."""

    town: Floats | None = None  # the middle of the first layer
    datums: set[str] = field(default_factory=set)
    doubts: list[str] = field(default_factory=list)

    def add(self, source: str, shapes: np.ndarray, crs: CRS) -> None:
        """``shapes`` are in degrees, and came in ``crs``."""
        middle = np.quantile(shapely.get_coordinates(shapes), 0.5, axis=0, method="nearest")
        self.town = middle if self.town is None else self.town
        town, *ways = on_the_globe(np.stack([self.town, middle, middle[::-1]]))
        as_given, swapped = np.linalg.norm(ways - town, axis=1)
        if swapped < NEAR_KM and as_given > 10 * NEAR_KM:
            raise InputError(
                f"{source} lies {as_given:,.0f} km from the sites: one of the two has latitude and longitude "
                "swapped; give the longitude first"
            )
        metres, lacks_grid = datum_shift(crs, middle)
        start = f"{source}: the shift from the datum of {crs_name(crs)} to WGS 84"
        advice = "if that matters, convert the layer in your GIS first"
        if np.isinf(metres):
            warn(f"{start} can only be guessed here, so places may be off by several hundred metres; {advice}")
        elif metres > HARMLESS_METRES or lacks_grid:
            cause = "lacks a grid, and " * lacks_grid
            self.doubts.append(f"{start} {cause}may be off by about {metres:g} m; {advice}")
        self.datums.add(crs.datum.name if crs.datum else crs.name)
        if len(self.datums) > 1 or metres > HARMLESS_METRES:
            for doubt in self.doubts:
                warn(doubt)
            self.doubts.clear()
