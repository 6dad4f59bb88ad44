"""Each format gives the town that a GeoPackage gives, or names the cause."""

import gzip
import zipfile
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import shapely

from cdpg_pyg import build, read
from cdpg_pyg.errors import InputError
from cdpg_pyg.io.gis import layer as layers
from cdpg_pyg.io.gis import staging
from cdpg_pyg.io.gis.formats import gis_format, is_layer
from cdpg_pyg.io.gis.opening import AVOID, SITES, STREETS
from tests.layer_files import dxf, kml, metres, opened, placemark, write, zipped
from tests.towns import CRS, EAST, NORTH, RATES, layer

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ENDINGS = [".fgb", ".kml", ".kmz", ".gml", ".dxf", ".gdb", ".parquet", ".csv", ".csv.gz", ".geojsonl", ".json"]


def town():
    houses = shapely.box(115, 95, 125, 105), shapely.box(20, 10, 30, 20)
    return {
        "sites": layer(*houses, name=["Mühle", "007"], demand=[1.234, 5.678]),
        "streets": layer([(0, 0), (100, 0), (100, 150)], [(0, 0), (0, 150), (100, 150)]),
        "depots": layer((0, -10), name=["works"]),
        "existing": layer([(0, 0), (0, 70)]),
        "avoid": layer(shapely.box(90, 30, 110, 40)),
    }


def network(cdpg, ending, pack=lambda path: path):
    paths = {name: pack(write(frame, name + ending)) for name, frame in town().items()}
    flags = [part for name, path in paths.items() for part in (f"--{name}", path)][1:]
    flags += ["--crs", CRS] * (ending in (".dxf", ".csv", ".csv.gz"))
    status, _, errors = cdpg("build", *flags, *RATES, "--out", "town" + ending)
    assert (status, errors) == (0, "")
    data = read("town" + ending)
    demands = {name: round(w, 6) for name, w in zip(data.node_id, data.w.tolist(), strict=True) if w}
    return demands, "works" in data.node_id, pytest.approx(sorted(data.C.tolist()), abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("pack", [lambda path: path, zipped], ids=["plain", "zipped"])
@pytest.mark.parametrize("ending", ENDINGS)
def test_the_same_network_as_from_a_geopackage(cdpg, ending, pack):
    demands, has_depot, costs = network(cdpg, ".gpkg")
    assert demands == {"Mühle": 1.234, "007": 5.678}
    assert network(cdpg, ending, pack) == (demands, has_depot, costs.expected)


@pytest.mark.parametrize("ending", ENDINGS)
def test_the_limits_hold_packed_or_not(ending, monkeypatch):
    path = write(town()["sites"], "sites" + ending)
    packed, kind = zipped(path), gis_format(Path(path))
    monkeypatch.setattr(layers, "MAX_FEATURES", 1)
    with pytest.raises(InputError, match="beyond the limit of 1 features"):
        opened(path, crs=CRS)
    monkeypatch.setitem(staging.MAX_BYTES, kind, 50)
    for file in path, packed:
        with pytest.raises(InputError, match=r"beyond the limit of .* GB"):
            opened(file, crs=CRS)


@pytest.mark.parametrize("ending", [".fgb", ".kml", ".kmz", ".gml", ".dxf", ".gdb", ".parquet", ".csv", ".json"])
@pytest.mark.parametrize("lost", [12, 60])
def test_a_file_that_is_cut_off(ending, lost):
    path = Path(write(town()["sites"], "sites" + ending))
    file = max(path.glob("*.gdbtable")) if path.is_dir() else path
    file.write_bytes(file.read_bytes()[:-lost])
    with pytest.raises(InputError, match=r"cut off|cannot read"):
        opened(path, crs=CRS)


def test_a_geodatabase_that_lacks_a_table():
    for name in "sites", "depots":
        town()[name].to_file("town.gdb", layer=name, driver="OpenFileGDB")
    assert opened("town.gdb/a00000001.gdbtable", name="depots").fields["name"].tolist() == ["works"]
    for ending in "gdbtable", "gdbtablx":
        sorted(Path("town.gdb").glob(f"*.{ending}"))[-2].unlink()
        with pytest.raises(InputError, match="lacks"):
            opened("town.gdb")


@pytest.mark.parametrize("ending", [".dxf", ".csv"])
def test_a_format_without_a_crs_asks_for_one(ending):
    with pytest.raises(InputError, match=r"names no CRS.*--crs"):
        opened(write(town()["sites"], "sites" + ending))


def test_a_zip_with_other_files_beside_the_layer():
    write(town()["sites"], "sites.shp")
    write(town()["sites"], "sites.kml")
    with zipfile.ZipFile("all.zip", "w") as archive:
        for file in Path().glob("sites.*"):
            archive.write(file)
        archive.writestr("metadata.json", '{"title": "sites"}')
        archive.writestr("sites.shp.xml", '<metadata xmlns:gml="http://www.opengis.net/gml"/>')
        archive.writestr("iso.xml", '<gmd:MD_Metadata xmlns:gmd="g" xmlns:gml="http://www.opengis.net/gml"/>')
        archive.writestr("codes.csv", "code,meaning\n1,house\n")
    assert len(opened("all.zip").shapes) == 2


def test_a_zipped_osm_file_that_is_gzipped():
    nodes = '<node id="1" lon="9" lat="50"/><node id="2" lon="9.001" lat="50"/>'
    way = '<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="path"/></way>'
    Path("town.osm.gz").write_bytes(gzip.compress(f'<osm version="0.6">{nodes}{way}</osm>'.encode()))
    assert len(opened(zipped("town.osm.gz"), STREETS).shapes) == 1


def test_kml_folders_and_data():
    point, line = "<Point><coordinates> 9, 50, 0 </coordinates></Point>", "9,50 9.1,50,3\n\t9.1,50.1"
    data = '<ExtendedData><Data name="demand"><displayName>D</displayName><value>5,5</value></Data></ExtendedData>'
    north = f"<Folder><name>north</name>{placemark(point, '<name>a</name>' + data + '<gx:drawOrder/>')}</Folder>"
    south = f"<Folder>{placemark(point, '<name>b</name>')}<name>south</name></Folder>"
    roads = placemark(f"<MultiGeometry><LineString><coordinates>{line}</coordinates></LineString></MultiGeometry>")
    path = kml(f"<Folder><name>houses</name>{north}{south}</Folder><Folder><name>roads</name>{roads}</Folder>")
    assert shapely.get_coordinates(opened(path, STREETS).shapes).tolist() == [[9, 50], [9.1, 50], [9.1, 50.1]]
    with pytest.raises(InputError, match=r"several layers .*'north', 'south'; choose with --layer.*commas"):
        opened(path)
    assert opened(path, name="north").fields["demand"].tolist() == ["5,5"]
    for name in "houses", "north, South":
        assert opened(path, name=name).fields["name"].tolist() == ["a", "b"]


def test_kml_holes_labels_and_broken_positions():
    ring = "<{0}BoundaryIs><LinearRing><coordinates>{1}</coordinates></LinearRing></{0}BoundaryIs>"
    rings = ring.format("inner", "1,1 2,1 2,2 1,2 1,1") + ring.format("outer", "0,0 4,0 4,4 0,4")
    labelled = (
        f"<MultiGeometry><Point><coordinates>1,1</coordinates></Point><Polygon>{rings}</Polygon></MultiGeometry>"
    )
    broken = "<Point><coordinates>9,1,50,2</coordinates></Point>"
    area, *others = opened(kml(placemark(labelled) + placemark(broken) + placemark("")), AVOID).shapes
    assert (area.area, others) == (15, [None, None])


GML = """<?xml version="1.0" encoding="{encoding}"?>
<wfs:FeatureCollection xmlns:wfs="http://www.opengis.net/wfs/2.0" xmlns:gml="http://www.opengis.net/gml/3.2"
 xmlns:t="town">{members}</wfs:FeatureCollection>"""


def gml(*points, encoding="UTF-8"):
    members = "".join(
        f'<wfs:member><t:house gml:id="DE{number}"><t:use>Mühle</t:use><t:at><gml:Point srsName="{system}">'
        f"<gml:pos>{position}</gml:pos></gml:Point></t:at></t:house></wfs:member>"
        for number, (system, position) in enumerate(points)
    )
    Path("sites.xml").write_text(GML.format(encoding=encoding, members=members), encoding)
    return "sites.xml"


@pytest.mark.parametrize(
    "point",
    [
        ("urn:ogc:def:crs:EPSG::4258", "50 9"),
        ("http://www.opengis.net/def/crs/EPSG/0/4326", "50 9"),
        ("EPSG:4326", "9 50"),
        ("http://www.opengis.net/gml/srs/epsg.xml#4326", "9 50"),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", "9 50"),
        ("urn:ogc:def:crs:EPSG::3044", "5538630.7 500000"),
        ("urn:ogc:def:crs:EPSG::25832", "500000 5538630.7"),
    ],
)
@pytest.mark.parametrize("encoding", ["UTF-8", "ISO-8859-1", "UTF-16"])
def test_the_axes_and_encodings_of_gml(point, encoding):
    sites = opened(gml(point, encoding=encoding))
    assert shapely.get_coordinates(sites.shapes)[0] == pytest.approx([9, 50])
    assert (sites.fields["use"][0], sites.fields["gml_id"][0]) == ("Mühle", "DE0")


def test_gml_in_two_systems_or_with_a_broken_geometry():
    with pytest.raises(InputError, match="mixes the systems"):
        opened(gml(("EPSG:25832", "500000 5538630"), ("EPSG:25833", "70000 5538630")), crs=CRS)
    with pytest.raises(InputError, match="damaged"):
        opened(gml(("EPSG:4326", "9 50"), ("EPSG:4326", "9"), ("EPSG:4326", "9 51")))


def test_the_envelope_of_gml_has_no_say_over_a_feature():
    text = Path(gml(("EPSG:25832", f"{EAST} {NORTH}"))).read_text("utf-8")
    corners = "<gml:lowerCorner>0 0</gml:lowerCorner><gml:upperCorner>1 1</gml:upperCorner>"
    envelope = f'<gml:boundedBy><gml:Envelope srsName="EPSG:25833">{corners}</gml:Envelope></gml:boundedBy>'
    Path("sites.xml").write_text(text.replace("<wfs:member>", envelope + "<wfs:member>"), "utf-8")
    assert metres(opened("sites.xml")) == [[0, 0]]


def test_a_kmz_that_links_to_its_own_files():
    with zipfile.ZipFile("town.kmz", "w") as archive:
        archive.write(kml("<NetworkLink><Link><href>layers/sites.kml</href></Link></NetworkLink>"), "doc.kml")
        archive.write(write(town()["sites"], "sites.kml"), "layers/sites.kml")
    assert len(opened("town.kmz").shapes) == 2


def test_hatches_are_areas():
    town()["sites"].geometry.to_file("sites.dxf")
    assert [shape.geom_type for shape in opened("sites.dxf", crs=CRS).shapes] == ["Polygon"] * 2


def polyline(name, *points, closed=0, scale=1):
    corners = [
        (code, scale * (at + by))
        for one in points
        for code, at, by in zip((10, 20), (EAST, NORTH), one, strict=True)
    ]
    return [(0, "LWPOLYLINE"), (8, name), (90, len(points)), (70, closed), *corners]


def test_the_layers_of_a_drawing():
    label = [(0, "TEXT"), (8, "Häuser"), (10, EAST), (20, NORTH), (40, 1), (1, "No. 1")]
    frame = [*polyline("streets", (0, 0), (1, 1)), (67, 1)]
    house = polyline("Häuser", (0, 0), (10, 0), (10, 10), (0, 10), closed=1)
    path = dxf(house, label, frame, polyline("streets", (0, -5), (90, -5)))
    assert metres(opened(path, crs=CRS)) == [[0, 0], [10, 0], [10, 10], [0, 10], [0, 0]]
    assert metres(opened(path, STREETS, crs=CRS)) == [[0, -5], [90, -5]]
    assert len(opened(path, STREETS, "streets,Häuser", CRS).shapes) == 2
    Path(path).write_bytes(Path(path).read_bytes().replace(b"\r", b"  \r"))
    assert len(opened(path, STREETS, crs=CRS).shapes) == 1
    with pytest.warns(UserWarning, match="left out.*1 REGION"):
        opened(dxf(house, [(0, "REGION"), (8, "Häuser")]), crs=CRS)


@pytest.mark.parametrize(("unit", "scale"), [(4, 1000), (4, 1), (1, 1), (2, 1 / 0.3048), (6, 1)])
def test_the_unit_of_a_drawing(unit, scale):
    path = dxf(polyline("0", (0, 0), (90, 0), scale=scale), unit=unit)
    assert metres(opened(path, STREETS, crs=CRS)) == [[0, 0], [90, 0]]


@pytest.mark.parametrize(("delimiter", "encoding"), [(";", "cp1252"), ("\t", "utf-16"), ("|", "utf-8-sig")])
def test_wkt_as_people_save_it(delimiter, encoding):
    curve = "COMPOUNDCURVE(CIRCULARSTRING(9 50,9.1 50.1,9.2 50))"
    long = "LINESTRING Z (" + ", ".join(f"9.{n:06} 50 3" for n in range(20_000)) + ")"
    rows = [["Streets"], [], ["name", "Verlauf"], ["Mühlweg", long], ["b", ""], ["c", curve], ["d", "POINT (9"]]
    text = "\r\n".join(delimiter.join(row) for row in rows)
    Path("streets.txt").write_bytes(text.encode(encoding))
    streets = opened("streets.txt", STREETS, crs="EPSG:4326")
    assert streets.fields["name"].tolist() == ["Mühlweg", "b", "c", "d"]
    assert shapely.get_type_id(streets.shapes).tolist() == [1, -1, 1, -1]


def test_wkt_below_a_row_of_units():
    Path("sites.csv").write_text("id,demand,WKT\n,kW,\na,5,POINT (9 50)\n")
    assert opened("sites.csv", crs="EPSG:4326").fields["demand (kW)"].tolist() == ["5"]


def test_a_zipped_drawing_with_a_prj_beside_it():
    with zipfile.ZipFile("town.zip", "w") as archive:
        archive.write(dxf(polyline("0", (0, 0), (90, 0))))
        archive.writestr("town.prj", "")
    assert len(opened("town.zip", STREETS, crs=CRS).shapes) == 1


def test_wkt_may_name_its_crs():
    Path("sites.csv").write_text(f"geom\nSRID=25832;POINT({EAST} {NORTH})\n")
    assert metres(opened("sites.csv")) == [[0, 0]]


@pytest.mark.parametrize(("header", "columns"), [("x,y", {}), ("a,b", {"x": "a", "y": "b"})])
def test_a_table_with_positions_in_columns_stays_a_table(header, columns):
    Path("sites.csv").write_text(f"id,{header},demand,WKT\na,0,0,0,POINT (0 0)\nb,3,4,1,POINT (6 8)\n")
    assert build("sites.csv", depot="a", columns=columns).C.tolist() == [50, 50]
    Path("sites.csv").write_text("id,x,y,demand\nPoint (1),0,0,0\n")
    assert not is_layer("sites.csv")


def test_parquet_with_native_geometry_or_with_none():
    sites = town()["sites"].set_index("name")
    sites.to_parquet("sites.parquet", geometry_encoding="geoarrow")
    assert opened("sites.parquet").fields["name"].tolist() == ["Mühle", "007"]
    sites.to_wkb().to_parquet("sites.parquet")
    with pytest.raises(InputError, match="no GeoParquet"):
        opened("sites.parquet")


def test_curves_measures_and_an_empty_layer_beside_them():
    arc = b"\1" + (2008).to_bytes(4, "little") + (3).to_bytes(4, "little")  # a circular string with M
    arc += np.array([9, 50, 0, 9.1, 50.1, 1, 9.2, 50, 2], "<f8").tobytes()
    options = {"geometry_type": "Unknown", "crs": "EPSG:4326", "driver": "GPKG"}
    pyogrio.raw.write("town.gpkg", np.array([arc], object), [], [], layer="streets", **options)
    pyogrio.raw.write("town.gpkg", np.array([], object), [], [], layer="spare", **options)
    assert opened("town.gpkg", STREETS, "streets").shapes[0].geom_type == "LineString"
    with pytest.raises(InputError, match="'spare' is empty"):
        opened("town.gpkg", SITES, "spare")
