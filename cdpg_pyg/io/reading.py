"""An instance together with the tables that it came from, and a few lines on how they were understood."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from cdpg_pyg.errors import first_few
from cdpg_pyg.instance import Instance
from cdpg_pyg.io.tables.table import Table


class Reading(NamedTuple):
    instance: Instance
    tables: Sequence[Table] = ()  # the nodes or sites first

    def summary(self) -> str:
        instance = self.instance
        roots = [instance.ids[root] for root in instance.roots.tolist()]
        demand = instance.w[~instance.is_root].sum()
        depots = f"depot{'s' * (len(roots) > 1)} {first_few(roots)}"
        totals = [f"{instance.label}: {instance.sizes}", f"total demand {demand:,.10g}"]
        totals.append(depots if roots else "the tree may lie anywhere")
        if "prize" in instance.choices:
            prizes = instance.prizes[instance.is_optional]
            totals.append(f"{len(prizes):,} of the sources optional, with prizes of {prizes.sum():,.10g} in all")
        if "opening_cost" in instance.choices:
            totals.append(f"opening costs of {instance.depot_costs.sum():,.10g} in all")
        return "\n".join([*map(describe, self.tables), "; ".join(totals + _limits(instance))])


def _limits(instance: Instance) -> list[str]:
    """So that a limit in another unit than the demand stands out."""
    found = []
    if instance.size is not None and (count := len(set(instance.size) - {""})):
        found.append(f"{count:,} size{'s' * (count != 1)}")
    for owners, limits in ("edges", instance.flow_limits), ("depots", instance.supply_limits):
        if len(limits := limits[limits < math.inf]):
            ends = dict.fromkeys(f"{end:,.10g}" for end in (limits.min(), limits.max()))
            found.append(f"{owners} with a max flow of {' to '.join(ends)}")
    return found


def describe(table: Table) -> str:
    columns = []
    for role in table.roles:
        heading, remark = table.heading(role), table.remarks.get(role)
        columns.append(role + f" = {heading!r}" * (heading != role) + (f" ({remark})" if remark else ""))
    unused = [heading[:40] for heading in table.unused_headings()]
    passed_over = f"; passed over {first_few(unused)}" if unused else ""
    return f"Read {table.source}: {len(table):,} row{'s' * (len(table) != 1)} of {', '.join(columns)}{passed_over}"
