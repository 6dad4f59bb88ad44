"""``auto`` on a generated city of ten times the size of city-17k. Each solve has a process of its own."""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from harness import data_folder, print_table, verdict

from cdpg_pyg import read, solve
from cdpg_pyg.datasets.catalog import TABLE_3, Size
from cdpg_pyg.datasets.cities import generate_city
from cdpg_pyg.pyg import to_data


def measure(path: Path | None) -> tuple[int, float, float, float]:
    data = (
        read(path) if path else to_data(generate_city(Size(*(10 * count for count in TABLE_3[1])), 0, "tenfold"))
    )
    result = solve(data)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return data.num_edges // 2, result.seconds, result.gap, peak / 1e9


if __name__ == "__main__":
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        small, large = pool.map(measure, [data_folder() / "city-17k", None])
    rows = [
        [f"{edges:,}", f"{seconds:.1f}", f"{gap:.2%}", f"{peak:.2f} GB"]
        for edges, seconds, gap, peak in (small, large)
    ]
    print_table(["edges", "seconds", "gap", "peak memory"], rows)
    ratio = large[1] / small[1]
    print(f"\n{ratio:.1f} times the time, {verdict(ratio <= 15 and large[3] < 8)}")
