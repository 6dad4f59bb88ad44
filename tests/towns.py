"""Small towns for the tests. They are drawn in metres on the central meridian of a UTM zone."""

import json
from pathlib import Path

import geopandas as gpd
import shapely

CRS, EAST, NORTH = "EPSG:25832", 500_000, 5_500_000
SCALE = 0.9996  # of the grid there, so a true length is one in the grid divided by this
RATES = "--construction-per-km", 1000 * SCALE, "--transport-per-km", 0, "--quiet"  # J is the metres built


def layer(*shapes, **columns):
    """A pair is a point, a list a line, and a text WKT."""

    def drawn(shape):
        kinds = {tuple: shapely.Point, list: shapely.LineString, str: shapely.from_wkt}
        return kinds[type(shape)](shape) if type(shape) in kinds else shape

    return gpd.GeoDataFrame(
        columns, geometry=gpd.GeoSeries(list(map(drawn, shapes))).translate(EAST, NORTH), crs=CRS
    )


def corner_town():
    """Its one street bends. The network is 10 + 200 + 20 m long."""
    return {
        "sites": layer(shapely.box(115, 95, 125, 105), name=["Mühle"], demand=[5]),
        "streets": layer([(0, 0), (100, 0), (100, 150)]),
        "depots": layer((0, -10)),
    }


def saved(town, ending=".gpkg"):
    """The arguments of cdpg build for these layers."""
    for name, frame in town.items():
        frame.to_file(name + ending)
    return [f"sites{ending}", *(part for name in town if name != "sites" for part in (f"--{name}", name + ending))]


def objective(folder="out"):
    return json.loads(Path(folder, "result.json").read_text())["objective"]
