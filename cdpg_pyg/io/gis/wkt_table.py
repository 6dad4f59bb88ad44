"""A table that has each row's geometry as well-known text."""

import re
from pathlib import Path

from cdpg_pyg.errors import InputError, first_few, warn
from cdpg_pyg.io.columns import SITE_COLUMNS
from cdpg_pyg.io.tables.delimited import SEARCHED_CHARACTERS, delimited_table, first_rows
from cdpg_pyg.io.tables.encodings import unicode_encoding
from cdpg_pyg.io.tables.header import NO_NAME, Dialect, Row
from cdpg_pyg.io.tables.headings import Column, candidates
from cdpg_pyg.io.tables.text import decode, read_bytes
from cdpg_pyg.io.tables.units import is_unit

WKT_CELL = (
    r"(?:SRID=\d+;)?(?:MULTI|CURVE|COMPOUND|CIRCULAR|GEOMETRY)?"
    r"(?:POINT|LINESTRING|POLYGON|CURVE|SURFACE|STRING|COLLECTION) *Z?M? *\([ (A-Z]*[-+]?[\d.]+ +[-+]?[\d.]"
)


def is_only_layer(start: bytes, dialect: Dialect) -> bool:
    """Whether nothing but the WKT says where its rows are."""
    found = _header(start.decode(unicode_encoding(start) or "utf-8", "replace").lstrip("\ufeff"))
    if found is None:
        return False
    places = candidates(found[0].cells, SITE_COLUMNS, dialect.columns)
    return not (places["x"] and places["y"]) and not (places["longitude"] and places["latitude"])


def read_wkt_table(path: Path, source: str, encoding: str | None) -> tuple[list[str], dict[str, list[str]], str]:
    """The geometries, the other columns, and the delimiter."""
    content = read_bytes(path)
    text = decode(content, Path(source), unicode_encoding(content) or encoding)  # that may be another file's
    found = _header(text)
    if found is None:
        raise InputError(f"{source} has no column of WKT under a heading; add a header such as id,demand,WKT")
    header, with_wkt = found
    names = [name for name in header.cells if name]
    if len(set(names)) < len(names):
        repeated = sorted({name for name in names if names.count(name) > 1})
        raise InputError(f"{source} has several columns called {first_few(repeated)}; rename or remove one")
    roles = {f"column {number}": name for number, name in enumerate(names)}
    table = delimited_table(text, source, [Column((role,)) for role in roles], Dialect(roles))
    fields = {name: table.texts(role) for role, name in roles.items()}
    usual = [name for name in with_wkt if name.casefold() in ("wkt", "geometry", "geom", "the_geom")]
    chosen = (usual or with_wkt)[0]
    if len(with_wkt) > 1:
        warn(f"{source}: of the geometries {first_few(with_wkt)}, {chosen!r} is taken; if wrong, remove it")
    texts, units = fields.pop(chosen), {name: "".join(cells[:1]) for name, cells in fields.items()}
    first = [*texts[:1], *units.values()]
    if all(is_unit(cell) or NO_NAME.fullmatch(cell) for cell in first):  # a row of units
        units = {name: unit.strip("()[]") for name, unit in units.items() if is_unit(unit)}
        headings = {name: f"{name} ({units[name]})" if name in units else name for name in fields}
        texts, fields = texts[1:], {headings[name]: cells[1:] for name, cells in fields.items()}
    return texts, fields, header.delimiter


def _header(text: str) -> tuple[Row, list[str]] | None:
    """The fullest row above the first geometry, and its headings over geometries."""
    text = re.sub(r"(?<=\d)[-\d ,.()]{5000,}", ")", text[:SEARCHED_CHARACTERS])  # too long for a cell of csv
    rows, choices = list(first_rows(text.replace("\r\n", "\n").replace("\r", "\n"))), []
    seen = set()
    for row in rows:
        places = [place for place, cell in enumerate(row.cells) if re.match(WKT_CELL, cell, re.IGNORECASE)]
        if not places or row.delimiter in seen:
            continue
        seen.add(row.delimiter)
        for above in rows:
            names = [above.cells[place] for place in places if place < len(above.cells) and above.cells[place]]
            if above.delimiter == row.delimiter and above.number < row.number and names:
                choices.append((above, names))
    return max(choices, key=lambda choice: sum(map(bool, choice[0].cells)), default=None)
