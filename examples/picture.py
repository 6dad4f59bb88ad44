"""The picture in the README: cable trenches for the sites of a generated city, at three prices of transport."""

import pandas as pd
from matplotlib import pyplot

from cdpg_pyg import CDPGDataset, build, solve
from cdpg_pyg.datasets import RateCosts
from cdpg_pyg.plotting import plot_network

city = CDPGDataset("datasets", name="city-9")[0]
sites = pd.DataFrame({"x": city.pos[:, 0], "y": city.pos[:, 1], "demand": city.w / city.w.sum()})
sites = sites[sites.x.abs().lt(45) & sites.y.abs().lt(45)]

figure, axes = pyplot.subplots(1, 3, figsize=(12, 4.3), layout="constrained")
for ax, (price, title) in zip(axes, {1: "low", 40: "medium", 1500: "high"}.items(), strict=True):
    result = solve(build(sites, depot=0, costs=RateCosts(1, price)))
    plot_network(result, ax).set_title(f"{title} cost of transport")
figure.savefig("city.png", dpi=110)
