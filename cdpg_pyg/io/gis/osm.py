"""What an OpenStreetMap file holds for a planner: buildings, streets, and whatever is chosen by its tags."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from cdpg_pyg.errors import InputError, first_few
from cdpg_pyg.graph.network import Floats
from cdpg_pyg.io.gis.opening import AVOID, DEPOTS, EXISTING, SITES, STREETS, Purpose
from cdpg_pyg.io.gis.osm_elements import NODE, NOWHERE, RELATION, WAY, Elements, Key, read_elements
from cdpg_pyg.io.gis.tags import tag_columns

_NO_STREETS = {"proposed", "planned", "abandoned", "razed", "no", "platform", "raceway", "corridor", "elevator"}
_AREA_KEYS = (
    *("building", "landuse", "natural", "leisure", "amenity", "boundary", "place", "aeroway", "craft"),
    *("geological", "historic", "military", "office", "shop", "sport", "tourism"),
)
_LINE_KEYS = "highway", "man_made", "power", "waterway", "railway", "barrier"
_AREA_RELATIONS, _LINE_RELATIONS = ("multipolygon", "boundary"), ("route", "multilinestring")
_GDAL_LAYERS = "points", "lines", "multipolygons", "multilinestrings", "other_relations"
_EXAMPLES = {DEPOTS: "power=plant", EXISTING: "man_made=pipeline", AVOID: "natural=water,leisure=park"}


class Flaw(NamedTuple):
    """What the user is to be warned of."""

    what: str
    lonlat: Floats
    ids: list[Any]


class _Choice:
    """Which elements are meant. ``name`` is one of GDAL's layers, or tags, as in ``natural=water,building``."""

    def __init__(self, purpose: Purpose, name: str | None) -> None:
        self.has_streets = False
        self.layer = name.casefold() if name and name.casefold() in _GDAL_LAYERS else None
        self.tags = [[*map(str.strip, tag.partition("=")[::2])] for tag in name.split(",")] if name else []
        self.wants_lines = self.layer in _GDAL_LAYERS[1::2] if self.layer else purpose in (STREETS, EXISTING)
        self.wants_lines |= self.layer == "other_relations"
        self.purpose = purpose
        if name is None:
            self.layer = {EXISTING: "lines", AVOID: "multipolygons"}.get(purpose)

    def __call__(self, kind: str, tags: Any, is_closed: bool) -> bool:
        self.has_streets = self.has_streets or (kind == WAY and "highway" in tags)
        if self.layer:
            return self.layer == _gdal_layer(kind, tags, is_closed, self.wants_lines)
        if kind == RELATION and tags.get("type") not in _AREA_RELATIONS:
            return False
        if kind == NODE and not (self.tags and self.purpose in (SITES, DEPOTS)):
            return False
        if self.tags:
            return any(_has_tag(tags, key, value) for key, value in self.tags)
        if self.purpose == STREETS:
            return tags.get("highway", "no") not in _NO_STREETS
        return _has_tag(tags, "building", "")


def _has_tag(tags: Any, key: str, value: str) -> bool:
    return bool(tags.get(key, "no") != "no" if value in ("", "*") else tags.get(key) == value)


def _gdal_layer(kind: str, tags: Any, is_closed: bool, wants_lines: bool) -> str:
    if kind == NODE:
        return "points"
    if kind == RELATION:
        if tags.get("type") in _AREA_RELATIONS:
            return "multipolygons"
        return "multilinestrings" if tags.get("type") in _LINE_RELATIONS else "other_relations"
    is_ring = wants_lines and ("highway" in tags or tags.get("man_made") == "pipeline")
    if not is_closed or is_ring or tags.get("area") == "no":
        return "lines"
    return "multipolygons" if tags.get("area") == "yes" or any(key in tags for key in _AREA_KEYS) else "lines"


def read_osm(
    path: Path, source: str, purpose: Purpose, name: str | None, wanted: Iterable[str], most: int
) -> tuple[np.ndarray, dict[str, np.ndarray], list[Flaw]]:
    """The shapes, and columns for the ids, the names and the ``wanted`` tags."""
    advice = f"choose by tags, as with {purpose.flag} {_EXAMPLES.get(purpose, 'name=NAME')}"
    if purpose == DEPOTS and name is None:
        raise InputError(f"{source} does not say what is a depot; {advice}")
    choice = _Choice(purpose, name)
    found = read_elements(path, source, choice, most)
    keys = sorted(found.tags, key=lambda key: key[0] != RELATION)
    if not keys:
        what = f"nothing tagged {name!r}" if name else f"no {'buildings' if purpose == SITES else purpose.holds}"
        raise InputError(f"{source} has {what}; give another file, or {advice}")
    if choice.wants_lines:
        shapes, is_broken = _lines(found, keys)
        what = "ways whose nodes are missing in part, as when an extract clips them; the gaps are left out"
    else:
        keys = _without_outlines(found, keys)
        shapes, is_broken = _areas(found, keys)
        what = "areas left out, as their outline is incomplete; an extract may have clipped it"
    if shapely.is_missing(shapes).all():
        raise InputError(f"{source} has only {what}. Export it again with all nodes of its ways")
    has_ways = any(kind != NODE for kind, _ in keys)  # elements of two kinds may have the same number
    prefix = {NODE: "n" * has_ways, WAY: "", RELATION: "r"}
    ids = np.array([f"{prefix[kind]}{number}" for kind, number in keys], object)
    places = [_a_place(found, keys[row]) for row in np.flatnonzero(is_broken)]
    flaws = [Flaw(what, np.reshape(places, (-1, 2)), ids[is_broken].tolist())]
    kept = np.flatnonzero(~shapely.is_missing(shapes) | (purpose == SITES))  # the result lists it as not served
    tags = [found.tags[keys[row]] for row in kept]
    if name is None and purpose in (EXISTING, AVOID):
        doubt = _doubt_about_all(source, purpose, tags, choice.has_streets, advice)
        if doubt:
            flaws.append(Flaw(doubt, shapely.bounds(shapes[kept])[:, :2], ids[kept].tolist()))
    return shapes[kept], {"osm_id": ids[kept]} | tag_columns(tags, ["name", "building", *wanted]), flaws


def _doubt_about_all(
    source: str, purpose: Purpose, tags: Sequence[Mapping[str, str]], has_streets: bool, advice: str
) -> str | None:
    """A file drawn for the purpose is meant whole. A town's map is not: its areas cover the town itself."""
    keys = (*_AREA_KEYS, *_LINE_KEYS) if purpose == AVOID else (*_LINE_KEYS, *_AREA_KEYS)
    kinds = Counter(next((f"{key}={one[key]}" for key in keys if key in one), "other") for one in tags)
    is_mixed = len({kind.partition("=")[0] for kind in kinds}) > 1
    listed = first_few([kind for kind, _ in kinds.most_common()], 8)
    if has_streets and (is_mixed or purpose == AVOID):
        raise InputError(f"{source} is a whole map, with {purpose.holds} such as {listed}; {advice}")
    if has_streets or is_mixed:
        return f"all of {listed} count for --{purpose.name}, unless you {advice}"
    return None


def _ways(found: Elements, key: Key) -> list[Floats]:
    """A way that is missing has one point, which is nowhere."""
    parts = [(WAY, way) for way in found.members[key[1]]] if key[0] == RELATION else [key]
    return [found.points[part] if len(found.points.get(part, ())) else np.array([NOWHERE]) for part in parts]


def _a_place(found: Elements, key: Key) -> Any:
    return next((point for way in _ways(found, key) for point in way if np.isfinite(point[0])), NOWHERE)


def _lines(found: Elements, keys: Sequence[Key]) -> tuple[np.ndarray, np.ndarray]:
    """Each element's runs of nodes that are in the file, and whether it has gaps."""
    parts = [_ways(found, key) or [np.array([NOWHERE])] for key in keys]
    ways = [way for part in parts for way in part]
    points, way = np.concatenate(ways), np.repeat(np.arange(len(ways)), [len(one) for one in ways])
    owner = np.repeat(np.arange(len(keys)), [len(part) for part in parts])[way]
    is_known = np.isfinite(points).all(axis=1)
    run = way + np.cumsum(~is_known)
    is_used = is_known & (np.bincount(run, is_known)[run] > 1)
    shapes = np.full(len(keys), None)
    if is_used.any():
        _, first, line = np.unique(run[is_used], return_index=True, return_inverse=True)
        lines = shapely.linestrings(points[is_used], indices=line)
        shapely.multilinestrings(lines, indices=owner[is_used][first], out=shapes)
    return shapes, np.bincount(owner, ~is_used) > 0


def _without_outlines(found: Elements, keys: Sequence[Key]) -> list[Key]:
    """A building's tags may stand on both its relation and its outer way."""
    relations = (found.members[number] for kind, number in keys if kind == RELATION)
    outer = {(WAY, way) for members in relations for way, role in members.items() if role == "outer"}
    return [key for key in keys if key not in outer]


def _areas(found: Elements, keys: Sequence[Key]) -> tuple[np.ndarray, np.ndarray]:
    """None where the outline has a gap. A node is a point."""
    lines, has_gaps = _lines(found, keys)
    kinds, shapes = np.array([kind for kind, _ in keys]), np.full(len(keys), None)
    is_ring = (kinds == WAY) & ~has_gaps & shapely.is_closed(lines) & (shapely.get_num_coordinates(lines) > 3)
    if is_ring.any():
        points, ring = shapely.get_coordinates(lines[is_ring], return_index=True)
        shapes[is_ring] = shapely.polygons(shapely.linearrings(points, indices=ring))
    for row in np.flatnonzero((kinds == RELATION) & ~has_gaps).tolist():
        if shapely.boundary(lines[row]).is_empty:  # no loose end
            area = shapely.build_area(shapely.node(lines[row]))
            shapes[row] = None if area.is_empty else area
    for row in np.flatnonzero(kinds == NODE).tolist():
        shapes[row] = shapely.points(found.points[keys[row]][0])
    return shapes, shapely.is_missing(shapes)
