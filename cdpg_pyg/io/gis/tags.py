"""OpenStreetMap's tags as columns. Exports keep most of them together in one, as hstore or JSON."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from cdpg_pyg.graph.network import Flags
from cdpg_pyg.io.tables.cells import Cells
from cdpg_pyg.io.tables.headings import called

LEVEL_TAGS = "bridge", "tunnel", "layer"

_PACKED = "other_tags", "all_tags", "tags"
_TEXT = r'"(?:[^"\\]|\\.)*"' + r"|'(?:[^'\\]|\\.)*'"
# A bare number counts only if something follows it, since the text may be cut off.
_PAIR = re.compile(rf"(?:^|[,{{])\s*({_TEXT}|[\w:]+(?=\s*=>))\s*(?:=>|:)\s*({_TEXT}|[\w.+-]+(?=\s*[,}}]|\0))")
_SHAPEFILE_BYTES = 250  # a text is cut at 254, or a character before


def tag_columns(tags: Sequence[Mapping[str, Any]], wanted: Iterable[str]) -> dict[str, np.ndarray]:
    """For those of the ``wanted`` that any feature has."""
    keys, columns = sorted(set[str]().union(*tags)), {}
    for name in wanted:
        for place in called(name, keys)[:1]:
            columns[keys[place]] = np.fromiter((one.get(keys[place]) for one in tags), object, len(tags))
    return columns


def unpacked(fields: dict[str, np.ndarray], wanted: Sequence[str]) -> tuple[dict[str, np.ndarray], Flags]:
    """With columns for the ``wanted`` tags, and the features that may have lost one as their text was cut off."""
    names = list(fields)
    packed = next((names[place] for name in _PACKED for place in called(name, names)), None)
    if packed is None or fields[packed].dtype != object:
        return fields, np.zeros(0, bool)
    tags, is_cut = zip(*map(_parsed, fields[packed]), strict=True)
    fields, is_in_doubt = dict(fields), np.zeros(len(tags), bool)
    columns = tag_columns(tags, wanted)
    if "bridge" in wanted and not all(called(tag, names) for tag in LEVEL_TAGS[:2]):
        is_in_doubt = np.array(
            [cut and not {"bridge", "tunnel"} & set(one) for one, cut in zip(tags, is_cut, strict=True)]
        )
        if is_in_doubt.any() and "z_order" in fields and fields["z_order"].dtype.kind in "iuf":
            # GDAL adds 10 to it for a bridge and for each layer, and takes off 10 for a tunnel.
            for tag, fits in ("bridge", fields["z_order"] >= 10), ("tunnel", fields["z_order"] < 0):
                columns[tag] = np.where(is_in_doubt & fits, "yes", columns.get(tag, np.full(len(tags), None)))
            is_in_doubt[:] = False
    for tag, values in columns.items():
        own = next((names[place] for place in called(tag, names)), None)
        if own is None:
            fields[tag] = values
            is_in_doubt |= np.array(is_cut) & _is_blank(values) & (tag not in (*LEVEL_TAGS, "highway"))
        else:  # merging layers in QGIS adds a column called layer
            gives_way = ~_is_blank(values) if tag == "layer" else _is_blank(fields[own])
            fields[own] = np.where(gives_way, values, fields[own].astype(object))
    return fields, is_in_doubt


def _parsed(cell: Any) -> tuple[Mapping[str, Any], bool]:
    """The tags, and whether some may be cut off."""
    if isinstance(cell, Mapping):
        return {str(key): value for key, value in cell.items()}, False
    if isinstance(cell, list | np.ndarray):  # a map in Parquet
        return {str(pair[0]): pair[1] for pair in cell if isinstance(pair, tuple) and len(pair) == 2}, False
    if not isinstance(cell, str):
        return {}, False
    is_json = cell.lstrip().startswith("{")
    if is_json:
        with suppress(ValueError, RecursionError):
            return json.loads(cell), False
    is_long = len(cell.encode(errors="replace")) >= _SHAPEFILE_BYTES and len(cell) <= 255
    pairs = list(_PAIR.finditer(cell if is_long else cell + "\0"))
    is_cut = is_long or (bool(pairs) and bool(cell[pairs[-1].end() :].strip(" }")))
    return {_unquoted(pair[1]): _unquoted(pair[2]) for pair in pairs if pair[2] != "NULL"}, is_cut


def _unquoted(text: str) -> str:
    text = text[1:-1] if text[0] in "\"'" else text
    return re.sub(r"\\(.)", r"\1", text) if "\\" in text else text


def scalars(values: np.ndarray) -> np.ndarray:
    """JSON and OSMnx have lists in cells."""
    nested = list, dict, set, np.ndarray
    if values.dtype != object or set(nested).isdisjoint(map(type, values)):
        return values
    return np.array([str(one) if isinstance(one, nested) else one for one in values], object)


def _is_blank(values: np.ndarray) -> Flags:
    codes, texts, _ = Cells.of(scalars(values))
    return np.array([text in ("", "nan") for text in texts])[codes]
