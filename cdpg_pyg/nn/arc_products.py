"""The bilinear term of each arc."""

from contextlib import suppress
from typing import Any

import numpy as np
import torch
from torch import Tensor

from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.nn.devices import runs_kernels

CHUNK = 32_768  # arcs at a time, so that their rows stay in the cache


def arc_products(query: Tensor, key: Tensor, child: Tensor, parent: Tensor) -> Tensor:
    """``query[child] · key[parent]``, with the same bits in value and gradient whichever way it is found.

    On the CPU, autograd would spend most of a training step on it.
    """
    if _is_transformed() or not runs_kernels(query.device) or query.dtype not in (torch.float32, torch.float64):
        return _products(query, key, child, parent)
    return _ArcProducts.apply(query, key, child, parent)


def _is_transformed() -> bool:
    return torch.compiler.is_compiling() or torch.jit.is_tracing() or torch._C._are_functorch_transforms_active()


def _products(query: Tensor, key: Tensor, child: Tensor, parent: Tensor) -> Tensor:
    return (query.index_select(0, child) * key.index_select(0, parent)).sum(-1)


class _ArcProducts(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, query: Tensor, key: Tensor, child: Tensor, parent: Tensor) -> Tensor:
        ctx.save_for_backward(query, key, child, parent)
        ctx.save_for_forward(query, key, child, parent)
        chunks = zip(child.split(CHUNK), parent.split(CHUNK), strict=True)
        return torch.cat([_products(query, key, *ends) for ends in chunks])

    @staticmethod
    def backward(ctx: Any, upstream: Tensor) -> tuple[Tensor, Tensor, None, None]:
        query, key, child, parent = ctx.saved_tensors
        return _pulled(upstream, key, parent, child), _pulled(upstream, query, child, parent), None, None

    @staticmethod
    def jvp(ctx: Any, of_query: Tensor, of_key: Tensor, *_: None) -> Tensor:
        query, key, *ends = ctx.saved_tensors
        return _products(of_query, key, *ends) + _products(query, of_key, *ends)


def _pulled(weight: Tensor, rows: Tensor, source: Tensor, target: Tensor) -> Tensor:
    """For each node, the weighted sum of the rows at the other ends of its arcs."""
    if not torch.is_grad_enabled() and torch.autograd.forward_ad.unpack_dual(rows).tangent is None:
        with suppress(RuntimeError):  # a batched or fake tensor has no memory to read
            arrays = [values.detach().contiguous().numpy() for values in (weight, rows, source, target)]
            return torch.from_numpy(_pull(*arrays))
    return torch.zeros_like(rows).index_add(0, target, rows.index_select(0, source) * weight[:, None])


@kernel
def _pull(weight: np.ndarray, rows: np.ndarray, source: np.ndarray, target: np.ndarray) -> np.ndarray:
    total = np.zeros_like(rows)
    for arc in range(len(weight)):
        own, other, factor = target[arc], source[arc], weight[arc]
        for column in range(rows.shape[1]):
            total[own, column] += factor * rows[other, column]
    return total
