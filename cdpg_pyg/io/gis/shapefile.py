"""A Shapefile: whether its parts belong together, and the code page of its text."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from cdpg_pyg.errors import InputError, warn
from cdpg_pyg.io.gis.gdal import Contents, named_columns
from cdpg_pyg.io.tables.encodings import guess_code_page

BYTES_AS_TEXT = "ISO-8859-1"  # GDAL hands over the bytes, and ``decoded`` makes the text
HEADER_BYTES = 100
NEEDED_PARTS = ".shp", ".shx", ".dbf"

_LANGUAGE_DRIVERS = {  # byte 29 of a .dbf
    "cp437": (1, 9, 11, 13, 15, 17, 21, 24, 25, 27),
    "cp850": (2, 10, 14, 16, 18, 20, 22, 26, 29, 37, 55),
    "cp852": (31, 34, 35, 64, 100, 135),
    "cp857": (107, 136),
    "cp860": (36,),
    "cp861": (103,),
    "cp863": (28, 108),
    "cp865": (8, 23, 102),
    "cp866": (38, 101),
    "cp737": (106, 134),
    "cp874": (80, 124),
    "cp932": (19, 123),
    "cp936": (77, 122),
    "cp949": (78, 121),
    "cp950": (79, 120),
    "cp1250": (200,),
    "cp1251": (201,),
    "cp1252": (3, 87, 88, 89),
    "cp1253": (203,),
    "cp1254": (202,),
    "cp1255": (125,),
    "cp1256": (126,),
    "cp1257": (204,),
    "mac_roman": (4,),
}


def shapefile_parts(path: Path, source: str) -> dict[str, Path]:
    """By their endings."""
    beside = sorted(path.parent.iterdir(), key=lambda file: file.stem == path.stem)
    parts = {file.suffix.lower(): file for file in beside if file.stem.lower() == path.stem.lower()}
    missing = [path.stem + ending for ending in NEEDED_PARTS if ending not in parts]
    if missing:
        raise InputError(
            f"{source} lacks {' and '.join(missing)}: a Shapefile is several files; put them all in one folder"
        )
    return {ending: parts[ending] for ending in (*NEEDED_PARTS, ".prj", ".cpg") if ending in parts}


def check_parts(parts: dict[str, Path], source: str) -> None:
    """GDAL reads as far as the shortest part goes, and pairs shapes and rows by their places."""
    size = {ending: parts[ending].stat().st_size for ending in NEEDED_PARTS}
    shp, shx, dbf = (_start(parts[ending], HEADER_BYTES) for ending in NEEDED_PARTS)
    rows, first, width = (int.from_bytes(part, "little") for part in (dbf[4:8], dbf[8:10], dbf[10:12]))
    needed = {".shp": 2 * int.from_bytes(shp[24:28]), ".shx": 2 * int.from_bytes(shx[24:28])}
    is_whole = {
        ending: header[:4] == b"\0\0\x27\x0a" and HEADER_BYTES <= needed[ending] <= size[ending]
        for ending, header in {".shp": shp, ".shx": shx}.items()
    }
    is_whole[".dbf"] = max(32, first + rows * width) <= size[".dbf"]
    for ending in NEEDED_PARTS:
        if not is_whole[ending]:
            part = "" if ending == ".shp" else f" in its {ending}"
            raise InputError(f"{source} is cut off{part}, or no Shapefile; copy or export it again")
    count = (needed[".shx"] - HEADER_BYTES) // 8
    advice = "they are from different saves, so copy all of its files again, or export it again"
    if not _is_index_of(parts[".shx"], count, parts[".shp"], needed[".shp"]):
        raise InputError(f"{source}: its .shx lists {count:,} shapes, which are not those of its .shp; {advice}")
    if rows != count:
        raise InputError(f"{source} has {count:,} shapes in its .shp, but {rows:,} rows in its .dbf; {advice}")


def misfit_cells(dbf: Path, names: list[str]) -> dict[str, dict[int, str]]:
    """What is no number of its column's kind, by the row. GDAL reads 5,5 as 5 and n/a as 0."""
    header = _header(dbf)
    rows, width = int.from_bytes(header[4:8], "little"), int.from_bytes(header[10:12], "little")
    table = np.memmap(dbf, np.uint8, "r")[len(header) :][: rows * width].reshape(rows, width)
    found, end = dict[str, dict[int, str]](), 1
    for name, at in zip(names, range(32, len(header) - 31, 32), strict=False):
        kind, size, decimals = header[at + 11], header[at + 16], header[at + 17]
        cells, end = table[:, end : end + size], end + size
        if kind in b"NF":
            is_foreign = np.ones(256, bool)
            is_foreign[list(b"0123456789+- *\0" + b".eE" * bool(decimals))] = False
            for row in np.flatnonzero(is_foreign[cells].any(axis=1)).tolist():
                found.setdefault(name, {})[row] = cells[row].tobytes().decode(BYTES_AS_TEXT).strip(" \0")
    return found


def decoded(contents: Contents, dbf: Path, source: str, encoding: str | None) -> Contents:
    """From ``BYTES_AS_TEXT``. The files lie beside the ``dbf``."""
    texts = {name: values for name, values in contents.fields.items() if values.dtype == object}
    columns = [contents.fields, *(values.tolist() for values in texts.values())]
    foreign = {text: None for one in columns for text in one if isinstance(text, str) and not text.isascii()}
    if not foreign:
        return contents
    meant = dict(
        zip(foreign, _texts([text.encode("latin-1") for text in foreign], dbf, source, encoding), strict=True)
    )
    fields = contents.fields | {
        name: np.array([meant.get(text, text) for text in values.tolist()], object)
        for name, values in texts.items()
    }
    return contents._replace(fields=named_columns([meant.get(name, name) for name in fields], fields.values()))


def _start(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def _header(dbf: Path) -> bytes:
    return _start(dbf, int.from_bytes(_start(dbf, 10)[8:], "little"))


def _is_index_of(shx: Path, count: int, shp: Path, size: int) -> bool:
    """Editors move shapes to the end, and leave gaps. All is counted in words of two bytes."""
    starts, lengths = np.fromfile(shx, ">u4", 2 * count, offset=HEADER_BYTES).astype(np.int64).reshape(-1, 2).T
    starts, lengths = starts[starts > 0], lengths[starts > 0]
    words = np.memmap(shp, ">u2", "r", shape=size // 2)

    def number(at: np.ndarray) -> np.ndarray:
        return words[at].astype(np.int64) << 16 | words[at + 1]

    if (starts + 4 > len(words)).any():
        return False
    own = number(starts + 2)
    if not np.isin(lengths - own, (0, 4)).all():  # some programs count a record's header too
        return False
    end = np.max(starts + 4 + own, initial=HEADER_BYTES // 2)
    return bool(end <= len(words) and (end + 4 > len(words) or number(end) != count + 1))


def _texts(cells: list[bytes], dbf: Path, source: str, encoding: str | None) -> list[str]:
    """In the first code page that fits all. The user's may be meant for another file, and a .cpg may be stale."""
    if encoding and not _code_page(encoding):
        raise InputError(f"unknown encoding {encoding!r}; try utf-8, gbk or cp1252")
    header = _header(dbf)
    full = {10, 11, *header[48::32]}  # a heading or a cell of such a length may be cut inside a character
    cpg = dbf.with_suffix(".cpg")
    stated = _start(cpg, 100).decode("ascii", "ignore") if cpg.exists() else ""
    by_driver = next((page for page, drivers in _LANGUAGE_DRIVERS.items() if header[29] in drivers), None)
    named = _code_page(stated)
    if stated.strip().upper() == "OEM":  # whichever page DOS had
        named = by_driver if by_driver and not by_driver.startswith("cp125") else "cp850"

    def read(page: str) -> list[str]:
        decoder = codecs.getincrementaldecoder(page)
        return [decoder().decode(cell, final=len(cell) not in full) for cell in cells]

    with suppress(UnicodeError):
        texts = read("utf-8")
        is_certain = not all(map(str.isascii, texts)) and not _is_east_asian(encoding or named or by_driver)
        if named == "utf-8" or is_certain:
            return texts
    if by_driver == "cp1252" and header[29] == 87:  # it stands for whichever page Windows had
        by_driver = None if any(re.search(rb"[\x80-\xff]{4}", cell) for cell in cells) else by_driver
    for page in filter(None, (encoding and _code_page(encoding), named, by_driver)):
        with suppress(UnicodeError):
            return read(page)
    with suppress(InputError, UnicodeError):
        return read(guess_code_page(b" ".join(cells), Path(source)))
    warn(f"{source} names no code page that fits, and is read as Latin-1; if that is wrong, give its --encoding")
    return read("latin-1")


def _is_east_asian(page: str | None) -> bool:
    """Text in these may pass for UTF-8 by chance."""
    return _code_page(page or "") in ("gbk", "gb2312", "gb18030", "big5", "cp950", "cp949", "cp932", "shift_jis")


def _code_page(name: str) -> str | None:
    """Python's name for what a .cpg says. None for "System", "ANSI" and the like."""
    name = name.replace("\0", "").strip().lower()
    name = re.sub(r"^(?:iso)?[\W_]*8859[\W_]*(\d+)$", r"iso8859-\1", name)
    name = re.sub(r"^(?:ansi|oem|windows|win|cp|ibm)?[\W_]*(\d{3,5})$", r"cp\1", name)
    name = re.sub(r"^cp2859(\d)$", r"iso8859-\1", name)
    name = {"cp28605": "iso8859-15", "cp20866": "koi8-r", "cp54936": "gb18030"}.get(name, name)
    try:
        b"a".decode(name, "ignore")
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        return None
