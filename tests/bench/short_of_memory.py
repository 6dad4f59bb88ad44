"""Run by test_ray.py, in a network namespace: a real Ray instance whose memory monitor kills every task."""

import socket
import time

import ray

from cdpg_pyg.solver import cluster

assert [name for _, name in socket.if_nameindex()] == ["lo"]
ray.init(
    "local",
    num_cpus=1,
    include_dashboard=False,
    object_store_memory=10**8,
    _system_config={"memory_usage_threshold": 1e-6, "memory_monitor_refresh_ms": 100},
)
task, deadline = cluster.submit(lambda: time.sleep(600), 1), time.monotonic() + 200
for _, result in cluster.results([task], lambda: time.monotonic() > deadline):
    print(f"{type(result).__name__} after {task.retries} retries")
