"""A table is read as it was meant. Where that is in doubt a message says so, and its advice works."""

import json
import shlex
import warnings
from pathlib import Path

import pytest

from cdpg_pyg import read
from cdpg_pyg.io.tables import delimited

RATES = "--construction-per-km 1 --transport-per-km 1"
NODES = "node,demand,type\nD,0,root\nA,5,source\nB,7,source"
EDGES = "from,to,cost,length\nA,D,900,10\nB,A,800,2"


@pytest.fixture(autouse=True, params=["csv", "pandas"])
def _either_parser(request, monkeypatch):
    monkeypatch.setattr(delimited, "SMALL_SHARE", 1 if request.param == "csv" else 10**9)


def facts(folder):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        data = read(folder)
    ids, edges = data.node_id, len(Path(folder, "edges.csv").read_text().splitlines()) - 1
    return {
        "ids": ids,
        "w": data.w.tolist(),
        "depots": [ids[root] for root in data.root_index],
        "km": round(data.C[0].item(), 3) if edges else None,
        "last": data.pos[-1].tolist(),
    }


@pytest.fixture
def built(cdpg):
    def run(table, flags, encoding="utf-8"):
        Path("sites.csv").write_text(table, encoding)
        status, _, errors = cdpg("build", "sites.csv", "--out", "net", *shlex.split(f"{RATES} {flags}"))
        return errors, facts("net") if status == 0 else None

    return run


def has(found, expected):
    return found is not None and {key: found[key] for key in expected} == expected


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        *(
            (f"name,{axes},demand\nD,0,0,0\nA,{x},0,5", {"km": 1})
            for axes, x in {
                "x (ft),y (ft)": 3280.84,
                "X [US ft],Y [US ft]": 3280.833,
                "Xm,Ym": 1000,
                "x_meters,y_meters": 1000,
                "x in m,y in m": 1000,
                "x / m,y / m": 1000,
                "x (m east),y (m north)": 1000,
                "Easting (UTM),Northing (UTM)": 1000,
                "x（米）,y（米）": 1000,
                "x (miles),y (miles)": 0.621371,
                "x (100 m),y (100 m)": 10,
                "x,y": 1,
            }.items()
        ),
        ("name,x (km),y (m),demand\nD,0,0,0\nA,3,4000,5", {"km": 5}),
        ("name,x,y,demand\n,m,m,kW\nD,0,0,0\nA,1000,0,5", {"km": 1, "ids": ["D", "A"]}),
        ("name,x,y,demand\n-,[-],[-],pieces\nD,0,0,0\nA,(3),4-,5", {"last": [-3, -4], "ids": ["D", "A"]}),
        ("name,x,y,demand\nD,0 m,0 m,0 kW\nA,1000 m,0 m,5 kW", {"km": 1, "w": [0, 5]}),
        ("name,X (longitude),Y (latitude),demand\nD,0,0,0\nA,0,1,5", {"km": 111.195}),
        ("name,x (lat),y (lon),demand\nD,50,10,0\nA,51,10,5", {"km": 111.195, "last": [10, 51]}),
        ("name,x [°],y [°],demand\nD,10,50,0\nA,10,51,5", {"km": 111.195}),
        ("name,Longitude (°W),Lat_S,demand\nD,70,33,0\nA,70.5,33.5,5", {"last": [-70.5, -33.5]}),
        ("name,lon,lat,demand\nD,0°30'E,50°N,0\nA,0°22'30\"W,N 50°15′,5", {"last": [-0.375, 50.25]}),
        ("name,lon (E/W),lat,demand\nD,70,33,0\nA,70.5,33.5,5", {"last": [70.5, 33.5]}),
        ("name,lon,lat,demand\nD,70°W,33°N,0\nA,70.5°W,33.5°N,5", {"last": [-70.5, 33.5]}),
        (
            "name;lon;lat;demand\nD;10.051;50.012;0\nA;10.151;50.045;12,5",
            {"w": [0, 12.5], "last": [10.151, 50.045]},
        ),
        ('name,lon,lat,demand\nD,10.05,50,0\nA,10.15,50,"1,250"', {"w": [0, 1250]}),
        ("name;lon;lat;demand\nD;10,05;50;0\nA;10,15;50;1,250", {"w": [0, 1.25]}),
        ("Demand (2025)\nLoad,peak\nname,x,y,Demand kW\nD,0,0,0\nA,1,0,5", {"w": [0, 5]}),
        ('name,x,y,demand,owner\nD,0,0,0,Town\nA,1,0,5,"\nB,2,0,7,"\nC,3,0,9,x', {"ids": list("DABC")}),
        ('name,a,b,x,y,demand\nD,p,q,0,0,0\nA,",",1,0,5\nB,",r,2,0,"', {"w": [0, 5, 5], "last": [2, 0]}),
        ('name,x,y,demand,note\nD,0,0,0,"\nsee, the map"\nA,1,0,5,6" pipe', {"ids": ["D", "A"]}),
        ("Code,x,y,demand\nD,0,0,0\nA,1,0,5", {"ids": ["D", "A"]}),
    ],
)
def test_sites_are_read_as_meant_without_a_word(built, table, expected):
    errors, found = built(table, "--depot D")
    assert (errors, has(found, expected)) == ("", True), found


@pytest.mark.parametrize(
    ("table", "flags", "advice", "remedy", "expected"),
    [
        *(
            (table, "--depot D", "--column weight=NAME", f"--column 'weight={name}'", {"w": [0, 5]})
            for table, name in {
                "name,x,y,Weight (kg),Demand\nD,0,0,0,0\nA,1,0,900,5": "Demand",
                "name,x,y,weight,demand_kw\nD,0,0,0,0\nA,1,0,900,5": "demand_kw",
                "name,x,y,Weight,Heat demand\nD,0,0,0,0\nA,1,0,900,5": "heat demand",
                "name,x,y,W (m),Peak\nD,0,0,0,0\nA,1,0,900,5": "Peak",
                "name,x,y,Load (%),Peak kW\nD,0,0,0,0\nA,1,0,80,5": "Peak kW",
                "name,x,y,W,parcels\nD,0,0,0,0\nA,1,0,900,5": "parcels",
                "name,x,y,Load (2025),Load (2030)\nD,0,0,0,0\nA,1,0,900,5": "load (2030)",
            }.items()
        ),
        (
            "name;lon;lat;demand\nD;10.05;50;0\nA;10.15;50;1.250",
            "--depot D",
            "1250 (--decimal ,)",
            "--decimal ,",
            {"w": [0, 1250], "last": [10.15, 50]},
        ),
        (
            "name;x;y;demand\nD;0;0;0\nA;1.250;2.125;12,5",
            "--depot D",
            "1.25 (--decimal .)",
            "--decimal .",
            {"w": [0, 12.5], "last": [1.25, 2.125]},
        ),
        (
            "name\tx\ty\tdemand\nD\t0\t0\t0\nA\t0.5\t0\t1,250",
            "--depot D",
            "1.25 (--decimal ,)",
            "--decimal ,",
            {"w": [0, 1.25], "km": 0.5},
        ),
        (
            "name,X,Y,demand\nD,-3.5,40,0\nA,-3.5,50,5",
            "--depot D",
            "--unit degrees",
            "--unit degrees",
            {"km": 1111.951},
        ),
        ("name,X,Y,demand\nD,-3.5,40,0\nA,-3.5,50,5", "--depot D", "--unit km", "--unit km", {"km": 10}),
        (
            "name,x (Meter Ost),y,demand\nD,0,0,0\nA,1000,0,5",
            "--depot D --unit km",
            "--unit says",
            "--unit m",
            {"km": 1},
        ),
        ("name,x (pies),y (pies),demand\nD,0,0,0\nA,3280.84,0,5", "--depot D", "--unit", "--unit ft", {"km": 1}),
        (
            "Haus,x,y,demand\n1,0,0,1\n2,1,0,1\n3,2,0,1",
            "--depot 3",
            "--column node=NAME",
            "--column node=Haus",
            {"w": [1, 1, 1], "ids": ["1", "2", "3"]},
        ),
        (
            "ID,Name,x,y,demand\n1,D,0,0,0\n2,A,1,0,5",
            "--depot D",
            "--column node=NAME",
            "--column node=Name",
            {"depots": ["D"]},
        ),
        (
            "k,project_name,x,y,demand\n1,H,0,0,0\n2,H,1,0,5",
            "--depot 1",
            "--column node=NAME",
            "--column node=k",
            {"depots": ["1"]},
        ),
        (
            "name,e,n,demand\nD,0,0,0\nA,0,1,5",
            "--depot D",
            "--column longitude=NAME",
            "--column longitude=e --column latitude=n",
            {"km": 111.195},
        ),
        (
            "name,x,y,demand,type\nA,1,0,5,0\nB,2,0,7,1",
            "--depot-at 0 0",
            "--column 'type=type'",
            "--column type=type",
            {"depots": ["A", "depot"]},
        ),
        (
            "name,x,y,demand,type\nA,1,0,5,0\nB,2,0,7,0\nC,0,0,1,1",
            "",
            "--depot ID",
            "--depot C",
            {"depots": ["C"]},
        ),
    ],
)
def test_doubts_are_named_and_the_advice_settles_them(built, table, flags, advice, remedy, expected):
    assert advice in built(table, flags)[0]
    errors, found = built(table, f"{flags} {remedy}")
    assert (errors, has(found, expected)) == ("", True), found


TOWN = "name,lon,lat,demand\nD,10,50,0\n" + "".join(f"S{n},10.0{n},50.0{n % 3},5\n" for n in range(1, 10))


@pytest.mark.parametrize(
    ("table", "message", "expected"),
    [
        (TOWN + "Total,,,45", "'Total' is passed over as a total", {"w": [0] + [5] * 9}),
        (TOWN + "Total for the town,,,45", "passed over as a total", {"w": [0] + [5] * 9}),
        (TOWN + "Total Garage,,,3", "the cell is empty", None),
        (TOWN + "\nSource: survey 2024", "passed over as a note", {"w": [0] + [5] * 9}),
        (TOWN + "Subtotal north,10,50,20", "remove it if it is a sum", {}),
        (TOWN + "Kokku,10,50,45", "remove it if it is a sum", {}),
        (TOWN + "Totals,100.45,500.09,45", "remove the row", None),
        ("name,x,y,demand\nA,n/a,n/a,n/a\nD,0,0,0", "'n/a' is not a finite number", None),
        ("name,x,y,demand\nD,0,0,0\nA,1,2,5\nB,3,4,7\nKokku,9,9,12", "remove it if it is a sum", {}),
        ("name,x,y,demand\nD,36.82,-1.29,0\nA,3.38,6.52,5\nB,-17.44,14.69,7", "look like degrees", {}),
        ("name,lon,lat,demand\nD,10,50,0\nA,10,50,5\nB,10,50,5\nZ,50,10,5", "site 'Z'", {}),
        ('"Sites\n' + TOWN, "row 1: a quote runs on", None),
        (TOWN + "GESAMT:,10,50,45", "remove the row", None),
        (TOWN + "Z,0,0,5", "row 12: site 'Z' at [0.0, 0.0] is far", {}),
        (TOWN + "Z,50.02,10.1,5\nY,-10.02,50,5", "site 'Z', 'Y' at [50.02, 10.1] is far", {}),
        ("name,lon,lat,demand\nD,-120,40,0\nA,100,20,5\nZ,0,0,5", "site 'Z'", {}),
        ('name,x,y,demand\nD,0,0,0\nA,1,0,12.5\nB,2,0,"3,5"', "has a decimal comma, and others", None),
        ('name,x,y,demand,note\nD,0,0,0,"old\nA,1,0,5,new"\nB,2,0,7,', "row 2: a quote is never closed", None),
        ("name,x,y,demand\nD,0,0,0\nA,1,0,5 kW\nB,2,0,7 MW", "'5 kW' is not a finite number", None),
        ("name,x,y,Demand (kW/m²)\nD,0,0,0\nA,1,0,5", "is a density", {"w": [0, 5]}),
        ("name,lon (W),lat,demand\nD,-70,33,0\nA,-70.5,33,5", "minus signs as well", {"last": [-70.5, 33]}),
    ],
)
def test_what_is_passed_over_or_looks_wrong_is_named(built, table, message, expected):
    errors, found = built(table, "--depot D")
    assert message in errors
    assert found is None if expected is None else has(found, expected)


def test_classes_make_no_depots_where_one_is_given(built):
    assert built("name,x,y,demand,type\nA,1,0,5,0\nB,2,0,7,1", "--depot-at 0 0")[1]["depots"] == ["depot"]


@pytest.mark.parametrize(
    ("name", "encoding", "is_plain"),
    [
        ("Müller Straße", "cp1252", True),
        ("St John’s – Café 5 m²", "cp1252", True),
        ("深圳北站", "gbk", True),
        *(
            (name, "cp1252", False)
            for name in ("Genève", "Peña", "Ærø Køge", "Þórshöfn", "Škoda", "São João à Sé")
        ),
        *((name, "cp1250", False) for name in ("Łódź", "Wrocław", "Přerov", "Győr", "Braşov", "Gdańsk", "Čačak")),
        *((name, "cp1254", False) for name in ("Şişli Ağaçlı", "İzmir", "Muğla")),
        *((name, "cp1257", False) for name in ("Kėdainiai", "Rīga", "Liepāja")),
        *((name, "mac_roman", False) for name in ("Zürich", "Höngg", "Café", "Málaga", "Peña")),
        ("Köln Süd", "cp850", False),
        ("Москва", "cp1251", False),
        ("Αθήνα", "cp1253", False),
        ("חיפה", "cp1255", False),
        ("دبي", "cp1256", False),
        ("서울역", "cp949", False),
        ("台北車站", "big5", False),
        ("東京駅", "cp932", False),
    ],
)
def test_no_name_is_garbled_in_silence(built, name, encoding, is_plain):
    table = f"name,x,y,demand\nD,0,0,0\n{name},1,0,5"
    errors, found = built(table, "--depot D", encoding)
    if is_plain or not errors:
        assert (errors, found["ids"][1]) == ("", name)
    else:
        assert "--encoding" in errors
        assert encoding != "cp1252" or found["ids"][1] == name
        assert built(table, f"--depot D --encoding {encoding}", encoding)[1]["ids"][1] == name


@pytest.fixture
def solved(cdpg):
    def run(edges, flags="", nodes=NODES, command="solve net --quiet"):
        Path("net").mkdir(exist_ok=True)
        Path("net/nodes.csv").write_text(nodes, "utf-8"), Path("net/edges.csv").write_text(edges, "utf-8")
        status, _, errors = cdpg(*shlex.split(f"{command} --out out --no-report {flags}"))
        return errors, json.loads(Path("out/result.json").read_text())["objective"] if status == 0 else None

    return run


BUILT, MOVED = 900 + 800, 12 * 10 + 7 * 2
ONE_WAY = "from,to,{},cost,length\nD,A,{},1,1\nA,D,{},100,1\nB,A,{},50,2"


@pytest.mark.parametrize(
    ("edges", "objective"),
    [
        (EDGES.replace("cost,length", "Cost (€/km),Length (km)"), 900 * 10 + 800 * 2 + MOVED),
        (EDGES.replace("cost,length", "cost_per_km,length_m"), 9 + 1.6 + MOVED),
        (EDGES.replace("cost,length", "Cost [€/100 m],L (m)"), 90 + 16 + MOVED),
        ("u,v,cost (k€),transport (€/MW/km),length (m)\nA,D,2,3,500\nB,A,1,3,0", 3000 + 12 * 3 * 0.5 / 1000),
        ("from,to,cost,D (mm),L (m)\nA,D,900,150,10\nB,A,800,100,2", BUILT + MOVED),
        ("from,to,C (roughness),Price,length\nA,D,130,900,10\nB,A,130,800,2", BUILT + MOVED),
        ("from,to,U,V (m/s),cost,length\nA,D,B,A,900,10\nB,A,B,A,800,2", BUILT + MOVED),
        ("u,v,C,D,name\nA,D,900,10,x\nB,A,800,2,y", BUILT + MOVED),
        ("u,v,construction,transport,length\nA,D,900,10,?\nB,A,800,2,?", BUILT + MOVED),
        (ONE_WAY.format("directed", 1, 1, 1), 176),
        (ONE_WAY.format("Type", "Directed", "Directed", "Undirected"), 176),
        (ONE_WAY.format("bidirectional", "FALSE", "FALSE", "TRUE"), 176),
        (ONE_WAY.format("direction", "forward", "both", ""), 176),
        (ONE_WAY.format("oneway", -1, "no", "no"), 77),
        (ONE_WAY.format("type", "PE", "PE", "steel"), 77),
    ],
)
def test_edges_are_read_as_meant_without_a_word(solved, edges, objective):
    assert solved(edges, nodes=NODES.replace("demand", "demand (kW)")) == ("", pytest.approx(objective))


@pytest.mark.parametrize(
    ("edges", "advice", "remedy", "objective"),
    [
        (
            "from,to,cost,D,L\nA,D,900,150,10\nB,A,800,100,2",
            "--column transport=NAME",
            "--column transport=L",
            BUILT + MOVED,
        ),
        (
            "from,to,C,Kosten,length\nA,D,1,900,10\nB,A,1,800,2",
            "--column construction=NAME",
            "--column construction=Kosten",
            BUILT + MOVED,
        ),
        (
            "u,v,Transport,cost,km\nA,D,van,900,10\nB,A,van,800,2",
            "--column transport=NAME",
            "--column transport=km",
            BUILT + MOVED,
        ),
        (
            "u,v,cost/km,transport,Trasse (km)\nA,D,9,10,100\nB,A,8,2,100",
            "--column length=NAME",
            "--column length=Trasse",
            BUILT + MOVED,
        ),
        (
            EDGES.replace("cost", "cost per km"),
            "call it 'length (km)'",
            EDGES.replace("cost,length", "cost per km,length (km)"),
            10600 + MOVED,
        ),
        (EDGES.replace("cost,length", "cost (€),transport ($)"), "convert one", EDGES, BUILT + MOVED),
        (ONE_WAY.format("dir", "N", "N", "N"), "write forward", ONE_WAY.format("dir", *["forward"] * 3), 176),
        (
            "u,v,oneway,cost,length\nA,D,0,900,10\nA,B,1,800,2",
            "One-way edges bar the way",
            "u,v,oneway,cost,length\nA,D,0,900,10\nB,A,1,800,2",
            BUILT + MOVED,
        ),
    ],
)
def test_the_advice_on_edges_works(solved, edges, advice, remedy, objective):
    assert advice in solved(edges)[0]
    assert (solved(edges, remedy) if remedy.startswith("--") else solved(remedy)) == ("", objective)


def test_a_column_that_may_bear_on_direction_or_rate_is_not_passed_over_in_silence(solved):
    edges = ONE_WAY.format("one_way_street", *["forward"] * 3)
    assert "--column direction=NAME" in solved(edges)[0]
    assert solved(edges, "--column direction=one_way_street") == ("", 176)
    assert "looks like a rate" in solved(EDGES.replace("cost", "cost (€/Trassenmeter)"))[0]
    assert solved(EDGES.replace("cost", "cost (€/year)")) == ("", BUILT + MOVED)


def test_only_a_table_in_other_words_than_ours_is_asked_about_its_zeros(solved):
    nodes = "node,{},type\nD,1,0\nA,5,0\nB,7,1"
    assert solved(EDGES, nodes=nodes.format("weight")) == ("", 800 + 14)
    assert "type 0 makes 2 of the rows a root" in solved(EDGES, nodes=nodes.format("load"))[0]
    assert solved(EDGES, "--root D", nodes=nodes.format("load")) == ("", BUILT + MOVED)


def test_totals_below_nodes_and_edges_are_passed_over(solved):
    errors, objective = solved(EDGES + "\nSum,,1700,12", nodes=NODES + "\nTotal,12,")
    assert (errors.count("passed over as a total"), objective) == (2, BUILT + MOVED)
    assert solved(EDGES.replace("B", "Total"), nodes=NODES.replace("B", "Total")) == ("", BUILT + MOVED)


@pytest.mark.parametrize("command", ["evaluate net plan.csv", "solve net --quiet --warm-start plan.csv"])
@pytest.mark.parametrize(
    ("plan", "advice", "remedy"),
    [
        ("node,parent\nD,\nA,D\nB,A", "", ""),
        ("Site,parent\nD,D\nA,D\nB,A", "", ""),
        ("id,parent_id\nD,-1\nA,D\nB,A", "", ""),
        ("id,from,to\n1,A,D\n2,B,A", "", ""),
        ("from,to\nA,D\nA,B", "", ""),
        ("from,to\nD,A\nA,B", "", ""),
        ("Haus,parent\nA,D\nB,A", "--tree-column node=NAME", "--tree-column node=Haus"),
        (
            "node,parent\nD,A\nA,B",
            "exchange node and parent",
            "--tree-column node=parent --tree-column parent=node",
        ),
    ],
)
def test_plans_as_people_write_them(solved, command, plan, advice, remedy):
    Path("plan.csv").write_text(plan)
    assert advice in solved(EDGES, command=command)[0]
    assert solved(EDGES, remedy, command=command) == ("", BUILT + MOVED)


def test_every_command_says_what_it_understood(cdpg):
    Path("sites.csv").write_text("Name;X (m);Y (m);Demand (kW);Owner\nD;0;0;0;a\nA;100;0;1200,5;b\nB;0;90;2;c")
    assert cdpg("build", "sites.csv", "--depot", "D", "--out", "net")[1].splitlines()[:2] == [
        "Read sites.csv: 3 rows of node = 'Name', weight = 'Demand (kW)' (decimal comma), x = 'X (m)' (as m), "
        "y = 'Y (m)' (as m); passed over 'Owner'",
        "sites: 3 nodes, 6 arcs, 2 sources, 1 root; total demand 1,202.5; depot 'D'",
    ]
    for command in "solve net --quiet --out out", "evaluate net out", "tradeoff net --weights 1":
        output = cdpg(*command.split())[1]
        assert "edges.csv: 3 rows of u, v, construction, transport\n" in output
        assert "total demand 1,202.5; depot 'D'" in output
