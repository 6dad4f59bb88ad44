"""The geometry does not change the problem in silence. Each figure is worked out from the drawing."""

import numpy as np
import pandas as pd
import pytest
import shapely

from cdpg_pyg import InputError, build, solve
from cdpg_pyg.datasets import RateCosts, UavCosts
from tests.reference import arcs_of
from tests.towns import SCALE, layer

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

MAIN, ABOVE = [(0, 0), (400, 0)], [(0, 0), (0, 60), (400, 60), (400, 0)]
METRES = RateCosts(1000 * SCALE, 0)


def town(streets, sites=((200, 10),), depot=(0, -10), costs=METRES, **options):
    sites = layer(*sites, id=range(len(sites)), demand=[1] * len(sites))
    return build(sites, streets=streets, depots=layer(depot), costs=costs, **options)


def metres(*layers, **options):
    return pytest.approx(solve(town(*layers, **options), "exact").objective, abs=0.06)


def dense(line, step=0.25):
    return shapely.segmentize(shapely.LineString(line), step)


def tunnel(*lines):
    """The first line is one."""
    return layer(*lines, tunnel=["yes"] + [None] * (len(lines) - 1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tags", "length"),
    [
        ({"tunnel": "yes"}, 320),
        ({"bridge": "viaduct"}, 320),
        ({"bridge": "yes", "layer": 1}, 320),
        ({"layer": -1}, 320),
        ({"tunnel": "building_passage"}, 220),
        ({"covered": "yes"}, 220),
    ],
    ids=str,
)
def test_no_site_or_depot_taps_a_line_off_the_ground(tags, length):
    streets = layer(MAIN, ABOVE, highway=["road"] * 2, **{tag: [value, None] for tag, value in tags.items()})
    assert metres(streets) == length
    assert metres(streets, [(0, -10)], depot=(200, 10)) == length


def test_a_mere_layer_cuts_no_house_off():
    crossing = layer(MAIN, ABOVE, [(100, -20), (100, 60)], highway=["road"] * 3, layer=[-1, None, None])
    assert metres(crossing) == 220
    assert metres(layer(MAIN, highway=["road"], layer=[1])) == 220
    assert metres(layer(MAIN, [(0, 0), (0, 60)], highway=["road"] * 2, layer=[1, None])) == 220


def test_what_has_only_a_tunnel_in_reach_is_named():
    with pytest.raises(InputError, match=r"depot .* only bridges or tunnels"):
        town(tunnel(MAIN))
    with pytest.raises(InputError, match=r"only bridges or tunnels .* site 0 cannot"):
        town(tunnel(MAIN), depot=(0, 0))
    streets = tunnel([(0, 0), (2000, 0)], [(0, 0), (0, 60)])
    with pytest.raises(InputError, match="far from any street on the ground: 900 m"):
        town(streets, depot=(900, 5))
    with pytest.warns(UserWarning, match=r"500 m from a street on the ground: 1 \(2 at"):
        town(streets, [(5, 10), (5, 20), (900, 5)])


@pytest.mark.parametrize("end", [0, 0.3, 5])
def test_no_pipe_goes_down_to_a_tunnel(end):
    streets = tunnel(MAIN, [(0, -10), (0, 0)], [(400, 0), (400, 60)])
    pipe = layer([(0, -10), (200, -50), (200, -end)])
    assert metres(streets, [(400, 60)], existing=pipe) == 470


def test_no_site_taps_a_pipe_in_a_tunnel():
    assert metres(tunnel(MAIN, ABOVE), existing=layer(MAIN)) == 320
    assert metres(layer(ABOVE), existing=tunnel(MAIN)) == 320
    assert metres(layer(ABOVE), [(410, 0)], existing=tunnel(MAIN)) == 20


def test_a_tunnel_has_no_portal_where_it_is_split_or_cut():
    ground = [(100, -50), (100, 100)], [(0, 0), (0, -50), (100, -50)]
    pieces = layer([(0, 0), (100, 0)], [(100, 0), (200, 0)], *ground, tunnel=["yes", "yes", None, None])
    assert metres(pieces, [(100, 100)], depot=(0, 0)) == 300
    park = layer(shapely.box(100, -20, 150, 20))
    assert metres(tunnel([(0, 0), (140, 0)], *ground), [(100, 100)], depot=(0, 0), avoid=park) == 300


@pytest.mark.slow
@pytest.mark.parametrize("existing", [None, MAIN, [(0, 0), (200, -30), (200, 0)]], ids=str)
@pytest.mark.parametrize("place", [(200, 0), (0, 0), (400, 0), (200, 10)], ids=str)
def test_each_site_has_one_link(place, existing):
    data = town(layer(MAIN), [place, place, (300, 0)], existing=existing and layer(existing))
    assert np.bincount(data.edge_index[0])[:3].tolist() == [1, 1, 1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "house", [(200, 10), shapely.box(195, 5, 205, 15), shapely.box(195, 9.5, 205, 10.5)], ids=str
)
def test_no_main_goes_on_through_the_house_that_a_pipe_ends_at(house):
    pipe, sites = layer([(0, 0), (0, 40), (200, 40), (200, 10)]), [house, (400, 0), (200, -20)]
    assert metres(layer(MAIN), sites, depot=(0, 0), existing=pipe) == 420


def test_no_house_is_fed_from_the_end_of_a_pipe_in_its_neighbour():
    pipe = layer([(0, 0), (0, 90), (200, 90), (200, 30)])
    assert metres(layer(MAIN), [(200, 30), (205, 25)], depot=(0, 0), existing=pipe) == 230


def test_a_street_may_run_along_an_area_that_it_crosses_elsewhere():
    park = layer(shapely.box(100, 0, 300, 50))
    assert metres(layer([*MAIN, (400, 30), (200, 30)]), [(400, 0)], avoid=park) == 410


@pytest.mark.slow
@pytest.mark.parametrize(("end", "length"), [(10, 10), (40, 400), (300, 400)])
def test_the_end_of_a_pipe_takes_no_short_cut(end, length):
    pipe = layer([(0, 0), (0, 350), (400, 350), (400, end)])
    assert metres(layer(MAIN), [(400, 0)], depot=(0, 0), existing=pipe) == length


@pytest.mark.slow
def test_a_pipe_that_ends_with_its_street_does_not_cut_across_to_the_next():
    dead_end = [(0, 0), (0, 12), (400, 12)]
    assert metres(layer(MAIN, dead_end), [(400, 0)], depot=(0, 0), existing=layer(dead_end)) == 12
    far = [(0, 0), (0, 60), (400, 60)]
    assert metres(layer(MAIN, far), [(400, 0)], depot=(0, 0), existing=layer(far)) == 400


def test_the_only_way_from_a_pipe_is_made_priced_and_named():
    with pytest.warns(UserWarning, match=r"straight line of up to 40 m: 1 \(at 9.00"):
        assert metres(layer(MAIN), depot=(100, -900), existing=layer([(100, -900), (100, -40)])) == 150


def test_a_depot_keeps_its_street_beside_a_pipe():
    assert metres(layer(MAIN), depot=(0, -50), existing=layer([(0, -50), (-300, -50)])) == 260


@pytest.mark.slow
@pytest.mark.parametrize("drawn", [list, dense])
def test_a_wide_join_is_priced_and_keeps_out_of_areas(drawn):
    pipe = layer([(0, 0), (0, 100), (300, 100), (300, 18)])
    options = {"depot": (0, 0), "existing": pipe, "join_within": 20}
    if drawn is list:
        assert metres(layer(MAIN), [(400, 0)], **options) == 118
        assert metres(layer(MAIN), [(400, 0)], avoid=layer(shapely.box(250, 5, 350, 10)), **options) == 400
    assert metres(layer(drawn(MAIN)), [(400, 0)], depot=(0, 0), existing=layer([(0, 0), (60, 0)])) == 340
    crossing = layer([(0, 0), (0, 100), (300, 100), (300, -100)])
    assert metres(layer(drawn(MAIN)), [(400, 0)], depot=(0, 0), existing=crossing) == 100


@pytest.mark.parametrize("aside", [0, 0.2])
def test_a_pipe_beside_its_street_carries_its_limit_once(aside):
    pipe = layer([(0, aside), (170, aside), (400, aside)], max_flow=[1])
    assert metres(layer(MAIN), [(400, 10), (400, -10)], existing=pipe) == 430


@pytest.mark.parametrize(
    "lines",
    [
        [[(0, 0), (2000, 0), (2000, 1000)]],
        [[(2000, 1000), (2000, 0)], dense([(0, 0), (2000, 0)], 100)],
        [[(0, 0), (2000, 0), (2000, 1000)], [(500, -50), (500, 50)], [(700, 0), (800, 300), (900, 0)]],
    ],
    ids=["bend", "pieces", "junctions"],
)
@pytest.mark.parametrize("off", [0, 100])
def test_a_drone_lands_at_no_junction(lines, off):
    with pytest.warns(UserWarning, match="one flight from each site"):
        data = town(layer(*lines), [(2000, 1000 + off)], depot=(-off, 0), costs=UavCosts(transport_scale=1))
    km = (3000 + 2 * off) / 1000 / SCALE
    assert solve(data, "exact").objective == pytest.approx(10 * km + 0.085 * km + 10000 / 1500, rel=1e-5)


@pytest.mark.parametrize("costs", [UavCosts(transport_scale=1), UavCosts(range_km=2), lambda km: (5 + km, 0)])
def test_a_way_around_an_area_is_priced_as_one_link(costs):
    data = town(None, [(3000, 0)], depot=(0, 0), costs=costs, avoid=layer(shapely.box(1000, -500, 2000, 800)))
    km = np.array([2 * np.hypot(999, 501) + 1002]) / 1000 / SCALE
    assert data.num_nodes == 2
    assert solve(data).objective == pytest.approx(sum(costs(km))[0], rel=1e-5)


def test_a_drone_does_not_land_where_it_joins_an_existing_corridor():
    corridor = layer([(0, 100), (3000, 100)])
    data = town(None, [(3000, 0)], depot=(0, 0), costs=UavCosts(transport_scale=1), existing=corridor)
    assert solve(data, "exact").objective == pytest.approx((2 + 0.085 * 3.2) / SCALE + 10000 / 1500, rel=1e-5)


def test_costs_that_depend_on_the_junctions_are_named():
    with pytest.warns(UserWarning, match="UAV"), pytest.raises(InputError, match=r"site 0 is 0.2 km .* battery"):
        town(layer(MAIN), costs=UavCosts(range_km=0.1))
    with pytest.warns(UserWarning, match="not proportional to length.* 3 junctions"):
        town(layer(MAIN), costs=lambda km: (5 + km, km))
    town(layer(MAIN), costs=lambda km: (5 * km, 0))


@pytest.mark.parametrize("neighbours", [None, 1])
def test_links_beyond_the_radius_are_counted(neighbours):
    places, options = [(100, 0), (200, 0), (300, 0)], {"neighbours": neighbours, "detour": 2, "costs": METRES}
    table = pd.DataFrame(places, columns=["x (m)", "y (m)"]).assign(demand=1)
    said = r"longer than --radius 0.15 km: 2 of \d \(2 to 'depot' with 0.300 km, 1 to 'depot' with 0.200 km\)"
    with pytest.warns(UserWarning, match=said):
        build(table, depot_at=(0, 0), radius=0.15, **options)
    with pytest.warns(UserWarning, match=said):
        town(None, places, (0, 0), radius=0.15, **options)
    build(table, depot_at=(0, 0), radius=0.3, **options)


@pytest.mark.parametrize("costs", [METRES, UavCosts(1000 * SCALE, shortest_km=0)])
def test_links_around_an_area_count_for_the_radius(costs):
    with pytest.warns(UserWarning, match="longer than --radius") as caught:
        data = town(None, [(100, 0)], (0, 0), costs, radius=0.15, avoid=layer(shapely.box(40, -100, 60, 100)))
    count = sum(C > 150 for u, v, C, _ in arcs_of(data) if u < v)
    assert f"km: {count} of" in str(caught.pop(UserWarning).message)
