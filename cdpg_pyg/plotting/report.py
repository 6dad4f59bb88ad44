"""One HTML file that shows a result, and needs no network."""

import base64
import hashlib
import json
import os
from dataclasses import replace
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from cdpg_pyg.errors import OverloadError
from cdpg_pyg.graph.network import NONE, Indices, lookup, positions
from cdpg_pyg.instance.attributes import ATTRIBUTES
from cdpg_pyg.io.atomic import write_files
from cdpg_pyg.io.results import result_stamp
from cdpg_pyg.methods.baselines.classic_trees import mst, spt
from cdpg_pyg.plotting.layout import lay_out, scenery
from cdpg_pyg.plotting.plots import convergence
from cdpg_pyg.plotting.report_figures import (
    cost_split,
    costs_by_class,
    network_figures,
    not_served_list,
    sizes_section,
)
from cdpg_pyg.plotting.report_map import legend, map_data
from cdpg_pyg.solution import Solution, evaluate_tree, format_cost, format_gap, tree_from_parents, with_arrays


def write_report(result: Solution, path: str | os.PathLike[str]) -> None:
    """Write a page with the network, its costs, its gap, its savings and the convergence of the search.

    An instance that was built from layers is drawn on its streets and footprints, and has its length given.
    One with sizes gets a bill of materials, and its lines are coloured by size or by how full they are.

    Args:
        result: What :func:`~cdpg_pyg.solve` or :func:`~cdpg_pyg.evaluate` returned.
        path: The HTML file. It holds all that it needs, and opens without a network.

    Example:
        >>> import pandas as pd
        >>> from cdpg_pyg import build, solve
        >>> from cdpg_pyg.plotting import write_report
        >>> data = build(pd.DataFrame({"x": [3, 3], "y": [0, 4], "demand": [2, 1]}), depot_at=(0, 0))
        >>> write_report(solve(data), "report.html")
    """
    path = Path(path).expanduser()
    write_files(path.parent, {path.name: _page(with_arrays(result)).encode(errors="replace")})


def _page(result: Solution) -> str:
    page, style, script = (
        files(__package__).joinpath(f"report.{ending}").read_text("utf-8") for ending in ("html", "css", "js")
    )
    layout = lay_out(result)
    town, bill = scenery(result, layout), result.bill_of_materials
    return Template(page).substitute(
        stamp=result_stamp(result),
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        title=escape(result.instance.label),
        sizes=result.instance.sizes,
        objective=format_cost(result.objective),
        verdict=result.verdict,
        lower_bound=format_cost(result.lower_bound),
        gap=format_gap(result.gap),
        edges=f"{int((result.parent != NONE).sum()):,}",
        run=escape(result.provenance),
        split=cost_split(result),
        figures=network_figures(result, town),
        not_served=not_served_list(result, town),
        sizes_section=sizes_section(result, bill),
        legend=legend(result, town),
        comparison=_comparison(result),
        convergence=_convergence(result),
        note="" if layout.is_map else "There are no coordinates, so this is a diagram of the tree, not a map.",
        # With no "<" in it, no id can end the element.
        network=json.dumps(map_data(result, layout, town, bill), separators=(",", ":")).replace("<", "\\u003c"),
    )


def _simpler_networks(result: Solution) -> dict[str, Solution | None]:
    """They serve the same sources, and open no other depot, so that only the ways differ.

    Under limits each line gets the cheapest size that carries its flow. None stands for a tree that is overloaded.
    """
    instance = same = result.instance
    if instance.choices:
        if not result.served.any():
            return {}
        is_closed = (instance.depot_costs > 0) & (result.flow == 0)
        same = replace(
            instance,
            head=np.where(is_closed[instance.tail], instance.tail, instance.head),  # nothing passes through them
            w=instance.w * result.served,
            roots=positions(instance.is_root & ~is_closed),
            prize=np.full(len(instance.w), np.inf),
            opening_cost=None,
        )
    if instance.limits:  # a catalogue often has no transport, and then the way is measured by its cost
        no_limits: dict[str, Any] = {name: None for name, row in ATTRIBUTES.items() if row.kind == "limit"}
        same = replace(same, D=same.D if same.D.any() else same.C, **no_limits)
    return {
        name: _sized(result, same.tree_from_core(method(same)))
        for name, method in (("Minimum spanning tree", mst), ("Shortest-path tree", spt))
    }


def _sized(result: Solution, tree: Indices) -> Solution | None:
    instance = result.instance
    if instance.limits:
        tree = tree_from_parents(instance, lookup(instance.head, tree), served=result.served)
    try:
        return evaluate_tree(instance, tree, served=result.served)
    except OverloadError:
        return None


def _comparison(result: Solution) -> str:
    trees = {"This network": result, **_simpler_networks(result)}
    dearest, blocks = max(tree.objective for tree in trees.values() if tree) or 1.0, []
    for name, tree in trees.items():
        if tree is None:
            blocks.append(f'<div class="tree"><p class="row"><span>{name}</span><b>overloaded</b></p></div>')
            continue
        saving = tree.objective - result.objective
        if tree is result:
            remark = f"Construction is {result.construction / (result.objective or 1.0):.1%} of it."
        else:
            share = f" ({abs(saving) / tree.objective:.1%})" if tree.objective else ""
            verb = "saves" if saving >= 0 else "is dearer by"
            remark = f"This network {verb} {format_cost(abs(saving))}{share}."
        parts = costs_by_class(tree)
        bars = "".join(
            f'<i class="{part}" style="width:{cost / dearest:.2%}"></i>' for part, cost in parts.items()
        )
        split = " + ".join(f'<span class="{part}">{format_cost(cost)}</span>' for part, cost in parts.items())
        blocks.append(
            f'<div class="tree"><p class="row"><span>{name}</span><b>{format_cost(tree.objective)}</b></p>'
            f'<div class="bar">{bars}</div><p class="small">{split}</p><p class="small">{remark}</p></div>'
        )
    return "\n".join(blocks)


def _convergence(result: Solution) -> str:
    if not result.history:
        return '<p class="small">This tree was given, not searched for.</p>'
    seconds, costs = convergence(result)
    x = 4 + 312 * seconds / (seconds.max() or 1.0)
    y = 120 - 100 * (costs - result.lower_bound) / ((costs.max() - result.lower_bound) or 1.0)
    steps = dict.fromkeys(f"H{across:.1f}V{down:.1f}" for across, down in zip(x, y, strict=True))
    return (
        '<svg viewBox="0 0 320 140" role="img" aria-label="Total cost against time">'
        f'<path class="bound" d="M4 120H316"/><path class="curve" d="M{x[0]:.1f} {y[0]:.1f}{"".join(steps)}"/>'
        f'<text x="4" y="12">first tree: {format_cost(costs[0])}</text>'
        f'<text x="4" y="135">lower bound: {format_cost(result.lower_bound)}</text>'
        f'<text x="316" y="135" text-anchor="end">{seconds.max():.2f} s</text></svg>'
    )
