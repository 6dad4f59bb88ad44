"""Run by test_ray.py, in a network namespace: a real Ray instance, against local runs."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import ray
import torch
from torch_geometric.data import Batch

from cdpg_pyg import read, solve
from cdpg_pyg.datasets import CDPGBenchmarkDataset
from cdpg_pyg.pyg import to_data
from cdpg_pyg.solver import remote as remote_rounds
from tests.reference import grid_data, hard_data
from tests.solver.capacitated.test_solving import wind_farm


def compare():
    assert [name for _, name in socket.if_nameindex()] == ["lo"]
    address = ray.init("local", num_cpus=2, include_dashboard=False, object_store_memory=10**8).address_info[
        "address"
    ]
    assert address.startswith("127.0.0.1:")

    advance, marker = remote_rounds._advance, Path("lost a piece").resolve()

    def advance_but_die_once(*arguments):
        if not marker.exists():
            marker.touch()
            os._exit(1)
        return advance(*arguments)

    remote_rounds._advance = advance_but_die_once
    data = Batch.from_data_list([hard_data(1, 150, 600), hard_data(2), grid_data(0, side=25)])
    local, remote = solve(data, seed=4), solve(data, seed=4, ray=address)
    assert marker.exists()
    assert torch.equal(local.parent_arc, remote.parent_arc)
    assert local.lower_bound == remote.lower_bound
    assert solve(data, time_limit=3, ray=address).objective < solve(data, "held").objective

    data = Batch.from_data_list([grid_data(seed) for seed in range(2)])
    data.prize, data.opening_cost = data.w * 25, torch.full_like(data.w, 5)
    local, remote = solve(data), solve(data, ray=address)
    assert 0 < remote.served.sum() < (data.w > 0).sum()
    assert (local.objective, local.lower_bound) == (remote.objective, remote.lower_bound)

    data = Batch.from_data_list([to_data(wind_farm(40, 4, seed)) for seed in range(2)])
    local, remote = solve(data, effort=0.1), solve(data, effort=0.1, ray=address)
    assert torch.equal(local.parent_arc, remote.parent_arc)
    assert local.lower_bound == remote.lower_bound < remote.objective
    assert solve(data, time_limit=3, ray=address).lower_bound > 0

    here, there = (CDPGBenchmarkDataset(f"on {on}", limit=4, ray=on) for on in (None, address))
    assert torch.equal(here.y, there.y)
    assert torch.equal(here.lower_bound, there.lower_bound)

    subprocess.run([sys.executable, "-m", "cdpg_pyg", "bench", "plan.yaml", "--ray", address], check=True)
    assert Path("lost").exists()
    runs = pd.read_csv("out/plan/runs.csv")
    assert runs["status"].tolist() == ["ok", "ok", "failed", "failed"]
    local = [solve(read("grid"), "sa", seed=seed).objective for seed in range(2)]
    assert runs["objective"][:2].tolist() == pytest.approx(local, rel=1e-12)
    print("the same")


if __name__ == "__main__":
    compare()
