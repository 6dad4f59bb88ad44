"""A user's GeoJSON, or sequence of it, as one plain collection of features.

GDAL skips a broken line, a feature without its type and a broken part of a geometry, and follows a CRS that is a
link. So it gets only what was parsed here. That goes feature by feature, since a whole town would fill the memory.
"""

import json
import re
from collections.abc import Iterator
from typing import Any, NoReturn, TextIO

import numpy as np

from cdpg_pyg.errors import InputError, first_few

_GAP = re.compile(r"[\s\x1e\ufeff,]*")
_COLON = re.compile(r"\s*:\s*")
_LAX = re.compile(
    r'"(?:[^"\\]|\\.)*+"|,(?=\s*[}\]])|\bnan\b|(?<![\w.+-])(?P<number>-?(?:0\d+\.?\d*|\.\d+|\d+\.))(?![\w.])'
)
ENDING_WITH_IDS = ', "has_ids": true}'  # spares the files without them a second parse
_FEATURE_KEYS = {"type", "id", "properties", "geometry", "bbox"}
_GEOMETRY_KEYS = {"type", "coordinates", "bbox"}
_DEPTHS = {"multipoint": 1, "linestring": 1, "multilinestring": 2, "polygon": 2, "multipolygon": 3}
_decode = json.JSONDecoder(strict=False).raw_decode


def write_collection(text: str, source: str, target: TextIO) -> np.ndarray:
    """Returns how many vertices each feature has."""
    try:
        return _write(text, source, target)
    except InputError:
        strict = _LAX.sub(_strict, text)
        if strict == text:
            raise
    target.seek(0)
    target.truncate()
    return _write(strict, source, target)


def _strict(match: re.Match[str]) -> str:
    """What people type, and JSON forbids: a last comma, nan, 007, .5 and 5."""
    if match["number"]:
        return str(int(match[0]) if match[0].lstrip("-").isdigit() else float(match[0]))
    return {",": " ", "nan": "NaN"}.get(match[0], match[0])


def _write(text: str, source: str, target: TextIO) -> np.ndarray:
    parser, vertices, has_ids = _Parser(text, source), list[int](), False
    target.write('{"type": "FeatureCollection", "features": [\n')
    try:
        for feature, written in parser.features():
            if not _is_plain(feature):
                feature = parser.plain_feature(feature)
                written = json.dumps(feature)
            target.write(",\n" + written if vertices else written)
            vertices.append(_vertices(feature["geometry"]))
            has_ids |= "id" in feature
    except (json.JSONDecodeError, RecursionError):
        parser.fail()
    if len(parser.systems) > 1:
        raise InputError(f"{source} mixes the systems {first_few(sorted(parser.systems))}; save it in one CRS")
    target.write("]")
    for name in parser.systems:
        target.write(f', "crs": {json.dumps({"type": "name", "properties": {"name": name}})}')
    target.write(ENDING_WITH_IDS if has_ids else "}")
    return np.array(vertices, np.int64)


class _Parser:
    def __init__(self, text: str, source: str) -> None:
        self.text, self.source = text, source
        self.at = self.start = 0  # the next character, and the first of the current feature
        self.systems: set[str] = set()

    def features(self) -> Iterator[tuple[Any, str]]:
        """Each with its text."""
        while self._next():
            self.start = self.at
            yield from self._array() if self._next() == "[" else self._object()

    def plain_feature(self, given: Any) -> dict[str, Any]:
        """What is no feature becomes one without a geometry, of which the user is told."""
        members = _lowered(given)
        if "coordinates" in members or "geometries" in members:
            members = {"geometry": members}
        self._note_crs(members)
        properties = members.get("properties")
        feature = {"type": "Feature", "properties": properties if isinstance(properties, dict) else {}}
        feature |= {"id": members["id"]} if "id" in members else {}
        return feature | {"geometry": self._plain_geometry(members.get("geometry"))}

    def fail(self) -> NoReturn:
        line = self.text.count("\n", 0, self.start) + 1
        column = self.start - self.text.rfind("\n", 0, self.start)
        raise InputError(
            f"{self.source} is damaged or cut off: what starts in line {line}, column {column} is no valid JSON; "
            "mend it, or export the file again"
        ) from None

    def _next(self) -> str:
        self.at = _GAP.match(self.text, self.at).end()  # type: ignore[union-attr]
        return self.text[self.at : self.at + 1]

    def _value(self) -> Any:
        value, self.at = _decode(self.text, self.at)
        return value

    def _array(self) -> Iterator[tuple[Any, str]]:
        self.at += 1
        while self._next() != "]":
            self.start = self.at
            yield self._value(), self.text[self.start : self.at]
        self.at += 1

    def _object(self) -> Iterator[tuple[Any, str]]:
        """A collection, or one feature of a sequence."""
        if self._next() != "{":
            self.fail()
        self.at += 1
        members, is_collection = {}, False
        while self._next() != "}":
            key = self._value()
            colon = _COLON.match(self.text, self.at)
            if not isinstance(key, str) or colon is None:
                self.fail()
            self.at = colon.end()
            if key.lower() == "features" and self._next() == "[":
                is_collection = True
                yield from self._array()
            else:
                members[key] = self._value()
        self.at += 1
        if {"spatialReference", "geometryType", "arcs"} & members.keys():
            raise InputError(f"{self.source} is Esri JSON or TopoJSON, which is not read; save it as GeoJSON")
        if is_collection or members.get("type") == "FeatureCollection":
            self._note_crs(_lowered(members))
        else:
            yield members, json.dumps(members)

    def _plain_geometry(self, given: Any) -> dict[str, Any] | None:
        members = _lowered(given)
        self._note_crs(members)
        if isinstance(members.get("geometries"), list):
            return {
                "type": "GeometryCollection",
                "geometries": [*map(self._plain_geometry, members["geometries"])],
            }
        return (
            {"type": members.get("type"), "coordinates": _unquoted(members.get("coordinates"))}
            if members
            else None
        )

    def _note_crs(self, members: dict[str, Any]) -> None:
        """A link counts only for the EPSG code that it spells."""
        crs = members.get("crs")
        about = _lowered(_lowered(crs).get("properties"))
        name = crs if isinstance(crs, str) else about.get("name") or about.get("urn")
        stated = f"EPSG:{about['code']}" if "code" in about else str(name or about.get("href") or about.get("url"))
        code = re.search(r"(?i)^(?:urn:|http|epsg).*?(?<=epsg)(?:[:/][\d.]*)?[:/#]+(\d{4,6})\b", stated)
        if code:
            self.systems.add(f"EPSG:{code[1]}")
        elif stated.endswith("CRS84"):
            self.systems.add("EPSG:4326")
        elif isinstance(name, str) and not re.search(r"^\s*(/|\w+://)|=\S*/", name):
            self.systems.add(name)


def _lowered(value: Any) -> dict[str, Any]:
    return {key.lower(): member for key, member in value.items()} if isinstance(value, dict) else {}


def _is_plain(feature: Any) -> bool:
    if not isinstance(feature, dict) or feature.get("type") != "Feature" or not feature.keys() <= _FEATURE_KEYS:
        return False
    geometry = feature.get("geometry")
    if not isinstance(geometry, dict) or not geometry.keys() <= _GEOMETRY_KEYS:
        return False
    first = geometry.get("coordinates")
    while isinstance(first, list) and first:
        first = first[0]
    return not isinstance(first, str) and isinstance(feature.get("properties"), dict)


def _unquoted(coordinates: Any) -> Any:
    if isinstance(coordinates, list):
        return list(map(_unquoted, coordinates))
    is_number = isinstance(coordinates, str) and re.fullmatch(r"-?\d+(\.\d+)?", coordinates)
    return float(coordinates) if is_number else coordinates


def _vertices(geometry: dict[str, Any] | None) -> int:
    """What stands in the place of a list of them counts as one."""
    if geometry is None:
        return 0
    if "geometries" in geometry:
        return sum(map(_vertices, geometry["geometries"]))
    parts = [geometry.get("coordinates")]
    for _ in range(_DEPTHS.get(str(geometry.get("type")).lower(), 0) - 1):
        parts = [inner for part in parts for inner in (part if isinstance(part, list) else [part])]
    if str(geometry.get("type")).lower() not in _DEPTHS:
        return int(parts != [[]])
    return sum(len(part) if isinstance(part, list) else 1 for part in parts)
