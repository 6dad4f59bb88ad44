"""The layers in examples/generated-town. The town is made up, and so is its place on the map."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from shapely import LineString, Point, affinity

rng = np.random.default_rng(4)


def bent(shape):
    """From the grid on which the town is drawn to UTM zone 32."""

    def bend(points):
        x, y = points.T
        return np.stack([572_000 + x + 28 * np.sin(y / 150), 5_538_000 + y + 36 * np.sin(x / 210 + 0.6)], 1)

    return shapely.transform(shapely.segmentize(shape, 35), bend)


# As in real files, the lines cross without vertices. Each has the share of its plots that is built on.
grid = {
    "Main Street": ([(-130, 200), (1130, 200)], 0.8),
    "South Street": ([(0, 0), (620, 0)], 0.75),
    "School Street": ([(0, 100), (480, 100)], 0.9),
    "Market Street": ([(160, 300), (620, 300)], 0.9),
    "North Street": ([(0, 410), (780, 410)], 0.6),
    "West Road": ([(0, -40), (0, 410)], 0.5),
    "Church Road": ([(160, 0), (160, 520)], 0.7),
    "Park Road": ([(320, -90), (320, 410)], 0.7),
    "Mill Road": ([(480, 0), (480, 410)], 0.7),
    "East Road": ([(620, 0), (620, 500)], 0.55),
    "Farm Lane": ([(900, -60), (900, 200), (1000, 450)], 0.16),
}
streets = [bent(LineString(points)) for points, _ in grid.values()]
green = bent(shapely.box(255, 112, 400, 188))
west, east = bent(Point(-125, 235)), bent(Point(770, 445))

footprints, taken = [], shapely.union_all([*shapely.buffer(streets, 7), green, west.buffer(25), east.buffer(25)])
for street, (_, share) in zip(streets, grid.values(), strict=True):
    for along in np.arange(15, street.length - 10, 30):
        here, ahead = (np.array(street.interpolate(along + step).coords[0]) for step in (0, 1))
        centrality = np.exp(-((np.linalg.norm(here - [572_330, 5_538_270]) / 260) ** 2))
        for side in -1, 1:
            width, depth = rng.uniform(8, 13, 2) * (1 + centrality)
            house = affinity.translate(
                shapely.box(-width / 2, -depth / 2, width / 2, depth / 2), 0, side * (10 + depth / 2)
            )
            house = affinity.rotate(house, np.arctan2(*(ahead - here)[::-1]), (0, 0), use_radians=True)
            house = affinity.translate(house, *here)
            if rng.random() < share * (0.3 if here[0] > 572_700 and share > 0.5 else 1) and not house.intersects(
                taken
            ):
                footprints.append(house)
                taken = taken.union(house.buffer(2))

layers = {
    "buildings": {
        "id": [f"B{number + 1}" for number in range(len(footprints))],
        "heat_kw": (shapely.area(footprints) * rng.uniform(0.06, 0.14, len(footprints))).round(1),
        "geometry": footprints,
    },
    "streets": {"name": list(grid), "geometry": streets},
    "plant": {"name": ["Plant"], "geometry": [west]},
    "plant-options": {
        "name": ["West plant", "East plant"],
        "capex": [900_000, 600_000],
        "geometry": [west, east],
    },
    "old-main": {
        "geometry": [shapely.intersection(streets[0], shapely.box(571_800, 5_538_000, 572_190, 5_538_400))]
    },
    "green": {"geometry": [green]},
}
Path("generated-town").mkdir(exist_ok=True)
for name, columns in layers.items():
    layer = gpd.GeoDataFrame(columns, crs="EPSG:25832")
    layer.to_file(f"generated-town/{name}.geojson", layer=f"generated {name}", RFC7946="YES")
