"""Cable-trench: a trench is dug once, and every building gets its own cable to the hub."""

import numpy as np
import pandas as pd

from cdpg_pyg import build, solve, to_pandas
from cdpg_pyg.datasets import RateCosts

x, y = np.random.default_rng(0).uniform(0, 2, (2, 80))  # generated, in km
buildings = pd.DataFrame({"x": x, "y": y, "demand": 1})
data = build(buildings, depot_at=(1, 1), costs=RateCosts(construction_per_km=40_000, transport_per_km=3_000))
result = solve(data)
print(f"{result.construction / 40_000:.1f} km of trench, {result.routing / 3_000:.1f} km of cable")
print(to_pandas(result).nlargest(3, "flow"))
