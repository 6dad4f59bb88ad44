"""The two formats in XML: KML, and what GML needs beside GDAL."""

import re
from collections.abc import Iterator
from io import StringIO
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, iterparse
from xml.parsers import expat

import numpy as np
import shapely

from cdpg_pyg.errors import InputError, first_few, warn
from cdpg_pyg.io.gis.formats import KML
from cdpg_pyg.io.gis.gdal import Contents
from cdpg_pyg.io.tables.encodings import unicode_encoding
from cdpg_pyg.io.tables.text import decode

FOLDER_MARK = "/"

_DOUBTFUL = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_CONTAINERS = "Document", "Folder"


def xml_text(content: bytes, source: str, encoding: str | None) -> str:
    """Well-formed, without entities, and without the declaration, which names the encoding that it had."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!(?i:utf))([\w-]+)""", content)
    encoding = unicode_encoding(content) or (declared[1].decode() if declared else encoding)
    text = re.sub(r"\A\s*<\?xml\s[^>]*>", "", decode(content, Path(source), encoding))

    def refuse(*_: object) -> None:
        raise InputError(f"{source} declares XML entities, which are not read; export it again without a DOCTYPE")

    parser = expat.ParserCreate()
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(f"{source} is damaged or cut off ({error}); mend it, or export it again") from error
    return text


def with_decimal_points(texts: Any) -> np.ndarray:
    """Where a format knows only the decimal point, 1.234 is in no doubt. The rest stays as it is written."""
    return np.array(
        [float(text) if isinstance(text, str) and _DOUBTFUL.fullmatch(text) else text for text in texts], object
    )


def tidy_gml(contents: Contents, layer: str, path: Path, source: str) -> Contents:
    if contents.crs is None:  # GDAL names none where the features disagree
        names = set(re.findall(rb"""srsName\s*=\s*["']([^"']+)""", path.read_bytes()))
        if len(names) > 1:
            listed = first_few(sorted(name.decode() for name in names))
            raise InputError(f"{source} mixes the systems {listed}; save it in one CRS")
    fields = {name: with_decimal_points(values) for name, values in contents.fields.items()}
    for name in {"gml_id", "fid"} & fields.keys():  # the last choice for an id, and none if it only counts
        ids = fields.pop(name)
        if not all(re.fullmatch(rf"{re.escape(layer)}\.\d+", str(one)) for one in ids):
            fields[name] = ids
    return contents._replace(fields=fields)


def read_kml(path: Path, source: str) -> tuple[Contents, np.ndarray]:
    """The placemarks, and the folder of each.

    Of its two drivers, GDAL may have only the one that drops ExtendedData, so it is not used here.
    """
    folders, texts, rows, numeric, links = [], [], [], set(), 0
    parents: list[Element] = []
    text = re.sub(
        r"(</?)[\w.-]+:(?=\w)|\s[\w.-]+:(?=[\w.-]+\s*=\s*[\"'])", _without_prefix, path.read_text("utf-8")
    )
    for event, element in iterparse(StringIO(text), ("start", "end")):
        if event == "start":
            element.tag = element.tag.rpartition("}")[2]
            parents.append(element)
            continue
        parents.pop()
        links += element.tag == "NetworkLink"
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
