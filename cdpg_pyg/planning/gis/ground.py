"""The inputs besides the sites: streets, existing lines, areas to avoid, and the catalogue."""

from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from cdpg_pyg.errors import InputError, warn
from cdpg_pyg.io.catalogue_table import Catalogue
from cdpg_pyg.io.gis.crs import centres
from cdpg_pyg.io.gis.layer import read_layer
from cdpg_pyg.io.gis.opening import AVOID, EXISTING, STREETS
from cdpg_pyg.io.gis.tags import LEVEL_TAGS
from cdpg_pyg.planning.gis.barriers import Barriers
from cdpg_pyg.planning.gis.existing import Ratings, read_ratings
from cdpg_pyg.planning.gis.joining import joined
from cdpg_pyg.planning.gis.lines import Lines
from cdpg_pyg.planning.gis.places import Places
from cdpg_pyg.planning.gis.segments import Segments
from cdpg_pyg.planning.gis.shapes import AREA, LINE, repaired, usable_parts
from cdpg_pyg.planning.offers import open_catalogue
from cdpg_pyg.planning.options import LAYER_FLAGS, BuildOptions


class Ground(NamedTuple):
    streets: Lines
    existing: Lines
    barriers: Barriers
    ratings: Ratings  # of the existing lines
    catalogue: Catalogue | None


def read_ground(options: BuildOptions, crs: CRS | None, places: Places) -> Ground:
    catalogue = open_catalogue(options, places.sites.table)
    if catalogue:
        places.tables.append(catalogue.table)
    streets, existing, areas, ratings = Lines.none(), Lines.none(), np.empty(0, object), Ratings.unknown(0)
    tags = [*LEVEL_TAGS, *options.dialect_of("existing").columns.values()]
    for purpose in STREETS, EXISTING, AVOID:
        given, name = getattr(options, purpose.name), getattr(options, LAYER_FLAGS[purpose.name])
        if given is None:
            continue
        layer = read_layer(given, purpose, name, crs, options.encoding, tags)
        places.record(layer)
        shapes, dimension = places.plane.flat(layer.shapes), AREA if purpose is AVOID else LINE
        if dimension == AREA:
            shapes = repaired(shapes, layer.labels, layer.source, places.notes)
        parts, owner = usable_parts(layer, shapes, purpose, dimension, places.notes)
        if purpose is STREETS:
            streets = Lines.of(layer, parts, owner)
        else:
            _warn_if_elsewhere(layer.source, parts, places)
        if purpose is AVOID:
            areas = parts
        if purpose is EXISTING:
            existing = Lines.of(layer, parts, owner)
            ratings, table = read_ratings(layer, options, catalogue, places.sites.table)
            ratings = ratings.only(owner)
            places.tables.append(table)
    return Ground(streets, existing, Barriers(areas), ratings, catalogue)


def _warn_if_elsewhere(source: str, shapes: np.ndarray, places: Places) -> None:
    """A layer in the wrong place would just have no effect."""
    town, other = (shapely.box(*shapely.total_bounds(one)) for one in (places.shapes, shapes))
    km = shapely.distance(town, other) / 1000
    if km > 20:
        warn(f"{source} lies {km:,.0f} km from the sites; check its CRS, or --crs")


def line_graph(ground: Ground, options: BuildOptions, places: Places) -> Segments:
    streets, existing, barriers, *_ = ground
    if not len(streets.shapes) and not len(existing.shapes):
        return Segments()
    # A tunnel has no portal where an area cuts it, and a pipe that ends above it does not go down to it.
    ramps = np.concatenate([streets.ends(), existing.only(existing.level != 0).ends()])
    blocked = barriers.block(streets.shapes)
    places.notes.repair("streets cut at areas to avoid", centres(streets.shapes[blocked]))
    parts, owner = barriers.outside(streets.shapes, blocked)
    if blocked.any() and not len(parts):
        raise InputError("the areas of --avoid cover all streets; give only those that no link may cross")
    graph = joined(streets.only(owner)._replace(shapes=parts), existing, ramps, options.join_within, places.notes)
    barriers.cut(graph)  # a closed gap may cross one
    if not len(graph.ends):
        raise InputError("all lines are shorter than a millimetre; are they in degrees? Check their CRS, or --crs")
    return graph
