"""An accelerator, simulated on the CPU.

Its tensors claim to be on the meta device and hold their values out of NumPy's reach. As on a GPU, they do not mix
with the host's, and whatever would make the host wait for them is counted.
"""

from contextlib import contextmanager
from dataclasses import dataclass, field
from unittest import mock

import torch
from lightning.pytorch.accelerators import CPUAccelerator
from lightning.pytorch.strategies import SingleDeviceStrategy
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves, tree_map_only

from cdpg_pyg.nn.devices import has_float64

DEVICE = torch.device("meta")
aten = torch.ops.aten
INDEXING = aten.index, aten.index_put, aten.index_put_


@dataclass
class Traffic:
    """The number of values in each read by the host, and in each write to the device."""

    reads: list = field(default_factory=list)
    writes: list = field(default_factory=list)
    operations: int = 0

    def clear(self):
        self.reads, self.writes, self.operations = [], [], 0


class OnDevice(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, held):
        shape = {"strides": held.stride(), "storage_offset": held.storage_offset()}
        tensor = cls._make_wrapper_subclass(cls, held.shape, dtype=held.dtype, device=DEVICE, **shape)
        tensor.held = held
        return tensor

    @classmethod
    def __torch_dispatch__(cls, *_, **__):
        raise RuntimeError("the simulated device is switched off")

    def tolist(self):
        return self.cpu().tolist()

    def __repr__(self):
        return f"OnDevice({self.held})"


def _waits(operation, args, kwargs):
    """Whether its result, or the size of that, has to be known to the host."""
    if operation.overloadpacket in INDEXING:
        return any(index is not None and index.dtype == torch.bool for index in args[1])
    tags = {torch.Tag.data_dependent_output, torch.Tag.dynamic_output_shape}
    return bool(tags & set(operation.tags)) and kwargs.get("output_size") is None


class _Operations(TorchDispatchMode):
    def __init__(self, traffic, float64):
        super().__init__()
        self.traffic, self.float64 = traffic, float64

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        kwargs = kwargs or {}
        tensors = [leaf for leaf in tree_leaves((args, kwargs)) if isinstance(leaf, torch.Tensor)]
        placed = [tensor for tensor in tensors if isinstance(tensor, OnDevice)]
        stays = bool(placed) if kwargs.get("device") is None else kwargs["device"] == DEVICE
        if not placed and not stays:
            return operation(*args, **kwargs)
        if operation in (aten._to_copy.default, aten.copy_.default):
            source = tensors[-1]
            stays = isinstance(args[0], OnDevice) if operation is aten.copy_.default else stays
            if stays != isinstance(source, OnDevice):
                (self.traffic.writes if stays else self.traffic.reads).append(source.numel())
        elif placed and (
            strays := [one.numel() for one in tensors if one.dim() and not isinstance(one, OnDevice)]
        ):
            if operation.overloadpacket not in INDEXING or not isinstance(args[0], OnDevice):
                raise RuntimeError(f"{operation} got tensors of two devices")
            self.traffic.writes += strays  # indices are sent along
        elif _waits(operation, args, kwargs):
            self.traffic.reads.append(1)
        self.traffic.operations += not operation.is_view
        args, kwargs = tree_map_only(OnDevice, lambda tensor: tensor.held, (args, kwargs))
        result = operation(*args, **kwargs | ({"device": torch.device("cpu")} if "device" in kwargs else {}))
        given = {id(tensor.held): tensor for tensor in placed} if operation._schema.is_mutable else {}
        return tree_map_only(torch.Tensor, lambda held: self._place(held, given), result) if stays else result

    def _place(self, held, given):
        if held.dtype == torch.float64 and not self.float64:
            raise TypeError("this device has no float64")
        return given[id(held)] if id(held) in given else OnDevice(held)


class _Constructors(TorchFunctionMode):
    """These make their tensors where no dispatch mode sees it."""

    def __torch_function__(self, function, types, args=(), kwargs=None):
        kwargs = kwargs or {}
        is_constructor = function in (torch.tensor, torch.as_tensor) and not isinstance(args[0], torch.Tensor)
        if is_constructor and kwargs.get("device") == DEVICE:
            return function(*args, **kwargs | {"device": "cpu"}).to(DEVICE)
        return function(*args, **kwargs)


@contextmanager
def simulated_device(float64=True):
    traffic, generator = Traffic(), torch.Generator
    on_host = mock.patch("torch.Generator", side_effect=lambda *_: generator())
    has_float64.cache_clear()
    with _Constructors(), _Operations(traffic, float64), on_host:
        yield traffic
    has_float64.cache_clear()


class _Accelerator(CPUAccelerator):
    def setup_device(self, device):
        pass


def on_simulated_device():
    """The arguments of a ``Trainer``."""
    return {"strategy": SingleDeviceStrategy(DEVICE, _Accelerator())}
