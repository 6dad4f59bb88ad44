"""OpenStreetMap files as extracts, editors and Overpass leave them, and their tags in other formats."""

import gzip
import json
import warnings
from pathlib import Path

import osmium
import pytest
import shapely

from cdpg_pyg.errors import InputError
from cdpg_pyg.io.gis.attributes import street_levels
from cdpg_pyg.io.gis.layer import read_layer
from cdpg_pyg.io.gis.opening import AVOID, DEPOTS, EXISTING, SITES, STREETS
from cdpg_pyg.io.gis.tags import LEVEL_TAGS
from tests.towns import layer

PLACES = {1: (0, 0), 2: (4, 0), 3: (4, 4), 4: (0, 4), 5: (1, 1), 6: (2, 1), 7: (2, 2), 8: (1, 2)}
STEP = 1e-4  # degrees
ROAD = "highway=residential"


def tagged(tags):
    return "".join('<tag k="{}" v="{}"/>'.format(*tag.split("=")) for tag in tags.split())


def nodes(sign=1, without=()):
    places = {node: place for node, place in reversed(PLACES.items()) if node not in without}
    return "".join(
        f'<node id="{sign * n}" lon="{x * STEP:.7f}" lat="{y * STEP:.7f}"/>' for n, (x, y) in places.items()
    )


def way(number, references, tags="", more=""):
    body = "".join(f'<nd ref="{node}"/>' for node in references)
    return f'<way id="{number}" {more}>{body}{tagged(tags)}</way>'


def relation(number, ways, tags, more=""):
    body = "".join(f'<member type="way" ref="{one}" role="{role}"/>' for one, role in ways.items())
    return f'<relation id="{number}" {more}>{body}{tagged("type=multipolygon " + tags)}</relation>'


def osm(*elements, ending=".osm"):
    path = Path("town.osm")
    path.write_text(f'<?xml version="1.0"?><osm version="0.6">{"".join(elements)}</osm>')
    if ending == ".osm.gz":
        Path("town.osm.gz").write_bytes(gzip.compress(path.read_bytes()))
    if ending == ".osm.pbf":
        with osmium.SimpleWriter("town.osm.pbf", overwrite=True) as writer:
            osmium.apply(str(path), writer)
    return "town" + ending


def read(given, purpose, name=None, tags=LEVEL_TAGS):
    return read_layer(given, purpose, name, None, None, tags)


def sizes(found):
    """By id, in steps."""
    measures = [shape and (shape.area / STEP**2 or shape.length / STEP) for shape in found.shapes]
    return {name: round(size, 3) for name, size in zip(found.labels, measures, strict=True) if size}


def flawed(found):
    return [name for flaw in found.flaws for name in flaw.ids]


@pytest.fixture(params=[".osm", ".osm.gz", ".osm.pbf"])
def ending(request):
    return request.param


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("purpose", [STREETS, EXISTING], ids=["streets", "existing"])
def test_no_line_is_drawn_across_missing_nodes(ending, sign, purpose):
    tags = ROAD if purpose == STREETS else "man_made=pipeline"
    ways = [1, 2, 99, 3, 4], [1, 99, 3], [99, 5, 6], [5, 8]
    ways = [way(number, [sign * node for node in one], tags) for number, one in enumerate(ways, 1)]
    found = read(osm(*ways, nodes(sign), ending=ending), purpose)
    assert (sizes(found), flawed(found)) == ({"1": 8, "3": 1, "4": 1}, ["1", "2", "3"])


@pytest.mark.parametrize("purpose", [SITES, AVOID], ids=["sites", "avoid"])
def test_no_area_has_a_wrong_outline(ending, purpose):
    house = "building=yes"
    elements = (
        *(way(1, [1, 2, 3], ""), way(2, [1, 4, 3], ""), way(3, [5, 6, 7, 8, 5], "")),
        *(way(4, [1, 2, 99, 4, 1], house), way(5, [5, 6, 7, 5], house), way(6, [99, 1, 2, 3, 99], house)),
        relation(5, {1: "outer", 2: "outer", 3: "inner"}, house),
        relation(6, {1: "outer", 2: "outer", 99: "inner"}, house),
        relation(7, {1: "outer", 3: "inner"}, house),
    )
    found = read(osm(nodes(), *elements, ending=ending), purpose)
    assert (sizes(found), flawed(found)) == ({"r5": 15, "5": 0.5}, ["r6", "r7", "4", "6"])
    with pytest.raises(InputError, match="outline is incomplete"):
        read(osm(nodes(), elements[3], ending=ending), purpose)


def test_a_building_tagged_on_its_relation_and_its_outline_counts_once():
    elements = way(1, [1, 2, 3, 4, 1], "building=yes"), way(2, [5, 6, 7, 8, 5])
    assert sizes(read(osm(nodes(), *elements, relation(1, {1: "outer", 2: "inner"}, "building=yes")), SITES)) == {
        "r1": 15
    }


@pytest.mark.parametrize("tag", ["place=square", "area=yes", "leisure=track", "amenity=marketplace"])
def test_a_closed_street_with_the_tag_of_an_area(ending, tag):
    file = osm(nodes(), way(1, [1, 2, 3, 4, 1], f"{ROAD} {tag}"), ending=ending)
    assert sizes(read(file, STREETS)) == sizes(read(file, STREETS, "lines")) == {"1": 16}


@pytest.mark.parametrize("mark", ["action='delete' visible='true'", 'visible="false"'])
def test_what_an_editor_has_deleted(mark):
    file = osm(
        nodes(without=[4]),
        f'<node id="4" lon="0" lat="0.0004" {mark}>{tagged("power=plant")}</node>',
        *(way(1, [1, 2, 3, 4], ROAD, "action='modify'"), way(2, [1, 3], ROAD, mark)),
        *(way(3, [5, 6, 7, 5], "building=yes", mark), way(4, [5, 6, 7, 8, 5], "building=yes power=plant")),
        *(way(5, [1, 2, 3, 1]), relation(1, {5: "outer"}, "building=yes", mark)),
        *(way(6, [2, 7], ROAD, 'version="1"'), way(6, [], "", f'version="2" {mark}')),
    )
    assert sizes(read(file, STREETS)) == {"1": 8}
    assert sizes(read(file, SITES)) == sizes(read(file, DEPOTS, "power=plant")) == {"4": 1}


def test_what_overpass_writes():
    inline = (
        f'<way id="2"><center lon="0" lat="0"/><nd ref="20" lon="0" lat="0"/><nd ref="21" lon="{STEP}" lat="0"/>'
    )
    elements = "<note>a</note>", way(1, [1, 2], ROAD), inline + tagged(ROAD) + "</way>", way(1, [1, 2]), nodes()
    assert sizes(read(osm(*elements), STREETS)) == {"1": 4, "2": 1}
    with pytest.raises(InputError, match=r"incomplete \(runtime error"):
        read(osm(*elements, "<remark> runtime error: Query timed out </remark>"), STREETS)


@pytest.mark.parametrize("ending", [".osm", ".osm.pbf"])
def test_a_file_that_is_cut_off(ending):
    file = Path(osm(nodes(), way(1, [1, 2], ROAD), ending=ending))
    file.write_bytes(file.read_bytes()[:-9])
    with pytest.raises(InputError, match="cut off"):
        read(file, STREETS)


def test_a_map_of_the_town_is_not_avoided_or_laid_whole(ending):
    areas = way(1, [1, 2, 3, 4, 1], "landuse=residential"), way(2, [5, 6, 7, 8, 5], "natural=water")
    file = osm(nodes(), *areas, way(3, [1, 2], ROAD), way(4, [5, 6], "man_made=pipeline"), ending=ending)
    for purpose in AVOID, EXISTING, DEPOTS:
        with pytest.raises(InputError, match=f"choose by tags, as with {purpose.flag}"):
            read(file, purpose)
    assert sizes(read(file, AVOID, "natural=water, leisure")) == {"2": 1}
    assert sizes(read(file, AVOID, "multipolygons")) == {"1": 16, "2": 1}
    assert sizes(read(file, EXISTING, "man_made=pipeline")) == {"4": 1}
    with pytest.raises(InputError, match="nothing tagged 'natural=wood'"):
        read(file, AVOID, "natural=wood")
    assert flawed(read(osm(nodes(), *areas, ending=ending), AVOID)) == ["1", "2"]
    assert flawed(read(osm(nodes(), areas[1], ending=ending), AVOID)) == []


def test_the_limit_of_features(ending, monkeypatch):
    monkeypatch.setattr("cdpg_pyg.io.gis.layer.MAX_FEATURES", 1)
    with pytest.raises(InputError, match="beyond the limit of 1 features"):
        read(osm(nodes(), way(1, [1, 2], ROAD), way(2, [2, 3], ROAD), ending=ending), STREETS)


def test_a_pbf_whose_ways_carry_their_places():
    file = osmium.io.File("ways.osm.pbf", "pbf,locations_on_ways=true")
    with osmium.SimpleWriter(file) as writer:
        for one in osmium.FileProcessor(osm(nodes(), way(1, [1, 2, 3], ROAD))).with_locations():
            if one.is_way():
                writer.add(one)
    assert sizes(read("ways.osm.pbf", STREETS)) == {"1": 8}


def test_a_depot_that_is_a_node(ending):
    file = osm(f'<node id="-9" lon="1" lat="2">{tagged("power=plant")}</node>', nodes(), ending=ending)
    for name in "points", "power":
        found = read(file, DEPOTS, name)
        assert (found.labels, found.shapes[0]) == (["-9"], shapely.Point(1, 2))


def streets(ending=None, **columns):
    count = len(next(iter(columns.values())))
    frame = layer(*([(0, row), (9, row)] for row in range(count)), **columns)
    if ending:
        with warnings.catch_warnings(action="ignore"):
            frame.to_file("streets" + ending)
    return read("streets" + ending if ending else frame, STREETS)


TAGS = [{"bridge": "yes", "layer": "2"}, {"a": "b,c", "tunnel": "yes"}, {"bridge:name": "x", "bridge": "no"}, {}]


def hstore(tags):
    return ",".join(f'"{key}"=>"{value}"' for key, value in tags.items()) or None


@pytest.mark.parametrize("ending", [None, ".gpkg", ".shp", ".geojson"])
@pytest.mark.parametrize("pack", [hstore, json.dumps, str, dict])
def test_levels_among_the_other_tags(ending, pack):
    found = streets(ending, other_tags=list(map(pack, TAGS)))
    assert (street_levels(found).tolist(), flawed(found)) == ([2, -1, 0, 0], [])


def test_tags_beside_columns_of_the_same_name():
    found = streets(OTHER_TAGS=list(map(hstore, TAGS)), Bridge=[None, None, None, "yes"], layer=["roads"] * 4)
    assert street_levels(found).tolist() == [2, -1, 0, 1]


def test_tags_that_a_shapefile_has_cut_off():
    long = {"name:de": "x" * 300}
    tags = [hstore(one) for one in ({"bridge": "yes"} | long, {"a": "b"} | long | {"tunnel": "yes"}, long)]
    found = streets(".shp", other_tags=tags)
    assert (street_levels(found).tolist(), flawed(found)) == ([1, 0, 0], ["2", "3"])
    found = streets(".shp", other_tags=tags, z_order=[13, -7, 3])
    assert (street_levels(found).tolist(), flawed(found)) == ([1, -1, 0], [])


def test_any_tag_can_be_named_and_a_value_that_is_cut_off_is_not_read():
    sites = layer((0, 0), (9, 0), other_tags=['"heat:kw"=>"12"', '"a"=>"b","heat:kw"=>"1'])
    found = read(sites, SITES, tags=["heat:kw"])
    assert (found.fields["heat:kw"].tolist(), flawed(found)) == (["12", None], [1])
