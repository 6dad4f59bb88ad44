"""Layers saved in each format, and read back without building a town."""

import gzip
import zipfile
from pathlib import Path

import pyproj
import shapely

from cdpg_pyg.io.gis.crs import LONLAT, moved
from cdpg_pyg.io.gis.layer import read_layer
from cdpg_pyg.io.gis.opening import SITES
from tests.towns import CRS, EAST, NORTH


def opened(path, purpose=SITES, name=None, crs=None, encoding=None):
    return read_layer(path, purpose, name, crs and pyproj.CRS(crs), encoding, [])


def metres(layer):
    points = moved(shapely.get_coordinates(layer.shapes), LONLAT, pyproj.CRS(CRS))
    return (points - [EAST, NORTH]).round(2).tolist()


def write(frame, path):
    ending = path[path.index(".") :]
    if ending == ".parquet":
        frame.to_parquet(path)
    elif ending in (".csv", ".csv.gz"):
        content = frame.to_wkt().to_csv(index=False).encode()
        Path(path).write_bytes(content if ending == ".csv" else gzip.compress(content))
    elif ending == ".dxf":
        _write_blocks(frame, path)
    elif ending == ".kmz":
        write(frame, "doc.kml")
        Path(zipped("doc.kml")).rename(path)
        Path("doc.kml").unlink()
    else:
        frame.to_file(path, driver={".json": "GeoJSON", ".gdb": "OpenFileGDB", ".kml": "KML"}.get(ending))
    return path


def zipped(path):
    """In capitals and in a folder, as a Mac would pack it."""
    with zipfile.ZipFile(f"{path}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for file in Path(path).iterdir() if Path(path).is_dir() else [Path(path)]:
            archive.write(file, f"export/town/{str(file).upper()}")
            archive.writestr(f"__MACOSX/export/town/._{file.name}", "")
    return f"{path}.zip"


def kml(body):
    Path("town.kml").write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>')
    return "town.kml"


def placemark(geometry, about=""):
    return f"<Placemark>{about}{geometry}</Placemark>"


def dxf(*entities, blocks=(), unit=6, path="town.dxf"):
    """Each entity is a list of codes and values."""
    sections = {
        "HEADER": [[(9, "$DWGCODEPAGE"), (3, "ANSI_1252"), (9, "$INSUNITS"), (70, unit)]],
        "BLOCKS": blocks,
        "ENTITIES": entities,
    }
    pairs = []
    for name, records in sections.items():
        pairs += [(0, "SECTION"), (2, name), *(pair for record in records for pair in record), (0, "ENDSEC")]
    text = "".join(f"{code:3}\n{value}\n" for code, value in [*pairs, (0, "EOF")])
    Path(path).write_text(text, "cp1252", newline="\r\n")
    return path


def _write_blocks(frame, path):
    """In CAD, only a block has attributes."""
    blocks, entities = [], []
    for number, row in frame.iterrows():
        points = shapely.get_coordinates(row.geometry).tolist()
        drawn = [(0, "POINT")] if len(points) == 1 else [(0, "LWPOLYLINE"), (90, len(points))]
        drawn += [pair for x, y in points for pair in ((10, x), (20, y))]
        blocks.append([(0, "BLOCK"), (2, f"B{number}"), (10, 0), (20, 0), *drawn, (0, "ENDBLK")])
        entities.append([(0, "INSERT"), (5, f"A{number}"), (8, "0"), (66, 1), (2, f"B{number}"), (10, 0), (20, 0)])
        for tag, value in row.drop("geometry").items():
            value = f"{value:.4f}" if isinstance(value, float) else value
            entities.append([(0, "ATTRIB"), (8, "0"), (10, 0), (20, 0), (40, 1), (1, value), (2, tag)])
        entities.append([(0, "SEQEND")])
    dxf(*entities, blocks=blocks, path=path)
