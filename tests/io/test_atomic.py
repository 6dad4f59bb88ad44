import errno
import os
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pytest

from cdpg_pyg.errors import InputError
from cdpg_pyg.io import atomic
from cdpg_pyg.io.atomic import write_files

OLD = dict.fromkeys(["tree.csv", "tree.geojson", "report.html", "result.json"], b"old")
NEW = dict.fromkeys(["tree.csv", "more.csv", "result.json"], b"new")
OUT, REPLACE = Path("out"), os.replace


def held(pattern="*"):
    return {path.name: path.read_bytes() for path in OUT.glob(pattern)}


def write_new():
    write_files(OUT, NEW, outdated=OLD)


@pytest.fixture(autouse=True, params=["with hard links", "without"])
def _earlier_run(request, monkeypatch, _isolated):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    write_files(OUT, OLD)
    monkeypatch.setattr(atomic, "PAUSES", (0, None))
    if request.param == "without":
        monkeypatch.setattr(os, "link", refuse)


@pytest.fixture
def before_each_move(monkeypatch):
    def install(hook):
        def replace(source, target):
            hook(Path(source).name, Path(target).name)
            REPLACE(source, target)

        monkeypatch.setattr(os, "replace", replace)

    return install


def hold(name, times=None):
    """As Windows answers while a program has this file open."""
    refusals = count() if times is None else iter(range(times))

    def hook(*names):
        if name in names and next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")

    return hook


def test_at_no_moment_could_a_kill_leave_files_of_two_runs(before_each_move):
    moments = []
    before_each_move(lambda *_: moments.append(held("[!.]*")))
    write_new()
    assert held() == NEW
    assert {moment["tree.csv"] for moment in moments} == {b"old", b"new"}
    for moment in moments:
        assert len(set(moment.values())) == 1
        assert "result.json" not in moment or moment in (OLD, NEW)


@pytest.mark.parametrize("error", [OSError(errno.EIO, "Input/output error"), KeyboardInterrupt()])
def test_a_failure_at_any_move_puts_the_earlier_run_back(before_each_move, error):
    def fail(*_):
        assert len(set(held("[!.]*").values())) <= 1
        if next(moves) == failing:
            raise error

    before_each_move(fail)
    for failing in count():  # noqa: B007
        moves = count()
        try:
            write_new()
            break
        except (InputError, KeyboardInterrupt):
            assert held() == OLD
    assert failing >= len(OLD) + len(NEW)
    assert held() == NEW


@pytest.mark.parametrize("name", OLD)
def test_a_file_held_open_loses_neither_run(before_each_move, name):
    before_each_move(hold(name))
    kept = {}
    for number in 2, 3:
        with pytest.raises(InputError, match=f"{name}: it is open in another program.*tree-{number}.csv"):
            write_new()
        kept |= {file.replace(".", f"-{number}."): content for file, content in NEW.items()}
        assert held() == OLD | kept


def test_a_file_held_for_a_moment_is_waited_for(before_each_move):
    before_each_move(hold("tree.csv", times=1))
    write_new()
    assert held() == NEW


@pytest.mark.parametrize("name", OLD)
def test_the_command_says_so_before_it_solves(before_each_move, cdpg, grid_folder, name):
    before_each_move(hold(name))
    status, output, errors = cdpg("solve", grid_folder, "--out", OUT)
    assert (status, "total cost" in output, held()) == (2, False, OLD)
    assert f"{name}: it is open in another program" in errors


@pytest.mark.skipif(os.name != "posix", reason="only there can a folder be locked")
def test_runs_that_end_together_take_turns(before_each_move):
    moments = []
    before_each_move(lambda *_: moments.append(set(held("[!.]*").values())))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda run: write_files(OUT, dict.fromkeys(OLD, bytes([run]))), range(8)))
    assert max(map(len, moments)) == 1
    assert held().keys() == OLD.keys()


def test_what_a_kill_left_is_cleared_but_no_file_in_use_nor_one_of_the_users(tmp_path):
    left = [tmp_path / name for name in (".a.csv.0123abcd.part", ".other.0123abcd.part", ".a.csv.0123abcd.old")]
    kept = [tmp_path / name for name in (".video.mp4.part", "a.csv.0123abcd.part", ".other.0123abcd.old")]
    with atomic.staged(tmp_path / "c.pt") as in_use:
        in_use.write_text("half")
        for path in left + kept:
            path.write_text("left")
        atomic.write_files(tmp_path, {"a.csv": b"a", "b.csv": b"b"})
    assert [path.exists() for path in left + kept] == [False] * 3 + [True] * 3
    assert (tmp_path / "c.pt").read_text() == "half"


def test_without_locks_only_an_old_scratch_file_is_cleared(tmp_path, monkeypatch):
    monkeypatch.setattr(atomic, "lock", lambda *_, **__: None)
    old, recent = tmp_path / ".a.0123abcd.part", tmp_path / ".a.4567abcd.part"
    old.touch(), recent.touch()
    os.utime(old, (0, 0))
    atomic.write_files(tmp_path, {"a": b"a"})
    assert (old.exists(), recent.exists()) == (False, True)
