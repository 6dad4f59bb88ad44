"""Why no network can keep to the limits, in the user's own names. Each reason here is a proof."""

from collections.abc import Callable

import numpy as np

from cdpg_pyg.errors import SHOWN_ITEMS, InfeasibleError, first_few
from cdpg_pyg.graph.components import components_without_root
from cdpg_pyg.graph.network import NONE, ROOT, Flags, Indices, positions
from cdpg_pyg.graph.preflow import breadth_first, cut_off_nodes
from cdpg_pyg.instance import Instance
from cdpg_pyg.solver.capacitated.links import Links
from cdpg_pyg.solver.capacitated.tightening import ROUNDING, passage_of, widest_paths


def refuse_if_evidently_impossible(instance: Instance, links: Links, stop: Callable[[], bool]) -> None:
    why = (
        _too_large_a_demand(instance)
        or _too_little_supply(instance)
        or _too_narrow_a_way(instance, links)
        or _too_narrow_a_cut(instance, links, stop)
    )
    if why:
        raise _proven(instance, why)


def indivisible(instance: Instance, links: Links, nodes: Indices) -> InfeasibleError:
    """For these nodes of the core, of which a search has shown that no tree serves them."""
    sources = nodes[passage_of(links.network).least[nodes] > 0]
    names = first_few(_ids(instance, sources))
    return _proven(
        instance,
        f"every way of joining the demand at {names} to a depot overloads a line or a depot, since the network is "
        "a tree and no demand is split",
    )


def _proven(instance: Instance, why: str) -> InfeasibleError:
    if instance.masked:
        return InfeasibleError(
            f"proven impossible for the arcs that the mask kept: {why}. The whole graph may have a network that "
            "keeps to the limits; solve it without AcyclicMask"
        )
    return InfeasibleError(f"proven impossible: {why}")


def _too_large_a_demand(instance: Instance) -> str:
    largest = instance.flow_limits.max(initial=0.0)
    nodes = positions(instance.exceeds(instance.w, largest) & ~instance.is_optional & ~instance.is_root)
    if not len(nodes):
        return ""
    node, label = nodes[instance.w[nodes].argmax()], _size_of(instance, int(instance.flow_limits.argmax()))
    others = f"; so do {first_few([instance.ids[one] for one in nodes if one != node])}" * (len(nodes) > 1)
    return (
        f"source {instance.ids[node]!r} has a demand of {instance.w[node]:,.10g}, and needs more than the largest "
        f"size{label}, whose max flow is {largest:,.10g}{others}"
    )


def _too_little_supply(instance: Instance) -> str:
    supply, demand = instance.supply_limits[instance.roots].sum(), instance.w[~instance.is_optional].sum()
    if not instance.exceeds(demand * (1 - ROUNDING), supply):
        return ""
    return (
        f"the depots are too small in total: their max flow adds up to {supply:,.10g}, and the demand that must "
        f"be served to {demand:,.10g}"
    )


def _too_narrow_a_way(instance: Instance, links: Links) -> str:
    """What must pass one node stays together from there on."""
    network = links.network
    least, width = passage_of(network).least, widest_paths(links, np.zeros(len(network.w)))
    nodes = positions(least * (1 - ROUNDING) > width)
    if not len(nodes):
        return ""
    node = nodes[least[nodes].argmax()]
    wide = links.widest >= least[node] * (1 - ROUNDING)
    reached = breadth_first(network, np.full(1, node, np.int32), wide, np.zeros_like(wide))[0] != NONE
    return (
        f"a demand of {least[node]:,.10g} must pass node {_ids(instance, [node])[0]!r}, and no way from there "
        f"to a depot carries so much. It would have to pass {_exits(instance, links, reached, 'or')}"
    )


def _too_narrow_a_cut(instance: Instance, links: Links, stop: Callable[[], bool]) -> str:
    """The least cut of a maximum flow. It is added up anew, so no rounding in that flow can make a proof."""
    network, count = links.network, len(links.network.w)
    behind = cut_off_nodes(network, links.widest, stop)
    inside, leaving = behind[network.tail] & behind[network.head], behind[network.tail] & ~behind[network.head]
    district = components_without_root(network.tail[inside], network.head[inside], count)
    demand = np.bincount(district, network.w * behind, count)
    carried = np.bincount(district[network.tail[leaving]], links.widest[leaving], count)
    worst = (demand * (1 - ROUNDING) - carried).argmax()
    if behind[ROOT] or not demand[worst] * (1 - ROUNDING) > carried[worst]:
        return ""
    members = behind & (district == worst)
    return (
        f"the demand at {first_few(_ids(instance, positions(members & (network.w > 0))))} adds up to "
        f"{demand[worst]:,.10g}, which is more than all its ways out carry together. It must pass "
        f"{_exits(instance, links, members, 'and')}"
    )


def _exits(instance: Instance, links: Links, members: Flags, joint: str) -> str:
    """The links out of a set of nodes, each with its largest size."""
    network, sizes, texts = links.network, links.sizes, []
    leaving = positions(members[network.tail] & ~members[network.head])
    for link in leaving[np.argsort(-links.widest[leaving], kind="stable")][: 2 * SHOWN_ITEMS]:
        size = sizes.start[link] + sizes.limit[sizes.start[link] : sizes.start[link + 1]].argmax()
        column, node = instance.core.column[sizes.arc[size]], instance.core.node[network.tail[link]]
        if column < len(instance.tail):
            limit, name = instance.flow_limits[column], instance.describe_arc(column) + _size_of(instance, column)
        else:
            limit, name = instance.supply_limits[node], f"depot {instance.ids[node]!r}"
        texts.append(f"{name} (max flow {limit:,.10g})")
    hidden = len(leaving) - len(texts)
    return f" {joint} ".join([*texts, f"{hidden:,} more"] if hidden else texts)


def _size_of(instance: Instance, column: int) -> str:
    return f" {instance.size[column]!r}" if instance.size is not None and instance.size[column] else ""


def _ids(instance: Instance, nodes: Indices | list[int]) -> list[object]:
    """Without the leaves that stand for optional sources."""
    return [instance.ids[node] for node in instance.core.node[nodes] if node < len(instance.w)]
