"""Runs each command with ever more room on a real, small file system, so that every write fails in its turn."""

import io
import json
import os
import shutil
import sys
from contextlib import redirect_stderr, redirect_stdout
from itertools import count
from pathlib import Path

import pandas as pd
import torch

from cdpg_pyg.cli import main

OUT, FILLER, PAGE = Path("disk/out"), Path("disk/filler"), os.sysconf("SC_PAGE_SIZE")


def cdpg(*arguments):
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as errors:
        return main([*map(str, arguments), "--out", str(OUT)]), errors.getvalue()


def stored():
    return {path: path.read_bytes() for path in OUT.rglob("*") if path.is_file()}


def failures(*arguments):
    """Yield after each run that the full disk stops, with the room back, until one has enough."""
    earlier = stored()
    for pages in count():
        FILLER.write_bytes(bytes(max(0, shutil.disk_usage("disk").free - pages * PAGE)))
        status, errors = cdpg(*arguments)
        FILLER.unlink()
        if status == 0:
            return
        assert status == 2, errors
        assert "free some space" in errors.splitlines()[-1], errors
        assert not list(OUT.rglob("*.part"))
        yield earlier
        shutil.rmtree(OUT)
        for path, content in earlier.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)


def tree_and_figures_agree():
    tree, figures = pd.read_csv(OUT / "tree.csv"), json.loads((OUT / "result.json").read_text())
    return abs((tree.construction + tree.flow * tree.transport).sum() / figures["objective"] - 1) < 1e-9


def solve(instance):
    cdpg("solve", instance, "--method", "mst", "--quiet", "--no-report")
    for earlier in failures("solve", instance, "--method", "spt", "--quiet"):
        assert tree_and_figures_agree()
        is_new = json.loads((OUT / "result.json").read_text())["method"] == "spt"
        assert not (OUT / "report.html").exists() if is_new else stored() == earlier
        yield is_new


def fit(instance):
    command = "fit", "--data.instance", instance, "--trainer.max_epochs", 20, "--trainer.enable_progress_bar=false"
    cdpg(*command)
    for earlier in failures(*command):
        assert earlier.items() <= stored().items()
        checkpoint = OUT / "lightning_logs/version_1/checkpoints/last.ckpt"
        if checkpoint.exists():
            assert torch.load(checkpoint)["global_step"] in (10, 20)
            assert cdpg(*command, "--ckpt_path", checkpoint) == (0, "")
            assert (OUT / "tree.csv").read_bytes() == earlier[OUT / "tree.csv"]
        yield checkpoint.exists()


def bench(instance):
    command = "bench", "--instances", instance, "--methods", "mst", "--seeds"
    cdpg(*command, 1)
    for earlier in failures(*command, 3):
        assert earlier.items() <= stored().items()
        saved = [json.loads(path.read_text())["outcome"]["status"] for path in OUT.glob("runs/*")]
        status, errors = cdpg(*command, 3)
        assert (status, f"{saved.count('ok')} runs saved, {3 - len(saved)} to do" in errors) == (0, True)
        yield len(saved) > 1
        if len(saved) == 3:  # the rest is the same failure, further into the plots
            return


if __name__ == "__main__":
    for scenario in solve, fit, bench:
        assert set(scenario(sys.argv[1])) == {False, True}, f"{scenario.__name__} must fail both early and late"
        shutil.rmtree(OUT)
