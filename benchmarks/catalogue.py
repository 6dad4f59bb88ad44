"""Kotka from its layers to a report, with a catalogue of 17 sizes and without: the peak memory of each command."""

import json
import sys
import tempfile
from pathlib import Path

from harness import check_folder, data_folder, measure, print_table, run_command, verdict

CDPG = sys.executable, "-m", "cdpg_pyg"


def from_layers(out: Path, *costs: object) -> tuple[float, float, dict[str, float]]:
    """The megabytes of building and of solving, and the result's figures."""
    kotka, town, network = data_folder() / "gis/kotka", out / "town", out / "network"
    layers = kotka / "buildings.geojson", "--streets", kotka / "streets.geojson", "--demand-per-m2", 0.08
    building = measure([*CDPG, "build", *layers, "--depot-at", 26.930037, 60.52356, *costs, "--out", town])[1]
    for limit in ["--time-limit", 1], []:  # the first time may compile
        solving = measure([*CDPG, "solve", town, *limit, "--out", network])[1]
    figures = json.loads((network / "result.json").read_text())
    check_folder(town, network, figures["objective"])
    return building, solving, figures


def main(out: Path) -> None:
    runs = {
        "rates": from_layers(out, "--construction-per-km", 818_000, "--transport-per-km", 81.9),
        "catalogue": from_layers(out, "--catalogue", data_folder() / "catalogues/topotherm.csv"),
    }
    rows = [
        [name, f"{building:.0f}", f"{solving:.0f}", f"{figures['objective']:,.0f}", f"{figures['gap']:.2%}"]
        for name, (building, solving, figures) in runs.items()
    ]
    print_table(["costs", "build, MB", "solve and report, MB", "J", "gap"], rows)
    ratio = max(runs["catalogue"][:2]) / max(runs["rates"][:2])
    print(f"\nThe catalogue takes {ratio:.2f} times the memory; at most 2: {verdict(ratio <= 2)}")
    folder, layers = data_folder() / "capacity/sized-kotka", runs["catalogue"][2]
    edges = run_command(["solve", folder], folder)
    apart = layers["objective"] / edges["objective"] - 1
    within = verdict(abs(apart) <= min(layers["gap"], edges["gap"]))
    print(f"Its J differs by {apart:+.2%} from that through repeated edges; within the gap: {within}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
