"""Calling GDAL: without a network, with our own settings, and with errors that a planner can act on."""

import ctypes
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError, GeometryError

from cdpg_pyg.errors import InputError

_SETTINGS = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",  # no address passes for a file
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",  # its name before GDAL 3.10
    "GML_SKIP_RESOLVE_ELEMS": "ALL",  # xlink
    "GML_FIELDTYPES": "ALWAYS_STRING",  # a guessed type would turn the id 007 into 7
    "OGR_GEOJSON_MAX_OBJ_SIZE": "0",  # the file's size is limited instead
    "DXF_FEATURE_LIMIT_PER_BLOCK": "2000001",  # the rest of a block would be dropped
    "DXF_ENCODING": "UTF-8",  # as it is staged
}
_RESULT_BYTES = 256  # more than a CPLHTTPResult has
_Fetch = ctypes.CFUNCTYPE(*[ctypes.c_void_p] * 8)
_settings_lock = threading.RLock()


class Contents(NamedTuple):
    shapes: np.ndarray
    fields: dict[str, np.ndarray]
    numbers: np.ndarray  # GDAL's, of the features
    key: str  # the name of the column that holds those numbers, if the file has one
    crs: Any  # as the file names it, or None
    format: str

    def only(self, rows: np.ndarray) -> "Contents":
        fields = {name: values[rows] for name, values in self.fields.items()}
        return self._replace(shapes=self.shapes[rows], fields=fields, numbers=self.numbers[rows])

    def with_cells(self, cells: dict[str, dict[int, Any]]) -> "Contents":
        """In the place of GDAL's, by the column and the feature's number."""
        fields = dict(self.fields)
        for name in cells.keys() & fields.keys():
            pairs = zip(self.numbers.tolist(), fields[name].tolist(), strict=True)
            fields[name] = np.array([cells[name].get(number, value) for number, value in pairs], object)
        return self._replace(fields=fields)


def read_features(address: str, kind: str, **options: Any) -> Contents:
    about, numbers, wkb, columns = pyogrio.raw.read(
        address, force_2d=True, return_fids=True, datetime_as_string=True, **options
    )
    shapes = shapely.from_wkb(np.full(len(numbers), None) if wkb is None else wkb, on_invalid="fix")
    return Contents(shapes, named_columns(about["fields"], columns), numbers, "", about["crs"], kind)


def named_columns(names: Any, columns: Any) -> dict[str, np.ndarray]:
    """A name that repeats gets a space, so that neither column hides the other."""
    fields: dict[str, np.ndarray] = {}
    for name, column in zip(names, columns, strict=True):
        while name in fields:
            name += " "
        fields[name] = column
    return fields


@contextmanager
def gdal_errors(path: object) -> Iterator[None]:
    """All reading by GDAL happens in here. Its messages name our scratch files."""
    try:
        with _settings(), _offline(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pyogrio")  # they are about what we check ourselves
            yield
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{path} has text that is not UTF-8; export it again as UTF-8") from error
    except GeometryError as error:
        raise InputError(f"{path} has 3D solids ({error}); export their footprints as polygons") from error
    except (DataSourceError, DataLayerError) as error:
        cause = "" if "/layer" in str(error) else f" ({str(error)[:200]})"
        raise InputError(f"{path} is damaged or cut off{cause}; copy or export it again") from error


@contextmanager
def _settings() -> Iterator[None]:
    with _settings_lock:
        earlier = {name: pyogrio.get_gdal_config_option(name) for name in _SETTINGS}
        pyogrio.set_gdal_config_options(_SETTINGS)
        try:
            yield
        finally:
            pyogrio.set_gdal_config_options(earlier)


@contextmanager
def _offline() -> Iterator[None]:
    """Each request of this thread fails unsent. No setting does that, as no_proxy overrules a false proxy."""
    library = ctypes.CDLL(pyogrio._ogr.__file__)
    if not hasattr(library, "CPLHTTPPushFetchCallback"):  # Windows does not look into the libraries that it links
        yield
        return
    library.CPLCalloc.restype = ctypes.c_void_p

    def refuse(*_: object) -> int:
        result = library.CPLCalloc(ctypes.c_size_t(1), ctypes.c_size_t(_RESULT_BYTES))  # GDAL frees it
        ctypes.c_int.from_address(result).value = 1  # the status
        return int(result)

    callback = _Fetch(refuse)
    library.CPLHTTPPushFetchCallback(callback, None)
    try:
        yield
    finally:
        library.CPLHTTPPopFetchCallback()
