"""Flow limits and pipe sizes: capacitated spanning trees, 17 sizes on real streets, and generated wind farms.

Name some of the tables to get only those.
"""

import math
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

import numpy as np
import pandas as pd
from harness import checked, data_folder, print_table, verdict

from cdpg_pyg import Result, build, read, solve, write

DATA = data_folder()
Rows = Iterator[list[object]]


def spanning_trees() -> Rows:
    excess = []
    for name, best in pd.read_csv(DATA / "capacity/best.csv").values:
        folder = DATA / "capacity" / name
        result = checked(solve(read(folder), time_limit=10), folder)
        assert result.lower_bound <= best, name
        excess.append(result.objective / best - 1)
        gap = "optimal" if result.optimal else f"{result.gap:.1%}"
        yield [name, f"{result.objective:.0f}", best, f"{excess[-1]:.2%}", gap, verdict(excess[-1] <= 0.02)]
    yield ["mean", "", "", f"{mean(excess):.2%}", "", verdict(mean(excess) <= 0.005)]


def sized_afterwards(result: Result, folder: Path) -> float:
    """J when each line of the tree gets the cheapest of the folder's sizes that carries its flow."""
    with tempfile.TemporaryDirectory() as out:
        write(result, out)
        tree = pd.read_csv(Path(out, "tree.csv"), usecols=["node", "parent", "flow"])
    edges = pd.read_csv(folder / "edges.csv.gz")
    arcs = pd.concat([edges, edges.rename(columns={"u": "v", "v": "u"})])
    sizes = tree.merge(arcs, left_on=["node", "parent"], right_on=["u", "v"])
    sizes["cost"] = (sizes["construction"] + sizes["flow"] * sizes["transport"]).where(
        sizes["flow"] <= sizes["max flow"], math.inf
    )
    return sizes.groupby("node")["cost"].min().sum()


def streets() -> Rows:
    folder = DATA / "capacity/sized-kotka"
    data = read(folder)
    unlimited = data.clone()
    del unlimited.max_flow
    afterwards = {
        "the optimum of heat-kotka, sized afterwards": sized_afterwards(solve(read(DATA / "heat-kotka")), folder),
        "the tree with the limits taken out, sized afterwards": sized_afterwards(solve(unlimited), folder),
    }
    for work, cost in afterwards.items():
        yield [work, f"{cost:,.0f}", "", "", ""]
    for work, limit in ("no options", None), ("60 s", 60):
        result = checked(solve(data, time_limit=limit), folder)
        met = result.gap <= 0.03 and result.objective < min(afterwards.values())
        yield [work, f"{result.objective:,.0f}", f"{result.gap:.2%}", f"{result.seconds:.1f}", verdict(met)]


def generated_farm(turbines: int) -> pd.DataFrame:
    """Equal turbines on a jittered grid of 1 km, around one substation."""
    side = math.ceil(math.sqrt(turbines))
    grid = np.column_stack(np.divmod(np.arange(turbines), side)) - (side - 1) / 2
    x, y = np.vstack([[0.5, 0], grid + np.random.default_rng(0).uniform(-0.2, 0.2, grid.shape)]).T
    return pd.DataFrame({"id": range(turbines + 1), "x": x, "y": y, "demand": [0] + [1] * turbines})


def farms() -> Rows:
    cables = pd.DataFrame({"size": [*"SML"], "max flow": [7, 10, 13], "construction per km": [430, 480, 610]})
    for turbines in 80, 200, 1_000, 10_000:
        data = build(generated_farm(turbines), depot=0, unit="km", catalogue=cables)
        for limit in 10, 60:
            result = solve(data, time_limit=limit)
            figures = f"{result.objective:,.0f}", f"{result.gap:.1%}", f"{result.seconds:.0f}"
            yield [f"{turbines:,}", *figures, "none"]


TABLES = {
    "spanning_trees": (spanning_trees, ["instance", "J", "best known", "above it", "gap"]),
    "streets": (streets, ["sized-kotka", "J", "gap", "seconds"]),
    "farms": (farms, ["generated turbines", "J", "gap", "seconds"]),
}

if __name__ == "__main__":
    for table in sys.argv[1:] or TABLES:
        rows, header = TABLES[table]
        print_table([*header, "target"], rows())
