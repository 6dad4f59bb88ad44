import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import torch

from cdpg_pyg.cli import main
from cdpg_pyg.graph.jit import usable_cores
from cdpg_pyg.methods.progress import _CompileNotice
from tests.reference import grid_data, write_folder
from tests.simulated_device import DEVICE, simulated_device

QUICK_CASES = 3


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help=f"no slow test, and {QUICK_CASES} cases of each other")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("quick"):
        return
    cases = {}
    for item in items:
        if not item.get_closest_marker("slow"):
            cases.setdefault(item.nodeid.partition("[")[0], []).append(item)
    kept = [item for own in cases.values() for item in own[:: math.ceil(len(own) / QUICK_CASES)]]
    config.hook.pytest_deselected(items=list(set(items) - set(kept)))
    items[:] = kept


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """The cores that may be used, not those of the machine. Each process takes a gigabyte or two."""
    return min(usable_cores(), 8)


@pytest.fixture(autouse=True)
def _isolated(monkeypatch, tmp_path):
    """No test may reach the real download address, or write into the checkout."""
    monkeypatch.setenv("CDPG_GBA_URL", (tmp_path / "nothing-published").as_uri())
    monkeypatch.setenv("PL_GLOBAL_SEED", "0")
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_CompileNotice, "said", True)  # or what a test prints would depend on the kernel cache


_DATA = os.environ.get("CDPG_TEST_DATA") and Path(os.environ["CDPG_TEST_DATA"]).resolve()


@pytest.fixture
def real_data():
    if not _DATA:
        pytest.skip("CDPG_TEST_DATA does not name a folder of reference instances")
    return _DATA


@pytest.fixture
def check_tree(real_data):
    """J according to the independent checker that lies beside the reference instances."""

    def check(instance, tree):
        command = [sys.executable, real_data.parent / "check_tree.py", instance, tree]
        return float(subprocess.run(command, capture_output=True, text=True, check=True).stdout)

    return check


def _in_namespace(kind, preparation):
    """A function that runs a Python program in a new namespace of this kind, after a shell command."""
    namespace = ["unshare", f"--{kind}", *([] if os.geteuid() == 0 else ["--map-root-user"])]
    enter = [*namespace, "sh", "-c", f'{preparation} && exec "$@"', "sh"]
    if not shutil.which("unshare") or subprocess.run([*enter, "true"], capture_output=True).returncode:
        pytest.skip(f"no {kind} namespace can be made here")

    def run(*arguments, **variables):
        variables |= {
            "PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH", "")])
        }
        command = [*enter, sys.executable, *map(str, arguments)]
        done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, timeout=500)
        assert done.returncode == 0, done.stdout + done.stderr
        return done

    return run


@pytest.fixture
def on_loopback():
    """With loopback as the only network, so that nothing can probe outside."""
    return _in_namespace("net", "ip link set lo up")


@pytest.fixture
def on_small_disk():
    """With a file system of 2 MB at disk/, which the program may fill."""
    return _in_namespace("mount", "mkdir -p disk && mount -t tmpfs -o size=2m none disk")


@pytest.fixture
def grid_folder(tmp_path):
    data = grid_data(0, side=6)
    once = data.edge_index[0] < data.edge_index[1]
    data.edge_index, data.C, data.D = data.edge_index[:, once], data.C[once], data.D[once]
    return write_folder(tmp_path / "grid", data)


@pytest.fixture
def cdpg(capsys):
    """Run the command in this process, and return its status, output and errors."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def traffic():
    with simulated_device() as counted:
        yield counted


@pytest.fixture(params=["simulated", "without float64", "cuda"])
def device(request):
    if request.param == "cuda":
        if not torch.cuda.is_available():
            pytest.skip("needs a CUDA device")
        yield torch.device("cuda")
    else:
        with simulated_device(float64=request.param == "simulated"):
            yield DEVICE


@pytest.fixture
def torch_path(monkeypatch):
    """An accelerator's code on plain tensors of the CPU, which is quicker than the simulation."""
    return lambda: monkeypatch.setattr("cdpg_pyg.nn.devices.KERNEL_DEVICES", set())
