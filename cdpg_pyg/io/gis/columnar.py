"""Layers that are tables with a column of geometries: GeoParquet, and CSV with WKT."""

import re
from pathlib import Path

import numpy as np

from cdpg_pyg.errors import InputError, first_few
from cdpg_pyg.io.gis.formats import GEOPARQUET, WKT
from cdpg_pyg.io.gis.gdal import Contents, read_features
from cdpg_pyg.io.gis.markup import with_decimal_points
from cdpg_pyg.io.gis.staging import check_size
from cdpg_pyg.io.gis.wkt_table import read_wkt_table


def read_geoparquet(path: Path, source: str, most: int) -> Contents:
    """pyogrio's GDAL has no driver for it."""
    import geopandas
    import pyarrow.parquet
    from pyproj.exceptions import CRSError
    from shapely.errors import ShapelyError

    try:
        about = pyarrow.parquet.read_metadata(path)
        if b"geo" not in (about.metadata or {}):
            raise InputError(f"{source} is Parquet, but no GeoParquet; save it as that, or a plain table as CSV")
        check_size(
            source, sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups)), GEOPARQUET
        )
        if about.num_rows >= most:
            raise InputError(f"{source} is beyond the limit of {most - 1:,} features; clip it to your town")
        frame = geopandas.read_parquet(path)
    except (InputError, MemoryError):
        raise
    except (pyarrow.ArrowException, OSError, ValueError, LookupError, TypeError, ShapelyError, CRSError) as error:
        cause = str(error).replace(str(path), source)[:200]
        raise InputError(f"{source} is damaged or cut off ({cause}); copy or export it again") from error
    named = [name for name in frame.index.names if name is not None and name not in frame]
    columns = frame.reset_index(named or None, drop=not named).items()
    fields = {str(name): column.to_numpy() for name, column in columns if column.dtype.name != "geometry"}
    shapes = np.array(frame.geometry.array, object)
    return Contents(shapes, fields, np.arange(1, len(shapes) + 1), "", frame.crs, GEOPARQUET)


def read_wkt(path: Path, source: str, encoding: str | None, most: int) -> Contents:
    """GDAL gets the geometries alone. Unlike shapely, it turns curves into lines."""
    texts, columns, delimiter = read_wkt_table(path, source, encoding)
    codes, plain = set(), path.with_suffix(".wkt.csv")
    with plain.open("w", encoding="ascii", errors="replace") as file:
        file.write("number,WKT\n")
        for text in texts:
            code, _, text = text.rpartition(";")
            codes.update(re.findall(r"(?i)^SRID=([1-9]\d*)$", code))
            file.write('0,"' + re.sub(r'["<\n]', " ", text) + '"\n')
    if len(codes) > 1:
        raise InputError(f"{source} mixes the systems {first_few(sorted(codes))}; save it in one CRS")
    options = {"KEEP_GEOM_COLUMNS": "NO", "MAX_LINE_SIZE": "-1"}
    contents = read_features(f"CSV:{plain}", WKT, max_features=most, columns=[], **options)
    as_column = with_decimal_points if delimiter == "," else lambda cells: np.array(cells, object)
    fields = {name: as_column(cells[:most]) for name, cells in columns.items()}
    return contents._replace(fields=fields, crs=f"EPSG:{codes.pop()}" if codes else None)
