"""Which sites and depots a layer or a table means, and where they lie."""

import json
import warnings
from functools import partial
from pathlib import Path

import pandas as pd
import pyproj
import pytest
import shapely

import cdpg_pyg
from cdpg_pyg.datasets import RateCosts
from cdpg_pyg.errors import InputError
from cdpg_pyg.io.gis import crs as systems
from tests.towns import CRS, EAST, NORTH, SCALE, layer

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

build = partial(cdpg_pyg.build, costs=RateCosts(1000, 0))

STREET, PLANT = layer([(0, 0), (400, 0)]), layer((0, -10), id=["works"])
POINTS = (100, 20), (200, 20), (300, 20)
HOUSES = [shapely.box(x, y, x + 10, y + 10) for x, y in POINTS]


def town(sites, **options):
    return build(sites, **{"streets": STREET, "depots": PLANT} | options)


def demands(sites, **options):
    data = town(sites, **options)
    return {name: round(w, 3) for name, w in zip(data.node_id, data.w.tolist(), strict=True) if w}


def roots(data):
    return [data.node_id[node] for node in data.root_index.tolist()]


def stored(frame, ending, name="sites", **options):
    if ending is None:
        return frame
    with warnings.catch_warnings(action="ignore"):
        frame.to_file(name + ending, **options)
    return name + ending


def geojson(cells, ids=(None,) * 3, points=POINTS, is_sequence=False):
    shapes = map(shapely.geometry.mapping, layer(*points).to_crs(4326).geometry)
    features = [
        {"type": "Feature", "properties": {"demand": cell}, "geometry": shape}
        | ({} if name is None else {"id": name})
        for cell, shape, name in zip(cells, shapes, ids, strict=True)
    ]
    records = features if is_sequence else [{"type": "FeatureCollection", "features": features}]
    Path("sites.geojson").write_text("\n".join(map(json.dumps, records)))
    return "sites.geojson"


@pytest.mark.slow
@pytest.mark.parametrize("is_sequence", [False, True])
@pytest.mark.parametrize("ids", [(0, 1, 2), (2, 0, 1), ("0", "1", "2"), (0, "a", -4), (7, 2**40, 1.5)])
def test_the_ids_of_geojson_features(ids, is_sequence):
    file, right = (
        geojson([1, 2, 3], ids, is_sequence=is_sequence),
        dict(zip(map(str, ids), [1, 2, 3], strict=True)),
    )
    assert demands(file) == demands(file, columns={"node": "id"}) == right


@pytest.mark.parametrize("ids", [(None, None, None), (5, 5, 0), (None, 0, 7)])
def test_features_without_an_id_each_go_by_their_places(ids):
    assert demands(geojson([1, 2, 3], ids)) == {"1": 1, "2": 2, "3": 3}


@pytest.mark.slow
@pytest.mark.parametrize("index", [[0, 1, 2], [2, 0, 5], ["c", "a", "b"]])
def test_the_index_of_a_frame(index):
    assert demands(layer(*POINTS, demand=[1, 2, 3]).set_axis(index)) == dict(zip(index, [1, 2, 3], strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("key", ["fid", "OBJECTID", "house"])
def test_the_primary_key_of_a_geopackage(key):
    sites = layer(*POINTS, demand=[1, 2, 3], **{key: [0, 1, 2]})
    right = {"0": 1, "1": 2, "2": 3}
    assert demands(stored(sites, ".gpkg", FID=key)) == right
    file = stored(sites.assign(name=list("abc")), ".gpkg", "named", FID=key)
    assert (demands(file, columns={"node": key.lower()}), list(demands(file))) == (right, list("abc"))


@pytest.mark.slow
@pytest.mark.parametrize("is_sequence", [False, True])
@pytest.mark.parametrize("cells", [(1.234, "2,5", "3,5"), ("2,5", 1.234, 3.5), ("2.5", 3.5, 1.234)])
def test_a_number_among_texts(cells, is_sequence):
    assert sorted(demands(geojson(cells, is_sequence=is_sequence)).values()) == [1.234, 2.5, 3.5]
    assert sorted(demands(layer(*POINTS, demand=list(cells))).values()) == [1.234, 2.5, 3.5]


@pytest.mark.slow
@pytest.mark.parametrize(
    "heading", ["Wärmebedarf", "Gebäudeübergabe", "heat_demand_kw", "Jahreswärme", "Heizlastmä"]
)
def test_a_heading_that_a_shapefile_has_cut(heading):
    assert demands(stored(layer(POINTS[0], **{heading: [4]}), ".shp"), demand=heading) == {"1": 4}


def test_two_headings_that_were_cut_alike():
    file = stored(layer(POINTS[0], heat_demand_2020=[4], heat_demand_2030=[3]), ".shp")
    with pytest.raises(InputError, match=r"no column 'heat_demand_2030'.*heat_dem_1"):
        town(file, demand="heat_demand_2030")


@pytest.mark.slow
@pytest.mark.parametrize("ending", [None, ".gpkg", ".shp", ".geojson"])
def test_a_feature_that_is_listed_twice_counts_once(ending):
    points = layer(
        *POINTS[:2], POINTS[0], id=list("aba"), demand=[10, 5, 10], objectid=[1, 2, 3], layer=list("xxy")
    )
    with pytest.warns(UserWarning, match=r"listed twice, and count once: 1 \('a' at 9.00"):
        assert demands(stored(points, ending)) == {"a": 10, "b": 5}
    houses = stored(layer(*HOUSES[:2], HOUSES[0].reverse()), ending, "houses")
    with pytest.warns(UserWarning, match="count once: 1"):
        assert list(demands(houses, demand_per_m2=SCALE**2).values()) == [100, 100]
    depots = stored(pd.concat([PLANT, PLANT]), ending, "depots")
    with pytest.warns(UserWarning, match="count once: 1"):
        assert roots(town(points[:2], depots=depots)) == ["works"]


def test_neighbours_with_one_id():
    with pytest.warns(UserWarning, match="may be listed twice.*: 1"):
        town(layer(*POINTS, (103, 20), id=list("abca"), demand=[1] * 4))
    with pytest.warns(UserWarning, match="may be listed twice.*: 1"):
        town(layer(*POINTS, POINTS[0], id=list("abca"), export_id=[1, 2, 3, 4], demand=[1] * 4))
    town(layer(*POINTS, (103, 20), id=[0] * 4, demand=[1] * 4))


def test_lines_that_are_listed_twice():
    sites, pipe = layer(*POINTS, demand=[1] * 3), layer([(0, 0), (150, 0)], max_flow=[2])
    once = town(sites, existing=pipe)
    twice = town(sites, streets=pd.concat([STREET, STREET]), existing=pd.concat([pipe, pipe]))
    assert (twice.C.tolist(), twice.max_flow.tolist()) == (once.C.tolist(), once.max_flow.tolist())


def test_a_geojson_feature_with_its_id_twice():
    with pytest.warns(UserWarning, match="count once: 1"):
        assert demands(geojson([1, 2, 1], (0, 1, 0), [*POINTS[:2], POINTS[0]])) == {"0": 1, "1": 2}


@pytest.mark.parametrize("columns", [{"demand": [5, 5]}, {"id": ["a", "a"], "demand": [4, 6]}])
def test_features_that_may_be_one_count_each_time(columns):
    with pytest.warns(UserWarning, match="may be listed twice"):
        assert sum(demands(layer(POINTS[0], POINTS[0], **columns)).values()) == 10


@pytest.mark.slow
@pytest.mark.parametrize("columns", [{"demand": [4, 6]}, {"id": ["a", "b"]}, {"name": "Mill", "meter_id": [1, 2]}])
def test_the_flats_of_one_house(columns):
    assert sum(demands(layer(POINTS[0], POINTS[0], **{"demand": [5, 5]} | columns)).values()) == 10


@pytest.mark.parametrize("columns", [{}, {"osmid": [7, 8, 7]}, {"fid": [1, 2, 3]}])
def test_a_row_that_may_be_listed_twice(columns):
    pd.DataFrame({"x": [1, 2, 1], "y": 0, "demand": [4, 6, 4]} | columns).to_csv("sites.csv", index=False)
    with pytest.warns(UserWarning, match=r"may be listed twice.*: 1 \(row 4\)"):
        build("sites.csv", depot_at=(0, 0))


@pytest.mark.slow
@pytest.mark.parametrize("uses", [["house", "depot", "school"], [None, "Root", None], ["plant", "root", "source"]])
@pytest.mark.parametrize("heading", ["type", "kind"])
def test_the_use_of_a_building_makes_no_depot(uses, heading):
    table = pd.DataFrame({"x": [EAST + 100, EAST + 200, EAST + 300], "y": NORTH, "demand": 100, heading: uses})
    for sites, options in (
        (layer(*POINTS, demand=[100] * 3, **{heading: uses}), {}),
        (layer(*HOUSES, **{heading: uses}), {"demand_per_m2": SCALE**2}),
        (table, {"crs": CRS}),
    ):
        with pytest.warns(UserWarning, match="use of a building"):
            assert list(demands(sites, **options).values()) == [100] * 3
        assert len(roots(town(sites, columns={"type": heading}, **options))) == 2


def test_a_depot_among_uses_where_there_is_no_other():
    sites = layer(*POINTS, demand=[1, None, 1], type=["house", "depot", "school"])
    assert roots(town(sites, depots=None)) == [1]
    with pytest.warns(UserWarning, match="makes 1 of the rows a depot"):
        assert roots(town(sites.fillna({"demand": 5}), depots=None)) == [1]


SITES = layer(*POINTS, demand=[1, 2, 3])
TOWN = {
    "sites": SITES,
    "streets": STREET,
    "depots": PLANT,
    "existing": STREET,
    "avoid": layer(HOUSES[0].buffer(-3)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", TOWN)
@pytest.mark.parametrize("metric", [CRS, "EPSG:3857", "EPSG:2263"])
def test_degrees_under_a_metric_crs(name, metric):
    wrong = TOWN | {name: TOWN[name].to_crs(4326).set_crs(metric, allow_override=True)}
    with pytest.raises(InputError, match=f"of {name} .*look like degrees.*--crs EPSG:4326"):
        build(**wrong)
    assert build(**wrong, crs=4326).C.tolist() == pytest.approx(build(**TOWN).C.tolist(), rel=1e-3)


def test_a_table_in_degrees_that_are_said_to_be_metres():
    table = SITES.to_crs(4326).get_coordinates().assign(demand=1)
    with pytest.raises(InputError, match=r"look like degrees.*another --crs"):
        town(table, crs=CRS)
    with pytest.warns(UserWarning, match="look like degrees"):
        build(table, depot=0, unit="m")


@pytest.mark.slow
def test_small_metres_in_a_system_of_ones_own_or_under_degrees():
    local = "+proj=aeqd +lon_0=9 +lat_0=50 +datum=WGS84"
    sites = layer((10, 5), (80, 5), (40, 60), demand=[0, 1, 1])
    sites.geometry = sites.translate(-EAST, -NORTH)
    right = build(sites.set_crs(local, allow_override=True), depot=0).C.tolist()
    assert build(sites.set_crs(4326, allow_override=True), depot=0, crs=local).C.tolist() == right
    with pytest.warns(UserWarning, match="if it is in metres"):
        build(sites.set_crs(4326, allow_override=True), depot=0)


@pytest.mark.parametrize("name", TOWN)
@pytest.mark.parametrize("crs", [4326, 4258, 25832, 31467])
def test_swapped_axes_in_one_layer(name, crs):
    frame = TOWN[name].to_crs(crs)
    frame.geometry = shapely.transform(frame.geometry.array, lambda points: points[:, ::-1])
    with pytest.raises(InputError, match="swapped"):
        build(**TOWN | {name: frame.set_crs(crs, allow_override=True)})


@pytest.mark.slow
def test_a_datum_that_can_only_be_guessed():
    with pytest.warns(UserWarning, match="can only be guessed.*several hundred metres"):
        town(SITES.to_crs("+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel"))
    town(SITES.to_crs("+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel +towgs84=598,74,418"))
    town(SITES.to_crs("+proj=utm +zone=32 +ellps=GRS80"))


@pytest.mark.slow
def test_a_missing_grid_matters_beside_another_datum():
    if not systems.datum_shift(pyproj.CRS(31467), [9, 49.65])[1]:
        pytest.skip("the grid is installed")
    with pytest.warns(UserWarning, match=r"lacks a grid, and may be off by about \d m"):
        town(SITES.to_crs(31467))
    build(**{name: frame.to_crs(31467) for name, frame in TOWN.items()})


def test_proj_is_offline_whatever_its_settings(monkeypatch):
    settings, seen, sites = [True], [], SITES.to_crs(31467)
    monkeypatch.setattr(pyproj.network, "is_network_enabled", lambda: settings[-1])
    monkeypatch.setattr(pyproj.network, "set_network_enabled", settings.append)
    for owner, name in (systems.Transformer, "from_crs"), (systems, "TransformerGroup"):
        call = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, call=call, **k: seen.append(settings[-1]) or call(*a, **k))
    build(sites, depot=0)
    assert (set(seen), settings[-1]) == ({False}, True)
