"""The labelled benchmark, as a PyG dataset."""

import os
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import torch
from torch_geometric.data import Data, InMemoryDataset

from cdpg_pyg.datasets.dataset import load_graphs, store_graphs
from cdpg_pyg.datasets.labelling import label_files, labelled
from cdpg_pyg.datasets.processes import locked
from cdpg_pyg.datasets.streams import SPLITS, checksum
from cdpg_pyg.errors import check_choice, check_count, warn
from cdpg_pyg.graph.network import NONE
from cdpg_pyg.io.atomic import check_writable
from cdpg_pyg.pyg import to_data
from cdpg_pyg.solution import Solution

FORMAT_VERSION = 1


class CDPGBenchmarkDataset(InMemoryDataset):
    """Generated cities, sites, roads and streets in fixed splits, labelled by the solver with a tree and a bound.

    Nothing is downloaded. The split is made from seeds on first use, and a run that is killed resumes.
    :class:`CDPGEvaluator` scores a model's trees.

    Each graph is a :class:`~cdpg_pyg.pyg.CDPGData` in float32, with ``edge_index``, ``C``, ``D``, ``w``,
    ``root_index``, ``pos``, ``name``, ``family`` and these labels:

    ================ ======= =====================================================================
    ``y``            ``[m]`` true for the arcs of the solver's tree
    ``parent_index`` ``[n]`` each node's parent in it; a root or a node left out points to itself
    ``flow``         ``[n]`` the demand that passes each node, and so its arc
    ``objective``    ``[1]`` the tree's cost J
    ``lower_bound``  ``[1]`` no tree costs less
    ``optimal``      ``[1]`` whether the tree is proven to be the best
    ================ ======= =====================================================================

    Args:
        root: The folder for the labels and the processed files.
        split: ``"train"``, ``"val"``, ``"test"`` or ``"test_large"``.
        transform: Applied to a graph at every access.
        pre_transform: Applied to a graph before it is stored.
        pre_filter: Decides whether a graph is stored.
        force_reload: Process the graphs again. Their labels are kept.
        limit: Make only the first so many graphs, to try things out. The whole split reuses their labels.
        workers: How many processes label. By default, one for each core.
        ray: The address of a Ray cluster that labels instead.
        log: Whether to show progress on standard error.

    **STATS:**

    ============== ======= ==============
    Split          #graphs #nodes
    ============== ======= ==============
    ``train``      2,000   100 to 500
    ``val``        200     100 to 500
    ``test``       200     100 to 500
    ``test_large`` 60      2,000 to 5,000
    ============== ======= ==============

    Example:
        >>> from cdpg_pyg.datasets import CDPGBenchmarkDataset
        >>> CDPGBenchmarkDataset("datasets", split="train", limit=2).family
        ['city', 'sites']
    """

    def __init__(
        self,
        root: str | os.PathLike[str] = "datasets",
        split: str = "train",
        transform: Callable[[Data], Data] | None = None,
        pre_transform: Callable[[Data], Data] | None = None,
        pre_filter: Callable[[Data], bool] | None = None,
        force_reload: bool = False,
        *,
        limit: int | None = None,
        workers: int | None = None,
        ray: str | None = None,
        log: bool = True,
    ) -> None:
        check_choice("split", split, SPLITS)
        for name, value in ("limit", limit), ("workers", workers):
            if value is not None:
                check_count(name, value)
        self.split, self.workers, self.ray = split, workers, ray
        self._stream, whole, self._checksum = SPLITS[split]
        self._graphs = min(limit or whole, whole)
        super().__init__(os.fspath(root), transform, pre_transform, pre_filter, log, force_reload)
        load_graphs(self)

    @property
    def raw_dir(self) -> str:
        return os.path.join(self.root, "raw", "generated-benchmark")

    @property
    def raw_file_names(self) -> list[str]:
        return label_files(self._stream, self._graphs)

    @property
    def processed_dir(self) -> str:
        return os.path.join(self.root, "processed", "generated-benchmark", f"{self._stream.name}-{self._graphs}")

    @property
    def processed_file_names(self) -> str:
        return f"data_v{FORMAT_VERSION}.pt"

    def _process(self) -> None:
        """PyG writes its notes on the transforms in place, and could never open one that a kill cut short."""
        folder = Path(self.processed_dir)
        with locked(folder, self.log):
            for path in folder.glob("*.pt"):
                if not zipfile.is_zipfile(path):
                    path.unlink(missing_ok=True)
            if self.force_reload or not os.path.exists(self.processed_paths[0]):
                check_writable(folder)
            super()._process()

    def process(self) -> None:
        store_graphs(self, self._labelled_graphs())

    def _labelled_graphs(self) -> Iterator[Data]:
        solutions = labelled(
            self._stream, self._graphs, Path(self.raw_dir), workers=self.workers, ray=self.ray, progress=self.log
        )
        fingerprints = []
        for number, solution in enumerate(solutions):
            fingerprints.append(solution.instance.fingerprint)
            yield labelled_data(solution, f"{self.split}-{number}")
        if self._graphs == SPLITS[self.split].graphs and checksum(fingerprints) != self._checksum:
            warn(
                f"the instances of the split {self.split!r} are not exactly the published ones, since this NumPy, "
                "SciPy or processor draws or rounds otherwise. Their labels are right, but scores may differ"
            )

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self)}, split={self.split!r}, generated)"


def labelled_data(solution: Solution, name: str) -> Data:
    """A solution of an instance of a ``Stream``, as a graph with labels that a ``Batch`` joins correctly."""
    data, bound = to_data(solution.instance), np.float32(solution.lower_bound)
    if float(bound) > solution.lower_bound:  # rounded up, it would be no bound
        bound = np.nextafter(bound, np.float32(0))
    data.name, data.family = name, solution.instance.name
    data.y = torch.from_numpy(solution.edge_mask)
    nodes = np.arange(len(data.w))
    data.parent_index = torch.from_numpy(np.where(solution.parent == NONE, nodes, solution.parent))
    data.flow = torch.from_numpy(solution.flow)
    data.objective = torch.tensor([solution.objective], dtype=torch.float32)
    data.lower_bound = torch.tensor([float(bound)], dtype=torch.float32)
    data.optimal = torch.tensor([solution.optimal])
    return data.apply(torch.Tensor.float, "C", "D", "w", "pos", "flow")
