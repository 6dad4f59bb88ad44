import importlib
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import cdpg_pyg

SOURCES = {
    "trial_constants": """
from enum import IntEnum
from typing import NamedTuple
import numpy as np
DIRECT = 1
INDIRECT = 10
ATTRIBUTE = 100
DEFAULT = 1000
TABLE = np.array([0, 10_000])
UNUSED = 5
class Kind(IntEnum):
    ONLY = 100_000
class Pair(NamedTuple):
    first: int; second: int
""",
    "trial_callee": """
from cdpg_pyg.graph.jit import routine
from cdpg_pyg.trial_constants import DEFAULT, INDIRECT
@routine
def value(extra=DEFAULT):
    return INDIRECT + extra + 0
""",
    "trial_caller": """
from cdpg_pyg import trial_constants
from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.trial_callee import value
from cdpg_pyg.trial_constants import DIRECT, TABLE, Kind
@kernel
def ask(pair):
    return DIRECT + value() + trial_constants.ATTRIBUTE + TABLE[1] + Kind.ONLY.value + pair.first + LATER
LATER = 0
""",
}
TOTAL = 111_111
PROGRAM = """
import cdpg_pyg
cdpg_pyg.__path__.append(".")
from cdpg_pyg.methods.progress import announce_compiling
from cdpg_pyg.trial_caller import ask
from cdpg_pyg.trial_constants import Pair
with announce_compiling():
    print(ask(Pair(0, 7)), sum(ask.stats.cache_hits.values()))
"""


def write_sources(old="", new=""):
    for name, source in SOURCES.items():
        Path(f"{name}.py").write_text(source.replace(old, new))


@pytest.fixture
def ask(tmp_path, monkeypatch):
    """Import the kernel anew, with one edit to the sources. Return its answer, and whether it was just loaded."""
    monkeypatch.setattr(cdpg_pyg, "__path__", [*cdpg_pyg.__path__, str(tmp_path)])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def run(old="", new=""):
        write_sources(old, new)
        importlib.invalidate_caches()
        try:
            caller = importlib.import_module("cdpg_pyg.trial_caller")
            return caller.ask(caller.trial_constants.Pair(0, 7)), bool(caller.ask.stats.cache_hits)
        finally:
            for name in SOURCES:
                del sys.modules[f"cdpg_pyg.{name}"], vars(cdpg_pyg)[name]

    return run


def in_new_process(**variables):
    variables = {"PYTHONPATH": str(Path(cdpg_pyg.__file__).parents[1])} | variables
    done = subprocess.run([sys.executable, "-c", PROGRAM], env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split(), done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "change"),
    [
        ("\nDIRECT = 1", "\nDIRECT = 2", 1),
        ("INDIRECT = 10", "INDIRECT = 12", 2),
        ("ATTRIBUTE = 100", "ATTRIBUTE = 103", 3),
        ("DEFAULT = 1000", "DEFAULT = 1004", 4),
        ("10_000", "10_005", 5),
        ("100_000", "100_006", 6),
        ("first: int; second: int", "second: int; first: int", 7),
        ("extra + 0", "extra + 8", 8),
        ("LATER = 0", "LATER = 9", 9),
    ],
)
def test_a_change_to_anything_that_a_kernel_uses_compiles_it_again(ask, old, new, change):
    assert ask() == (TOTAL, False)
    assert ask(old, new) == (TOTAL + change, False)
    assert len(list(Path("cache").rglob("*.*"))) == 1


def test_other_changes_do_not(ask):
    ask()
    assert ask("UNUSED = 5", "UNUSED = 6") == (TOTAL, True)
    assert ask("\n@", "\n# a comment\n@") == (TOTAL, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage",
    [
        lambda stored: b"",
        lambda stored: stored[: len(stored) // 2],
        lambda stored: stored[:1000] + bytes(2000) + stored[3000:],
    ],
    ids=["empty", "cut short", "a hole in the machine code"],
)
def test_a_damaged_file_is_replaced(ask, damage):
    ask()
    [file] = Path("cache").rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert [ask(), ask()] == [(TOTAL, False), (TOTAL, True)]


def test_a_file_that_cannot_be_written_costs_only_a_warning(ask):
    ask()
    [file] = Path("cache").rglob("*.nbc")
    file.unlink()
    file.mkdir()
    with pytest.warns(UserWarning, match="compiles it again.*NUMBA_CACHE_DIR"):
        assert ask() == (TOTAL, False)
    assert list(file.parent.iterdir()) == [file]


@pytest.mark.slow
def test_the_notice_promises_reuse_only_where_a_later_process_gets_it(tmp_path):
    write_sources()
    for blocked in "__pycache__", ".cache":  # a file in a folder's place stops root too
        Path(blocked).touch()
    answer, notice = in_new_process(HOME=os.getcwd())
    assert answer == [str(TOTAL), "0"]
    assert "NUMBA_CACHE_DIR" in notice
    assert "reuse" not in notice

    remedy = {"HOME": os.getcwd(), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert "Later runs reuse" in in_new_process(**remedy)[1]
    assert in_new_process(**remedy) == ([str(TOTAL), "1"], "")
