"""Several layers as the bytes of one GeoPackage, and back."""

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from cdpg_pyg.errors import InputError
from cdpg_pyg.io.gis.crs import LONLAT, reprojected


class Features(NamedTuple):
    shapes: np.ndarray  # in longitude and latitude
    fields: dict[str, np.ndarray]
    type: str = "Unknown"


def point_shapes(lonlat: np.ndarray) -> np.ndarray:
    """None where a position is unknown."""
    return np.where(np.isfinite(lonlat).all(axis=1), shapely.points(lonlat), np.array(None))


def text_field(values: Any) -> np.ndarray:
    return np.array([str(value).encode(errors="replace").decode() for value in values], object)


def geopackage_bytes(
    layers: Mapping[str, Features], crs: CRS = LONLAT, metadata: dict[str, str] | None = None, indexed: bool = True
) -> bytes:
    try:
        with TemporaryDirectory() as scratch:
            path = Path(scratch, "layers.gpkg")
            for name, (shapes, fields, kind) in layers.items():
                pyogrio.raw.write(
                    str(path),
                    shapely.to_wkb(reprojected(shapes, LONLAT, crs)),
                    list(fields.values()),
                    list(fields),
                    layer=name,
                    driver="GPKG",
                    geometry_type=kind,
                    crs=crs.to_wkt(),
                    promote_to_multi=kind.startswith("Multi"),
                    dataset_metadata=metadata,
                    dataset_options={"VERSION": "1.2"},  # older releases of QGIS warn of later ones
                    layer_options={"SPATIAL_INDEX": "YES" if indexed else "NO"},
                )
            return path.read_bytes()
    except (OSError, DataSourceError, DataLayerError) as error:
        raise InputError(f"cannot write a GeoPackage in {gettempdir()}: {error}; free some space there") from error


def read_geopackage(content: bytes) -> tuple[dict[str, Features], dict[str, str]]:
    """The layers of one that we wrote, and its metadata."""
    if not content.startswith(b"SQLite format 3\0"):  # GDAL would try its other drivers
        raise InputError("it is no GeoPackage")
    with TemporaryDirectory() as scratch:
        path = Path(scratch, "layers.gpkg")
        path.write_bytes(content)
        layers = {}
        for name, kind in pyogrio.list_layers(path):
            about, _, wkb, columns = pyogrio.raw.read(path, layer=name)
            layers[name] = Features(shapely.from_wkb(wkb), dict(zip(about["fields"], columns, strict=True)), kind)
        return layers, pyogrio.read_info(path, layer=0)["dataset_metadata"] or {}
