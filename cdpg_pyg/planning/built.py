"""What both ways of building share: that from a table, and that from layers."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cdpg_pyg.instance import Instance
from cdpg_pyg.instance.attributes import NODE_ATTRIBUTES
from cdpg_pyg.io.node_table import root_names
from cdpg_pyg.io.reader import Reading
from cdpg_pyg.io.site_table import Sites, read_sites
from cdpg_pyg.io.tables.header import Dialect
from cdpg_pyg.planning.options import BuildOptions


class Built(NamedTuple):
    reading: Reading
    links: int  # each has an edge for every size
    remarks: Sequence[str] = ()  # the layers that were read, and what was repaired in them


def sites_from_table(given: Any, options: BuildOptions, dialect: Dialect) -> Sites:
    return read_sites(
        given, root_names(options.depot), dialect, options.has_other_depots, options.unit == "degrees"
    )


def node_fields(sites: Sites, options: BuildOptions) -> dict[str, Any]:
    """The sites' demands and depots, and the optional attributes that they have."""
    if options.prize_per_demand is not None:
        sites = sites._replace(prize=options.prize_per_demand * sites.demand)
    fields = {"w": sites.demand, "is_root": sites.is_depot}
    is_source = ~sites.is_depot & (sites.demand > 0)
    for row in NODE_ATTRIBUTES:
        given = getattr(sites, row.name, None)
        if given is not None:
            values = np.where(sites.is_depot if row.only_at_roots else is_source, given, row.default)
            if row.kind != "limit" or row.is_stated(values):
                fields[row.name] = values
    return fields


def named_instance(given: object, fields: dict[str, Any]) -> Instance:
    """It is called after the sites' file."""
    return Instance.from_edges(**fields, name=Path(given).stem if isinstance(given, str | os.PathLike) else "")
