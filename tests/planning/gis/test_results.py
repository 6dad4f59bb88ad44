import errno
import json
import os
import pickle
import runpy
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely
import torch
from geopandas.testing import assert_geodataframe_equal

from cdpg_pyg import build, read, solve, write
from cdpg_pyg.datasets import RateCosts
from cdpg_pyg.transforms import AcyclicMask
from tests.towns import CRS, EAST, NORTH, RATES, SCALE, corner_town, layer, saved

PROJECT = Path(__file__).parents[3]
ROUTE = layer([(0, -10), (0, 0), (100, 0), (100, 100), (120, 100)]).geometry[0]


@pytest.fixture
def town(cdpg):
    assert cdpg("build", *saved(corner_town()), *RATES, "--transport-per-km", 100 * SCALE, "--out", "town")[0] == 0


def drawn(file="out/tree.gpkg", **options):
    features = gpd.read_file(file, **options).to_crs(CRS)
    return features[features.geom_type == "LineString"]


@pytest.mark.slow
@pytest.mark.usefixtures("town")
def test_both_formats_follow_the_streets(cdpg):
    assert cdpg("solve", "town", "--out", "out")[0] == 0
    for lines in drawn(layer="links"), drawn("out/tree.geojson"):
        assert shapely.hausdorff_distance(lines.union_all(), ROUTE) < 0.02
        assert lines["length_m"].tolist() == pytest.approx((lines.length / SCALE).tolist(), abs=0.02)
        assert (set(lines["flow"]), lines["cost"].sum()) == ({5}, pytest.approx(230 * 1.5, abs=0.05))
        assert lines.geometry.iloc[0].coords[0] == pytest.approx((EAST + 120, NORTH + 100), abs=0.01)
    footprints = gpd.read_file("out/tree.gpkg", layer="footprints")
    assert (footprints.crs, footprints["node"][0], footprints["served"][0]) == (CRS, "Mühle", True)
    with closing(sqlite3.connect("out/tree.gpkg")) as file:
        assert file.execute("PRAGMA application_id").fetchone() == (int.from_bytes(b"GPKG"),)
        names = {name for (name,) in file.execute("SELECT table_name FROM gpkg_contents")}
    assert names == {"links", "sites", "depots", "footprints"}


@pytest.mark.slow
@pytest.mark.usefixtures("town")
def test_edited_tables_keep_their_lines_and_new_links_are_straight(cdpg):
    edges = pd.read_csv("town/edges.csv")[::-1].rename(columns={"u": "v", "v": "u"})
    edges.to_csv("town/edges.csv", index=False)
    pd.read_csv("town/nodes.csv")[::-1].to_csv("town/nodes.csv", index=False)
    assert cdpg("solve", "town", "--out", "out")[0] == 0
    assert shapely.hausdorff_distance(drawn(layer="links").union_all(), ROUTE) < 0.02
    edges.loc[99] = {"u": "Mühle", "v": "depot", "construction": 1, "transport": 1}
    edges.to_csv("town/edges.csv", index=False)
    assert cdpg("solve", "town", "--out", "out")[0] == 0
    assert drawn(layer="links")["length_m"].tolist() == pytest.approx([(120**2 + 110**2) ** 0.5 / SCALE], abs=0.01)


@pytest.mark.usefixtures("town")
def test_damaged_geometry_costs_only_the_map_and_nothing_outdated_stays(cdpg):
    write(solve(read("town")), "out")
    Path("town/cdpg-geometry.gpkg").write_bytes(Path("town/cdpg-geometry.gpkg").read_bytes()[:9000])
    with pytest.warns(UserWarning, match="damaged"):
        write(solve(read("town")), "out")
    assert (Path("out/tree.geojson").exists(), Path("out/tree.gpkg").exists()) == (True, False)
    shutil.copy("streets.gpkg", "out/tree.gpkg")  # the user's own
    Path("sites.csv").write_text("x,y,demand\n1,1,1\n")
    assert cdpg("build", "sites.csv", "--depot-at", 0, 0, "--out", "town")[0] == 0
    write(solve(read("town")), "out")
    assert (Path("town/cdpg-geometry.gpkg").exists(), Path("out/tree.gpkg").exists()) == (False, True)


WRITERS = [(["solve", "--no-report"], "out"), (["tradeoff", "--steps", 1], "out/weight-1")]
WRITERS.append((["tradeoff", "--weights", 1, "--threads", 1], "out/weight-1"))


@pytest.mark.slow
@pytest.mark.usefixtures("town")
@pytest.mark.parametrize(("command", "folder"), WRITERS[:2])
def test_a_command_leaves_no_map_of_an_earlier_result(cdpg, grid_folder, command, folder):
    assert cdpg(*command, "town", "--out", "out")[0] == 0
    assert {path.suffix for path in Path(folder).glob("tree.*")} == {".csv", ".geojson", ".gpkg"}
    assert cdpg(*command, grid_folder, "--out", "out")[0] == 0
    assert {path.suffix for path in Path(folder).glob("tree.*")} == {".csv"}


@pytest.mark.slow
@pytest.mark.usefixtures("town")
@pytest.mark.parametrize(("command", "folder"), WRITERS)
def test_a_geopackage_that_a_gis_holds_open_is_refused_before_the_solve(cdpg, monkeypatch, command, folder):
    def replace_unless_held(source, target, replace=os.replace):
        if Path(source).name == "tree.gpkg":
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    write(solve(read("town")), folder)
    monkeypatch.setattr(os, "replace", replace_unless_held)
    status, output, errors = cdpg(*command, "town", "--out", "out")
    assert (status, "tree.gpkg: it is open" in errors, "routing" in output) == (2, True, False)
    assert not list(Path(folder).glob("*-2.*"))


def test_the_map_outlasts_a_change_of_arcs_or_order_but_not_of_nodes():
    layers = corner_town()
    data = build(layers.pop("sites"), **layers, costs=RateCosts(1, 1))
    masked, backwards = AcyclicMask()(data), data.subgraph(torch.arange(data.num_nodes).flip(0))
    assert masked.num_edges < data.num_edges
    for changed in masked, backwards:
        write(solve(changed), "out")
        assert shapely.hausdorff_distance(drawn(layer="links").union_all(), ROUTE) < 0.02
    data.node_id = [*data.node_id[1:], "another"]
    write(solve(data), "out")
    assert not Path("out/tree.gpkg").exists()


def test_python_keeps_the_geometry_and_the_ids():
    layers = corner_town()
    sites = layers.pop("sites").drop(columns="name").set_axis([7])
    data = pickle.loads(pickle.dumps(build(sites, costs=RateCosts(1, 1), **layers).clone()))
    write(solve(data), "out")
    assert data.node_id[:2] == [7, "depot"]
    assert shapely.hausdorff_distance(drawn(layer="links").union_all(), ROUTE) < 0.02


def test_a_town_on_the_180th_meridian():
    def fiji(shape, **columns):
        return gpd.GeoDataFrame(columns, geometry=[shape], crs=4326)

    street = fiji(shapely.LineString([(179.999, -16.8), (179.9995, -16.8), (-179.999, -16.8)]))
    site = fiji(shapely.Point(-179.999, -16.8), demand=[1])
    result = solve(build(site, streets=street, depot_at=(179.999, -16.8), costs=RateCosts(1000, 0)))
    assert result.objective == pytest.approx(213.2, abs=0.1)
    write(result, "out")
    assert json.loads(Path("out/tree.geojson").read_text())["features"][0]["geometry"]["type"] == "MultiLineString"


@pytest.mark.slow
@pytest.mark.usefixtures("town")
def test_no_gis_library_loads_before_it_is_needed():
    Path("sites.csv").write_text("lon,lat,demand\n9,50,1\n")
    program = f"""
import sys
sys.path.insert(0, {str(PROJECT)!r})
from cdpg_pyg.cli import main
for command in "build sites.csv --depot-at 9 50.1 --out plain", "solve plain --out out", "solve town":
    assert main(command.split()) == 0
assert not set(sys.modules).intersection(["geopandas", "pyogrio", "pyproj", "shapely", "torch"])
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.slow
def test_the_shipped_town_is_the_generated_one():
    runpy.run_path(str(PROJECT / "examples/generate_town.py"))
    for file in (PROJECT / "examples/generated-town").iterdir():
        made = gpd.read_file(Path("generated-town", file.name))
        assert_geodataframe_equal(gpd.read_file(file), made, check_less_precise=True)


@pytest.mark.slow
def test_the_picture_of_the_town():
    names = runpy.run_path(str(PROJECT / "examples/town_picture.py"))
    everyone, chosen = names["results"]
    assert 0 < chosen.construction < chosen.objective < everyone.objective
    lines = next(one for one in names["axes"][0].collections if len(one.get_linewidths()) > 1)
    assert max(map(len, lines.get_segments())) > 2
