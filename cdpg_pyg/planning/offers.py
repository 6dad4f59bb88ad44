"""What may be laid along each link. Every choice is an edge of its own."""

from typing import Any, NamedTuple

import numpy as np

from cdpg_pyg.errors import InputError, warn
from cdpg_pyg.graph.network import Flags, Floats
from cdpg_pyg.instance.attributes import ARC_ATTRIBUTES
from cdpg_pyg.io.catalogue_table import Catalogue, read_catalogue
from cdpg_pyg.io.tables.table import Table
from cdpg_pyg.planning.costs import RateCosts, UavCosts, is_proportional, priced
from cdpg_pyg.planning.links import MAX_LINKS
from cdpg_pyg.planning.options import BuildOptions
from cdpg_pyg.planning.stretches import Stretches, flight_costs


class Laid(NamedTuple):
    """The lines that exist already."""

    link: np.ndarray
    max_flow: Floats
    size: np.ndarray
    is_replaceable: Flags  # not where nothing may be dug up


class Offers(NamedTuple):
    link: np.ndarray
    C: Floats
    D: Floats
    max_flow: Floats
    size: np.ndarray

    def only(self, rows: np.ndarray) -> "Offers":
        return Offers._make(column[rows] for column in self)

    def as_edges(self, u: np.ndarray, v: np.ndarray) -> dict[str, Any]:
        """The arguments of ``Instance.from_edges``, for links with these ends."""
        own = self._asdict()
        stated = {row.name: own[row.name] for row in ARC_ATTRIBUTES if row.is_stated(own.get(row.name))}
        return {"u": u[self.link], "v": v[self.link], "C": self.C, "D": self.D, **stated}


def open_catalogue(options: BuildOptions, sites: Table) -> Catalogue | None:
    if options.catalogue is None:
        return None
    rate = options.costs.transport_per_km if isinstance(options.costs, RateCosts) else 0.0
    return read_catalogue(options.catalogue, options.dialect_of("catalogue"), sites, rate)


def offers(
    options: BuildOptions,
    catalogue: Catalogue | None,
    km: Floats,
    laid: Laid | None = None,
    stretches: Stretches | None = None,
) -> Offers:
    """By link. An existing line is free, and what carries more may be laid in its place at the full price."""
    new = _unsized(options, km, stretches) if catalogue is None else _every_size(catalogue, km)
    if laid is None:
        return new
    D = new.D[laid.link] if catalogue is None else km[laid.link] * _transport_rates(catalogue, laid)
    old = Offers(laid.link, np.zeros(len(D)), D, laid.max_flow, laid.size)
    to_beat = np.full(len(km), -1.0)
    to_beat[laid.link] = np.where(laid.is_replaceable, laid.max_flow, np.inf)
    larger = new.only(new.max_flow > to_beat[new.link])
    both = Offers._make(map(np.concatenate, zip(old, larger, strict=True)))
    return both.only(np.argsort(both.link, kind="stable"))


def _unsized(options: BuildOptions, km: Floats, stretches: Stretches | None) -> Offers:
    costs = options.cost_model
    if isinstance(costs, UavCosts):
        beyond = int((km > costs.trunk_range_km).sum())
        if beyond:
            warn(
                f"{beyond:,} links are longer than the {costs.trunk_range_km:g} km that the UAV model is meant for"
            )
        if options.streets is not None and costs.shortest_km:
            warn(
                "the streets are priced by the UAV model, as one flight from each site to its depot; "
                "for pipes or cables, give --construction-per-km and --transport-per-km"
            )
    if stretches is not None and isinstance(costs, UavCosts):
        C, D = flight_costs(costs, km, stretches, options.streets is not None)
    else:
        C, D = priced(costs, km)
        if stretches is not None and stretches.junctions() and not is_proportional(costs):
            warn(
                "the costs are not proportional to length, and are charged anew after each of the "
                f"{stretches.junctions():,} junctions; if they are meant for a whole way, give RateCosts"
            )
    no_limit, no_size = np.broadcast_to(np.inf, km.shape), np.broadcast_to(np.array("", object), km.shape)
    return Offers(np.arange(len(km)), C, D, no_limit, no_size)


def _every_size(catalogue: Catalogue, km: Floats) -> Offers:
    count = len(catalogue.size)
    if len(km) * count > MAX_LINKS:
        raise InputError(
            f"{len(km):,} links in {count:,} sizes are beyond the limit of {MAX_LINKS:,} edges; offer fewer sizes"
        )
    C, D = (np.outer(km, rates).ravel() for rates in (catalogue.construction, catalogue.transport))
    max_flow, size = (np.tile(values, len(km)) for values in (catalogue.max_flow, catalogue.size))
    return Offers(np.arange(len(km)).repeat(count), C, D, max_flow, size)


def _transport_rates(catalogue: Catalogue, laid: Laid) -> Floats:
    """That of its size; or else of the smallest that carries as much, or of the largest."""
    order = np.argsort(catalogue.max_flow, kind="stable")
    like = order[np.searchsorted(catalogue.max_flow[order], laid.max_flow).clip(max=len(order) - 1)]
    row = {label: row for row, label in enumerate(catalogue.size)}
    return catalogue.transport[[row.get(label, other) for label, other in zip(laid.size, like, strict=True)]]
