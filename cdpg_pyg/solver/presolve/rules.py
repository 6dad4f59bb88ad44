"""The table of rules, and the loop that applies them. They assume that no arc has a limit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.network import Flags, Network
from cdpg_pyg.graph.undirected import Undirected, steiner_nodes, undirected
from cdpg_pyg.solver.presolve.blocks import split_blocks
from cdpg_pyg.solver.presolve.chains import merge_chains
from cdpg_pyg.solver.presolve.dominance import drop_long_ways, drop_parallel_arcs
from cdpg_pyg.solver.presolve.edit import Edit, new_edit
from cdpg_pyg.solver.presolve.forced import fix_forced_arcs, merge_free_edges
from cdpg_pyg.solver.presolve.reduction import Reduction
from cdpg_pyg.solver.presolve.series import join_series
from cdpg_pyg.solver.presolve.small_components import solve_small
from cdpg_pyg.solver.presolve.steiner.bottleneck import drop_long_edges
from cdpg_pyg.solver.presolve.steiner.contraction import contract_short_edges
from cdpg_pyg.solver.presolve.steiner.low_degree import bypass_junctions


@dataclass(frozen=True)
class PresolveParams:
    """How long the rules are applied.

    Attributes:
        least_gain: Another pass follows if the last has removed this share of the arcs.
        least_edit: An edit is worth building the network anew if it touches this share of the arcs, or more
            in a dense network.
        subset_work: A component is solved outright if that takes at most this work for each of its nodes.
        walk_scans: The arcs that one search for bottleneck distances may scan.
    """

    least_gain: float = 0.02
    least_edit: float = 0.002
    subset_work: float = 3_000
    walk_scans: int = 100


class View:
    """A network, with what several rules need to know of it."""

    def __init__(self, network: Network, params: PresolveParams) -> None:
        self.network, self.params = network, params

    @cached_property
    def steiner(self) -> Flags:
        return steiner_nodes(self.network)

    @cached_property
    def edges(self) -> Undirected:
        return undirected(self.network, self.steiner)


class Rule(NamedTuple):
    name: str  # as results show it
    edit: Callable[[View, Edit], None]
    steiner_only: bool = False
    two_way: bool = False  # it fixes edges without their direction
    uses_subsets: bool = False


_steiner_rule, _subset_rule = partial(Rule, steiner_only=True), partial(Rule, uses_subsets=True)
RULES = (
    Rule("free edges", lambda view, edit: merge_free_edges(view.network, edit)),
    Rule("blocks", lambda view, edit: split_blocks(view.network, edit)),
    Rule("parallel arcs", lambda view, edit: drop_parallel_arcs(view.network, edit)),
    Rule("forced arcs", lambda view, edit: fix_forced_arcs(view.network, edit)),
    Rule("series", lambda view, edit: join_series(view.network, edit)),
    _subset_rule("small pieces", lambda view, edit: solve_small(view.network, edit, view.params.subset_work)),
    # These two treat the directions of an edge differently, which would end the Steiner tests.
    Rule("chains", lambda view, edit: merge_chains(view.network, edit, ~view.steiner)),
    Rule("long ways", lambda view, edit: drop_long_ways(view.network, edit, ~view.steiner)),
    _steiner_rule("long edges", lambda view, edit: drop_long_edges(view.edges, edit, view.params.walk_scans)),
    _steiner_rule("short edges", lambda view, edit: contract_short_edges(view.edges, edit), two_way=True),
    _steiner_rule("low degree", lambda view, edit: bypass_junctions(view.edges, edit, view.params.walk_scans)),
)


def presolve(
    reduction: Reduction, rules: tuple[Rule, ...], params: PresolveParams, stop: Callable[[], bool]
) -> None:
    """Apply the rules in turn until they gain little. ``reduction`` is valid wherever it is stopped."""
    view, arcs = View(reduction.network, params), np.inf
    while 0 < len(view.network.head) < (1 - params.least_gain) * arcs:
        arcs = len(view.network.head)
        for rule in rules:
            if stop() or not len(view.network.head):
                return
            if rule.steiner_only and not view.steiner.any():
                continue
            edit = new_edit(view.network)
            rule.edit(view, edit)
            if _is_worthwhile(view.network, edit, params.least_edit):
                reduction.apply(rule.name, edit, rule.two_way)
                view = View(reduction.network, params)


def _is_worthwhile(network: Network, edit: Edit, share: float) -> bool:
    """A single bridge may cut the network in half, so the demand that an edit moves counts too."""
    arcs, touched = len(network.head), int(np.count_nonzero(edit.dropped | edit.fixed))
    dense_share = min(share * arcs / len(network.w) / 4, 0.1)  # there, a few arcs less change nothing
    return touched > dense_share * arcs or (
        touched > 0 and np.abs(edit.w - network.w).sum() > 0.1 * network.w.sum()
    )
