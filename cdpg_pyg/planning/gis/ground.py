"""The layers besides the sites: streets, existing lines and areas to avoid."""

from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from cdpg_pyg.errors import InputError, warn
from cdpg_pyg.io.catalogue_table import Catalogue
from cdpg_pyg.io.gis import layer as layers
from cdpg_pyg.io.gis.attributes import LEVEL_TAGS, street_levels
from cdpg_pyg.io.gis.measures import centres
from cdpg_pyg.planning.gis.barriers import Barriers
from cdpg_pyg.planning.gis.existing import Ratings, read_ratings
from cdpg_pyg.planning.gis.joining import joined
from cdpg_pyg.planning.gis.places import Places
from cdpg_pyg.planning.gis.segments import EXISTING, Segments
from cdpg_pyg.planning.gis.shapes import AREA, LINE, repaired, usable_parts
from cdpg_pyg.planning.options import LAYER_FLAGS, BuildOptions


class Ground(NamedTuple):
    """The layers besides the sites, in the plane."""

    streets: np.ndarray
    levels: np.ndarray
    existing: np.ndarray
    barriers: Barriers
    ratings: Ratings  # of the existing lines


def read_ground(options: BuildOptions, crs: CRS | None, places: Places, catalogue: Catalogue | None) -> Ground:
    parts, levels, ratings = {}, np.empty(0, np.int64), Ratings.unknown(0)
    for purpose in layers.STREETS, layers.EXISTING, layers.AVOID:
        parts[purpose.name] = np.empty(0, object)
        if (given := getattr(options, purpose.name)) is None:
            continue
        name = getattr(options, LAYER_FLAGS[purpose.name])
        layer = layers.read_layer(
            given, purpose, name, crs, options.encoding, [*LEVEL_TAGS, *options.existing_dialect.columns.values()]
        )
        places.remarks.append(str(layer))
        shapes, dimension = places.plane.flat(layer.shapes), AREA if purpose is layers.AVOID else LINE
        if dimension == AREA:
            shapes = repaired(shapes, layer.labels, layer.source, places.notes)
        parts[purpose.name], owner = usable_parts(layer, shapes, purpose, dimension, places.notes)
        if purpose is layers.STREETS:
            levels = street_levels(layer)[owner]
        else:
            _warn_if_elsewhere(layer.source, parts[purpose.name], places)
        if purpose is layers.EXISTING:
            ratings, table = read_ratings(layer, options, catalogue, places.sites.table)
            ratings = ratings.only(owner)
            places.tables.extend([table] * bool(table.roles))
    return Ground(parts["streets"], levels, parts["existing"], Barriers(parts["avoid"]), ratings)


def _warn_if_elsewhere(source: str, shapes: np.ndarray, places: Places) -> None:
    """A layer in the wrong place would just have no effect."""
    town, other = (shapely.box(*shapely.total_bounds(one)) for one in (places.shapes, shapes))
    if (km := shapely.distance(town, other) / 1000) > 20:
        warn(f"{source} lies {km:,.0f} km from the sites; check its CRS, or --crs")


def line_graph(ground: Ground, options: BuildOptions, places: Places) -> Segments:
    streets, levels, existing, barriers, _ = ground
    if not len(streets) and not len(existing):
        return Segments()
    blocked = barriers.block(streets)
    places.notes.repair("streets cut at areas to avoid", centres(streets[blocked]))
    streets, owner = barriers.outside(streets, blocked)
    if blocked.any() and not len(streets):
        raise InputError("the areas of --avoid cover all streets; give only those that no link may cross")
    graph = joined(streets, levels[owner], existing, options.join_within, places.notes)
    if len(barriers.areas):
        graph.keep((graph.kind == EXISTING) | ~barriers.block(graph.shapes()))  # a closed gap may cross one
    if not len(graph.ends):
        raise InputError("all lines are shorter than a millimetre; are they in degrees? Check their CRS, or --crs")
    return graph
