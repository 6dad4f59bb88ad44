"""The placemarks of a KML file."""

import re
from collections.abc import Collection, Iterator
from io import StringIO
from pathlib import Path, PurePosixPath
from xml.etree.ElementTree import Element, iterparse

import numpy as np
import shapely

from cdpg_pyg.errors import InputError, warn
from cdpg_pyg.io.gis.formats import KML
from cdpg_pyg.io.gis.gdal import Contents
from cdpg_pyg.io.gis.markup import with_decimal_points

FOLDER_MARK = "/"

_CONTAINERS = "Document", "Folder"
_PREFIX = re.compile(r"(</?)[A-Za-z][\w.-]*+:(?=\w)|\s[A-Za-z][\w.-]*+:(?=[\w.-]+\s*=\s*[\"'])")


def read_kml(path: Path, source: str, beside: Collection[str]) -> tuple[Contents, np.ndarray]:
    """The placemarks, and the folder of each. A KMZ may link to the files ``beside``, which are layers anyway.

    Of its two drivers, GDAL may have only the one that drops ExtendedData, so it is not used here.
    """
    folders, texts, rows, numeric, links = [], [], [], set(), 0
    parents: list[Element] = []
    text = _PREFIX.sub(_without_prefix, path.read_text("utf-8"))
    for event, element in iterparse(StringIO(text), ("start", "end")):
        if event == "start":
            element.tag = element.tag.rpartition("}")[2]
            parents.append(element)
            continue
        parents.pop()
        if element.tag == "NetworkLink":
            address = (element.findtext("*/href") or "").strip()
            links += ":" in address or PurePosixPath(address).stem not in beside
        if element.tag == "SimpleField" and element.get("type", "").endswith(("float", "double")):
            numeric.add(element.get("name"))
        if element.tag == "Placemark":
            folders.append([parent for parent in parents if parent.tag in _CONTAINERS])
            parts = list(_geometries(element))
            texts.append(parts[0] if len(parts) == 1 else _collection(parts))
            rows.append(_attributes(element))
            element.clear()
    if links:
        problem = f"{source}: links to other files (NetworkLink) are not followed: {links:,}"
        if not rows:
            raise InputError(f"{problem}; save the placemarks themselves")
        warn(problem)
    fields = {
        name: np.array([row.get(name) for row in rows], object) for name in {n: 0 for row in rows for n in row}
    }
    fields |= {name: with_decimal_points(fields[name]) for name in fields.keys() & numeric}
    shapes = shapely.from_wkt(np.array(texts, object), on_invalid="fix")
    names = {id(one): one for nested in folders for one in nested}
    titles = {key: (one.findtext("name") or "").strip() or Path(source).stem for key, one in names.items()}
    groups = [FOLDER_MARK.join(titles[id(one)] for one in nested) for nested in folders]
    return Contents(shapes, fields, np.arange(1, len(rows) + 1), "", "EPSG:4326", KML), np.array(groups, object)


def _without_prefix(match: re.Match[str]) -> str:
    """Files use prefixes such as gx: without declaring them."""
    return match[1] or match[0].replace(":", "_")


def _attributes(placemark: Element) -> dict[str, str]:
    row = {tag: (placemark.findtext(tag) or "").strip() for tag in ("name", "description")}
    row = {tag: text for tag, text in row.items() if text}
    for data in placemark.iterfind("ExtendedData//*[@name]"):
        name, value = data.get("name", ""), data.findtext("value") if data.tag == "Data" else data.text
        row.pop(name.lower(), None)  # Name is the placemark's name once more
        row[name] = (value or "").strip()
    return row


def _geometries(parent: Element) -> Iterator[str]:
    for element in parent:
        if element.tag == "MultiGeometry":
            yield from _geometries(element)
        elif element.tag in ("Point", "LineString", "LinearRing"):
            yield ("POINT" if element.tag == "Point" else "LINESTRING") + _positions(element)
        elif element.tag == "Polygon":
            rings = [
                *element.iterfind("outerBoundaryIs/LinearRing"),
                *element.iterfind("innerBoundaryIs/LinearRing"),
            ]
            yield f"POLYGON({','.join(map(_positions, rings))})"


def _positions(element: Element) -> str:
    text = re.sub(r"\s*,\s*", ",", element.findtext("coordinates") or "")
    flat = re.sub(r"(?<!\S)([^\s,]+,[^\s,]+),[^\s,]*(?!\S)", r"\1", text)
    if re.search(r",\S*,", flat):  # such as decimal commas
        return "(broken)"
    return "(" + ";".join(flat.split()).replace(",", " ").replace(";", ",") + ")"


def _collection(parts: list[str]) -> str:
    """A point beside an area is where its label goes."""
    parts = [part for part in parts if not part.startswith("POINT")] or parts
    kinds = {part.partition("(")[0] for part in parts}
    if len(kinds) != 1:
        return f"GEOMETRYCOLLECTION({','.join(parts)})"
    (kind,) = kinds
    return f"MULTI{kind}({','.join(part.removeprefix(kind) for part in parts)})"
