"""What was repaired, left out or is in doubt, with counts and places."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cdpg_pyg.errors import warn
from cdpg_pyg.graph.network import Floats
from cdpg_pyg.io.gis.geopackage import Features, point_shapes, text_field
from cdpg_pyg.planning.gis.plane import Plane

SHOWN_PLACES = 3


class Notes:
    """A message names the first few places, and the layer has them all."""

    def __init__(self, plane: Plane) -> None:
        self.repairs: list[str] = []
        self._plane = plane
        self._rows: list[tuple[str, Any, float, float]] = []

    def repair(self, what: str, points: Floats, ids: Sequence[Any] | None = None) -> None:
        """For what leaves the problem as the user meant it."""
        if len(points):
            self.repairs.append(self._record(what, points, ids))

    def warn(self, what: str, points: Floats, ids: Sequence[Any] | None = None, advice: str = "") -> None:
        if len(points):
            warn(self._record(what, points, ids) + (f". {advice}" if advice else ""))

    def place(self, point: Floats) -> str:
        return "{:.6f} {:.6f}".format(*self._plane.lonlat(point[None])[0])

    def features(self) -> Features:
        what, ids, x, y = ([row[column] for row in self._rows] for column in range(4))
        shapes = point_shapes(np.column_stack([x, y]))
        return Features(shapes, {"note": text_field(what), "feature": text_field(ids)}, "Point")

    def _record(self, what: str, points: Floats, ids: Sequence[Any] | None) -> str:
        lonlat, shown = self._plane.lonlat(points), []
        for index, (x, y) in enumerate(lonlat[:SHOWN_PLACES]):
            name = "" if ids is None else repr(ids[index])
            shown.append(f"{name} at {x:.6f} {y:.6f}".strip() if np.isfinite(x) else name)
        names = [""] * len(points) if ids is None else ids
        self._rows += [(what, name, x, y) for name, (x, y) in zip(names, lonlat.tolist(), strict=True)]
        more = ", ..." if len(points) > SHOWN_PLACES else ""
        return f"{what}: {len(points):,} ({', '.join(shown)}{more})"
