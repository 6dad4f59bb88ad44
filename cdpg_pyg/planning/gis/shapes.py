"""The usable geometry of a layer: valid footprints, plain lines, and areas."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from cdpg_pyg.errors import InputError
from cdpg_pyg.graph.network import Flags
from cdpg_pyg.io.gis.crs import centres
from cdpg_pyg.io.gis.layer import Layer
from cdpg_pyg.io.gis.opening import Purpose
from cdpg_pyg.planning.gis.notes import Notes

POINT, LINE, AREA = 0, 1, 2  # dimensions


def picked(values: Sequence[Any], rows: Flags) -> list[Any]:
    return [values[row] for row in np.flatnonzero(rows).tolist()]


def repaired(shapes: np.ndarray, ids: Sequence[Any], source: str, notes: Notes) -> np.ndarray:
    """Valid polygons, also from closed lines in a layer that has none. Beside polygons, those are ring roads."""
    shapes = shapes.copy()
    is_outline = (shapely.get_dimensions(shapes) == LINE) & shapely.is_closed(shapes)
    is_outline &= not (shapely.get_dimensions(shapes) == AREA).any()
    is_outline[is_outline] = ~shapely.is_empty(shapely.build_area(shapes[is_outline]))
    shapes[is_outline] = shapely.build_area(shapes[is_outline])
    notes.repair(f"{source}: closed lines taken as polygons", centres(shapes[is_outline]), picked(ids, is_outline))
    is_invalid = (shapely.get_dimensions(shapes) == AREA) & ~shapely.is_valid(shapes)
    # Part by part, so that an overlap is no hole. This method also mends a hole that is given as the outline.
    for row in np.flatnonzero(is_invalid).tolist():
        valid = shapely.union_all(shapely.make_valid(shapely.get_parts(shapes[row])))
        shapes[row] = shapely.centroid(shapes[row]) if valid.is_empty else valid
    notes.repair(f"{source}: invalid polygons repaired", centres(shapes[is_invalid]), picked(ids, is_invalid))
    return shapes


def parts_of(shapes: np.ndarray, dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """The single lines or polygons, however deeply nested, and the place of each one's shape."""
    owner = np.arange(len(shapes))
    while (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
        shapes, index = shapely.get_parts(shapes, return_index=True)
        owner = owner[index]
    fits = (shapely.get_dimensions(shapes) == dimension) & (shapely.length(shapes) > 0)
    return shapes[fits], owner[fits]


def usable_parts(
    layer: Layer, shapes: np.ndarray, purpose: Purpose, dimension: int, notes: Notes
) -> tuple[np.ndarray, np.ndarray]:
    """As ``parts_of``, with a warning for the features that have none."""
    parts, owner = parts_of(shapes, dimension)
    if not len(parts):
        raise InputError(
            f"{layer.source} has no {purpose.holds}, which --{purpose.name} needs; "
            f"give another file, or choose another of its layers with {purpose.flag}"
        )
    unused = np.bincount(owner, minlength=len(shapes)) == 0
    what = f"{layer.source}: features left out, as they are empty or no {purpose.holds}"
    notes.warn(what, centres(shapes[unused]), picked(layer.labels, unused))
    return parts, owner
