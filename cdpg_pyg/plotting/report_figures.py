"""The figures that a planner quotes, as parts of the report."""

from html import escape

from cdpg_pyg.graph.network import positions
from cdpg_pyg.plotting.scenery import Scenery, left_out
from cdpg_pyg.solution import Solution
from cdpg_pyg.solution.summary import cost_parts, format_cost

MOST_LISTED = 200


def costs_by_class(result: Solution) -> dict[str, float]:
    """The parts of J, by their classes in report.css."""
    return {part: getattr(result, part) for part in cost_parts(result.instance)}


def cost_split(result: Solution) -> str:
    names = cost_parts(result.instance) | {"opening": "opening costs"}
    return "\n".join(
        figure_row(names[part].capitalize(), f"{format_cost(cost)} ({cost / (result.objective or 1.0):.1%})", part)
        for part, cost in costs_by_class(result).items()
    )


def network_figures(result: Solution, town: Scenery | None) -> str:
    instance, missed = result.instance, _not_served(result, town)
    served = instance.w[(instance.w > 0) & ~instance.is_root & result.served]
    demand, rows = float(served.sum()), {}
    if town is not None:
        rows["Length"] = _length(metres := float(town.metres.sum()))
        if town.is_existing.any():
            rows["Of that, existing"] = _length(float(town.metres[town.is_existing].sum()))
    rows["Sites served"] = f"{len(served):,} of {len(served) + len(missed):,}"
    rows["Demand served"] = format_amount(
        demand
    ) + f" of {format_amount(demand + sum(one for _, one in missed))}" * bool(missed)
    if town is not None and metres:
        rows["Demand for each metre"] = format_amount(demand / metres)
    if len(instance.roots) > 1:
        rows["Depots used"] = f"{int((result.flow[instance.roots] > 0).sum()):,} of {len(instance.roots):,}"
    return "\n".join(figure_row(name, value) for name, value in rows.items())


def not_served_list(result: Solution, town: Scenery | None) -> str:
    if not (missed := sorted(_not_served(result, town), key=lambda site: -site[1])):
        return ""
    rows = [figure_row(escape(name), format_amount(demand), "small") for name, demand in missed[:MOST_LISTED]]
    if len(missed) > MOST_LISTED:
        rows.append(f'<p class="small">And {len(missed) - MOST_LISTED:,} more.</p>')
    summary = f"<summary>Not served: {len(missed):,}, by demand</summary>"
    return f'<details id="not-served">{summary}{"".join(rows)}</details>'


def _not_served(result: Solution, town: Scenery | None) -> list[tuple[str, float]]:
    instance = result.instance
    missed = [(str(instance.ids[node]), float(instance.w[node])) for node in positions(left_out(result))]
    return missed + ([] if town is None else list(town.lost.items()))


def figure_row(name: str, value: str, style: str = "") -> str:
    return f'<p class="row {style}"><span>{name}</span><span>{value}</span></p>'


def _length(metres: float) -> str:
    return f"{metres:,.0f} m" if metres < 10_000 else f"{metres / 1000:,.2f} km"


def format_amount(value: float) -> str:
    return f"{value:,.1f}".removesuffix(".0") if value >= 100 else f"{value:.3g}"
