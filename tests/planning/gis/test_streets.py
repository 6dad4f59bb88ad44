"""Each network's length is worked out from its drawing."""

import networkx as nx
import numpy as np
import pytest
import shapely

from cdpg_pyg import InputError, build, solve
from cdpg_pyg.datasets import RateCosts
from tests.towns import EAST, NORTH, SCALE, corner_town, layer

MAIN = [(0, 0), (200, 0)]


def metres(streets, sites=((100, 100),), depot=(0, 0), **options):
    sites = layer(*sites, demand=[1] * len(sites))
    data = build(sites, streets=streets, depots=layer(depot), costs=RateCosts(1000 * SCALE, 0), **options)
    return pytest.approx(solve(data, "exact").objective, abs=0.06)


@pytest.mark.slow
@pytest.mark.parametrize(
    "side",
    [
        [(100, 0), (100, 100)],
        [(100, -50), (100, 100)],
        [(100, 0.3), (100, 100)],
        [(100, -0.03), (100, 100)],
        [(300, 0.2), (250, 50), (100, 0.2), (100, 100)],
        "MULTILINESTRING Z ((100 0 5, 100 40 9), (100 40.1 9, 100 100 2))",
        "GEOMETRYCOLLECTION (POINT (7 7), MULTILINESTRING ((100 0, 100 70), (100 100, 100 30)))",
    ],
    ids=["mid-line", "crossing", "short", "long", "by a corner", "parts with z", "overlapping"],
)
def test_a_side_street_is_joined(side):
    assert metres(layer(MAIN, side)) == 200


@pytest.mark.parametrize("vertex", [[], [(100, 0)]], ids=["no vertex", "shared vertex"])
@pytest.mark.parametrize(
    ("columns", "length"),
    [
        ({"bridge": [None, "yes", "no"]}, 500),
        ({"TUNNEL": ["F", "T", "F"]}, 500),
        ({"bridge": [False, True, False]}, 500),
        ({"highway": ["road"] * 3, "layer": [None, -1, None]}, 500),
        ({"layer": [1, 2, 3]}, 200),
        ({"tunnel": [None, "building_passage", None]}, 200),
    ],
)
def test_a_bridge_or_tunnel_is_no_crossing(columns, length, vertex):
    lines = [(0, 0), *vertex, (200, 0)], [(100, -50), *vertex, (100, 100)], [(200, 0), (200, -50), (100, -50)]
    assert metres(layer(*lines, **columns)) == length


def test_a_piece_that_reaches_no_depot_is_named_and_its_site_is_served():
    streets = layer(MAIN, [(100, 3), (100, 100), (160, 100)])
    with pytest.warns(UserWarning, match="depot") as caught:
        assert metres(streets, [(160, 100)]) == 260
    caught = [one for one in caught if one.category is UserWarning]
    assert "reach no depot: 1 (at 9.00" in str(caught[0].message)
    assert "farther street, which reaches a depot: 1 (0 at 9.002" in str(caught[1].message)
    assert metres(streets, [(100, 100), (160, 100)], join_within=5) == 260


def test_a_depot_on_a_driveway_still_reaches_the_streets():
    assert metres(layer(MAIN, [(0, -30), (0, -25)]), [(200, 10)], depot=(0, -32)) == 242


def test_rings_and_parallel_streets():
    ring = [(100, 0), (100, 40), (180, 40), (180, -10), (100, -10), (100, 0)]
    streets = layer([(0, 0), (100, 0)], ring, [(180, 0), (300, 0)], [(20, 0), (50, -90), (80, 0)])
    assert metres(streets, [(300, 0), (300, 0)]) == 100 + 100 + 120


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_distances_along_random_streets_are_those_of_networkx(seed):
    rng = np.random.default_rng(seed)
    lines = [shapely.LineString(rng.uniform(0, 1000, (12, 2))), shapely.LineString([(0, 0), (1000, 1000)])]
    homes = shapely.points(rng.uniform(0, 1000, (20, 2)))
    spurs = shapely.shortest_line(homes, shapely.union_all(lines))
    feet = shapely.get_point(spurs, 1)
    graph = nx.Graph()
    for piece in shapely.get_parts(shapely.union_all(lines)):
        for start, end in zip(piece.coords, piece.coords[1:], strict=False):
            stops = [foot.coords[0] for foot in feet if foot.distance(shapely.LineString([start, end])) < 1e-6]
            nx.add_path(graph, sorted([start, end, *stops], key=lambda stop: np.hypot(*np.subtract(stop, start))))
    distance = nx.shortest_path_length(graph, (0, 0), weight=lambda a, b, _: np.hypot(*np.subtract(a, b)))
    expected = sum(distance[foot.coords[0]] for foot in feet) + shapely.length(spurs).sum()
    sites, costs = layer(*homes, demand=[1] * 20), RateCosts(0, 1000 * SCALE)
    data = build(sites, streets=layer(*lines), depot_at=(EAST, NORTH), costs=costs, join_within=0)
    assert solve(data, "spt").objective == pytest.approx(expected, abs=0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "crs", ["EPSG:4326", "EPSG:3857", "EPSG:3035", "EPSG:4647", "+proj=utm +zone=32 +units=ft"]
)
def test_lengths_and_areas_are_true_in_any_crs(crs):
    town = corner_town()
    data = build(
        town["sites"].to_crs(crs),
        streets=town["streets"].to_crs(3857),
        depots=town["depots"],
        demand_per_m2=2,
        costs=RateCosts(1000, 0),
    )
    assert data.w.sum().item() == pytest.approx(200 / SCALE**2, rel=1e-5)
    assert solve(data).objective == pytest.approx(230 / SCALE, abs=0.02)


@pytest.mark.parametrize(
    ("footprint", "area"),
    [
        ("POLYGON ((0 0, 10 10, 10 0, 0 10, 0 0))", 50),
        ("POLYGON ((4 4, 6 4, 6 6, 4 6, 4 4), (0 0, 10 0, 10 10, 0 10, 0 0))", 96),
        ("MULTIPOLYGON (((0 0, 10 0, 10 10, 0 10, 0 0)), ((5 0, 15 0, 15 10, 5 10, 5 0)))", 150),
        ("POLYGON Z ((0 0 1, 10 0 9, 10 10 1, 0 0 1))", 50),
        ("LINESTRING (0 0, 10 0, 10 10, 0 0)", 50),
    ],
    ids=["bow tie", "hole first", "overlap", "z", "outline"],
)
def test_the_area_of_an_odd_footprint(footprint, area):
    data = build(layer(footprint), depots=layer((50, 0)), demand_per_m2=SCALE**2)
    assert data.w.sum().item() == pytest.approx(area, rel=1e-5)


@pytest.mark.parametrize(
    ("existing", "length"),
    [
        ([(0, 0), (60, 0)], 140),
        ([(0, 0.2), (60, 0.2)], 140),
        ([(0, 0), (0, 95), (100, 95)], 5),
        ([(0, 3), (97, 3), (97, 100)], 6),
    ],
    ids=["on the street", "nearly", "across country", "beside the street"],
)
def test_existing_lines_cost_nothing_to_build(existing, length):
    assert metres(layer(MAIN, [(100, 0), (100, 100)]), existing=layer(existing)) == length


def test_existing_lines_still_cost_transport_and_need_no_streets():
    sites, costs = layer((100, 100), demand=[2]), RateCosts(10_000 * SCALE, 1000 * SCALE)
    data = build(sites, depots=layer((0, 0)), existing=layer([(0, 0), (100, 0), (100, 90)]), costs=costs)
    assert solve(data).objective == pytest.approx(10 * 10 + 2 * 200, abs=0.1)


@pytest.mark.slow
def test_no_new_link_crosses_an_area_to_avoid():
    streets = layer([(0, 0), (200, 0), (200, 100), (0, 100)], [(100, 0), (100, 100)])
    assert metres(streets, avoid=layer(shapely.box(90, 40, 110, 60))) == 400
    assert metres(streets, avoid=layer(shapely.box(100, 0, 200, 100))) == 200  # along its edge
    assert (
        metres(streets, avoid=layer(shapely.box(90, 40, 110, 60)), existing=layer([(100, 0), (100, 100)])) == 100
    )
    assert metres(streets, [(30, 20)], avoid=layer(shapely.box(20, 5, 40, 10))) == 100 + 20 + 70


def test_without_streets_links_go_around_an_area():
    expected = 2 * np.hypot(39, 51) + 22  # with a metre of clearance
    assert metres(None, [(100, 0)], avoid=layer(shapely.box(40, -50, 60, 80))) == expected


def test_a_site_in_an_area_to_avoid_is_named():
    avoid = layer(shapely.box(140, 10, 160, 30))
    with pytest.warns(UserWarning, match=r"in or behind an area to avoid: 1 \(1 at"):
        assert metres(layer(MAIN), [(50, 10), (150, 20)], avoid=avoid) == 60
    with pytest.raises(InputError, match=r"depot .* cut off from the streets"):
        metres(layer(MAIN), depot=(150, 20), avoid=avoid)


def test_a_far_depot_is_refused_and_a_far_site_is_named():
    with pytest.raises(InputError, match=r"far from any street: 900 m.*--snap-within"):
        metres(layer(MAIN), depot=(0, -900))
    assert metres(layer(MAIN), depot=(0, -900), snap_within=1000) == 1100
    with pytest.warns(UserWarning, match=r"more than 500 m from a street: 1 \(2 at"):
        assert metres(layer(MAIN), [(10, 0), (20, 0), (30, 700)]) == 730
    with pytest.raises(InputError, match=r"most sites lie .*--crs"):
        metres(layer(MAIN), [(0, 9000)])
