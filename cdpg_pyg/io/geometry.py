"""The lines and footprints of an instance that was built from layers."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

from cdpg_pyg.graph.network import Flags, Floats
from cdpg_pyg.instance import Instance
from cdpg_pyg.solution.tree import EvaluatedTree

if TYPE_CHECKING:
    from cdpg_pyg.io.gis.town_map import TownMap

GEOMETRY_FILE = "cdpg-geometry.gpkg"


class Geometry:
    """The content of ``GEOMETRY_FILE``. It is opened only when a result is drawn or written."""

    def __init__(self, content: bytes) -> None:
        self.content = content

    def __repr__(self) -> str:
        return f"Geometry({len(self.content):,} bytes)"

    def __getstate__(self) -> dict[str, Any]:
        return {"content": self.content}

    @cached_property
    def opened(self) -> "TownMap | None":
        from cdpg_pyg.io.gis.town_map import TownMap

        return TownMap.from_bytes(self.content, GEOMETRY_FILE)

    def measure(self, result: EvaluatedTree) -> tuple[Floats, Flags] | None:
        """For each row of tree.csv its metres, and whether it exists already."""
        town = town_map(result.instance)
        if town is None:
            return None
        routes = town.routes(result)
        return routes.metres, routes.kind == "existing"


def town_map(instance: Instance) -> "TownMap | None":
    """None for an instance without one. A ``Data`` may hold a ``geometry`` of the user's own."""
    geometry = instance.geometry
    return geometry.opened if isinstance(geometry, Geometry) and instance.lonlat is not None else None
