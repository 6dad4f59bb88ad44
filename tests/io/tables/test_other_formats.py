""".xls and .ods workbooks, and zipped tables."""

import csv
import datetime
import gzip
import json
import random
import shutil
import zipfile
from io import BytesIO
from pathlib import Path

import openpyxl
import pytest
import xlwt
from odf import office, opendocument, style, table, text

from cdpg_pyg import InputError, build, read, read_tree, solve, write
from cdpg_pyg.pyg import to_instance
from tests.io.tables.test_workbooks import damaged

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PADDED, ERROR, FORMULA, DAY = "007", "#DIV/0!", "=2*3", datetime.date(2030, 1, 2)
NODES = [
    ["Plan 2030"],
    [],
    ["ID", "Demand (kW)", "Type", "X", "Y", "Prize"],
    ["Süd  1", None, "depot", 0, 0],
    [],
    [PADDED, 1.234, 1, 1, 1],
    [DAY, 2, 1, 2, 0, 0.5],
]
EDGES = [
    ["From", "To", "Cost", "Distance", "One way"],
    [PADDED, "Süd  1", 10, 1.5, True],
    [DAY, PADDED, 3, 3, False],
]


def save_csv(path, sheets):
    (rows,) = sheets.values()
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)


def save_xlsx(path, sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        for row in rows:
            (book[title] if title in book else book.create_sheet(title)).append(row)
    book.save(path)


def save_xls(path, sheets):
    book = xlwt.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        sheet.visibility = int(title == "hidden")
        for row, values in enumerate(rows):
            for column, value in enumerate(values):
                shown = xlwt.easyxf(num_format_str={PADDED: "000", DAY: "DD.MM.YY"}.get(value, "General"))
                if value == ERROR:
                    sheet.row(row).set_cell_error(column, 0x07)
                else:
                    sheet.write(row, column, {PADDED: 7, FORMULA: xlwt.Formula("2*3")}.get(value, value), shown)
    book.save(path)


def ods_cell(value):
    if value in (None, FORMULA):
        return table.TableCell(**{"formula": "of:=2*3"} if value else {})
    stored = {
        str: {"valuetype": "string"},
        bool: {"valuetype": "boolean", "booleanvalue": str(value).lower()},
        datetime.date: {"valuetype": "date", "datevalue": str(value)},
    }.get(type(value), {"valuetype": "float", "value": value})
    special = {
        PADDED: {"valuetype": "float", "value": 7},
        ERROR: {"valuetype": "string", "stringvalue": "", "formula": "of:=1/0"},
    }
    cell, comment, paragraph = table.TableCell(**special.get(value, stored)), office.Annotation(), text.P()
    comment.addElement(text.P(text="a comment"))
    first, *others = value.split("  ") if isinstance(value, str) else ["rounded"]
    paragraph.addText(first)
    for other in others:
        paragraph.addElement(text.S(c=2))
        paragraph.addText(other)
    cell.addElement(comment)
    cell.addElement(paragraph)
    return cell


def save_ods(path, sheets, repeat_rows=1, repeat_columns=1):
    """As LibreOffice does, it repeats equal cells, and fills each sheet with empty ones."""
    book, hidden = opendocument.OpenDocumentSpreadsheet(), style.Style(name="hidden", family="table")
    hidden.addElement(style.TableProperties(display="false"))
    book.automaticstyles.addElement(hidden)
    for title, rows in sheets.items():
        sheet = table.Table(name=title, **{"stylename": hidden} if title == "hidden" else {})
        for values in [*rows, []]:
            row = table.TableRow(numberrowsrepeated=repeat_rows if values or rows.count([]) else 1_000_000)
            for place, value in enumerate(values):
                if place and value == values[place - 1]:
                    count = int(row.lastChild.getAttribute("numbercolumnsrepeated") or 1)
                    row.lastChild.setAttribute("numbercolumnsrepeated", count + repeat_columns)
                else:
                    row.addElement(ods_cell(value))
            row.addElement(table.TableCell(numbercolumnsrepeated=16_000))
            sheet.addElement(row)
        book.spreadsheet.addElement(sheet)
    book.save(str(path))


def save(path, **sheets):
    Path(path).parent.mkdir(exist_ok=True)
    {".csv": save_csv, ".xlsx": save_xlsx, ".xls": save_xls, ".ods": save_ods}[Path(path).suffix](path, sheets)
    return Path(path)


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def facts(data):
    instance = to_instance(data)
    return instance.fingerprint, instance.ids, instance.pos.tolist()


@pytest.fixture
def expected():
    save("csv/nodes.csv", any=NODES), save("csv/edges.csv", any=EDGES)
    return facts(read("csv"))


@pytest.fixture(params=["xls", "ods"])
def ending(request):
    return request.param


def test_an_instance_is_that_of_the_same_tables_as_csv(ending, expected):
    save(f"net/nodes.{ending}", Tabelle1=NODES), save(f"net/edges.{ending}", hidden=EDGES[:2], Tabelle1=EDGES)
    whole = save(f"net.{ending}", Links=EDGES, Sites=NODES)
    Path(f"net.{ending}.gz").write_bytes(gzip.compress(whole.read_bytes()))
    for path in "net", whole, f"net.{ending}.gz", zipped("net.zip", {whole.name: whole.read_bytes()}):
        assert facts(read(path)) == expected


def test_sites_a_catalogue_and_a_tree(ending, expected):
    sheets = {"sites": NODES, "catalogue": [["DN", "max flow (MW)", "cost (€/m)"], [25, 0.5, 300]]}
    book = save(f"all.{ending}", **sheets, tree=[["node", "parent"], [PADDED, "Süd  1"]])
    plain = build("csv/nodes.csv", catalogue=save("sizes.csv", any=sheets["catalogue"]))
    assert facts(build(book, catalogue=book)) == facts(plain)
    assert read_tree(book, read("csv")).tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("prize", "message"),
    [(ERROR, "'#DIV/0!' is not a number"), (FORMULA, "the formula has not been"), (DAY, "'2030-01-02' is not a")],
)
def test_a_cell_without_a_number_is_not_empty(ending, prize, message):
    with pytest.raises(InputError, match=f"sheet 'nodes', row 8.*column 'Prize': {message}"):
        read(save(f"net.{ending}", nodes=[*NODES, ["far", 1, 1, 5, 5, prize]], edges=EDGES))


def test_two_sheets_that_fit(ending):
    with pytest.raises(InputError, match="'old', 'new' could each hold the edges"):
        read(save(f"net.{ending}", nodes=NODES, old=EDGES, new=EDGES))


@pytest.mark.parametrize("repeats", [(10**9, 1), (1, 10**9), (10**5, 16_000)])
def test_repeated_cells_count_towards_the_limits(repeats):
    save_ods("sites.ods", {"sites": NODES}, *repeats)
    with pytest.raises(InputError, match="has more than"):
        build("sites.ods")


def test_the_limits_of_bytes(ending, monkeypatch):
    monkeypatch.setattr("cdpg_pyg.io.tables.workbook.MAX_BYTES", 3000)
    monkeypatch.setattr("cdpg_pyg.io.tables.text.MAX_BYTES", 100_000)
    for path in save(f"sites.{ending}", sites=NODES), zipped("sites.zip", {"sites.csv": b"0" * 100_001}):
        with pytest.raises(InputError, match="the limit of"):
            build(path)


def test_a_name_that_misleads(expected):
    sites = Path("csv/nodes.csv").read_text(encoding="utf-8")
    Path("sites.xls").write_text(sites, encoding="utf-16")
    assert facts(build("sites.xls")) == facts(build("csv/nodes.csv"))
    for start in "<html><table>", '<?xml version="1.0"?><Workbook>', "\n<TABLE>", "MIME-Version: 1.0":
        Path("sites.xls").write_text(start, encoding="utf-8-sig")
        with pytest.raises(InputError, match="HTML or XML"):
            build("sites.xls")
    with pytest.raises(InputError, match=r"\.xlsb"):
        build(zipped("sites.xlsb", {"[Content_Types].xml": "", "xl/workbook.bin": ""}))
    with pytest.raises(InputError, match="password"):
        build(zipped("sites.ods", {"mimetype": "", "META-INF/manifest.xml": "<manifest:encryption-data/>"}))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.slow
def test_fuzzed_workbooks_give_an_instance_or_an_input_error(ending):
    rng, path = random.Random(0), save(f"net.{ending}", nodes=NODES, edges=EDGES)
    whole, outcomes = path.read_bytes(), set()
    for _ in range(60):
        path.write_bytes(damaged(whole, rng))
        if ending == "ods" and rng.random() < 0.8:
            zipped(path, {"content.xml": damaged(zipfile.ZipFile(BytesIO(whole)).read("content.xml"), rng)})
        try:
            outcomes.add(read(path).num_nodes)
        except InputError as error:
            outcomes.add(path.name in str(error))
    assert {True, 3} <= outcomes


def test_zipped_tables(expected):
    nodes, edges = (Path(f"csv/{name}.csv").read_bytes() for name in ("nodes", "edges"))
    extras = {"README.txt": "Generated data", "__MACOSX/net/._nodes.csv": b"\0\5"}
    named = {"net/Nodes.CSV": nodes, "net/edges.csv.gz": gzip.compress(edges)}
    for files in named, {"a.csv": nodes, "b.csv": edges}:
        assert facts(read(zipped("net.zip", files | extras))) == expected
        assert facts(build("net.zip")) == facts(build("csv/nodes.csv"))
    zipped("csv/nodes.zip", {"older.csv": ""})
    assert facts(read("csv")) == expected
    faults = {"several of": {"a.csv": nodes, "b.csv": nodes}, "holds no table.*a.pdf": {"a.pdf": ""}}
    for message, files in (faults | {"zip only one": {"a/nodes.csv": nodes, "b/nodes.csv": nodes}}).items():
        with pytest.raises(InputError, match=message):
            read(zipped("net.zip", files))


@pytest.fixture
def planned():
    """The plan passes the source 007, which would be served if the list were missed."""
    nodes = [["node", "weight", "type", "prize"], ["P", 0, 0], ["007", 1, 1, 50], ["B", 1, 1], ["far", 1, 1, 1]]
    edges = [["u", "v", "construction", "transport"], ["007", "P", 1, 1], ["B", "007", 1, 1], ["far", "B", 9, 1]]
    save("net/nodes.csv", any=nodes), save("net/edges.csv", any=edges)
    write(solve(read("net")), "out")
    Path("out/left_out.csv").write_text("node,demand,prize\n007,1.0,50.0\nfar,1.0,1.0\n")


def objective(cdpg, tree, out="new"):
    status, _, errors = cdpg("evaluate", "net", tree, "--out", out, "--no-report")
    assert status == 0, errors
    return json.loads(Path(out, "result.json").read_text())["objective"]


@pytest.mark.parametrize("ending", ["csv", "xlsx", "xls", "ods"])
def test_a_plan_that_a_spreadsheet_saved_again(planned, cdpg, ending):
    save(f"saved/tree.{ending}", Sheet1=[["node", "parent"], [7, "P"], ["B", 7]])
    save(f"saved/left_out.{ending}", Sheet1=[["node", "demand", "prize"], [7, 1, 50], ["far", 1, 1]])
    assert objective(cdpg, "saved") == objective(cdpg, shutil.make_archive("saved", "zip", ".", "saved")) == 55


def test_the_list_of_those_left_out_as_input(planned, cdpg):
    assert objective(cdpg, "out/left_out.csv") == 55
    assert objective(cdpg, shutil.copy("out/tree.csv", "out/plan.csv"), out="out") == 55
    Path("out/left_out.csv").write_text("node;demand;prize\r\n007;1;50\r\nfar;1;1\r\n")
    assert "overwrite the input" in cdpg("evaluate", "net", "out/plan.csv", "--out", "out")[2]
    Path("out/left_out.csv").write_text("node,demand,prize\nfar,1,1\nTotal,1,1\n")
    Path("out/plan.csv").write_text("node,parent\n007,P\nB,007\nfar,B\n")
    with pytest.warns(UserWarning, match="as a total|stay unserved") as seen:
        read_tree("out/plan.csv", read("net"))
    assert len(seen) == 2
    Path("out/tree.csv").unlink()
    assert "only lists who is not served" in cdpg("evaluate", "net", "out/left_out.csv")[2]
