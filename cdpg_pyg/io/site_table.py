"""A planner's table of sites."""

import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from cdpg_pyg.errors import InputError
from cdpg_pyg.graph.network import Flags, Floats
from cdpg_pyg.io.coordinates import COORDINATE_COLUMNS, degrees, plane
from cdpg_pyg.io.frames import frame_table
from cdpg_pyg.io.network_tables import GUARDED, ID, TYPE, WEIGHT, demands, named_roots, node_kinds, numbered_ids
from cdpg_pyg.tables.table import Dialect
from cdpg_pyg.tables.table_files import open_table

SITE_COLUMNS = (ID._replace(required=False), WEIGHT, TYPE, GUARDED, *COORDINATE_COLUMNS)
_TOTAL = re.compile(r"(?i)(grand )?total:?|sum(me)?|gesamt|合计|总计")


class Sites(NamedTuple):
    source: str
    ids: list[Any]
    position: Floats  # [n, 2]
    demand: Floats
    is_depot: Flags
    in_degrees: bool
    in_metres: bool  # by the heading


def read_sites(given: str | os.PathLike[str] | pd.DataFrame, depots: Sequence[str], dialect: Dialect) -> Sites:
    """Without a column of ids, a site goes by the number of its row."""
    dialect.check_roles(SITE_COLUMNS)
    if isinstance(given, str | os.PathLike):
        table, own_ids = open_table(Path(given).expanduser(), SITE_COLUMNS, dialect, "sites"), None
    else:
        table, own_ids = frame_table(given, "the table of sites", SITE_COLUMNS, dialect)
    if not len(table):
        raise InputError(f"{table.source} has a header but no sites; is it cut off?")
    lonlat = None if {"x", "y"} & set(dialect.columns) else degrees(table)
    position = plane(table) if lonlat is None else lonlat
    if position is None:
        raise InputError(
            f"{table.source} needs the columns longitude and latitude, or x and y; "
            "name yours with --column longitude=NAME --column latitude=NAME"
        )
    if ID.role in table:
        ids, number = numbered_ids(table)
    else:
        ids = [str(table.row_number(index)) for index in range(len(table))]
        number = {name: index for index, name in enumerate(ids)}
    kind = node_kinds(table)
    is_depot = named_roots(table, number, depots) if depots else kind == "root"
    in_metres = lonlat is None and bool(re.search(r"(?i)[\W_](m|met(re|er)s?)\W*$", table.heading("x")))
    demand = demands(table, kind, is_depot)
    if _TOTAL.fullmatch(ids[-1]) and math.isclose(2 * demand[-1], demand.sum()):
        table.fail("node", len(ids) - 1, "{} looks like the sum of the rows above, not a site; remove the row")
    return Sites(table.source, own_ids or ids, position, demand, is_depot, lonlat is not None, in_metres)
