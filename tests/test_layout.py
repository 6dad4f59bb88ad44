"""What import-linter does not see: circles within a folder, and those under ``TYPE_CHECKING``."""

from pathlib import Path

import grimp
import networkx

import cdpg_pyg


def test_no_circle_of_imports():
    imports = grimp.build_graph("cdpg_pyg", cache_dir=None)
    edges = {module: imports.find_modules_directly_imported_by(module) for module in imports.modules}
    assert [one for one in networkx.strongly_connected_components(networkx.DiGraph(edges)) if len(one) > 1] == []


def test_every_folder_has_its_tests():
    folders = {path.parent.name for path in Path(cdpg_pyg.__file__).parent.glob("*/__init__.py")}
    tested = {path.parent.name for path in Path(__file__).parent.glob("*/test_*.py")}
    assert tested == folders | {"released", "stored"}
