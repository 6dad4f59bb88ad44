"""The reductions of the policy with torch-scatter, against those of torch. It needs the extra ``sparse``."""

from collections.abc import Callable, Iterator
from timeit import timeit
from unittest.mock import patch

import torch
from harness import print_table
from torch_geometric.utils import scatter, softmax
from torch_scatter import scatter_softmax, scatter_sum

from cdpg_pyg.datasets.cities import city
from cdpg_pyg.nn.trees import likeliest_arcs
from cdpg_pyg.pyg import to_data
from cdpg_pyg.transforms import AcyclicMask


def ratio(theirs: Callable[[], object], plain: Callable[[], object]) -> str:
    def plainly() -> float:
        with patch("torch_geometric.typing.WITH_TORCH_SCATTER", False):
            return timeit(plain, number=1)

    with_it, without = map(min, zip(*((timeit(theirs, number=1), plainly()) for _ in range(30)), strict=True))
    return f"{with_it / without:.2f}"


def row(name: str) -> Iterator[object]:
    dag = AcyclicMask()(to_data(city(name)))
    child, values = dag.edge_index[0], torch.rand(dag.num_edges)
    yield from (name, f"{dag.num_edges:,}")
    yield ratio(*[lambda: likeliest_arcs(values[:, None], dag)] * 2)
    yield ratio(lambda: scatter_softmax(values, child), lambda: softmax(values, child, num_nodes=dag.num_nodes))
    yield ratio(lambda: scatter_sum(values, child), lambda: scatter(values, child))


if __name__ == "__main__":
    print("Time with torch-scatter / time without:")
    print_table(["generated", "arcs", "argmax", "softmax", "sum"], map(row, ["city-9", "city-1"]))
