"""XML that is safe to parse, and what GML needs beside GDAL."""

import re
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np

from cdpg_pyg.errors import InputError, first_few, warn
from cdpg_pyg.io.gis.gdal import Contents
from cdpg_pyg.io.tables.encodings import unicode_encoding
from cdpg_pyg.io.tables.text import decode

_DOUBTFUL = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_SRS_NAME = re.compile(r"""(<[\w:.-]++)([^<>]*?\ssrsName\s*=\s*["'])([^"']*)""")
_LINKED_PART = re.compile(r"<(?:\w+:)?(?:point|curve|surface|geometry|polygon|lineString)Member\s[^<>]*href")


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
    return text.lstrip()


def with_decimal_points(texts: Any) -> np.ndarray:
    """Where a format knows only the decimal point, 1.234 is in no doubt. The rest stays as it is written."""
    return np.array(
        [float(text) if isinstance(text, str) and _DOUBTFUL.fullmatch(text) else text for text in texts], object
    )


def plain_gml(content: bytes, source: str, encoding: str | None) -> str:
    """In one CRS. GDAL gives all features that of the file's envelope, whatever they say."""
    text = xml_text(content, source, encoding)
    systems = {
        _system(name)
        for tag, _, name in set(_SRS_NAME.findall(text))
        if "Envelope" not in tag and "Box" not in tag
    }
    codes = {re.sub(r"(?i)^.*epsg.*?(\d+)$", r"EPSG:\1", name): name for name in sorted(systems)}
    if len(codes) > 1:
        raise InputError(f"{source} mixes the systems {first_few([*codes])}; save it in one CRS")
    links = len(_LINKED_PART.findall(text))
    if links:
        warn(
            f"{source}: parts of geometries left out, as they are links (xlink), which are not followed: {links:,}"
        )

    def renamed(match: re.Match[str]) -> str:
        name = _system(match[3])
        return match[1] + match[2] + (name if name in systems or not systems else min(systems))

    return _SRS_NAME.sub(renamed, text)


def tidy_gml(contents: Contents, layer: str) -> Contents:
    fields = {name: with_decimal_points(values) for name, values in contents.fields.items()}
    for name in fields.keys() & {"lowerCorner", "upperCorner"}:
        del fields[name]
    for name in {"gml_id", "fid"} & fields.keys():  # the last choice for an id, and none if it only counts
        ids = fields.pop(name)
        if not all(re.fullmatch(rf"{re.escape(layer)}\.\d+", str(one)) for one in ids):
            fields[name] = ids
    return contents._replace(fields=fields)


def _system(name: str) -> str:
    """GDAL stops at an address that it may not fetch. The older form has east before north, as EPSG:4326 has."""
    name = re.sub(r"^https?://www\.opengis\.net/gml/srs/epsg\.xml#", "EPSG:", name.strip())
    is_address = re.match(r"\w+://|/", name) and not re.match(r"https?://(www\.)?opengis\.net/def/crs", name)
    return "unknown" if is_address else name
