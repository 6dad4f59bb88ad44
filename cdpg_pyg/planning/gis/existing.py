"""The sizes and limits of existing lines, from their layer to the links that run along them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from cdpg_pyg.errors import warn
from cdpg_pyg.graph.network import NONE, Floats
from cdpg_pyg.io.attribute_columns import find_size, flow_limits, size_labels
from cdpg_pyg.io.catalogue_table import Catalogue
from cdpg_pyg.io.columns import MAX_FLOW, SIZE
from cdpg_pyg.io.gis.attributes import attribute_table
from cdpg_pyg.io.gis.layer import Layer
from cdpg_pyg.io.tables.headings import called, parse_heading
from cdpg_pyg.io.tables.table import Table
from cdpg_pyg.planning.gis.joining import GRID
from cdpg_pyg.planning.gis.segments import EXISTING, Segments
from cdpg_pyg.planning.links import least_of_each
from cdpg_pyg.planning.options import BuildOptions


class Ratings(NamedTuple):
    """For each existing line."""

    max_flow: Floats
    size: np.ndarray

    @classmethod
    def unknown(cls, count: int) -> "Ratings":
        return cls(np.full(count, np.inf), np.full(count, "", object))

    def only(self, lines: np.ndarray) -> "Ratings":
        return Ratings._make(column[lines] for column in self)


def read_ratings(
    layer: Layer, options: BuildOptions, catalogue: Catalogue | None, sites: Table
) -> tuple[Ratings, Table]:
    """A line carries its ``max flow``, or else that of its size in the catalogue, or else any flow."""
    dialect = options.dialect_of("existing")
    if catalogue is not None:  # its headings may be the layer's too
        headings = {role: catalogue.table.heading(role) for role in (SIZE.role, MAX_FLOW.role)}
        spellings = [(role, one) for role, name in headings.items() for one in (parse_heading(name).name, name)]
        alike = {role: name for role, name in spellings if called(name, list(layer.fields))}
        dialect = replace(dialect, columns=alike | dict(dialect.columns))
    table = attribute_table(layer, [MAX_FLOW._replace(elsewhere=False), SIZE], dialect)[0]
    unknown, max_flow = Ratings.unknown(len(table)), flow_limits(table, sites)
    if catalogue is None and max_flow is None and SIZE.role not in dialect.columns:
        table.forget(SIZE.role)
    size = size_labels(table)
    ratings = Ratings(unknown.max_flow if max_flow is None else max_flow, unknown.size if size is None else size)
    return ratings if catalogue is None else _completed(ratings, table, catalogue), table


def _completed(ratings: Ratings, table: Table, catalogue: Catalogue) -> Ratings:
    limit = dict(zip(catalogue.size, catalogue.max_flow, strict=True))
    meant = {label: find_size(label, list(limit)) or label for label in set(ratings.size)}
    size = np.array([meant[label] for label in ratings.size], object)
    is_blank = table.empty(MAX_FLOW.role)
    is_unknown = is_blank & ~np.array([label in limit for label in size])
    problem = f"size {{}} is not in {catalogue.table.source}; add it there, or give this line a 'max flow'"
    table.refuse(SIZE.role, is_unknown & (size != ""), problem)
    count = int(is_unknown.sum())
    if count:
        warn(
            f"{table.source}: {count:,} of {len(table):,} existing lines have no 'size' and no 'max flow', so "
            'they carry any flow; add either column, or name yours, as with --column "existing size=NAME"'
        )
    return Ratings(np.where(is_blank, [limit.get(label, np.inf) for label in size], ratings.max_flow), size)


def rate_segments(graph: Segments, lines: np.ndarray, ratings: Ratings) -> np.ndarray:
    """For each segment an existing line with its rating, the same for all that are rated alike; or ``NONE``.

    Of lines that lie on each other, the one that carries most counts.
    """
    first: dict[tuple[float, str], int] = {}
    alike = np.array([first.setdefault(pair, line) for line, pair in enumerate(zip(*ratings, strict=True))])
    rated, is_existing = np.full(len(graph.kind), NONE), graph.kind == EXISTING
    if is_existing.any():
        middles = shapely.points(graph.points[graph.ends[is_existing]].mean(axis=1))
        index = shapely.STRtree(lines)
        distance = index.query_nearest(middles, return_distance=True, all_matches=False)[1]
        middle, line = index.query(middles, "dwithin", distance + GRID)
        rated[is_existing] = alike[line[least_of_each(middle, -ratings.max_flow[line])]]
    return rated
