"""How this package compiles: cached, without the GIL, and without numba's thread pool.

numba's pool would change torch's thread count and does not survive a fork, so no kernel is ``parallel``.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba

from cdpg_pyg.graph.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

_ROUTINE = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    compiled = numba.njit(function, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    if not numba.config.DISABLE_JIT:
        with suppress(RuntimeError):  # no folder can be written: compile in every process
            compiled._cache = KernelCache(compiled)
    return compiled


def routine(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing.

    It skips reference counting, which otherwise costs an atomic operation for each array in each call.
    """
    return numba.njit(function, **_ROUTINE)


def inline(function: Function) -> Function:
    """A ``routine`` that is short or hot enough to be copied into its callers."""
    return numba.njit(function, forceinline=True, **_ROUTINE)
