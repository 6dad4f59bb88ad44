"""A CAD drawing in DXF: the entities of its model that are geometry, by their layers."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS, Transformer

from cdpg_pyg.errors import InputError, warn
from cdpg_pyg.io.gis.formats import DXF
from cdpg_pyg.io.gis.gdal import Contents, read_features
from cdpg_pyg.io.tables.encodings import unicode_encoding
from cdpg_pyg.io.tables.text import decode

_READ = {
    "POINT",
    "LINE",
    "POLYLINE",
    "LWPOLYLINE",
    "MLINE",
    "CIRCLE",
    "ELLIPSE",
    "ARC",
    "SPLINE",
    "HELIX",
    "INSERT",
}
_READ |= {"HATCH", "3DFACE", "SOLID", "TRACE", "VERTEX", "SEQEND", "ATTRIB"}
_NOTES = {"TEXT", "MTEXT", "ATTDEF", "DIMENSION", "ARC_DIMENSION", "LEADER", "MULTILEADER", "MLEADER", "WIPEOUT"}
_NOTES |= {"VIEWPORT", "IMAGE", "OLE2FRAME", "ACAD_TABLE", "TOLERANCE", "XLINE", "RAY", "PDFUNDERLAY"}
_UNITS = {1: 0.0254, 2: 0.3048, 4: 0.001, 5: 0.01, 6: 1.0, 7: 1000.0, 14: 0.1, 21: 1200 / 3937}  # $INSUNITS, in m
_PAIR = re.compile(r"[ \t]*(-?\d+)[ \t]*\n(.*)\n")
_MARGIN_DEGREES = 5  # a zone is used well beyond its bounds


def plain_drawing(content: bytes, source: str, encoding: str | None) -> str:
    """Without texts and dimensions, which GDAL would hand over as points and lines."""
    if content.startswith(b"AutoCAD Binary DXF"):
        raise InputError(f"{source} is a binary DXF, which is not read; save it as an ASCII DXF")
    page = re.search(rb"\$DWGCODEPAGE\s+3\s+(?i:ANSI_|DOS)(\d+)", content)
    encoding = unicode_encoding(content) or (f"cp{page[1].decode()}" if page else encoding or "latin-1")
    text = re.sub(r"(?<![ \t])[ \t]++\n", "\n", decode(content, Path(source), encoding).strip()) + "\n"
    if not text.endswith("EOF\n"):
        raise InputError(f"{source} is cut off, or no DXF; copy or export it again")
    starts = [(pair.start(), pair[2].strip()) for pair in _PAIR.finditer(text) if pair[1] == "0"]
    kept, unread, is_entity = [], Counter[str](), False
    for (start, kind), (end, _) in zip(starts, [*starts[1:], (len(text), "")], strict=True):
        record = text[start:end]
        if kind in ("SECTION", "ENDSEC"):
            is_entity = "ENTITIES" in record.split()[:4]
        elif is_entity and kind not in _READ | _NOTES:
            unread[kind] += 1
        elif kind == "BLOCK" and re.search(r"(?i)\n *1\n.+\.(dwg|dxf) *\n", record):
            unread["XREF"] += 1
        if kind not in _NOTES:
            kept.append(record)
    if unread:
        listed = ", ".join(f"{count:,} {kind}" for kind, count in unread.items())
        warn(f"{source}: entities left out, as they cannot be read: {listed}; bind or explode them")
    return "".join(kept)


def read_drawing(path: Path) -> tuple[Contents, np.ndarray]:
    """The entities, with the attributes of their blocks as columns, and the layer of each."""
    drawn = read_features(str(path), DXF)
    is_label = np.not_equal(drawn.fields["Text"], np.array(None)) & (shapely.get_dimensions(drawn.shapes) == 0)
    drawn = drawn.only((drawn.fields["PaperSpace"] != 1) & ~is_label)
    rows = _block_attributes(path.read_text("utf-8"))
    handles = drawn.fields["EntityHandle"].tolist()
    tags = dict.fromkeys(tag for row in rows.values() for tag in row)
    fields = {tag: np.array([rows.get(handle, {}).get(tag) for handle in handles], object) for tag in tags}
    layers = np.array([_unescaped(name or "0") for name in drawn.fields["Layer"]], object)
    return drawn._replace(fields=fields, numbers=np.arange(1, len(handles) + 1), crs=None), layers


def in_units_of(crs: CRS | None, shapes: np.ndarray, path: Path) -> np.ndarray:
    """A drawing's stated unit is often only its template's. So it counts where the CRS's own unit does not fit."""
    with path.open(encoding="utf-8") as file:
        stated = re.search(r"\$INSUNITS\s+70\s+(\d+)", file.read(2**16))
    metres, points = _UNITS.get(int(stated[1])) if stated else None, shapely.get_coordinates(shapes)
    if crs is None or not crs.is_projected or crs.area_of_use is None or metres is None or not len(points):
        return shapes
    scale, centre = metres / crs.axis_info[0].unit_conversion_factor, np.median(points, axis=0)
    if _lies_in(crs, centre) or not _lies_in(crs, centre * scale):
        return shapes
    return shapely.transform(shapes, lambda points: points * scale)


def _lies_in(crs: CRS, point: np.ndarray) -> bool:
    assert crs.area_of_use is not None
    west, south, east, north = crs.area_of_use.bounds
    longitude, latitude = Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True).transform(*point)
    is_between = west > east or west - _MARGIN_DEGREES <= longitude <= east + _MARGIN_DEGREES
    return bool(is_between and south - _MARGIN_DEGREES <= latitude <= north + _MARGIN_DEGREES)


def _block_attributes(text: str) -> dict[str, dict[str, str]]:
    """By the handle of the INSERT, which they follow."""
    rows: dict[str, dict[str, str]] = {}
    kind, handle, record = "", "", dict[str, str]()
    for pair in _PAIR.finditer(text if "\nATTRIB" in text else ""):
        if pair[1] != "0":
            record.setdefault(pair[1], pair[2].strip())
            continue
        if kind == "INSERT":
            handle = record.get("5", "")
        elif kind == "ATTRIB":
            rows.setdefault(handle, {})[_unescaped(record.get("2", ""))] = _unescaped(record.get("1", ""))
        kind, record = pair[2].strip(), {}
    return rows


def _unescaped(text: str) -> str:
    return re.sub(r"\\U\+([0-9A-Fa-f]{4})", lambda match: chr(int(match[1], 16)), text)
