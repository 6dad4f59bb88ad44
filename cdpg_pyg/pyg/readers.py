"""The readers as Python users call them: each gives a ``Data``."""

import inspect
import os
from collections.abc import Callable, Mapping
from functools import wraps
from typing import ParamSpec

import torch
from torch import Tensor
from torch_geometric.data import Data

from cdpg_pyg.instance import Instance
from cdpg_pyg.io import frames, graphs, reader, tree_table
from cdpg_pyg.io.tables.header import Dialect
from cdpg_pyg.planning import sites
from cdpg_pyg.pyg import to_data, to_instance

Arguments = ParamSpec("Arguments")


def _giving_data(make: Callable[Arguments, Instance]) -> Callable[Arguments, Data]:
    """The same function, with its signature and docstring, but for the type that it returns."""

    @wraps(make)
    def public(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Data:
        return to_data(make(*arguments, **keywords))

    public.__module__, public.__annotations__ = __name__, make.__annotations__ | {"return": Data}
    public.__signature__ = inspect.signature(make).replace(return_annotation=Data)  # type: ignore[attr-defined]
    return public


read = _giving_data(reader.read)
build = _giving_data(sites.build)
from_pandas = _giving_data(frames.from_pandas)
from_networkx = _giving_data(graphs.from_networkx)


def read_tree(
    path: str | os.PathLike[str],
    data: Data,
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Tensor:
    """Read a table of ``node,parent`` rows, and return the mask ``[m]`` of its arcs in ``data``.

    Columns ``size``, ``construction``, ``transport`` and ``max flow``, if there are any, only choose among
    parallel edges. Where they say nothing, the cheapest that carries the flow is taken.

    Args:
        path: The table, or a folder that holds ``tree.csv``.
        data: The instance that it is a tree of.
        columns: As for :func:`read`.
        encoding: As for :func:`read`.
        decimal: As for :func:`read`.

    Raises:
        InputError: The file cannot be read, or is no solution.
        OverloadError: A line or a depot is overloaded. The message names each.

    Example:
        >>> import networkx as nx
        >>> from cdpg_pyg import from_networkx, read_tree
        >>> data = from_networkx(nx.path_graph(2), 0, construction=5, transport=1, demand=1)
        >>> with open("tree.csv", "w") as file:
        ...     print("node,parent", "1,0", sep="\\n", file=file)
        >>> read_tree("tree.csv", data)
        tensor([False,  True])
    """
    plan, _ = tree_table.read_plan(path, to_instance(data), Dialect(columns or {}, encoding, decimal))
    return torch.from_numpy(plan.edge_mask)
