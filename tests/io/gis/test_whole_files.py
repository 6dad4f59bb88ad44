"""A file is read whole and as it is meant, or the user is told."""

import json
import shutil
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from cdpg_pyg.errors import InputError
from tests.layer_files import metres, opened
from tests.towns import EAST, NORTH, layer

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def feature(coordinates=(9, 50), kind="Point", **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def from_text(text):
    Path("sites.geojson").write_text(text, "utf-8")
    return opened("sites.geojson")


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def houses(count=3, **columns):
    return layer(*[(10 * number, 0) for number in range(count)], **columns or {"demand": range(count)})


@pytest.mark.parametrize("line", [1, 2, 3])
@pytest.mark.parametrize("mark", ["", "\x1e"])
def test_a_broken_line_of_a_sequence_is_named_wherever_it_breaks(line, mark):
    whole = json.dumps(feature(name="a"))
    for broken in [*(whole[:end] for end in range(10, len(whole))), whole[:40] + whole, '{"' + whole[9:]]:
        lines = [mark + (broken if number == line else whole) for number in (1, 2, 3)]
        with pytest.raises(InputError, match=f"line {line},"):
            from_text("\n".join(lines) + "\n")


@pytest.mark.parametrize(
    "text",
    [
        "\n\n".join([json.dumps(feature(), indent=2)] * 2),
        ",\n".join([json.dumps(feature())] * 2) + ",\n",
        json.dumps(feature()) * 2,
        json.dumps([feature()] * 2),
        collection(feature(["9", "50.0"]), feature()),
        "\n".join([collection(feature())] * 2),
        "\n".join([json.dumps(feature()["geometry"])] * 2),
        collection(feature(), feature()).replace("}]}", "},]}"),
        collection(feature(), feature()).replace("50]}", "50,],}"),
        collection(feature(note="}\n{"), feature()).replace("\\n", "\n"),
        collection(feature(), feature()["geometry"], crs=None),
        collection(feature(), feature() | {"properties": []}),
        collection(feature(a=[True], b=[1], c={"d": 1}, e=2**70, f="25:61"), feature(a=[], b=[0.5, None], c=1)),
        collection(feature((9, 50, 0, 7)), feature(a=float("nan"))),
    ],
)
def test_sound_but_odd_geojson(text):
    assert [shape.coords[0] for shape in from_text(text).shapes] == [(9, 50)] * 2


def test_numbers_as_people_type_them():
    text = collection(feature(a="A", b="B", c="007, }")).replace('"A"', "007").replace('"B"', "-.5")
    assert [values[0] for values in from_text(text).fields.values()] == [7, -0.5, "007, }"]


RING, BROKEN = [[9, 50], [10, 50], [10, 51], [9, 50]], [[9, 50], [10, "x"], [10, 51], [9, 50]]


@pytest.mark.parametrize(
    "bad",
    [
        None,
        {"type": "Feature", "properties": {}},
        feature([9], "Point"),
        feature([9, 50], "Pint"),
        feature([RING, BROKEN], "MultiLineString"),
        feature([RING, None], "MultiLineString"),
        feature([RING, BROKEN], "Polygon"),
        feature([[RING], [BROKEN]], "MultiPolygon"),
        feature([[RING], RING], "MultiPolygon"),
        {"type": "GeometryCollection", "geometries": [feature()["geometry"], feature([9])["geometry"]]},
    ],
)
def test_a_bad_feature_stays_as_one_without_geometry(bad):
    assert [shape is None for shape in from_text(collection(feature(), bad, feature())).shapes] == [0, 1, 0]


@pytest.mark.parametrize("name", ["EPSG:25832", "urn:ogc:def:crs:EPSG:6.9:25832", "urn:ogc:def:crs:EPSG::25832"])
def test_the_crs_of_a_sequence(name):
    line = json.dumps(feature((EAST, NORTH)) | {"crs": {"type": "name", "properties": {"name": name}}}) + "\n"
    assert metres(from_text(line * 2)) == [[0, 0]] * 2
    with pytest.raises(InputError, match="mixes the systems"):
        from_text(line + line.replace("25832", "25833"))


@pytest.mark.parametrize("ending", [".shp", ".shx", ".dbf"])
@pytest.mark.parametrize("count", [2, 4])
def test_a_part_of_a_shapefile_from_another_save(ending, count):
    houses().to_file("sites.shp")
    houses(count).to_file("other.shp")
    shutil.copy("other" + ending, "sites" + ending)
    with pytest.raises(InputError, match=rf"its \{ending}.*different saves"):
        opened("sites.shp")


@pytest.mark.parametrize("ending", [".shx", ".dbf"])
def test_a_part_of_a_shapefile_that_is_cut_off(ending):
    houses().to_file("sites.shp")
    Path("sites" + ending).write_bytes(Path("sites" + ending).read_bytes()[:-8])
    with pytest.raises(InputError, match=rf"cut off in its \{ending}"):
        opened("sites.shp")


def test_a_row_that_is_marked_deleted_is_ordinary():
    houses().to_file("sites.shp")
    table = bytearray(Path("sites.dbf").read_bytes())
    table[int.from_bytes(table[8:10], "little")] = ord("*")
    Path("sites.dbf").write_bytes(table)
    assert opened("sites.shp").fields["demand"].tolist() == [1, 2]


def shapefile(heading, cell, page, cpg=None, driver=0):
    houses(1, XXXXXXXXXX=["Y" * 20]).to_file("sites.shp")
    table = bytearray(Path("sites.dbf").read_bytes())
    table[29], table[32:42] = driver, heading.encode(page)[:10].ljust(10, b"\0")
    Path("sites.dbf").write_bytes(table.replace(b"Y" * 20, cell.encode(page).ljust(20)))
    Path("sites.cpg").unlink() if cpg is None else Path("sites.cpg").write_text(cpg, "utf-8")
    return "sites.shp"


@pytest.mark.parametrize(
    ("text", "page", "cpg", "driver"),
    [
        *(
            ("Wärme €", "cp1252", name, 0)
            for name in ("1252", "ANSI 1252", "\ufeff windows-1252 \r\n", "System", "")
        ),
        *(
            ("Wärme", "latin-1", name, 0)
            for name in ("88591", "8859-1", "ISO 88591", "28591", "LATIN1", "UTF-8", None)
        ),
        *(("Wärme", "utf-8", name, 87) for name in ("65001", "utf8", "\ufeffUTF-8\n", "1252", "System", None)),
        ("Wärme", "cp850", "OEM", 0),
        ("Wärme", "cp437", "OEM 437", 0),
        ("Тепло", "cp866", "OEM", 101),
        ("Wärme €", "iso8859-15", "885915", 0),
        ("Wärme €", "cp1252", None, 87),
        ("Wärme", "cp850", None, 2),
        ("Łódź", "cp1250", None, 200),
        ("Łódź", "cp1250", "1250", 87),
        ("Тепло", "cp1251", "ANSI 1251", 0),
        ("需求", "gbk", None, 77),
        ("需求", "gbk", "936", 0),
        ("需要", "cp932", "SJIS", 0),
    ],
)
def test_the_code_page_of_a_shapefile(text, page, cpg, driver):
    assert opened(shapefile(text, text, page, cpg, driver)).fields[text].tolist() == [text]


@pytest.mark.parametrize("cpg", ["UTF-8", None])
def test_a_heading_that_is_cut_inside_a_character(cpg):
    assert list(opened(shapefile("Gebäudehöhe", "a", "utf-8", cpg)).fields) == ["Gebäudeh"]


def test_the_encoding_that_the_user_gives():
    assert "Łódź" in opened(shapefile("Łódź", "a", "cp1250", "1252"), encoding="cp1250").fields
    assert "Łódź" in opened(shapefile("Łódź", "a", "utf-8", "UTF-8"), encoding="cp1252").fields
    with pytest.raises(InputError, match="unknown encoding"):
        opened("sites.shp", encoding="none such")


@pytest.mark.parametrize("given", ["sites.gpkg", "sites.zip", "link.gpkg"])
def test_edits_in_the_write_ahead_log_count_and_stay_there(given):
    houses().to_file("sites.gpkg", SPATIAL_INDEX="NO")
    Path("link.gpkg").symlink_to("sites.gpkg")
    with closing(sqlite3.connect("sites.gpkg", isolation_level=None)) as editor:
        editor.executescript(
            "PRAGMA journal_mode = WAL; UPDATE sites SET demand = 7; DELETE FROM sites WHERE fid = 3"
        )
        with zipfile.ZipFile("sites.zip", "w") as archive:
            for part in Path().glob("sites.gpkg*"):
                archive.write(part, f"town/{part.name.upper()}")
        before = {file: file.read_bytes() for file in Path().iterdir()}
        assert opened(given).fields["demand"].tolist() == [7, 7]
        assert before == {file: file.read_bytes() for file in Path().iterdir()}


def test_a_stale_count_in_a_geopackage():
    houses().to_file("sites.gpkg")
    with closing(sqlite3.connect("sites.gpkg", isolation_level=None)) as editor:
        editor.execute("UPDATE gpkg_ogr_contents SET feature_count = 1")
    assert len(opened("sites.gpkg").shapes) == 3


@pytest.mark.parametrize("demand", [[1, 2, 3], [1.0, 2.0, 3.0]])
def test_cells_that_are_not_of_their_columns_type(demand):
    frame = houses(name=[*"abc"], demand=demand)
    frame.to_file("sites.gpkg", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect("sites.gpkg", isolation_level=None)) as editor:
        editor.executemany("UPDATE sites SET demand = ? WHERE fid = ?", [("5,5", 1), (2.5, 3)])
    assert opened("sites.gpkg").fields["demand"].tolist() == ["5,5", 2, 2.5]
    frame.to_file("sites.shp")
    table = Path("sites.dbf").read_bytes()
    Path("sites.dbf").write_bytes(table[:-5] + b" n/a" + table[-1:])
    *others, last = opened("sites.shp").fields["demand"]
    assert (others, last[-3:]) == ([1, 2], "n/a")
