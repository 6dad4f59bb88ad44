"""The plane in which a town's geometry is done."""

import numpy as np
import shapely
from pyproj import CRS

from cdpg_pyg.graph.network import Floats
from cdpg_pyg.io.gis.crs import LONLAT, moved, reprojected
from cdpg_pyg.planning.positions import on_the_globe

DECIMALS = 8  # of a degree: about a millimetre


class Plane:
    """Metres around the middle of the sites. The projection keeps areas everywhere, and angles within a town."""

    def __init__(self, shapes: np.ndarray) -> None:
        x, y, z = np.median(on_the_globe(shapely.get_coordinates(shapes)), axis=0)
        # Rounded, so that the same town in another format gets the same plane.
        longitude, latitude = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).round(1)
        self.crs = CRS(proj="laea", lon_0=float(longitude), lat_0=float(latitude), datum="WGS84")

    def flat(self, shapes: np.ndarray) -> np.ndarray:
        return reprojected(shapes, LONLAT, self.crs)

    def lonlat(self, points: Floats) -> Floats:
        return moved(points, self.crs, LONLAT).round(DECIMALS)

    def in_degrees(self, shapes: np.ndarray) -> np.ndarray:
        return shapely.transform(shapes, self.lonlat)
