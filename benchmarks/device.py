"""A training step through expected_cost beside the last release, and an accelerator beside the CPU.

python benchmarks/device.py [DEVICE], where DEVICE is such as cuda. Without one, it counts what a device would do.
It takes city-17k from CDPG_TEST_DATA; without that, a generated city.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import torch
from beside_release import CHECKOUT, RELEASE, folder_of
from harness import print_table
from torch_geometric.data import Batch, Data

from cdpg_pyg import CDPGModule, CDPGPolicy, read
from cdpg_pyg.datasets.lookup import load_instance
from cdpg_pyg.nn import expected_cost, round_policy
from cdpg_pyg.nn.devices import usable_device
from cdpg_pyg.nn.trees import tree_cost
from cdpg_pyg.pyg import to_data
from cdpg_pyg.transforms import AcyclicMask

ROUNDS = 9

# It uses only what both versions have. Each line that it reads is one step.
WORKER = """
import sys, time, torch, cdpg_pyg
from cdpg_pyg.nn import expected_cost
from cdpg_pyg.transforms import AcyclicMask
from torch_geometric.data import Data
assert cdpg_pyg.__file__.startswith(sys.argv[1]), cdpg_pyg.__file__
torch.manual_seed(0)
dag = AcyclicMask()(Data(**torch.load(sys.argv[2])))
policy = cdpg_pyg.CDPGPolicy(dag.num_nodes, dag.num_edges)
optimizer = torch.optim.RMSprop(policy.parameters(), lr=0.06)
for _ in sys.stdin:
    began = time.perf_counter()
    optimizer.zero_grad()
    p = policy(dag.edge_index)
    loss = expected_cost(p, dag)
    loss.backward()
    optimizer.step()
    step, p = time.perf_counter() - began, p.detach().requires_grad_()
    began = time.perf_counter()
    expected_cost(p, dag).backward()
    alone, fresh = time.perf_counter() - began, dag.clone()
    began = time.perf_counter()
    expected_cost(p, fresh).backward()
    print(step, alone, time.perf_counter() - began, loss.item(), flush=True)
"""


def instances() -> list[Data]:
    """The large city first, in float32 as the dataset gives it."""
    folder = os.environ.get("CDPG_TEST_DATA")
    found = [read(Path(folder, name)) for name in ("city-17k", "road-chicago")] if folder else [city("city-1")]
    return [data.apply(torch.Tensor.float, "C", "D", "w") for data in found]


def city(name: str) -> Data:
    return to_data(load_instance(name, "datasets"))


def beside_release(data: Data) -> None:
    """The two processes take steps in turn, so that both meet the same load."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.pt")
        torch.save({key: data[key] for key in ("edge_index", "C", "D", "w", "root_index", "num_nodes")}, path)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        workers = [
            subprocess.Popen(
                [sys.executable, "-P", "-c", WORKER, package, path],
                env=os.environ | {"PYTHONPATH": package},
                **pipes,
            )
            for package in map(str, (folder_of(RELEASE), CHECKOUT))
        ]

        def step(worker: subprocess.Popen) -> list[float]:
            print(file=worker.stdin, flush=True)
            return list(map(float, worker.stdout.readline().split()))

        figures = torch.tensor([list(map(step, workers)) for _ in range(2 + ROUNDS)], dtype=torch.float64)[2:]
        for worker in workers:
            worker.communicate()
    torch.testing.assert_close(figures[:, 0, -1], figures[:, 1, -1], rtol=1e-6, atol=0)  # the same losses
    old, new = 1e3 * figures.median(0).values[:, :-1]
    names = (
        "a step: policy, expected_cost, backward, RMSprop",
        "expected_cost, backward",
        "the same, on a new graph",
    )
    print_table(
        [
            f"{data.name}, threads: {torch.get_num_threads()}",
            f"{RELEASE}, ms",
            "this checkout, ms",
            "times as fast",
        ],
        ([name, f"{a:.0f}", f"{b:.0f}", f"{a / b:.1f}"] for name, a, b in zip(names, old, new, strict=True)),
    )


def steps_on(data: Data, device: torch.device) -> Iterator[tuple[str, Callable[[], object]]]:
    dag = AcyclicMask()(data).to(device)
    policy = CDPGPolicy(dag.num_nodes, dag.num_edges).to(device)
    p = policy(dag.edge_index).detach()
    yield "policy, expected_cost, backward", lambda: expected_cost(policy(dag.edge_index), dag).sum().backward()
    yield "round_policy, tree_cost", lambda: tree_cost(round_policy(p, dag), dag)
    for method in () if isinstance(data, Batch) else ("paper", "cdpg"):
        yield f"a step of a fit, {method}", fit_step(CDPGModule(method=method).attach(data).to(device).model)


def fit_step(model: torch.nn.Module) -> Callable[[], object]:
    optimizer = model.new_optimizer()

    def step() -> object:
        optimizer.zero_grad()
        loss = sum(model().values())
        if loss.requires_grad:
            loss.backward()
        optimizer.step()
        return loss.item(), model.evaluated_trees()

    return step


def milliseconds(step: Callable[[], object], device: torch.device) -> float:
    times = []
    for _ in range(2 + ROUNDS):
        began = time.perf_counter()
        step()
        torch.get_device_module(device).synchronize(*[device] * (device.type == "cuda"))
        times.append(time.perf_counter() - began)
    return 1e3 * statistics.median(times[2:])


def timed(data: Data, device: torch.device) -> Iterator[list[str]]:
    cpu = torch.device("cpu")
    for (name, here), (_, there) in zip(steps_on(data, cpu), steps_on(data, device), strict=True):
        on_cpu, placed = milliseconds(here, cpu), milliseconds(there, device)
        yield [name, f"{on_cpu:.1f}", f"{placed:.1f}", f"{on_cpu / placed:.2f}"]


def counted(data: Data) -> Iterator[list[str]]:
    sys.path.append(str(CHECKOUT))
    from tests.simulated_device import DEVICE, simulated_device

    with simulated_device() as traffic:
        for name, step in steps_on(data, DEVICE):
            step()
            traffic.clear()
            step()
            yield [name, f"{traffic.operations:,}", str(len(traffic.reads)), str(sum(traffic.reads))]


def main(name: str | None = None) -> None:
    device = name and usable_device(name)
    cases = instances()
    beside_release(cases[0])
    batch = Batch.from_data_list([city("city-9").apply(torch.Tensor.float, "C", "D", "w")] * 16)
    for label, data in *((data.name, data) for data in cases), ("a Batch of 16 × city-9", batch):
        if device:
            print_table([label, "CPU, ms", f"{device}, ms", "times as fast"], timed(data, device))
        else:
            print_table([f"{label}, on a simulated device", "operations", "waits", "values read"], counted(data))


if __name__ == "__main__":
    main(*sys.argv[1:])
