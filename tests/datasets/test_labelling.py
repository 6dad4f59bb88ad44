import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from cdpg_pyg import InputError
from cdpg_pyg.datasets import labelling
from cdpg_pyg.datasets.labelling import labelled
from cdpg_pyg.datasets.processes import in_processes
from cdpg_pyg.datasets.streams import PURPOSES, SPLITS, Stream
from cdpg_pyg.solver.uncapacitated import solve as solver

PROJECT = Path(__file__).parents[2]
STREAM = Stream("train", 40, 80, effort=0.2)
# Without a guard for __main__, as users write it.
SCRIPT = f"""
from pathlib import Path
from cdpg_pyg.datasets.labelling import labelled
from cdpg_pyg.datasets.streams import Stream
print([one.objective for one in labelled({STREAM}, 40, Path("shared"), workers=2)])
"""


def labels(count, root="labels", **options):
    solutions = labelled(STREAM, count, Path(root), **{"progress": False} | options)
    return [(one.instance.fingerprint, one.parent_arc.tolist(), one.lower_bound) for one in solutions]


def files(root):
    return {path.name: path.stat().st_ino for path in Path(root).glob("*/*.npz")}


def start_script():
    Path("script.py").write_text(SCRIPT)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "script.py"], env=os.environ | {"PYTHONPATH": str(PROJECT)}, **pipes)


@pytest.mark.parametrize(
    ("split", "starts"),
    {
        "train": ["d15e7d176caa", "2c4d7d96e839", "dde232a4dd78", "e036576861b4"],
        "val": ["943ef1d4cdf1", "5025ebcd3bf4", "282e5958f93c", "2a2a71a00ab8"],
        "test": ["60ce8f9386df", "d5fc6fcdafd4", "3b76e9fea0d9", "3318cb2ad8eb"],
        "test_large": ["b13d846ed079", "71a4862628c5", "09cce2581608", "f2db94c91dde"],
    }.items(),
)
def test_the_splits_stay_fixed(split, starts):
    assert [SPLITS[split].stream.instance(number).fingerprint[:12] for number in range(4)] == starts


def test_streams_share_no_instance():
    streams = [Stream(purpose, 30, 30, seed) for purpose in PURPOSES for seed in range(4)]
    assert len({stream.instance(number).fingerprint for stream in streams for number in range(4)}) == 64


@pytest.mark.slow
def test_a_killed_run_resumes_and_two_at_once_agree_with_one_core():
    killed = start_script()
    while len(files("shared")) < 3:
        assert killed.poll() is None, killed.communicate()
        time.sleep(0.002)
    killed.kill()
    assert "Traceback" not in killed.communicate(timeout=60)[1]  # the pipe ends only once the workers have
    kept = files("shared")
    assert len(kept) < 40

    both = [start_script(), start_script()]
    outputs = [process.communicate(timeout=300) for process in both]
    assert [process.returncode for process in both] == [0, 0], outputs
    assert outputs[0][0] == outputs[1][0]
    assert sum("40/40" in errors for _, errors in outputs) == 1
    assert kept.items() < files("shared").items()
    assert labels(40, "shared") == labels(40, workers=1)


@pytest.mark.slow
def test_damaged_files_are_made_again_and_no_others():
    whole, before = labels(5), files("labels")
    cut, empty, flipped, *sound = sorted(Path("labels").glob("*/*.npz"))
    cut.write_bytes(cut.read_bytes()[:-40])
    empty.write_bytes(b"")
    content = bytearray(flipped.read_bytes())
    content[content.index(b"D.npy") + 120] ^= 1
    flipped.write_bytes(content)
    (half_written := cut.with_name(".000005.npz.0.part")).write_bytes(b"PK")
    assert labels(5) == whole
    assert [files("labels")[path.name] for path in sound] == [before[path.name] for path in sound]
    assert not half_written.exists()


def test_a_file_of_a_later_format_is_refused_and_kept():
    labels(1)
    (path,) = Path("labels").glob("*/*.npz")
    np.savez(path, format_version=2)
    for _ in range(2):
        with pytest.raises(InputError, match="version 2; upgrade"):
            labels(1)


def test_a_search_that_ctrl_c_cut_short_is_not_kept(monkeypatch):
    def interrupted(*arguments):
        signal.raise_signal(signal.SIGINT)
        return first_tree(*arguments)

    first_tree = solver.first_tree
    monkeypatch.setattr(solver, "first_tree", interrupted)
    with pytest.raises(KeyboardInterrupt):
        labels(2)
    assert not files("labels")


def test_a_folder_that_cannot_be_written_is_refused_before_any_work(monkeypatch):
    monkeypatch.delattr(labelling, "label")
    Path("labels").touch()
    with pytest.raises(InputError, match="cannot write"):
        labels(1)


def test_a_worker_that_dies_is_an_error():
    with pytest.raises(RuntimeError, match="status 3; run again"):
        list(in_processes(os._exit, [3, 3, 3], 1))
