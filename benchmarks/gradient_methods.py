"""``cdpg fit`` against the published figure, and the tuned gradient stage against the paper's method."""

from collections.abc import Iterator
from pathlib import Path
from statistics import mean, stdev

from harness import data_folder, print_table, run_command, verdict

from cdpg_pyg import read, solve

PUBLISHED_GBA_9 = 619_100
TARGETS = {"GBA-9": 615_000, "city-3k": 178_000, "city-17k": 1_322_000}
PAPER_CONFIG = Path(__file__).parents[1] / "configs" / "paper.yaml"


def fidelity(path: Path) -> None:
    fit = ["fit", "--config", PAPER_CONFIG, "--data.instance", path, "--seed_everything"]
    costs = [run_command([*fit, seed], path)["objective"] for seed in range(3)]
    off = mean(costs) / PUBLISHED_GBA_9 - 1
    print(f"cdpg fit with paper.yaml: {mean(costs):,.0f} ± {stdev(costs):.0f}, {off:+.2%} against the published J")


def tuned(folder: Path) -> Iterator[list[object]]:
    for name, target in TARGETS.items():
        path = folder / name
        paper, ours = (run_command(["solve", path, "--quiet", "--method", m], path) for m in ("paper", "cdpg"))
        history = solve(read(path), "cdpg").history
        passed = next(seconds for seconds, objective in history if objective < paper["objective"])
        yield [
            name,
            f"{paper['objective']:,.0f} in {paper['seconds']:.1f} s",
            f"{ours['objective']:,.0f} in {ours['seconds']:.1f} s",
            f"{target:,} {verdict(ours['objective'] <= target)}",
            f"{paper['seconds'] / passed:.0f} times sooner",
            f"{ours['gigabytes']:.2f} GB",
        ]


if __name__ == "__main__":
    fidelity(data_folder() / "GBA-9")
    print_table(["instance", "paper", "cdpg", "target", "passes paper's J", "peak memory"], tuned(data_folder()))
