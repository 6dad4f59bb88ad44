import itertools
import json
import math
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import torch

from cdpg_pyg import InputError, build, read, solve
from cdpg_pyg.datasets import RateCosts, UavCosts
from tests.reference import arcs_of

LENGTH = RateCosts(1, 0)


def scattered(count, seed=0):
    x, y = np.random.default_rng(seed).uniform(0, 10, (2, count))
    return pd.DataFrame({"x": x, "y": y, "demand": 1.0})


def links(data):
    return {(u, v): C for u, v, C, _ in arcs_of(data) if u < v}


def haversine(one, other):
    (x, y), (u, v) = np.radians(one), np.radians(other)
    return (
        2
        * 6371.0088
        * math.asin((math.sin((v - y) / 2) ** 2 + math.cos(y) * math.cos(v) * math.sin((u - x) / 2) ** 2) ** 0.5)
    )


@pytest.mark.filterwarnings("ignore:links longer than --radius")
@pytest.mark.parametrize(("radius", "neighbours"), [(2, None), (None, 3), (1.5, 3), (None, 100), (1e-9, None)])
def test_links_against_all_pairs(radius, neighbours):
    sites = scattered(40)
    points = sites[["x", "y"]].to_numpy()
    expected = {(0, site) for site in range(1, 40)}
    for site in range(1, 40):
        others = sorted(set(range(1, 40)) - {site}, key=lambda other: math.dist(points[site], points[other]))
        near = [other for other in others[:neighbours] if math.dist(points[site], points[other]) <= (radius or 99)]
        expected |= {(min(site, other), max(site, other)) for other in near}
    found = links(build(sites, depot=0, radius=radius, neighbours=neighbours, costs=LENGTH))
    assert found == pytest.approx({(u, v): math.dist(points[u], points[v]) for u, v in expected})


@pytest.mark.filterwarnings("ignore:links longer than --radius")
@pytest.mark.parametrize("centre", [(114, 22), (180, -17), (0, 88)])
def test_great_circles_also_across_the_180th_meridian(centre):
    lonlat = np.random.default_rng(0).uniform(-1, 1, (25, 2)) + centre
    sites = pd.DataFrame({"lat": lonlat[:, 1], "lon": lonlat[:, 0], "demand": 1})
    km = {(u, v): haversine(lonlat[u], lonlat[v]) for u, v in itertools.combinations(range(25), 2)}
    expected = {pair: 1.3 * length for pair, length in km.items() if length <= 70 or 0 in pair}
    assert links(build(sites, depot=0, radius=70, detour=1.3, costs=LENGTH)) == pytest.approx(expected)


def test_by_default_far_clusters_are_joined():
    sites = pd.concat([scattered(30), scattered(30, 1) + np.array([100, 0, 0])], ignore_index=True)
    default, complete = (build(sites, depot_at=(-500, 0), radius=r, costs=LENGTH) for r in (None, 1000))
    assert solve(default, "mst").objective == pytest.approx(solve(complete, "mst").objective)


@pytest.mark.parametrize(
    ("x", "objective"), [([0], 0), ([0, 0, 0], 0), ([0, 1, 2, 3, 4], 4), ([0] + [3] * 30 + [4] * 30, 4)]
)
def test_few_sites_one_line_and_shared_positions(x, objective):
    data = build(pd.DataFrame({"x": x, "y": 0, "demand": 1}), depot=0, costs=LENGTH)
    assert solve(data, "mst").objective == pytest.approx(objective)


def layouts():
    rng = np.random.default_rng(0)
    along = (np.arange(6)[:, None] * 25 + np.arange(20) * 0.02).ravel()
    for angle in np.radians(range(5, 180, 21)):
        yield pd.DataFrame({"x": 500 + np.cos(angle) * along, "y": 5400 + np.sin(angle) * along})
    for _ in range(6):
        centres = rng.uniform([-179, -80], [179, 80], (12, 2))
        yield pd.DataFrame(centres.repeat(15, 0) + rng.normal(0, 0.01, (180, 2)), columns=["lon", "lat"])
    yield pd.DataFrame({"lon": 10.0, "lat": along / 2})
    yield pd.DataFrame(rng.integers(0, 5, (200, 2)) + 100 * rng.integers(0, 2, (200, 2)), columns=["x", "y"])
    yield pd.DataFrame(rng.normal(size=(200, 2)) * 10.0 ** rng.integers(-7, 4, (200, 1)), columns=["x", "y"])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("sites", list(layouts()))
def test_the_links_hold_the_minimum_spanning_tree_of_any_layout(sites):
    places, length = sites.to_numpy(float), haversine if "lon" in sites else math.dist
    every, proposed = nx.Graph(), nx.Graph()
    pairs = itertools.combinations(range(len(places)), 2)
    every.add_weighted_edges_from((u, v, length(places[u], places[v])) for u, v in pairs)
    proposed.add_edges_from((*pair, every.edges[pair]) for pair in links(build(sites.assign(demand=1), depot=0)))
    best, found = (nx.minimum_spanning_tree(graph).size("weight") for graph in (every, proposed))
    assert found == pytest.approx(best, rel=1e-12)


def test_the_command_gives_what_python_does_and_ids_stay_text(cdpg):
    ids = ["007", "NA", "=1+1", "'=1+1", "深圳", "depot"]
    sites = scattered(6).assign(site=ids).rename(columns={"demand": "parcels"})
    sites.to_csv("sites.csv", index=False)
    flags = "--demand parcels --depot-at -1 2 --uav range_km=5"
    for _ in range(2):
        assert cdpg("build", "sites.csv", "--out", "net", *flags.split())[0] == 0
    data = read("net")
    assert data.node_id == [*ids, "depot 2"]
    assert "\n=" not in Path("net/nodes.csv").read_text() + Path("net/edges.csv").read_text().replace(",", "\n")
    built = build("sites.csv", depot_at=(-1, 2), columns={"weight": "parcels"}, costs=UavCosts(range_km=5))
    for key in "edge_index", "C", "D", "w", "root_index", "pos":
        torch.testing.assert_close(data[key], built[key], rtol=1e-12, atol=0)
    assert cdpg("solve", "net", "--out", "net")[0] == cdpg("evaluate", "net", "net/tree.csv")[0] == 0


def test_the_uav_model_and_metres_by_hand():
    sites = pd.DataFrame({"x (m)": [0, 2000], "y (m)": 0, "demand": 1, "type": ["depot", "fast charger"]})
    data = build(sites)
    assert (data.C[0], data.D[0]) == pytest.approx((20, 1e-4 * (0.085 * 2 + 10000 / 1500)))


@pytest.mark.parametrize(
    ("table", "flags", "message"),
    [
        (
            "id,lon,lat,demand\na,22.5,114,1",
            "--depot a",
            "row 2 (node a), column 'lat': '114' is no latitude: latitude and longitude look swapped",
        ),
        ("id,lon,lat,demand\na,114,22,1", "--depot-at 22 114", "longitude, then the latitude"),
        ("id,x,y,demand\na,1,,1", "--depot a", "row 2 (node a), column 'y': the cell is empty"),
        ("id,x,y,demand\na,1,1,1\na,1,2,1", "--depot a", "already in row 2"),
        ("id,x,y,demand\na,1e200,1,1", "--depot a", "beyond the limit"),
        ("id,x,y,demand\na,1,1,1", "", "has no depot"),
        ("id,x,y,demand\na,1,1,1", "--depot b", "'b' is no node"),
        ("id,x,y,demand\na,1,1,2\nb,2,2,3\nTotal,3,3,5", "--depot a", "row 4 (node Total)"),
        ("id,x,y,demand\n", "--depot b", "no sites"),
        ("id,x,y,count\na,1,1,1", "--depot a", "--column weight=NAME"),
        ("id,demand\na,1", "--depot a", "longitude and latitude, or x and y"),
        ("id,x,y,demand\na,1,1,1", "--depot a --radius -1", "radius"),
        ("id,x,y,demand\na,1,1,1", "--depot a --uav range=3", "unknown option 'range'"),
        ("id,x,y,demand\na,1,1,1", "--depot a --uav range_km=0", "range_km"),
        ("id,x,y,demand\na,1,1,1", "--depot a --cost-model rates", "need both"),
    ],
)
def test_bad_input_is_named(cdpg, table, flags, message):
    Path("sites.csv").write_text(table)
    status, _, errors = cdpg("build", "sites.csv", "--out", "net", *flags.split())
    assert (status, message in errors) == (2, True), errors


@pytest.mark.parametrize(("name", "encoding"), [("Рави Месаза", "cp1251"), ("강남구 대치동", "cp949")])
def test_a_code_page_that_passes_for_gbk_is_not_misread_in_silence(name, encoding):
    Path("sites.csv").write_text(f"id,x,y,demand\n{name},1,1,1", encoding)
    with pytest.warns(UserWarning, match="--encoding"):
        build("sites.csv", depot_at=(0, 0))
    assert build("sites.csv", depot_at=(0, 0), encoding=encoding).node_id[0] == name


@pytest.mark.slow
def test_billions_of_links_are_refused():
    with pytest.raises(InputError, match=r"about 4,999,.* links, and the limit"):
        build(scattered(100_000), depot=0, radius=100)


def test_no_input_is_overwritten(cdpg, grid_folder):
    scattered(3).to_csv("nodes.csv")
    for out, message in (".", "overwrite the input"), (grid_folder, "did not write"):
        status, _, errors = cdpg("build", "nodes.csv", "--depot-at", 0, 0, "--out", out)
        assert (status, message in errors) == (2, True)


@pytest.mark.slow
def test_shenzhen_untouched(cdpg, real_data, check_tree):
    sites = real_data / "shenzhen-chargers/inf.csv"
    assert cdpg("build", sites, "--demand", "charge_count", "--depot", 1001, "--out", "net")[::2] == (0, "")
    assert cdpg("solve", "net", "--gap", "2%", "--out", "out")[0] == 0
    assert json.loads(Path("out/result.json").read_text())["objective"] == pytest.approx(
        check_tree("net", "out/tree.csv")
    )
    features = json.loads(Path("out/tree.geojson").read_text())["features"]
    points = {
        f["properties"]["node"]: f["geometry"]["coordinates"] for f in features if f["geometry"]["type"] == "Point"
    }
    assert (len(points), len(features), points["1001"]) == (1362, 1362 + 1361, [113.784724, 22.714121])
