import errno
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
import torch

KILLED_WHILE_WRITING = """
import os, pathlib, sys
from cdpg_pyg.cli import main

name, turns, write = sys.argv[1], iter(range(int(sys.argv[2]) - 1)), pathlib.Path.write_bytes

def write_or_die(path, content):
    if name in path.name and next(turns, None) is None:
        write(path, content[: len(content) // 2])
        os.kill(os.getpid(), 9)
    write(path, content)

pathlib.Path.write_bytes = write_or_die
main(sys.argv[3:])
"""


def kill(file, turn, *arguments):
    """Run the command until it has written half of this file, at that turn."""
    command = [sys.executable, "-c", KILLED_WHILE_WRITING, *map(str, [file, turn, *arguments])]
    assert subprocess.run(command, capture_output=True, timeout=300).returncode == -9


def visible(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("[!.]*")}


@pytest.mark.slow
def test_a_killed_solve_leaves_the_earlier_result(cdpg, grid_folder):
    cdpg("solve", grid_folder, "--method", "mst", "--out", "out")
    earlier = visible("out")
    kill("tree.csv", 1, "solve", grid_folder, "--method", "spt", "--out", "out")
    assert visible("out") == earlier
    assert list(Path("out").glob(".*.part"))
    cdpg("solve", grid_folder, "--method", "mst", "--out", "out")
    assert not list(Path("out").glob(".*"))


@pytest.mark.slow
def test_a_killed_fit_keeps_its_log_and_resumes(cdpg, grid_folder):
    command = "fit", "--data.instance", grid_folder, "--trainer.max_epochs", 40, "--out"
    cdpg(*command, "whole")
    kill("last.ckpt", 3, *command, "killed")
    assert not Path("killed/result.json").exists()
    assert cdpg(*command, "killed", "--ckpt_path", "killed/lightning_logs/version_0/checkpoints/last.ckpt")[0] == 0
    assert Path("killed/tree.csv").read_bytes() == Path("whole/tree.csv").read_bytes()
    before, after = (pd.read_csv(f"killed/lightning_logs/version_{run}/metrics.csv")["step"] for run in (0, 1))
    assert after.tolist() == list(range(20, 40))
    assert before.tolist()[:20] == list(range(20))


@pytest.mark.slow
def test_a_full_disk_loses_nothing_and_runs_resume(on_small_disk, grid_folder):
    assert "Traceback" not in on_small_disk(Path(__file__).with_name("on_small_disk.py"), grid_folder).stderr


def raising(error):
    def fail():
        raise error

    return fail


@pytest.mark.parametrize(
    "fail",
    [
        lambda: np.empty(2**57),
        lambda: torch.empty(2**57),
        raising(OSError(errno.ENOMEM, "Cannot allocate memory")),
        raising(RuntimeError("can't start new thread")),
        raising(ImportError("libgdal.so: failed to map segment from shared object")),
        raising(shapely.errors.GEOSException("std::bad_alloc")),
    ],
    ids=["numpy", "torch", "system", "thread", "library", "GEOS"],
)
def test_running_out_of_memory_is_one_line(cdpg, grid_folder, monkeypatch, fail):
    monkeypatch.setattr("cdpg_pyg.solver.uncapacitated.subproblem.presolve", lambda *_: fail())
    status, _, errors = cdpg("solve", grid_folder, "--quiet")
    assert (status, errors.count("\n")) == (2, 1)
    assert errors.startswith("cdpg: error: out of memory")


def test_another_error_is_not_taken_for_that(cdpg, grid_folder, monkeypatch):
    monkeypatch.setattr(
        "cdpg_pyg.solver.uncapacitated.subproblem.presolve", lambda *_: raising(RuntimeError("bug"))()
    )
    with pytest.raises(RuntimeError, match="bug"):
        cdpg("solve", grid_folder)
