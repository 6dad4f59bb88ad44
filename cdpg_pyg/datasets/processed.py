"""What the PyG datasets share: how their graphs are filtered, transformed, stored and loaded."""

from collections.abc import Iterable
from pathlib import Path

from torch_geometric.data import Data, InMemoryDataset

from cdpg_pyg.errors import InputError
from cdpg_pyg.io.atomic import staged
from cdpg_pyg.pyg import CDPGData
from cdpg_pyg.pyg.data import as_cdpg_data, check_order


def store_graphs(dataset: InMemoryDataset, graphs: Iterable[Data]) -> None:
    if dataset.pre_filter is not None:
        graphs = filter(dataset.pre_filter, graphs)
    if dataset.pre_transform is not None:
        graphs = map(dataset.pre_transform, graphs)
    if not (stored := [_to_store(data) for data in graphs]):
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
