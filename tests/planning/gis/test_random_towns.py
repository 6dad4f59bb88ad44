"""What holds for any town, tried on generated ones."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import Geod

from cdpg_pyg import build, solve
from cdpg_pyg.datasets import RateCosts, UavCosts
from cdpg_pyg.io.gis.town_map import TownMap
from cdpg_pyg.pyg import to_instance
from tests.towns import CRS, layer

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

RATES = RateCosts(1000, 100)


def generated_town(seed):
    """Streets that cross at random, a tunnel, pipes in a street and across country, and a park."""
    rng = np.random.default_rng(seed)
    ring = shapely.LineString([(0, 0), (500, 0), (500, 500), (0, 500), (0, 0)])
    crossing = [
        shapely.LineString([(x, 0), rng.uniform(50, 450, 2), (500, y)]) for x, y in rng.uniform(9, 490, (3, 2))
    ]
    tunnel = shapely.LineString([(0, rng.uniform(9, 490)), (rng.uniform(9, 490), 500)])
    across = shapely.LineString([(0, 250), *rng.uniform(0, 500, (2, 2))])
    on_lines = shapely.line_interpolate_point([ring, across], [rng.uniform(), 1], normalized=True)
    homes = [*shapely.points(rng.uniform(0, 500, (10, 2))), *on_lines, on_lines[0]]
    return {
        "sites": layer(*homes, demand=rng.integers(1, 9, len(homes))),
        "streets": layer(ring, *crossing, tunnel, bridge=[None] * 4 + ["yes"]),
        "existing": layer(across, shapely.LineString(crossing[0].coords[:2])),
        "avoid": layer(shapely.Point(rng.uniform(100, 400, 2)).buffer(40, quad_segs=2)),
        "depots": layer((-10, 250)),
    }


def in_pieces(lines):
    def pieces(line):
        points = shapely.get_coordinates(shapely.segmentize(line, 7))
        return shapely.multilinestrings(shapely.linestrings(np.stack([points[:-1], points[1:]], 1)))

    return lines.set_geometry(lines.geometry.map(pieces), crs=CRS)


REDRAWN = {
    "reversed": lambda lines: lines.set_geometry(lines.reverse())[::-1],
    "densified": lambda lines: lines.set_geometry(lines.segmentize(3)),
    "in pieces": in_pieces,
    "twice": lambda lines: lines.iloc[[*range(len(lines))] * 2].reset_index(drop=True),
    "in another CRS": lambda lines: lines.to_crs(3035),
}


def objective(town, costs):
    return solve(build(**town, costs=costs), "exact").objective


@pytest.mark.slow
@pytest.mark.parametrize("redraw", REDRAWN.values(), ids=REDRAWN)
@pytest.mark.parametrize(("seed", "costs"), [(0, RATES), (1, UavCosts(transport_scale=1))])
def test_the_way_of_drawing_changes_nothing(seed, costs, redraw):
    town = generated_town(seed)
    redrawn = town | {name: redraw(town[name]) for name in ("streets", "existing")}
    assert objective(redrawn, costs) == pytest.approx(objective(town, costs), rel=5e-4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_links_keep_to_the_drawing(seed):
    town = generated_town(seed)
    data = build(**town, costs=RATES)
    links = TownMap.from_bytes(to_instance(data).geometry.content, "town").links
    metres, is_new = links.fields["length_m"], links.fields["kind"] != "existing"
    assert metres == pytest.approx(list(map(Geod(ellps="WGS84").geometry_length, links.shapes)), abs=0.02)
    assert data.C[: len(metres)].numpy() == pytest.approx(metres * is_new)
    assert (np.bincount(data.edge_index[0])[data.w > 0] == 1).all()

    lines = gpd.GeoSeries(links.shapes, crs=4326).to_crs(CRS)
    assert not lines[is_new].intersects(town["avoid"].geometry[0].buffer(-0.05)).any()
    assert lines[~is_new].within(town["existing"].union_all().buffer(0.55)).all()
    assert lines[links.fields["kind"] == "street"].within(town["streets"].union_all().buffer(0.55)).all()
