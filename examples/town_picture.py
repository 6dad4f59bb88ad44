"""The generated town in the README: everyone served, and only those who are worth it."""

from pathlib import Path

from matplotlib import pyplot

from cdpg_pyg import build, solve
from cdpg_pyg.datasets import RateCosts
from cdpg_pyg.plotting import plot_network

town = Path(__file__).with_name("generated-town")
layers = {
    "streets": town / "streets.geojson",
    "depots": town / "plant.geojson",
    "existing": town / "old-main.geojson",
    "avoid": town / "green.geojson",
}

figure, axes = pyplot.subplots(1, 2, figsize=(13, 3.9), layout="constrained")
results = []
for ax, (title, worth) in zip(axes, {"every building": None, "those worth connecting": 2000}.items(), strict=True):
    costs = RateCosts(818_000, 81.9)
    data = build(town / "buildings.geojson", demand="heat_kw", costs=costs, prize_per_demand=worth, **layers)
    results.append(solve(data, gap=0.01))
    plot_network(results[-1], ax).set_title(title)
figure.savefig("town.png", dpi=110)
