import os
import subprocess
import sys
from pathlib import Path

import pytest

# The parent starts torch's threads before it imports the package. The graph is large enough for torch to use them.
PROGRAM = """
import multiprocessing, torch
torch.set_num_threads(2)
torch.ones(10**6).exp()

def own(data, **_):
    from cdpg_pyg import solve
    return solve(data, "spt").edge_mask & (data.C.exp() > 0)

def costs():
    from cdpg_pyg import solve
    from cdpg_pyg.datasets.cities import city
    from cdpg_pyg.pyg import to_data
    data = to_data(city("city-9"))
    data.edge_index = torch.from_numpy(data.edge_index.numpy().astype("int32"))
    methods = {"gnn": {}, "paper": {"epochs": 1}, "__main__:own": {}}
    found = [solve(data, method, threads=2, **options).objective for method, options in methods.items()]
    return [*found, torch.get_num_threads()]

def in_worker():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply_async(costs).get(120)

first, here, second = in_worker(), costs(), in_worker()
torch.testing.assert_close([first, second], [here, here], rtol=1e-3, atol=0)
print(here[-1])
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_a_forked_worker_solves_as_its_parent_does():
    variables = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    assert subprocess.check_output([sys.executable, "-c", PROGRAM], env=variables, text=True) == "2\n"
