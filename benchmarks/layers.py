"""From GIS layers to a report for Kotka, and building for a generated town of 100,000 footprints."""

import json
import os
import subprocess
import sys
import tempfile
import time
from multiprocessing import get_context
from pathlib import Path

RATES = "--demand-per-m2", 0.08, "--construction-per-km", 818_000, "--transport-per-km", 81.9
KOTKA_FILES = {
    "GeoJSON": ("buildings.geojson", "streets.geojson"),
    "Shapefile": ("buildings.shp", "streets.shp"),
    "OSM": ("original.osm.pbf", "original.osm.pbf"),
}
FOOTPRINTS, BLOCKS, BLOCK_METRES = 100_000, 112, 100


def cdpg(*arguments: object) -> tuple[float, float]:
    """The seconds and the peak gigabytes of the command, in a process of its own."""
    began = time.perf_counter()
    command = [sys.executable, "-W", "ignore", "-m", "cdpg_pyg", *map(str, arguments), "--quiet"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, process.returncode, usage = os.wait4(process.pid, 0)
    if process.returncode:
        raise RuntimeError(f"{command} failed")
    return time.perf_counter() - began, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def generate_town(folder: Path) -> None:
    """Winding streets that cross without vertices, and footprints of 12 corners, in UTM."""
    import geopandas as gpd
    import numpy as np
    import shapely

    rng, side, origin = np.random.default_rng(0), BLOCKS * BLOCK_METRES, np.array([500_000, 5_500_000])
    along, across = np.meshgrid(np.arange(-10, side + 30, 20.0), np.arange(0, side + 1, BLOCK_METRES))
    across = across + rng.uniform(-3, 3, across.shape)
    lines = np.concatenate([np.stack([along, across], 2), np.stack([across, along], 2)])
    centres = rng.uniform(0, side, (FOOTPRINTS, 2))
    outlines = shapely.buffer(shapely.points(origin + centres), rng.uniform(4, 9, FOOTPRINTS), quad_segs=3)
    for name, shapes in {"streets": shapely.linestrings(origin + lines), "buildings": outlines}.items():
        layer = gpd.GeoDataFrame({"id": np.arange(len(shapes))}, geometry=shapes, crs="EPSG:25832")
        layer.to_file(folder / f"{name}.gpkg")
        layer.to_crs(4326).to_file(folder / f"{name}.geojson")


def main(out: Path) -> None:
    # A child's peak memory starts at its parent's, so this process stays small until all is measured.
    generator = get_context("spawn").Process(target=generate_town, args=(out,))
    generator.start()
    generator.join()
    large = {}
    for ending in "gpkg", "geojson":
        layers = out / f"buildings.{ending}", "--streets", out / f"streets.{ending}"
        large[ending] = cdpg("build", *layers, "--depot-at", 9.05, 49.7, *RATES, "--out", out / "large")

    from harness import data_folder, print_table, verdict

    rows = [
        [
            f"building for {FOOTPRINTS:,} generated footprints, .{ending}",
            f"{seconds:.1f} s, {gigabytes:.2f} GB",
            verdict(seconds < 60 and gigabytes < 2),
        ]
        for ending, (seconds, gigabytes) in large.items()
    ]
    known = next(
        line for line in (data_folder() / "heat.csv").read_text().split() if line.startswith("heat-kotka")
    )
    cdpg("solve", data_folder() / "heat-kotka", "--out", out / "network")  # the first time may compile
    for name, files in KOTKA_FILES.items():
        sites, streets = (data_folder() / "gis/kotka" / file for file in files)
        seconds = cdpg(
            "build", sites, "--streets", streets, "--depot-at", 26.930037, 60.52356, *RATES, "--out", out / "town"
        )[0]
        seconds += cdpg("solve", out / "town", "--out", out / "network")[0]
        objective = json.loads((out / "network/result.json").read_text())["objective"]
        excess = objective / float(known.split(",")[-1]) - 1
        measured = f"{seconds:.1f} s; J = {objective:,.0f}, {excess:+.2%} against heat-kotka"
        rows.append([f"Kotka, from {name} to report", measured, verdict(seconds < 10 and abs(excess) < 0.05)])
    print_table(["task", "measured", "target"], rows)


if __name__ == "__main__":
    if not os.environ.get("CDPG_TEST_DATA"):
        print("Skipped: CDPG_TEST_DATA does not name a folder of reference instances.")
        sys.exit(0)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
