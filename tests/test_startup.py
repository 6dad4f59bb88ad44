import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import cdpg_pyg

PROJECT = Path(__file__).parents[1]
HEAVY = {"torch", "pandas", "matplotlib", "highspy", "scipy.linalg", "scipy.sparse", "scipy.spatial", "ray"}
PROGRAM = f"""
import sys
sys.path.insert(0, {str(PROJECT)!r})
from cdpg_pyg.cli import main
assert main(["solve", ".", "--out", "out"]) == 0
print(*sys.modules)
"""


@pytest.mark.slow
def test_a_warm_solve_of_a_tiny_file_imports_nothing_heavy():
    Path("nodes.csv").write_text("node,weight,type\nr,0,0\na,1,1\nb,2,1\n")
    Path("edges.csv").write_text("u,v,construction,transport\na,r,1,1\nb,a,1,1\nb,r,5,1\n")
    _, warm = (
        subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert "Compiling" not in warm.stderr
    assert not HEAVY & set(warm.stdout.split())


def test_the_package_and_its_metadata_have_one_version():
    assert tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]["version"] == cdpg_pyg.__version__
