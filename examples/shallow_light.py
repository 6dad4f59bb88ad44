"""Shallow-light: a tree nearly as cheap as the spanning tree, whose paths are nearly the shortest on average."""

import numpy as np
import pandas as pd

from cdpg_pyg import build, solve, tradeoff
from cdpg_pyg.datasets import RateCosts
from cdpg_pyg.plotting import plot_tradeoff

x, y = np.random.default_rng(0).uniform(-1, 1, (2, 100))  # generated
data = build(pd.DataFrame({"x": x, "y": y, "demand": 1}), depot_at=(0, 0), costs=RateCosts(1, 1))
lightest, shallowest = solve(data, "mst").construction, solve(data, "spt").routing
curve = tradeoff(data, effort=0.2)
trees = [point.result for point in curve]
chosen = min(trees, key=lambda tree: max(tree.construction / lightest, tree.routing / shallowest))
print(f"{chosen.construction / lightest:.2f} times as dear, {chosen.routing / shallowest:.2f} times as long")
plot_tradeoff(curve).figure.savefig("shallow_light.png")
