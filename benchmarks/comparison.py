"""Every method on the reference instances, and the paper's studies on GBA-9, all through ``cdpg bench``.

The runs are kept in out/comparison, so this resumes. Each has one thread, and one runs on each core.
"""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
from harness import data_folder, print_table

from cdpg_pyg.graph.jit import usable_cores
from cdpg_pyg.plotting.plots import png

HERE = Path(__file__).parent
OUT = Path("out/comparison")
NETWORKS = {"GBA-9": 20, "city-3k": 3, "road-chicago": 3, "road-berlin": 3, "city-17k": 1}  # with their seeds
STUDIES, STUDY_SEEDS = ("table5", "figure2", "figure4", "figure5"), 3
PLOTTED = "GBA-9", "city-17k", "road-berlin"


def bench(config: Path | str, instances: Path, seeds: int, out: str) -> pd.DataFrame:
    flags = {"--instances": instances, "--seeds": seeds, "--workers": usable_cores(), "--out": OUT / out}
    command = [sys.executable, "-m", "cdpg_pyg", "bench", config, *(f"{k}={v}" for k, v in flags.items())]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=os.environ | {"PYTHONPATH": str(HERE)})
    return pd.read_csv(OUT / out / "summary.csv")


def print_networks(rows: pd.DataFrame) -> None:
    cells = rows.assign(
        cell=[
            f"{row.objective:,.0f} in {row.seconds:.3g} s" if row.runs else row.status for row in rows.itertuples()
        ]
    ).pivot(index="method", columns="instance", values="cell")
    print_table(["method", *NETWORKS], cells.loc[rows.method.unique(), list(NETWORKS)].itertuples())


def print_steiner(rows: pd.DataFrame, published: pd.DataFrame) -> None:
    rows = rows[rows.runs > 0].merge(published, left_on="instance", right_on="file")
    rows = rows.assign(excess=rows.objective / rows.upper - 1, track=rows.instance.str.split("-").str[0])
    print_table(
        ["files", "method", "solved", "above published", "mean seconds"],
        (
            [*key, len(own), f"{own.excess.mean():.2%}", f"{own.seconds.mean():.2g}"]
            for key, own in rows.groupby(["track", "method"])
        ),
    )


def draw_quality(figure, rows: pd.DataFrame) -> None:
    methods = [name for name in rows.method.unique() if " " not in name]  # without the ablations
    for ax, instance in zip(figure.subplots(1, len(PLOTTED)), PLOTTED, strict=True):
        own = rows[rows.instance == instance].set_index("method")
        for method, marker in zip(methods, "*os^vDPX<>hpd8", strict=True):
            if not rows.runs[rows.method == method].any():
                continue
            size = 14 if method == "auto" else 7
            ax.loglog(own.seconds[method], 100 * own.gap[method], marker, markersize=size, label=method)
        title = instance + " (generated)" * instance.startswith("city")
        ax.set(title=title, xlabel="seconds on one thread", ylabel="gap to the lower bound, %")
        ax.grid(alpha=0.3)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))


if __name__ == "__main__":
    folder = data_folder()
    networks = pd.concat(bench(HERE / "networks.yaml", folder / name, n, name) for name, n in NETWORKS.items())
    print_networks(networks)
    (OUT / "quality.png").write_bytes(png(lambda figure: draw_quality(figure, networks), (12, 4)))
    print_steiner(
        bench(HERE / "pace.yaml", folder / "pace/*.gr", 1, "pace"), pd.read_csv(folder / "pace/best.csv")
    )
    for study in STUDIES:
        bench(study, folder / "GBA-9", STUDY_SEEDS, study)
    print(f"\nThe full tables and plots are in {OUT}.")
