"""The attributes of a layer, as a table of sites or as the levels of streets."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from cdpg_pyg.errors import InputError, first_few
from cdpg_pyg.io.gis.layer import Layer
from cdpg_pyg.io.gis.tags import LEVEL_TAGS, scalars
from cdpg_pyg.io.tables.cells import Cells, cell_text
from cdpg_pyg.io.tables.header import Dialect, Header, Row, header_of
from cdpg_pyg.io.tables.headings import Column
from cdpg_pyg.io.tables.table import Table

_ON_THE_GROUND = {"", "no", "n", "f", "false", "0", "nein", "none", "null", "nan", "building_passage"}
_EVERY_ROW = "feature"


def attribute_table(layer: Layer, columns: Sequence[Column], dialect: Dialect) -> tuple[Table, list[Any]]:
    """A row for every feature, however blank, and its id. Ids that repeat or are missing give way to numbers."""
    names, cells = [name.strip() for name in layer.fields], [*map(scalars, layer.fields.values())]
    header = header_of(Row(0, names), columns, dialect, layer.source)
    for column in columns:
        if column.role in dialect.columns and column.role not in header.place:
            raise InputError(
                f"{layer.source} has no column {dialect.columns[column.role]!r} for the {column.role}; "
                f"its columns are {first_few(names, 40) or 'none'}"
            )
    place = dict(header.place)
    if "node" in place and "node" not in dialect.columns:
        like_ids = [at for at, name in enumerate(names) if re.fullmatch(r"(?i)(.*[\W_])?([fg]|object)?id", name)]
        choices = [place.pop("node"), *(at for at in like_ids if at not in place.values())]
        chosen = next((at for at in choices if _can_be_ids(cells[at])), None)
        if chosen is not None:
            place = {"node": chosen} | place
    values = {role: cells[at] for role, at in place.items()} | {_EVERY_ROW: np.ones(len(layer.shapes))}
    labels = layer.labels
    table = Table(layer.source, Header(header.row, place), values, columns, dialect, labels)
    table.forget(_EVERY_ROW)
    if "node" not in table:
        return table, labels
    is_own = values["node"].dtype.kind in "iu" and not isinstance(labels[0], str)  # as from a DataFrame
    return table, values["node"].tolist() if is_own else table.texts("node")


def street_levels(layer: Layer, mere_layers: bool = True) -> np.ndarray:
    """0 on the ground, above 0 on a bridge, and below 0 in a tunnel."""
    fields = {name.strip().casefold(): values for name, values in layer.fields.items()}

    def texts(name: str) -> np.ndarray:
        codes, found, _ = Cells.of(scalars(fields.get(name, np.full(len(layer.shapes), ""))))
        return np.array([text.casefold() for text in found], object)[codes]

    bridge, tunnel = (np.array([text not in _ON_THE_GROUND for text in texts(tag)]) for tag in LEVEL_TAGS[:2])
    stated = np.array(
        [int(float(text)) if re.fullmatch(r"[+-]?\d(\.0*)?", text) else 0 for text in texts("layer")]
    )
    # Outside OpenStreetMap, a column called layer mostly says where a line was copied from.
    is_stated = (stated != 0) & (bridge | tunnel | (mere_layers and "highway" in fields))
    return np.select([is_stated, bridge, tunnel], [stated, 1, -1], 0)


def _can_be_ids(values: np.ndarray) -> bool:
    codes, texts, _ = Cells.of(values)
    return len({cell_text(texts[code]) for code in codes.tolist()} - {""}) == len(values)
