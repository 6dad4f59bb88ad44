"""The ``Data`` that the package gives out."""

import copy
from typing import Any, NoReturn

import torch
from torch import Tensor
from torch_geometric.data import Batch, Data

from cdpg_pyg.errors import InputError
from cdpg_pyg.pyg.sizes import CODES, LABELS, SIZE, are_texts
from cdpg_pyg.pyg.storage import InstanceStorage
from cdpg_pyg.pyg.tensors import with_tensors


class CDPGData(Data):
    r"""A :class:`~torch_geometric.data.Data` that stays the same problem under PyG's methods and transforms.

    A plain ``Data`` with the same attributes is an instance too. But there ``subgraph`` leaves ``root_index`` as
    it was, and ``coalesce`` sorts the arcs without their costs, and neither can be noticed afterwards. Here the
    roots and ids follow their nodes, and the costs their arcs. The dataset, the readers and
    :class:`~cdpg_pyg.transforms.AcyclicMask` give this class.

    The problem is to choose a set :math:`T` of arcs that leads every source to a root, at the least

    .. math::
        J = \sum_{a \in T} C_a + \sum_i w_i \sum_{a \in \mathrm{path}_T(i)} D_a

    Args:
        *args: As for ``Data``.
        **kwargs: The attributes, as for ``Data``. An instance has ``edge_index`` ``[2, m]`` from child to parent,
            ``C`` and ``D`` ``[m]``, ``w`` ``[n]`` and ``root_index`` ``[k]``. It may have ``prize`` ``[n]``,
            which J grows by if that source is left out, and ``opening_cost`` ``[n]``, which is paid if that root
            serves anything. ``max_flow`` ``[m]`` is the most that an arc carries and ``max_supply`` ``[n]`` the
            most that a root serves, each infinite for no limit. ``size`` is a label for each arc. Read it as
            ``data["size"]``, since ``data.size`` is a method of PyG's. PyG moves only tensors, so texts are
            held as ``size_code`` ``[m]`` and ``size_labels``, and can only be replaced all at once.

    Example:
        >>> import torch
        >>> from cdpg_pyg import CDPGData
        >>> edge_index, C, D = torch.tensor([[0, 1], [1, 2]]), torch.tensor([4.0, 3.0]), torch.ones(2)
        >>> data = CDPGData(edge_index=edge_index, C=C, D=D, w=torch.ones(3), root_index=torch.tensor([2]))
        >>> part = data.subgraph(torch.tensor([1, 2]))
        >>> part.root_index, part.C
        (tensor([1]), tensor([3.]))
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__()
        self.__dict__["_store"] = InstanceStorage(Data(*args, **kwargs).to_dict(), _parent=self)

    @property
    def _store(self) -> InstanceStorage:
        """A transform works on the storage itself, so it is done with the arcs once the graph is asked again."""
        store = self.__dict__["_store"]
        if getattr(store, "_by_transform", False):
            store.finish_transform()
        return store

    def __setattr__(self, key: str, value: Any) -> None:
        if key == "edge_index":  # by hand, where the costs may follow in the next statement
            self._store[key] = value
        else:
            super().__setattr__(key, value)
            self._store.take_as_placed(CODES if key == SIZE else key)

    def __contains__(self, key: str) -> bool:
        return super().__contains__(key) or (key == SIZE and super().__contains__(CODES))

    def __delitem__(self, key: str) -> None:
        del self._store[key]

    def __inc__(self, key: str, value: Any, *args: Any, **kwargs: Any) -> Any:
        if key == "edge_index":  # a batch would not remember
            check_order(self)
        return super().__inc__(key, value, *args, **kwargs)

    def subgraph(self, subset: Tensor) -> "CDPGData":
        """The instance on some of the nodes, given by their numbers or by a mask. Roots among them stay roots."""
        if "adj_t" in self:
            raise InputError("subgraph would leave adj_t as it is; apply it before ToSparseTensor")
        whole: Any = with_tensors(self) if isinstance(self, Batch) else self
        part = Data.subgraph(whole, subset)
        part._store.follow_nodes(whole._store, subset.nonzero().view(-1) if subset.dtype == torch.bool else subset)
        if isinstance(part, Batch):
            sizes = part.batch.bincount(minlength=part.num_graphs)
            part.ptr = torch.cat([sizes.new_zeros(1), sizes.cumsum(0)])
            vars(part._store).pop("_slice_dict", None)  # to_data_list would cut at the old places
        return part

    def concat(self, data: Data) -> NoReturn:
        """Refused, since PyG does not renumber the nodes of the second graph."""
        raise InputError("concat would lay both graphs' arcs on the first one's nodes; use Batch.from_data_list")


torch.serialization.add_safe_globals([CDPGData])  # as PyG does for Data, so that a processed dataset may hold it


def as_cdpg_data(data: Data) -> Data:
    """A plain ``Data`` or ``Batch`` as a ``CDPGData`` with the same tensors. Another class is left as it is."""
    if type(data) is Data:
        out = CDPGData()
    elif type(data).__bases__ == (Batch, Data):
        out = Batch(_base_cls=CDPGData)
    else:
        return data
    out._store.__dict__.update(vars(copy.copy(data._store)))
    out._store._parent = out
    if type(data) is Data and SIZE in data and data.is_edge_attr(SIZE):
        out[SIZE] = data[SIZE]
    elif isinstance(data, Batch) and SIZE in data and isinstance(data[SIZE], list):
        _encode_sizes(out)
    return out


def _encode_sizes(batch: Batch) -> None:
    """As if each graph had been a ``CDPGData``, so that ``to_data_list`` still works."""
    by_graph = batch[SIZE]
    if hasattr(batch, "_slice_dict") and all(map(are_texts, by_graph)) and sum(map(len, by_graph)) == len(batch.C):
        batch[SIZE] = [label for labels in by_graph for label in labels]
        batch[LABELS] = [batch[LABELS]] * len(by_graph)
        for name in "_slice_dict", "_inc_dict":
            parts = dict(getattr(batch, name))
            parts[CODES], parts[LABELS] = parts["C"], parts.pop(SIZE)
            setattr(batch, name, parts)


def check_order(data: Data) -> None:
    keys = data._store.misplaced() if isinstance(data, CDPGData) else ()
    if keys:
        raise InputError(
            f"edge_index was sorted without {' and '.join(sorted(keys))}, so the costs stand at other arcs; "
            "use data.sort() or data.coalesce(), or pass the costs along as edge attributes"
        )
