"""Reading opens no connection, and no file that another points to. Every address is that of a mock on loopback."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

import pyogrio
import pytest

from cdpg_pyg.errors import InputError
from cdpg_pyg.io.gis.gdal import gdal_errors
from cdpg_pyg.io.gis.town_map import TownMap
from tests.layer_files import kml, opened, placemark
from tests.towns import layer

# In a process of its own, since GDAL holds the GIL while it waits.
SERVER = """
import http.server
class Mock(http.server.BaseHTTPRequestHandler):
    def handle(self):
        open("asked", "w").close()
server = http.server.HTTPServer(("127.0.0.1", 0), Mock)
print(server.server_port, flush=True)
server.serve_forever()
"""
POINT = {"type": "Point", "coordinates": [9, 50]}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mock")
    with subprocess.Popen(
        [sys.executable, "-c", SERVER], cwd=folder, stdout=subprocess.PIPE, text=True
    ) as process:
        yield f"http://127.0.0.1:{process.stdout.readline().strip()}/x", folder / "asked"
        process.terminate()


@pytest.fixture
def address(server, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    address, asked = server
    asked.unlink(missing_ok=True)
    yield address
    assert not asked.exists()


def linked(address):
    return {"note": {}, "type": "link", "properties": {"href": address, "type": "proj4"}}


def test_gdal_itself_is_offline_and_is_left_as_it_was(address, server):
    Path("a.geojson").write_text(json.dumps(POINT | {"crs": linked(address)}))
    for target in "a.geojson", address, f"/vsicurl/{address}", f"WFS:{address}":
        with suppress(InputError), gdal_errors(target):
            pyogrio.read_info(target)
    assert not server[1].exists()
    assert pyogrio.get_gdal_config_option("GML_FIELDTYPES") is None
    with suppress(pyogrio.errors.DataSourceError):
        pyogrio.read_info("a.geojson")
    server[1].unlink()


@pytest.mark.parametrize("key", ["crs", "CRS", "\\u0063rs"])
def test_a_crs_at_any_depth(address, key):
    for crs in linked(address), {"type": "name", "properties": {"name": address}}:
        point = POINT | {"KEY": crs}
        geometries = point, {"type": "GeometryCollection", "geometries": [point]}
        features = [{"type": "Feature", "properties": {}, "geometry": one, "KEY": crs} for one in geometries]
        for values in [point], features, [{"type": "FeatureCollection", "features": features, "KEY": crs}]:
            Path("a.geojson").write_text("\n".join(map(json.dumps, values)).replace("KEY", key))
            assert all(opened("a.geojson").shapes)


def test_gml_with_addresses_and_side_files(address):
    request = "SERVICE=WFS&amp;VERSION=1.1.0&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=t:a"
    Path("a.gml").write_text(
        f'<!DOCTYPE x SYSTEM "{address}"><wfs:FeatureCollection xmlns:wfs="http://www.opengis.net/wfs" '
        f'xmlns:t="t" xmlns:gml="http://www.opengis.net/gml" xsi:schemaLocation="t {address}?{request}">'
        f'<gml:featureMember><t:a><t:b xlink:href="{address}#b"/><t:c><gml:Point srsName="{address}">'
        "<gml:pos>9 50</gml:pos></gml:Point></t:c></t:a></gml:featureMember></wfs:FeatureCollection>"
    )
    Path("a.xsd").write_text(f'<schema><include schemaLocation="{address}"/></schema>')
    Path("a.gfs").write_text("<GMLFeatureClassList/>")
    assert len(opened("a.gml", crs="EPSG:4326").shapes) == 1
    assert len(list(Path().iterdir())) == 3


@pytest.mark.parametrize("ending", [".kml", ".gml"])
def test_xml_entities(address, ending):
    Path("a" + ending).write_text(f'<!DOCTYPE a [<!ENTITY b SYSTEM "{address}">]><a>&b;</a>')
    with pytest.raises(InputError, match="XML entities"):
        opened("a" + ending)


def test_a_network_link_is_named(address):
    link = f"<NetworkLink><Link><href>{address}</href></Link></NetworkLink>"
    with pytest.raises(InputError, match="NetworkLink"):
        opened(kml(link))
    with pytest.warns(UserWarning, match="NetworkLink"):
        opened(kml(link + placemark("<Point><coordinates>9,50</coordinates></Point>")))


def pointer():
    layer((0, 0)).to_file("other.gpkg")
    source = f"<SrcDataSource>{Path('other.gpkg').resolve()}</SrcDataSource>"
    return f'<OGRVRTDataSource><OGRVRTLayer name="other">{source}</OGRVRTLayer></OGRVRTDataSource>'


@pytest.mark.parametrize("ending", [".vrt", ".osm", ".gml", ".gpkg", ".fgb", ".dxf", ".geojson", ".csv", ".xml"])
@pytest.mark.parametrize("start", ["", "<!-- <osm OSMHeader -->", "<osm/>"])
def test_a_file_that_points_to_another(ending, start):
    Path("a" + ending).write_text(start + pointer())
    with pytest.raises(InputError):
        opened("a" + ending)


def test_a_built_folder_that_points_elsewhere(monkeypatch):
    content = pointer().encode()
    monkeypatch.setattr(pyogrio, "list_layers", None)
    with pytest.warns(UserWarning, match="damaged"):
        assert TownMap.from_bytes(content, "the map") is None


def test_a_virtual_table(address):
    layer((0, 0)).to_file("a.gpkg", layer="a")
    with closing(sqlite3.connect("a.gpkg", isolation_level=None)) as editor:
        statement = f"CREATE VIRTUAL TABLE b USING VirtualOGR('{address}')"
        editor.execute("PRAGMA writable_schema = ON")
        editor.execute("INSERT INTO sqlite_master VALUES ('table', 'b', 'b', 0, ?)", (statement,))
        assert len(opened("a.gpkg").shapes) == 1
        editor.execute("INSERT INTO gpkg_geometry_columns VALUES ('b', 'geom', 'POINT', 4326, 0, 0)")
    with pytest.raises(InputError, match="'b' is a virtual table"):
        opened("a.gpkg")
