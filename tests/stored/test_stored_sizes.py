"""A generated town with sizes and its result, as they were first written. Never remake them: add a folder."""

import json
import shutil
from pathlib import Path

import geopandas as gpd
import pyogrio
import pytest
from geopandas.testing import assert_geodataframe_equal

from tests.hamlet import rows

STORED = Path(__file__).with_name("sizes-v1")


def test_the_stored_tree_is_judged_at_its_sizes_and_gives_the_stored_files(cdpg):
    result = shutil.copytree(STORED / "result", Path("stored"))  # GDAL leaves a side file where it reads
    assert cdpg("evaluate", STORED / "generated-town", result, "--out", "out")[::2] == (0, "")
    assert [row["size"] for row in rows("out/tree.csv")] == ["'=50", "'=50", "DN80", "'=50"]
    for name in "tree.csv", "bill_of_materials.csv":
        for now, before in zip(rows(f"out/{name}"), rows(result / name), strict=True):
            assert now.items() >= before.items()
    now, before = (json.loads(Path(folder, "result.json").read_text()) for folder in ("out", result))
    assert now["objective"] == pytest.approx(200, abs=0.1)  # 100 m at 2 a metre
    for key in "highest_utilisation", "depots", "bill_of_materials":
        assert now[key] == before[key]
    for layer, _ in pyogrio.list_layers(result / "tree.gpkg"):
        now, before = (gpd.read_file(Path(folder, "tree.gpkg"), layer=layer) for folder in ("out", result))
        assert_geodataframe_equal(now[before.columns], before, check_less_precise=True)
