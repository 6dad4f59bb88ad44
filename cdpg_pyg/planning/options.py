"""The options of ``build``, checked. Its docstring describes them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from cdpg_pyg.errors import InputError, check_amount, check_choice, check_count, check_positive
from cdpg_pyg.graph.network import Floats
from cdpg_pyg.planning.positions import UNITS
from cdpg_pyg.tables.header import Dialect

JOIN_WITHIN = 0.5  # metres
SNAP_WITHIN = 500.0
WIDEST_JOIN = 50.0  # beyond it, neighbouring streets would all be joined

LAYER_FLAGS = {
    "streets": "street_layer",
    "depots": "depot_layer",
    "existing": "existing_layer",
    "avoid": "avoid_layer",
}


@dataclass(frozen=True, eq=False)
class BuildOptions:
    depot: Any
    depot_at: Any
    radius: float | None
    neighbours: int | None
    costs: Callable[[Floats], tuple[Floats, Floats]] | None
    detour: float
    unit: str | None
    columns: Mapping[str, str] | None
    encoding: str | None
    decimal: str | None
    streets: Any
    depots: Any
    existing: Any
    avoid: Any
    layer: str | None
    street_layer: str | None
    depot_layer: str | None
    existing_layer: str | None
    avoid_layer: str | None
    crs: Any
    join_within: float
    snap_within: float
    demand: str | None
    demand_per_m2: float | None
    prize: str | None
    prize_per_demand: float | None
    opening_cost: str | None

    def __post_init__(self) -> None:
        check_positive("detour", self.detour)
        check_positive("snap_within", self.snap_within)
        check_amount("join_within", self.join_within)
        if self.join_within > WIDEST_JOIN:
            raise InputError(f"--join-within is in metres, and at most {WIDEST_JOIN:g}")
        if self.radius is not None:
            check_positive("radius", self.radius)
        if self.neighbours is not None:
            check_count("neighbours", self.neighbours)
        if self.unit is not None:
            check_choice("unit", self.unit, UNITS)
        for name in "demand_per_m2", "prize_per_demand":
            if getattr(self, name) is not None:
                check_amount(name, getattr(self, name))
        if "prize" in self.dialect.columns and self.prize_per_demand is not None:
            raise InputError("give either --prize or --prize-per-demand, not both")
        if self.streets is not None and (self.radius, self.neighbours) != (None, None):
            raise InputError("--radius and --neighbours choose straight links; leave them out with --streets")
        for source, layer in LAYER_FLAGS.items():
            if getattr(self, layer) is not None and getattr(self, source) is None:
                raise InputError(
                    f"--{layer.replace('_', '-')} needs --{source} FILE, even if that is the sites' file"
                )

    @property
    def dialect(self) -> Dialect:
        named = {"weight": self.demand, "prize": self.prize, "opening cost": self.opening_cost}
        columns = {**(self.columns or {}), **{role: name for role, name in named.items() if name}}
        return Dialect(columns, self.encoding, self.decimal)

    @property
    def needs_layers(self) -> bool:
        return any(getattr(self, name) is not None for name in (*LAYER_FLAGS, "layer", "crs", "demand_per_m2"))
