"""The centres of shapes, and true distances."""

import numpy as np
import shapely
from pyproj import Geod

from cdpg_pyg.graph.network import Floats


def centres(shapes: np.ndarray) -> Floats:
    """NaN where there is no shape."""
    return shapely.bounds(shapely.centroid(shapes))[:, :2]


def metres_between(start: Floats, end: Floats) -> Floats:
    """From longitudes and latitudes, on the ellipsoid."""
    return np.asarray(Geod(ellps="WGS84").inv(*start.T, *end.T)[2])
