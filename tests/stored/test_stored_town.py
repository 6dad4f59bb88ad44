"""A generated town as cdpg build first wrote one from layers. Never remake it: add a folder instead."""

from pathlib import Path

import geopandas as gpd
import pytest
import shapely

from tests.towns import layer, objective


def test_a_built_folder_gives_a_result_along_its_street(cdpg):
    assert cdpg("solve", Path(__file__).with_name("town-v1"), "--quiet", "--out", "out")[::2] == (0, "")
    assert objective() == pytest.approx(230, abs=0.01)
    route = layer([(0, -10), (0, 0), (100, 0), (100, 100), (120, 100)]).geometry[0]
    assert shapely.hausdorff_distance(gpd.read_file("out/tree.gpkg", layer="links").union_all(), route) < 0.02
    assert gpd.read_file("out/tree.gpkg", layer="footprints")["node"].tolist() == ["Mühle"]
