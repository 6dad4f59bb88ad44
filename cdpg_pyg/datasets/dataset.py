"""The PyG dataset, and how the graphs of one are filtered, transformed, stored and loaded."""

import os
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

import torch
from torch_geometric.data import Data, InMemoryDataset

from cdpg_pyg.datasets.catalog import CITIES, GBA_GRAPHS, built_in_name
from cdpg_pyg.datasets.cities import city
from cdpg_pyg.datasets.gba import fetch_graphs, missing_tables, read_graph, unavailable
from cdpg_pyg.errors import InputError
from cdpg_pyg.instance.attributes import ATTRIBUTES
from cdpg_pyg.io.atomic import staged
from cdpg_pyg.pyg import CDPGData, to_data
from cdpg_pyg.pyg.data import as_cdpg_data, check_order

FORMAT_VERSION = 1


class CDPGDataset(InMemoryDataset):
    """The nine UAV logistics networks of the Greater Bay Area (GBA), or generated cities.

    They are from Section 4.1.1 of "Making a Trade-off between Cost and Distance by a Differentiable Way".
    Each graph is a :class:`~cdpg_pyg.pyg.CDPGData` with ``edge_index`` ``[2, m]``, ``C`` and ``D`` ``[m]``, ``w``
    ``[n]``, ``root_index`` ``[1]``, ``name`` and ``generated``; a city also has ``pos`` ``[n, 2]``, in km. The GBA
    files belong to the paper's authors. They are downloaded, unless they are already at
    ``root/raw/GBA-9/nodes.csv`` and so on.

    Args:
        root: The folder for raw and processed files.
        name: One of ``"GBA-1"`` to ``"GBA-9"``, which is an error if it cannot be had, or of ``"city-1"`` to
            ``"city-9"``. By default all nine, with a warning that names those that cannot be had.
        transform: Applied to a graph at every access.
        pre_transform: Applied to a graph before it is stored.
        pre_filter: Decides whether a graph is stored.
        generated: Give the generated cities, which have the sizes and the cost model of the GBA graphs.
        dtype: The type of costs, demands and positions.
        url: The address of the folder that holds ``GBA-CDNet-9/nodes.csv`` and so on. By default the
            environment variable ``CDPG_GBA_URL``, or else the authors' pinned commit.
        force_reload: Process the raw files again.
        log: Whether to say so while processing.

    **STATS** (the paper's Table 3; ``edge_index`` holds each edge both ways):

    ===== ====== ========= ========
    Graph #nodes #edges    #sources
    ===== ====== ========= ========
    1     17,408 1,137,357 16,440
    2     13,687 733,838   12,798
    3     2,650  84,694    2,346
    4     6,145  237,055   5,473
    5     5,138  172,451   4,489
    6     8,834  399,774   8,123
    7     5,737  185,772   5,204
    8     3,126  88,638    2,691
    9     1,629  41,043    1,174
    ===== ====== ========= ========

    Example:
        >>> from cdpg_pyg import CDPGDataset
        >>> CDPGDataset("datasets", name="city-9")[0].edge_index.shape
        torch.Size([2, 82086])
    """

    def __init__(
        self,
        root: str | os.PathLike[str] = "datasets",
        name: str | None = None,
        transform: Callable[[Data], Data] | None = None,
        pre_transform: Callable[[Data], Data] | None = None,
        pre_filter: Callable[[Data], bool] | None = None,
        *,
        generated: bool = False,
        dtype: torch.dtype = torch.float32,
        url: str | None = None,
        force_reload: bool = False,
        log: bool = True,
    ) -> None:
        self.name = None if name is None else _known_name(name, generated)
        self.generated = generated or self.name in CITIES
        if not isinstance(dtype, torch.dtype) or not dtype.is_floating_point:
            raise InputError(f"dtype must be a floating-point type such as torch.float32, not {dtype!r}")
        self.dtype, self.url = dtype, url
        self._names = [self.name] if self.name else list(CITIES if self.generated else GBA_GRAPHS)
        super().__init__(os.fspath(root), transform, pre_transform, pre_filter, log, force_reload)
        load_graphs(self)

    @property
    def raw_file_names(self) -> list[str]:
        if self.generated:
            return []
        return [os.path.join(name, file) for name in self._names for file in ("nodes.csv", "edges.csv")]

    @property
    def processed_dir(self) -> str:
        # Named after its content, so that a graph that turns up later is not hidden by an earlier selection.
        numbers = "".join(name[-1] for name in self._names)
        kind = "generated-city" if self.generated else "GBA"
        precision = str(self.dtype).removeprefix("torch.")
        return os.path.join(self.root, "processed", f"{kind}-{numbers}-{precision}")

    @property
    def processed_file_names(self) -> str:
        return f"data_v{FORMAT_VERSION}.pt"

    @property
    def has_download(self) -> bool:
        return not self.generated

    def download(self) -> None:
        if os.path.exists(self.processed_paths[0]) and not self.force_reload:
            return
        raw_dir = Path(self.raw_dir)
        failures = fetch_graphs(raw_dir, self._names, self.url)
        if len(failures) == len(self._names):
            last = self._names[-1]
            error = unavailable(raw_dir, last, failures[last])
            if self.name:
                raise error
            raise InputError(f"no GBA graph could be had. {error}; or pass generated=True for generated cities")
        if failures:
            reasons = "".join(f"\n  {unavailable(raw_dir, name, why)}" for name, why in failures.items())
            warnings.warn(f"CDPGDataset leaves out {', '.join(failures)}:{reasons}", stacklevel=2)
        self._names = [name for name in self._names if not missing_tables(raw_dir, name)]

    def process(self) -> None:
        store_graphs(self, map(self._build, self._names))

    def _build(self, name: str) -> Data:
        data = to_data(city(name) if self.generated else read_graph(Path(self.raw_dir), name))
        numbers = {"C", "D", "w", "pos"} | {name for name, row in ATTRIBUTES.items() if not row.is_label}
        return data.apply(lambda values: values.to(self.dtype), *numbers & set(data.keys()))

    def __repr__(self) -> str:
        parts = [self.name or str(len(self))] + (["generated"] if self.generated else [])
        return f"{type(self).__name__}({', '.join(parts)})"


def _known_name(name: str, generated: bool) -> str:
    known = built_in_name(str(name))
    if known is None:
        raise InputError(f"unknown graph {name!r}; choose from GBA-1 to GBA-9, or the generated city-1 to city-9")
    if generated and known in GBA_GRAPHS:
        raise InputError(f"{known} is real data; the generated city of its size is city-{GBA_GRAPHS[known]}")
    return known


def store_graphs(dataset: InMemoryDataset, graphs: Iterable[Data]) -> None:
    if dataset.pre_filter is not None:
        graphs = filter(dataset.pre_filter, graphs)
    if dataset.pre_transform is not None:
        graphs = map(dataset.pre_transform, graphs)
    stored = [_to_store(data) for data in graphs]
    if not stored:
        raise InputError("pre_filter leaves no graph")
    with staged(Path(dataset.processed_paths[0])) as scratch:
        dataset.save(stored, str(scratch))


def load_graphs(dataset: InMemoryDataset) -> None:
    dataset.load(dataset.processed_paths[0])
    dataset._data = as_cdpg_data(dataset._data)


def _to_store(data: Data) -> Data:
    """The file names no class of this package, so that it opens wherever that class may move."""
    check_order(data)
    return Data.from_dict(data.to_dict()) if type(data) is CDPGData else data
