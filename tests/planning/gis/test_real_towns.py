import geopandas as gpd
import pandas as pd
import pytest

from tests.towns import objective

HEAT = "--construction-per-km 818000 --transport-per-km 81.9 --quiet"
KOTKA = "--demand-per-m2 0.08 --depot-at 26.930037 60.52356"
ZITTAU = "--demand-per-m2 0.08 --depot-at 14.759846 50.900245"
# The sites, and J as the reference instance or DHNx's own graph has it.
TOWNS = {
    f"kotka/buildings.geojson --streets kotka/streets.geojson {KOTKA}": (2208, 85_254_176),
    f"kotka/original.osm.pbf --streets kotka/original.osm.pbf {KOTKA}": (2219, 85_254_176),
    f"zittau/buildings.geojson --streets zittau/streets.geojson {ZITTAU}": (
        880,
        25_781_858,
    ),
    "heide/consumers.geojson --streets heide/pipes.geojson --depots heide/producers.geojson --demand P_heat_max": (
        158,
        4_239_870,
    ),
    "topotherm/sinks.gpkg --streets topotherm/roads.gpkg --depots topotherm/source.gpkg --demand ts_0": (
        200,
        None,
    ),
    "soho/SohoPeople.shp --streets soho/Soho_Network.shp --depots soho/SohoWater.shp --demand Count": (324, None),
}


@pytest.fixture
def build_town(cdpg, real_data):
    def run(command, out):
        words = [real_data / "gis" / word if "/" in word else word for word in f"{command} {HEAT}".split()]
        assert cdpg("build", *words, "--out", out)[0] == 0

    return run


@pytest.mark.slow
@pytest.mark.parametrize("command", TOWNS, ids=lambda command: command.split()[0])
def test_two_commands_give_a_network(cdpg, build_town, check_tree, command):
    build_town(command, "town")
    assert cdpg("solve", "town", "--gap", "2%", "--out", "out")[0] == 0
    assert objective() == pytest.approx(check_tree("town", "out/tree.csv"))
    count, reference = TOWNS[command]
    assert reference is None or objective() == pytest.approx(reference, rel=0.05)
    links, sites = (gpd.read_file("out/tree.gpkg", layer=name) for name in ("links", "sites"))
    assert (len(sites), sites["served"].tolist()) == (count, (sites["demand"] > 0).tolist())
    assert 818 * links.to_crs(links.estimate_utm_crs()).length.sum() == pytest.approx(
        links["construction"].sum(), rel=1e-3
    )


@pytest.mark.slow
def test_geojson_and_shapefile_give_the_same_links(build_town):
    for ending in "geojson", "shp":
        build_town(f"kotka/buildings.{ending} --streets kotka/streets.{ending} {KOTKA}", ending)
    one, other = (
        pd.read_csv(f"{ending}/edges.csv", index_col=["u", "v"]).sort_index() for ending in ("geojson", "shp")
    )
    pd.testing.assert_frame_equal(one, other, atol=818 * 0.5)
