"""Features that are listed twice, as where two exports overlap."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
import shapely

from cdpg_pyg.graph.network import Flags
from cdpg_pyg.io.columns import CODE_LIKE, ID, NAME_LIKE, ROW_COUNTER
from cdpg_pyg.io.gis.crs import centres, metres_between
from cdpg_pyg.io.gis.layer import Layer
from cdpg_pyg.io.gis.osm import Flaw
from cdpg_pyg.io.gis.tags import scalars
from cdpg_pyg.io.tables.cells import Cells
from cdpg_pyg.io.tables.headings import called

SAME_DEGREES = 1e-6  # a decimetre, which allows for exports that round differently
NEAR_METRES = 50

_SURE_IDS = "node", "id", "osm id"
_ORIGIN = "layer", "path", "merge_src"  # merging layers adds these


def without_repeats(layer: Layer, id_heading: str | None, counts_area: bool = False) -> tuple[Layer, Flags]:
    """A copy is dropped if it is a footprint or has an id. Also which of the rest may be copies, or else flats."""
    group = _same_place(layer.shapes)
    rows = np.flatnonzero(np.bincount(group)[group] > 1).tolist()
    is_part = _parts_of_one(layer, id_heading)
    if not rows:
        return layer, is_part
    columns, id_columns = _columns(layer, id_heading)
    is_area = shapely.get_dimensions(layer.shapes) == 2
    own = [_only_here(ids, group) for ids in id_columns]
    copies, doubtful, seen = list[int](), list[int](), set[Any]()
    for row in rows:
        whole = group[row], *(column[row] for column in columns)
        ids = [(group[row], place, one[row]) for place, one in enumerate(own) if one[row]]
        if whole in seen:
            (copies if ids or is_area[row] else doubtful).append(row)
        elif (ids and seen.issuperset(ids)) or (counts_area and is_area[row] and group[row] in seen):
            doubtful.append(row)
        seen.update([whole, group[row], *ids])

    labels, kept = layer.labels, np.setdiff1d(np.arange(len(group)), copies)
    names = [next((one[row] for one in own if one[row]), labels[row]) for row in copies]
    flaw = Flaw("features that are listed twice, and count once", centres(layer.shapes[copies]), names)
    return layer._replace(flaws=(*layer.flaws, flaw)).only(kept), np.isin(kept, doubtful) | is_part[kept]


def _parts_of_one(layer: Layer, id_heading: str | None) -> Flags:
    """Neighbours with one id: a building that was redrawn, or split into parts that each have its demand."""
    names, is_part = list(layer.fields), np.zeros(len(layer.shapes), bool)
    named = [names[place] for one in ([id_heading] if id_heading else _SURE_IDS) for place in called(one, names)]
    if not named and layer.ids is None:
        return is_part
    ids = _texts(layer.fields[named[0]] if named else np.array(layer.ids, object))
    _, first, same = np.unique(np.array(ids, object), return_index=True, return_inverse=True)
    if len(first) == len(ids) or 2 * len(first) <= len(ids):  # the latter are no ids
        return is_part
    points, earlier = centres(layer.shapes), first[same]
    is_near = metres_between(points, points[earlier]) < NEAR_METRES
    return is_near & (earlier != np.arange(len(ids))) & (np.array(ids, object) != "")


def _same_place(shapes: np.ndarray) -> np.ndarray:
    """A number for each shape, the same for those with one centre and one extent."""
    marks = np.column_stack([centres(shapes), shapely.bounds(shapes)])
    group, is_there = np.zeros(len(shapes), np.int64), ~np.isnan(marks[:, 0])
    for values in np.nan_to_num(marks).T:  # rounding would part two values on either side of a step
        order = np.lexsort([values, group])
        is_new = (np.diff(group[order]) > 0) | (np.diff(values[order]) > SAME_DEGREES)
        group[order] = np.concatenate([[0], np.cumsum(is_new)])
    return np.where(is_there, group, len(shapes) + np.arange(len(shapes)))


def _columns(layer: Layer, id_heading: str | None) -> tuple[list[list[str]], list[list[str]]]:
    """The texts of all that describe a feature, and of those that may name it."""
    names = list(layer.fields)
    named = [names[place] for place in called(id_heading, names)] if id_heading else []
    texts = {}
    for name, values in layer.fields.items():
        if name in named or not (re.fullmatch(ROW_COUNTER, name) or name.casefold() in _ORIGIN):
            texts[name] = _texts(values)
    like_id = "(?i)" + "|".join(ID.names + ID.fallbacks), NAME_LIKE, CODE_LIKE
    guessed = [name for name in texts if any(re.fullmatch(pattern, name) for pattern in like_id)]
    given = [] if layer.ids is None else [_texts(np.fromiter(layer.ids, object))]
    ids = [texts[name] for name in named or guessed]
    if ids and layer.ids in (list(range(len(layer.labels))), list(range(1, len(layer.labels) + 1))):
        given = []  # whoever wrote the file has only counted its features
    return [*texts.values(), *given], [*ids, *given]


def _texts(values: np.ndarray) -> list[str]:
    codes, texts, _ = Cells.of(scalars(values))
    return ["" if texts[code] == "nan" else texts[code] for code in codes.tolist()]


def _only_here(ids: list[str], group: np.ndarray) -> list[str]:
    """Blank where the same value also stands in another place, and so is no id."""
    places = defaultdict(set)
    for name, place in zip(ids, group.tolist(), strict=True):
        places[name].add(place)
    return [name if len(places[name]) == 1 else "" for name in ids]
