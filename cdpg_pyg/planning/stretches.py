"""A drone's costs on links that end at junctions, where it does not land."""

from typing import NamedTuple

import numpy as np
import scipy

from cdpg_pyg.errors import InputError
from cdpg_pyg.graph.network import Floats
from cdpg_pyg.io.site_table import Sites
from cdpg_pyg.planning.costs import UavCosts


class Stretches(NamedTuple):
    """The ends of links that are parts of a way. The sites come first, and the other nodes are junctions."""

    u: np.ndarray
    v: np.ndarray
    sites: Sites

    def junctions(self) -> int:
        return max(int(np.append(self.u, self.v).max(initial=0)) + 1 - len(self.sites.ids), 0)


def flight_costs(costs: UavCosts, km: Floats, stretches: Stretches, on_streets: bool) -> tuple[Floats, Floats]:
    """Within its range, a flight costs its length and one battery, of which each of its two ends pays half."""
    u, v, sites = stretches
    one_battery_km = costs.range_km * (1 - costs.take_off_energy / costs.battery_energy)
    if stretches.junctions():
        _check_range(km, stretches, one_battery_km)
    landings = (np.stack([u, v]) < len(sites.ids)).sum(axis=0)
    C = costs.construction_per_km * km
    battery = costs.battery_price / costs.battery_cycles
    D = costs.transport_scale * (costs.flight_per_km * km + landings / 2 * battery)
    is_whole = (landings == 2) & ((km > one_battery_km) | (not on_streets))
    C[is_whole], D[is_whole] = costs(km[is_whole])
    return C, D


def _check_range(km: Floats, stretches: Stretches, most_km: float) -> None:
    u, v, sites = stretches
    count = len(sites.ids) + stretches.junctions()
    links = scipy.sparse.csr_array((km, (u, v)), (count, count))
    depots = np.flatnonzero(sites.is_depot)
    way = scipy.sparse.csgraph.dijkstra(links, directed=False, indices=depots, min_only=True)[: len(sites.ids)]
    way[sites.demand == 0] = 0
    if way.max() > most_km:
        raise InputError(
            f"site {sites.ids[way.argmax()]!r} is {way.max():,.1f} km from a depot, and one battery lasts "
            f"{most_km:,.1f} km: the UAV model cannot price such a flight along --streets or --existing; give "
            "--construction-per-km and --transport-per-km, or raise --uav range_km, or leave those layers out"
        )
