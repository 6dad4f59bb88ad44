import random
import re
import warnings
import zipfile
from contextlib import suppress
from io import BytesIO
from pathlib import Path

import pytest
from openpyxl import Workbook

from cdpg_pyg import InputError, build, read, solve

NODES = [
    ["Plan 2030"],
    [],
    ["Demand", "ID", "Type", "X", "Y"],
    [None, "NA", "depot", 0, 0],
    [],
    [2.5, 7, 1, 1, 1],
    [1, "7b", 1, 2, 0],
]
EDGES = [["From", "To", "Cost", "Distance"], ["007", "NA", 10, 1.5], ["7b", "007", "3", 1]]


def save(path, **sheets):
    book = Workbook()
    book.active.append(["notes"])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        if rows[0] == NODES[0]:
            sheet["B6"].number_format = "000"
    Path(path).parent.mkdir(exist_ok=True)
    book.save(path)
    return Path(path)


def test_one_workbook_or_two():
    save("net/nodes.xlsx", Tabelle1=NODES), save("net/edges.xlsx", Tabelle1=EDGES)
    for path in "net", save("net.xlsx", Links=EDGES, Sites=NODES):
        data = read(path)
        assert data.node_id == ["NA", "007", "7b"]
        assert solve(data).objective == 13 + 3.5 * 1.5 + 1


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"Edges": [*EDGES, ["7b", "NA", "#DIV/0!", 1]]}, r"sheet 'Edges', row 4 .*column 'Cost': '#DIV/0!'"),
        ({"Edges": [*EDGES, ["7b", "NA", None, 1]]}, "row 4 .*column 'Cost': the cell is empty"),
        ({"old": EDGES, "new": EDGES}, "'old', 'new' could each hold the edges"),
        ({}, "no column for 'u'"),
    ],
)
def test_faults_are_named(sheets, message):
    with pytest.raises(InputError, match=message):
        read(save("net.xlsx", Nodes=NODES, **sheets))


def with_results(path, stored, recalculate):
    """As other programs than openpyxl store a formula."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            content = re.sub(rb"</f><v\s*(/>|></v>)", b"</f><v>%s</v>" % stored, content)
            archive.writestr(name, content if recalculate else content.replace(b'fullCalcOnLoad="1"', b""))
    return path


@pytest.mark.parametrize(
    ("stored", "recalculate", "cost"),
    [(b"", True, None), (b"", False, None), (b"0", True, None), (b"0", False, 0), (b"6", True, 6)],
)
def test_a_formula_counts_only_once_it_is_calculated(stored, recalculate, cost):
    path = save("net.xlsx", Nodes=NODES, Edges=[*EDGES, ["7b", "NA", "=2*3", 1]])
    with_results(path, stored, recalculate)
    if cost is None:
        with pytest.raises(InputError, match="row 4, column 'Cost': the formula has not been calculated"):
            read(path)
    else:
        assert read(path).C[2] == cost


def test_a_legend_is_no_table_and_a_header_may_have_two_rows():
    legend = [["name", "longitude", "latitude", "demand"], ["the site", "WGS84 east", "north", "at peak"]]
    header = [["Name", "Position", None, "Demand"], [None, "Longitude", "Latitude", "kW"]]
    data = build(save("a.xlsx", Legend=legend, Data=[*header, ["D", 10, 50, 0], ["A", 10.1, 50, 5]]), depot="D")
    assert (data.node_id, data.w.tolist(), data.lonlat[1].tolist()) == (["D", "A"], [0, 5], [10.1, 50])


def damaged(content, rng):
    start = rng.randrange(len(content))
    junk = rng.choice([b"", b"9" * 12, b'"', b"<", b"-", b"\n", b",", b"e999", rng.randbytes(2)])
    return content[:start] + junk + content[start + rng.choice([0, 1, 3, 40, 10**6]) :]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_fuzzed_workbooks_give_an_instance_or_an_input_error():
    rng, whole = random.Random(0), save("net.xlsx", Nodes=NODES, Edges=EDGES).read_bytes()
    with zipfile.ZipFile(BytesIO(whole)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    outcomes = set()
    for trial in range(200):
        target = rng.choice(
            [name for name in members if "sheet" in name or "workbook" in name or "Strings" in name]
        )
        with zipfile.ZipFile("net.xlsx", "w") as archive:
            for name, content in members.items():
                archive.writestr(name, damaged(content, rng) if name == target else content)
        if trial % 5 == 0:
            Path("net.xlsx").write_bytes(damaged(whole, rng))
        try:
            outcomes.add(solve(read("net.xlsx"), "spt").objective)
        except InputError as error:
            outcomes.add("net.xlsx" in str(error))
    assert {True, 19.25} <= outcomes


@pytest.mark.slow
def test_fuzzed_sites_give_a_solvable_instance_or_an_input_error():
    rng, built = random.Random(0), []
    for trial in range(300):
        text = (
            f"id,{'x,y' if trial % 2 else 'lon,lat'},demand\na,1.5,2,3\nb,4,5.25,6\nc,4,5,0\nd,-3,1,1\ne,2,2,2\n"
        )
        Path("sites.csv").write_bytes(damaged(text.encode(), rng))
        with suppress(InputError), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            built.append(build("sites.csv", depot_at=(0, 0)))
    assert 30 < len(built) < 270
    assert all(solve(data, "mst").objective >= 0 for data in built)
