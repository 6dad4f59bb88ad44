import json
import math
from io import StringIO
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from cdpg_pyg import InputError, build
from cdpg_pyg.datasets import RateCosts, UavCosts
from tests.hamlet import rows, saved_as
from tests.towns import SCALE, corner_town, layer, saved

SITES = "name,x (m),y (m),demand (kW),type\nplant,0,0,0,depot\nschool,300,400,30,\n"  # half a km apart
CATALOGUE = "size,max flow,construction per km\n025,40,1000\n=x,60,3000\n"
PIPES = pd.DataFrame({"size": ["DN25", "DN50", "DN80"], "max flow": [3, 6, 9], "construction per m": [1, 2, 4]})


def offered(catalogue=CATALOGUE, **options):
    """The size, limit, construction and transport of each edge."""
    given = saved_as("sizes.csv", catalogue) if isinstance(catalogue, str) else catalogue
    data = build(saved_as("sites.csv", SITES), catalogue=given, **options)
    edges = zip(data["size"], data.max_flow.tolist(), data.C.tolist(), data.D.tolist(), strict=True)
    return [(size, *(round(one, 6) for one in figures)) for size, *figures in edges][: data.num_edges // 2]


OFFERED = [("025", 40, 500, 0), ("=x", 60, 1500, 0)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("catalogue", "columns"),
    [
        (CATALOGUE, {}),
        (pd.read_csv(StringIO(CATALOGUE)), {}),
        (CATALOGUE + "025,40,1000\n", {}),
        ("Pipes\n\nDN;Max. flow;Cost\n;MW;€/m\n025;0,04;1,0\n=x;0,06;3,0\n", {}),
        ("size,max_flow,construction_per_m\n025,40,1\n=x,60,3\n", {}),
        ("size,max flow,price per 100 m\n025,40,100\n=x,60,300\n", {}),
        ("size,max flow,cost\n025,40 kW,1 €/m\n=x,60 kW,3 €/m\n", {}),
        *(
            (f"d,kw_limit,{heading}\n025,40,1\n=x,60,3\n", {"size": "d", "max_flow": "kw_limit", role: heading})
            for role, heading in [
                ("construction per m", "cost_per_m"),
                ("construction_per_metre", "cost_per_m"),
                ("construction per km", "cost_per_m"),
                ("construction", "Preis pro Meter"),
                ("construction per m", "Preis"),
                ("construction per m", "cost_eur_m"),
            ]
        ),
    ],
)
def test_a_catalogue_however_it_is_written(catalogue, columns):
    assert offered(catalogue, columns=columns) == OFFERED


@pytest.mark.parametrize(
    ("heading", "role", "message"),
    [
        ("cost", None, "does not say for which length"),
        ("cost", "construction", "does not say for which length"),
        ("cost_m", "construction per km", "another length"),
        ("costperm", "construction per km", "another length"),
        ("cost_per_km", "construction per m", "two different lengths"),
        ("cost per km (€/m)", None, "two different lengths"),
        ("cost per kW km", None, "which is transport"),
    ],
)
def test_a_length_is_never_guessed(heading, role, message):
    with pytest.raises(InputError, match=message):
        offered(CATALOGUE.replace("construction per km", heading), columns={role: heading} if role else {})


@pytest.mark.parametrize(
    ("catalogue", "options", "message"),
    [
        (CATALOGUE.replace("max flow", "capacity"), {}, '--column "max flow"=NAME'),
        (CATALOGUE.replace("max flow", "max flow (MWh)"), {}, "cannot be converted"),
        (CATALOGUE + "025,45,900\n", {}, "row 4.*size '025' is already in row 2"),
        (CATALOGUE + ",45,900\n", {}, "row 4.*name the size"),
        (CATALOGUE + "large,45\n", {}, "row 4.*empty or cut off"),
        (CATALOGUE.splitlines()[0], {}, "no sizes"),
        (CATALOGUE, {"costs": UavCosts()}, "leave out costs"),
        (CATALOGUE, {"costs": RateCosts(5, 1)}, "leave out costs"),
        (None, {"columns": {"construction per m": "cost"}}, "needs --catalogue"),
    ],
)
def test_a_faulty_catalogue_is_refused(catalogue, options, message):
    with pytest.raises(InputError, match=message):
        offered(catalogue, **options)


def test_transport_comes_from_the_catalogue_or_from_one_rate():
    own = "size,max flow,cost per km,transport (€/MW/km)\nA,40,0,8000\nB,60,0,{}\n"
    assert [edge[3] for edge in offered(own.format(2000))] == [4, 1]
    assert [edge[3] for edge in offered(own.format(""), costs=RateCosts(0, 6))] == [4, 3]
    assert [edge[3] for edge in offered(costs=RateCosts(0, 6))] == [3, 3]
    with pytest.raises(InputError, match="leave out --transport-per-km"):
        offered(own.format(2000), costs=RateCosts(0, 6))


def test_the_command_writes_an_edge_for_each_size(cdpg):
    sites = SITES.replace("type\n", "type,output (MW)\n").replace("depot", "depot,0.05")
    command = (
        "build",
        saved_as("sites.csv", sites),
        "--catalogue",
        saved_as("sizes.csv", CATALOGUE),
        "--out",
        "out",
    )
    status, shown, _ = cdpg(*command, "--max-supply", "output (MW)", "--detour", 2)
    assert (status, "1 candidate links, as 2 edges" in shown) == (0, True)
    assert [row["max flow"] for row in rows("out/nodes.csv")] == ["50.0", ""]
    assert [[*row.values()][2:] for row in rows("out/edges.csv")] == [
        ["1000.0", "0.0", "40.0", "025", "1000.0"],
        ["3000.0", "0.0", "60.0", "'=x", "1000.0"],
    ]
    assert json.loads(Path("out/build.json").read_text())["catalogue"] == "sizes.csv"
    assert "leave out --construction-per-km" in cdpg(*command, "--construction-per-km", 1)[2]


def test_both_published_catalogues(real_data):
    assert offered(real_data / "catalogues/topotherm.csv")[0] == ("DN25", 34.3, 359_000, 0)
    columns = {"max flow": "capacity_kw", "construction per km": "cost_per_m"}
    assert offered(real_data / "catalogues/dhnx.csv", columns=columns)[0] == ("25", 35.9, 128_350, 0)


def test_layers_keep_each_line_once_and_depots_their_limit(cdpg):
    town = corner_town() | {"depots": layer((0, -10), max_flow=[8])}
    PIPES.to_csv("sizes.csv", index=False)
    assert cdpg("build", *saved(town), "--catalogue", "sizes.csv", "--quiet", "--out", "out")[::2] == (0, "")
    assert len(rows("out/edges.csv")) == 3 * len(gpd.read_file("out/cdpg-geometry.gpkg", layer="links"))
    assert [row["max flow"] for row in rows("out/nodes.csv")][:3] == ["", "8.0", ""]


def along_the_old_main(old, **options):
    """For each free edge, all that is offered between its ends: size, limit, and cost by the grid's metres."""
    town = {"sites": layer((100, 10), demand=[5]), "streets": layer([(0, 0), (100, 0)]), "depots": layer((0, -10))}
    data = build(**town, existing=old, **{"catalogue": PIPES} | options)
    once, offers = data.num_edges // 2, {}
    sizes = data["size"] if "size" in data else [""] * once
    for arc in range(once):
        offer = sizes[arc], data.max_flow[arc].item(), round(data.C[arc].item() * SCALE)
        offers.setdefault(tuple(data.edge_index[:, arc].tolist()), []).append(offer)
    return sorted(link for link in offers.values() if link[0][2] == 0)


@pytest.mark.slow
def test_an_existing_line_has_its_own_size_and_may_give_way_to_a_larger():
    lines = [(0, 0), (30, 0)], [(30, 0), (100, 0)]
    expected = [[("DN25", 3, 0), ("DN50", 6, 140), ("DN80", 9, 280)], [("DN50", 6, 0), ("DN80", 9, 120)]]
    assert along_the_old_main(layer(*lines, size=["dn 50", 25])) == expected
    assert along_the_old_main(layer(*lines, d=[50, 25]), columns={"existing size": "d"}) == expected
    own = layer(*lines, size=["old", "DN25"], max_flow=[9, 7])
    assert along_the_old_main(own) == [[("DN25", 7, 0), ("DN80", 9, 280)], [("old", 9, 0)]]
    twice = layer(*[[(0, 0), (100, 0)]] * 2, size=["DN25", "DN80"])
    assert along_the_old_main(twice) == [[("DN80", 9, 0)]]


def test_an_existing_line_without_a_known_size():
    line = [(0, 0), (100, 0)]
    with pytest.warns(UserWarning, match="1 of 1 existing lines have no 'size' and no 'max flow'"):
        assert along_the_old_main(layer(line)) == [[("", math.inf, 0)]]
    with pytest.raises(InputError, match="size 'DN32' is not in the catalogue"):
        along_the_old_main(layer(line, size=["DN32"]))
    rates = {"catalogue": None, "costs": RateCosts(1000, 0)}
    assert along_the_old_main(layer(line, max_flow=[2]), **rates) == [[("", 2, 0), ("", math.inf, 100)]]


def test_no_line_is_replaced_in_an_area_to_avoid():
    old, park = layer([(0, 0), (100, 0)], size=["DN25"]), layer(shapely.box(40, -5, 60, 5))
    assert [("DN25", 3, 0)] in along_the_old_main(old, avoid=park)
