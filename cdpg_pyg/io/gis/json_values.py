"""What GDAL loses of a GeoJSON file: the features' own ids, and which cells of a mixed column are numbers."""

import json
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from cdpg_pyg.io.gis.geojson_text import ENDING_WITH_IDS

_DECIMAL = re.compile(r"-?\d+\.\d+(e[+-]?\d+)?")


def restored(path: Path, fields: dict[str, np.ndarray]) -> tuple[dict[str, np.ndarray], list[Any] | None]:
    """The fields, and each feature's id if any has one. The file is parsed again only if it may have either."""
    mixed = [name for name, values in fields.items() if values.dtype == object and any(map(_is_decimal, values))]
    with path.open("rb") as file:
        file.seek(-len(ENDING_WITH_IDS), os.SEEK_END)
        if not mixed and file.read() != ENDING_WITH_IDS.encode():
            return fields, None

    def reduced(members: dict[str, Any]) -> Any:
        """The rest of a feature is dropped at once, which spares memory."""
        properties = members.get("properties")
        if members.get("type") != "Feature" or not isinstance(properties, dict):
            return members
        return members.get("id"), "id" in properties, *map(properties.get, mixed)

    features = json.loads(path.read_text("utf-8"), object_hook=reduced, strict=False)["features"]
    given, has_property, *columns = zip(*features, strict=True)
    fields = dict(fields)
    for name, cells in zip(mixed, columns, strict=True):
        pairs = zip(fields[name], cells, strict=True)
        fields[name] = np.fromiter((cell if type(cell) is float else text for text, cell in pairs), object)
    ids = [one if type(one) in (int, float, str) else None for one in given]
    if "id" in fields and not any(has_property):  # GDAL has made it, in the type of the first
        fields["id"] = np.array(ids, object)
    return fields, ids if any(one is not None for one in ids) else None


def _is_decimal(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_DECIMAL.fullmatch(cell))
