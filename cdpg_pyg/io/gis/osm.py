"""What counts as a building and as a street in an OpenStreetMap file."""

import re
from collections.abc import Iterable

import numpy as np

_NO_STREETS = "'proposed', 'planned', 'abandoned', 'razed', 'no', 'platform', 'raceway', 'corridor', 'elevator'"

# By the flag that gives the file: GDAL's layer, and which of its features.
SELECTIONS = {
    "sites": ("multipolygons", "building IS NOT NULL AND building <> 'no'"),
    "streets": ("lines", f"highway IS NOT NULL AND highway NOT IN ({_NO_STREETS})"),
    "existing": ("lines", None),
    "avoid": ("multipolygons", None),
}
OPEN_OPTIONS = {"USE_CUSTOM_INDEXING": "NO"}  # GDAL's own index needs ascending ids, which editors do not keep


def osm_fields(fields: dict[str, np.ndarray], wanted: Iterable[str]) -> dict[str, np.ndarray]:
    """With one column of ids, and a column for each of the ``wanted`` tags that GDAL keeps among the others."""
    fields = dict(fields)
    ways = fields.pop("osm_way_id", None)
    if ways is not None:  # a relation may have the number of a way
        ids = [way or f"r{relation}" for way, relation in zip(ways, fields["osm_id"], strict=True)]
        fields["osm_id"] = np.array(ids, object)
    others = fields.pop("other_tags", ())
    for tag in wanted:
        pattern = re.compile(rf'(?:^|,)"{re.escape(tag)}"=>"((?:[^"\\]|\\.)*)"')
        matches = [pattern.search(text or "") for text in others]
        if tag not in fields and any(matches):
            fields[tag] = np.array([match and re.sub(r"\\(.)", r"\1", match[1]) for match in matches], object)
    return fields
