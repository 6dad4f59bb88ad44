"""The ``Data`` that the package gives out."""

import copy
from typing import Any, NoReturn

import torch
from torch import Tensor
from torch_geometric.data import Batch, Data

from cdpg_pyg.errors import InputError
from cdpg_pyg.pyg.storage import InstanceStorage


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
            serves anything.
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
            self._store.take_as_placed(key)

    def __inc__(self, key: str, value: Any, *args: Any, **kwargs: Any) -> Any:
        if key == "edge_index":  # a batch would not remember
            check_order(self)
        return super().__inc__(key, value, *args, **kwargs)

    def subgraph(self, subset: Tensor) -> "CDPGData":
        """The instance on some of the nodes, given by their numbers or by a mask. Roots among them stay roots."""
        if "adj_t" in self:
            raise InputError("subgraph would leave adj_t as it is; apply it before ToSparseTensor")
        part = super().subgraph(subset)
        part._store.follow_nodes(self._store, subset.nonzero().view(-1) if subset.dtype == torch.bool else subset)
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
    return out


def check_order(data: Data) -> None:
    if isinstance(data, CDPGData) and (keys := data._store.misplaced()):
        raise InputError(
            f"edge_index was sorted without {' and '.join(sorted(keys))}, so the costs stand at other arcs; "
            "use data.sort() or data.coalesce(), or pass the costs along as edge attributes"
        )
