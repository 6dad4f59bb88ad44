"""Files, however they were saved, and the errors for those that cannot be used."""

import bz2
import json
import re
import zipfile
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from cdpg_pyg import build, read, solve
from cdpg_pyg.io.gis import layer as layers
from cdpg_pyg.io.gis import staging
from tests.towns import CRS, EAST, NORTH, RATES, SCALE, corner_town, layer, objective, saved

pytestmark = pytest.mark.filterwarnings("ignore:'crs' was not provided")


@pytest.fixture
def built(cdpg):
    def run(*arguments):
        status, _, errors = cdpg("build", *arguments, *RATES, "--out", "town")
        assert (status, errors) == (0, "")
        data = read("town")
        return data.node_id[0], data.w.sum().item(), pytest.approx(solve(data).objective, abs=0.05)

    return run


@pytest.fixture
def refused(cdpg):
    def run(pattern, *arguments):
        status, _, errors = cdpg("build", *arguments, *RATES, "--out", "new/town")
        assert (status, Path("new").exists()) == (2, False)
        assert re.search(pattern, errors), errors

    return run


@pytest.mark.slow
@pytest.mark.parametrize("ending", [".gpkg", ".geojson", ".shp", ".geojsonl"])
def test_each_format(built, ending):
    assert built(*saved(corner_town(), ending)) == ("Mühle", 5, 230)


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_geojson_from_an_editor_under_an_odd_name(built, encoding):
    _, *others = saved(corner_town(), ".geojson")
    Path("a#b!c;d.json").write_text(Path("sites.geojson").read_text("utf-8"), encoding, newline="\r\n")
    assert built("a#b!c;d.json", *others, *["--encoding", encoding] * (encoding == "cp1252")) == ("Mühle", 5, 230)


def test_a_feature_with_a_misspelt_type_is_not_skipped(built):
    arguments = saved(corner_town() | {"sites": layer((120, 100), (50, 0), demand=[5, 2])}, ".geojson")
    Path("sites.geojson").write_text(Path("sites.geojson").read_text().replace('"Feature"', '"feature"', 1))
    assert built(*arguments) == ("1", 7, 230)


def test_a_zip_of_shapefiles_in_capitals_without_cpg(built, refused):
    saved(corner_town(), ".shp")
    with zipfile.ZipFile("all.zip", "w") as archive:
        for file in Path().glob("*.[sdp]*"):
            archive.write(file, f"export/{file.name.upper()}")
            archive.writestr(f"__MACOSX/export/._{file.name.upper()}", "")
    arguments = "all.zip", "--streets", "all.zip", "--depots", "all.zip", "--depot-layer", "depots"
    refused("several layers of points or polygons: .*SITES.*--layer", *arguments)
    assert built(*arguments, "--layer", "sites") == ("Mühle", 5, 230)


@pytest.mark.slow
def test_the_layers_of_one_geopackage(built, refused):
    for name, frame in (corner_town() | {"rail": layer([(0, 0), (9, 9)])}).items():
        frame.to_file("all.gpkg", layer=name)
    arguments = "all.gpkg", "--layer", "sites", "--streets", "all.gpkg", "--depot-at", EAST, NORTH - 10
    refused("several layers of lines: .*--street-layer", *arguments)
    refused("no layer 'roads'; choose from .*'streets'", *arguments, "--street-layer", "roads")
    refused("has no lines", *arguments, "--street-layer", "depots")
    assert built(*arguments, "--street-layer", "streets") == ("Mühle", 5, 230)


@pytest.mark.slow
@pytest.mark.parametrize("ending", [".gpkg", ".geojson", ".shp"])
def test_a_file_without_a_crs_beside_one_in_degrees(built, refused, ending):
    town = corner_town()
    town |= {"sites": town["sites"].set_crs(None, allow_override=True), "streets": town["streets"].to_crs(4326)}
    arguments = saved(town, ending)
    refused(f"sites{ending} names no CRS.*--crs", *arguments)
    refused("--crs 'EPSG:1' is not known", *arguments, "--crs", "EPSG:1")
    refused("no degrees; give another --crs", *arguments, "--crs", "EPSG:4326")
    refused("most sites lie .*--crs", *arguments, "--crs", "EPSG:25833")
    assert built(*arguments, "--crs", CRS) == ("Mühle", 5, 230)


def test_a_crs_that_is_a_link_is_not_followed(built, refused):
    arguments = saved(corner_town(), ".geojson")
    link = {"type": "link", "properties": {"href": "http://127.0.0.1:9/crs", "type": "proj4"}}
    Path("sites.geojson").write_text(json.dumps(json.loads(Path("sites.geojson").read_bytes()) | {"crs": link}))
    with staging.staged_datasets(Path("sites.geojson"), None) as [dataset]:
        assert "crs" not in json.loads(Path(dataset.address.removeprefix("GeoJSON:")).read_bytes())
    assert built(*arguments, "--crs", CRS) == ("Mühle", 5, 230)


def test_tables_of_sites_and_depots_beside_a_layer_of_streets(built, refused):
    corner_town()["streets"].to_file("streets.gpkg")
    Path("sites.csv").write_text(f"name;x;y;demand\nMühle;{EAST + 120};{NORTH + 100};5,0\n", "utf-8")
    Path("depots.csv").write_text(f"x (km),y (km)\n{EAST / 1000},{NORTH / 1000 - 0.01}\n")
    arguments = "sites.csv", "--streets", "streets.gpkg", "--depots", "depots.csv"
    refused("sites.csv names no CRS.*--crs", *arguments)
    assert built(*arguments, "--crs", CRS) == ("Mühle", 5, 230)


def test_osm_as_an_editor_saves_it(built):
    points = [(0, 0), (200, 0), (200, -50), (100, -50), (100, 100), (115, 95), (125, 95), (125, 105), (115, 105)]
    lonlat = layer(*points, (100, 130)).to_crs(4326).get_coordinates().to_numpy()
    ways = {
        "highway=residential": [1, 2, 3, 4],
        "highway=path bridge=yes": [4, 5],
        "highway=proposed": [1, 5],
        "waterway=stream": [1, 5],
        "building=yes heat:kw=5": [6, 7, 8, 9, 6],
        "landuse=grass": [1, 2, 3, 1],
        "highway=service": [5, 10],  # no connection taps the bridge itself
    }
    text = "".join(f'<node id="-{n}" lon="{x:.7f}" lat="{y:.7f}"/>' for n, (x, y) in enumerate(lonlat, 1))
    for number, (tags, nodes) in enumerate(ways.items(), 1):
        text += f'<way id="{number}">' + "".join(f'<nd ref="-{node}"/>' for node in nodes)
        text += "".join('<tag k="{}" v="{}"/>'.format(*tag.split("=")) for tag in tags.split()) + "</way>"
    Path("town.osm.bz2").write_bytes(
        bz2.compress(f'<?xml version="1.0"?><osm version="0.6">{text}</osm>'.encode())
    )
    arguments = "town.osm.bz2", "--streets", "town.osm.bz2", "--depot-at", *lonlat[0]
    assert built(*arguments, "--demand", "heat:kw") == ("5", 5, 520)


@pytest.mark.parametrize("ending", [".shx", ".dbf"])
def test_a_shapefile_without_its_other_files(refused, ending):
    arguments = saved(corner_town(), ".shp")
    Path("streets" + ending).unlink()
    refused(f"streets.shp lacks streets{ending}", *arguments)


@pytest.mark.slow
@pytest.mark.parametrize("ending", [".gpkg", ".geojson", ".shp"])
def test_an_empty_or_cut_off_or_missing_file(refused, ending):
    arguments, file = saved(corner_town(), ending), Path("streets" + ending)
    file.write_bytes(file.read_bytes()[:-40] if ending != ".gpkg" else file.read_bytes()[:5000])
    refused(f"{file} is .*cut off", *arguments)
    file.write_bytes(b"")
    refused(f"{file} is (empty|cut off)", *arguments)
    file.unlink()
    refused(f"{file} does not exist", *arguments)
    corner_town()["streets"][:0].to_file(file)
    refused(f"{file} is empty.*--street-layer", *arguments)


def test_the_limits(refused, monkeypatch):
    arguments = saved(corner_town() | {"depots": layer((0, 0), (5, 0))})
    monkeypatch.setattr(layers, "MAX_FEATURES", 1)
    refused("depots.gpkg is beyond the limit of 1 features", *arguments)
    monkeypatch.setitem(staging.MAX_BYTES, "GeoPackage", 1000)
    refused("sites.gpkg is beyond the limit", *arguments)


@pytest.mark.slow
def test_no_building_is_dropped_in_silence(cdpg, refused):
    shapes = shapely.box(0, 5, 10, 15), None, shapely.Polygon(), (30, 5), shapely.box(40, 5, 50, 15)
    arguments = saved(corner_town() | {"sites": layer(*shapes, Id=[0] * 5, kw=[7, None, 3, None, None])})
    refused("no column of demand .*--demand NAME, or give --demand-per-m2", *arguments)
    refused("no column 'KWH'.*'kw'", *arguments, "--demand", "KWH")
    refused("row 4, column 'kw': the cell is empty.*--demand-per-m2.*1 more", *arguments, "--demand", "kw")
    errors = cdpg("build", *arguments, "--demand", "kw", "--demand-per-m2", SCALE**2, *RATES, "--out", "town")[2]
    assert "geometry is empty or broken: 2 ('2', '3')" in errors
    assert "without demand: 1 ('4' at 9.0004" in errors
    assert gpd.read_file("town/cdpg-geometry.gpkg", layer="notes")["feature"].tolist() == ["2", "3", "4"]
    assert cdpg("solve", "town", "--out", "out")[0] == 0
    sites = gpd.read_file("out/tree.gpkg", layer="sites").set_index("node").sort_index()
    assert sites["served"].tolist() == [True, False, False, False, True]
    assert sites["demand"].tolist() == pytest.approx([7, 0, 3, 0, 100])


def test_buildings_and_streets_in_one_layer(cdpg):
    roundabout = [(0, 0), (-9, 0), (0, 9), (0, 0)]
    layer(shapely.box(115, 95, 125, 105), [(0, 0), (100, 0), (100, 150)], roundabout).to_file("all.geojson")
    arguments = "all.geojson", "--streets", "all.geojson", "--depot-at", EAST, NORTH, "--demand-per-m2", SCALE**2
    status, _, errors = cdpg("build", *arguments, *RATES[:-1], "--out", "town")
    assert (status, "lines left out: 2" in errors, "100%" in errors) == (0, True, True)
    assert read("town").w.sum().item() == pytest.approx(100, rel=1e-3)


def test_a_geodataframe_with_positions_in_columns_is_still_a_table():
    table = pd.DataFrame({"x": [0, 3], "y": [0, 4], "demand": [0, 1]})
    frame = gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table.x, table.y))
    assert build(frame, depot=0).C.tolist() == build(table, depot=0).C.tolist() == [50, 50]


@pytest.mark.slow
def test_prizes_and_opening_costs(cdpg, refused):
    sites = layer((10, 5), (190, 5), (100, 60), (100, -30), demand=[1, 1, 2, 1], worth=[99, 99, 50, None])
    depots = layer((0, 0), (200, 0), name=["west", "east"], capex=[500, 20])
    arguments = saved({"sites": sites, "streets": layer([(0, 0), (200, 0)]), "depots": depots})
    for flags, cost in {
        ("--opening-cost", "capex"): 20 + 190 + 100,
        ("--opening-cost", "capex", "--prize", "worth"): 20 + 190 + 40 + 50,
        ("--prize-per-demand", 20): 15 + 15 + 40 + 20,
    }.items():
        assert cdpg("build", *arguments, *flags, *RATES, "--out", "town")[0] == 0
        assert cdpg("solve", "town", "--method", "exact", "--out", "out")[0] == 0
        assert objective() == pytest.approx(cost, abs=0.05)
    refused("not both", *arguments, "--prize", "worth", "--prize-per-demand", 1)


def test_prizes_of_a_plain_table_count_only_when_named():
    table = pd.DataFrame(
        {"x": [0, 1, 9], "y": 0, "demand": [0, 1, 1], "prize": [None, "inf", "3"], "cost": [4, 0, 0]}
    )
    options = {"depot": 0, "costs": lambda km: (km, 0 * km)}
    assert solve(build(table, **options)).objective == 9
    assert solve(build(table, prize="prize", opening_cost="cost", **options)).objective == 1 + 3 + 4
