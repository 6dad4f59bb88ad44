"""The lines and the points of a result, with their attributes, for every geographic format."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cdpg_pyg.graph.network import NONE, Flags, Floats, positions
from cdpg_pyg.io.tree_table import built_edges, id_texts, load_columns
from cdpg_pyg.solution import Solution
from cdpg_pyg.solution.materials import has_limits

if TYPE_CHECKING:
    from cdpg_pyg.io.gis.town_map import Routes, TownMap


class Points(NamedTuple):
    lonlat: Floats
    fields: dict[str, np.ndarray]
    site: np.ndarray  # the place of each among the map's sites, or NONE


def tree_nodes(result: Solution) -> Flags:
    """With every root, and with the top of a tree that has none."""
    in_tree = (result.parent != NONE) | result.instance.is_root | result.served
    in_tree[result.parent[result.parent != NONE]] = True
    return in_tree


def line_fields(result: Solution, routes: "Routes | None") -> dict[str, np.ndarray]:
    """The columns of tree.csv, and more for an instance that was built from layers."""
    edges = built_edges(result, id_texts(result.instance.ids))
    texts = "node", "parent", "size"
    fields = {name: np.array(values, object if name in texts else np.float64) for name, values in edges.items()}
    if routes is None:
        return fields
    cost = fields["construction"] + fields["flow"] * fields["transport"]
    return fields | {"cost": cost, "length_m": routes.metres, "kind": routes.kind}


def points(result: Solution, town: "TownMap | None") -> Points:
    """The nodes of the tree, and every site, even one that is no node."""
    instance = result.instance
    assert instance.lonlat is not None
    site_node = np.empty(0, np.int64) if town is None else town.site_nodes(instance.ids)
    site = np.full(len(instance.w), NONE)
    site[site_node[site_node != NONE]] = positions(site_node != NONE)
    is_site = (instance.w > 0) | (site != NONE)
    fields: dict[str, Any] = {
        "node": np.array(id_texts(instance.ids), object),
        "type": np.where(instance.is_root, "root", np.where(is_site, "source", "junction")).astype(object),
        "demand": instance.w,
        "flow": result.flow,
    }
    if town is not None or instance.choices:
        fields["served"] = np.where(instance.is_root, result.flow > 0, result.served)
    if has_limits(instance.supply_limits):
        fields |= {name: np.where(instance.is_root, one, np.nan) for name, one in load_columns(result).items()}
    nodes = positions(tree_nodes(result) | is_site)
    found = Points(instance.lonlat[nodes], {name: values[nodes] for name, values in fields.items()}, site[nodes])
    return found if town is None else _with_lost_sites(found, town, positions(site_node == NONE))


def _with_lost_sites(found: Points, town: "TownMap", lost: np.ndarray) -> Points:
    more = dict.fromkeys(found.fields, np.full(len(lost), np.nan))
    more |= {name: values[lost] for name, values in town.sites.fields.items()}
    more |= {
        "type": np.full(len(lost), "source", object),
        "flow": np.zeros(len(lost)),
        "served": np.zeros(len(lost), bool),
    }
    return Points(
        np.concatenate([found.lonlat, town.site_centres(lost)]),
        {name: np.concatenate([values, more[name]]) for name, values in found.fields.items()},
        np.concatenate([found.site, lost]),
    )
