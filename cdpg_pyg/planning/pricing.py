"""The costs of links and the worth of sites, for both ways of building."""

import numpy as np

from cdpg_pyg.errors import warn
from cdpg_pyg.graph.network import Floats
from cdpg_pyg.io.site_table import Sites
from cdpg_pyg.planning.options import BuildOptions
from cdpg_pyg.planning.uav_costs import UavCosts


def price_links(options: BuildOptions, km: Floats) -> tuple[Floats, Floats]:
    costs = options.costs or UavCosts()
    if isinstance(costs, UavCosts):
        if beyond := int((km > costs.trunk_range_km).sum()):
            warn(
                f"{beyond:,} links are longer than the {costs.trunk_range_km:g} km that the UAV model is meant for"
            )
        if options.streets is not None and costs.shortest_km:
            warn(
                f"the UAV model prices every stretch of street as at least {costs.shortest_km:g} km; "
                "for pipes or cables, give --construction-per-km and --transport-per-km"
            )
    C, D = (np.broadcast_to(np.asarray(values, np.float64), km.shape) for values in costs(km))
    return C, D


def site_values(sites: Sites, options: BuildOptions) -> dict[str, Floats]:
    """The fields ``prize``, ``opening_cost`` and ``max_supply`` of the instance, if it has them."""
    prize = sites.prize if options.prize_per_demand is None else options.prize_per_demand * sites.demand
    values = {}
    if prize is not None:
        values["prize"] = np.where(~sites.is_depot & (sites.demand > 0), prize, np.inf)
    if sites.opening_cost is not None:
        values["opening_cost"] = np.where(sites.is_depot, sites.opening_cost, 0.0)
    if sites.max_supply is not None and np.isfinite(sites.max_supply[sites.is_depot]).any():
        values["max_supply"] = np.where(sites.is_depot, sites.max_supply, np.inf)
    return values
