"""The options of ``build``, checked. Its docstring describes them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from cdpg_pyg.errors import InputError, check_amount, check_choice, check_count, check_positive
from cdpg_pyg.graph.network import Floats
from cdpg_pyg.io.attribute_columns import for_depots
from cdpg_pyg.io.catalogue_table import catalogue_role
from cdpg_pyg.io.columns import MAX_FLOW, MAX_SUPPLY, SIZE
from cdpg_pyg.io.tables.header import Dialect
from cdpg_pyg.planning.costs import RateCosts, UavCosts
from cdpg_pyg.planning.positions import UNITS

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
    max_supply: str | None
    catalogue: Any

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> "BuildOptions":
        return cls(**{field.name: given[field.name] for field in fields(cls)})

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
        self._check_sizes()
        for source, layer in LAYER_FLAGS.items():
            if getattr(self, layer) is not None and getattr(self, source) is None:
                flag = layer.replace("_", "-")
                raise InputError(f"--{flag} needs --{source} FILE, even if that is the sites' file")

    def _check_sizes(self) -> None:
        for role in self.named_columns:
            owner = self._table_of(role)
            if owner != "sites" and getattr(self, owner) is None:
                raise InputError(f"the column role {role!r} needs --{owner} FILE")
        is_transport_alone = isinstance(self.costs, RateCosts) and not self.costs.construction_per_km
        if self.catalogue is not None and self.costs is not None and not is_transport_alone:
            raise InputError(
                "the catalogue gives the costs of construction, so leave out costs; "
                "for one rate of transport in all sizes, give costs=RateCosts(0, rate)"
            )

    @property
    def named_columns(self) -> Mapping[str, str]:
        """The user's names by role, for all tables."""
        named = {"weight": self.demand, "prize": self.prize, "opening cost": self.opening_cost}
        named[MAX_SUPPLY] = self.max_supply
        return Dialect({**(self.columns or {}), **{role: name for role, name in named.items() if name}}).columns

    @property
    def dialect(self) -> Dialect:
        """That of the sites and the depots."""
        return for_depots(self.dialect_of("sites"))

    @property
    def cost_model(self) -> Callable[[Floats], tuple[Floats, Floats]]:
        return self.costs or (UavCosts() if self.catalogue is None else RateCosts(0.0, 0.0))

    @property
    def has_other_depots(self) -> bool:
        return self.depot_at is not None or self.depots is not None

    def _table_of(self, role: str) -> str:
        """Without a catalogue, ``max flow`` is that of the depots."""
        if role in (f"existing {SIZE.role}", f"existing {MAX_FLOW.role}"):
            return "existing"
        is_of_depots = role == MAX_FLOW.role and self.catalogue is None
        return "catalogue" if catalogue_role(role) and not is_of_depots else "sites"

    def dialect_of(self, table: str) -> Dialect:
        """That of the ``sites``, the ``catalogue`` or the ``existing`` lines."""
        named = {role: name for role, name in self.named_columns.items() if self._table_of(role) == table}
        columns = {role.removeprefix(f"{table} "): name for role, name in named.items()}
        return Dialect(columns, self.encoding, self.decimal)

    @property
    def needs_layers(self) -> bool:
        return any(getattr(self, name) is not None for name in (*LAYER_FLAGS, "layer", "crs", "demand_per_m2"))
