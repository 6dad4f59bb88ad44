"""Keeping torch to the threads of a solve."""

import multiprocessing
import os
from collections.abc import Iterator
from contextlib import contextmanager

import torch

_IMPORTED_IN = os.getpid()


@contextmanager
def torch_threads(threads: int | None = None) -> Iterator[None]:
    """Use no more than ``threads``, and no more than torch was allowed. A forked process gets one."""
    before = torch.get_num_threads()
    if _is_forked():  # OpenMP would wait for ever for the parent's threads, which a fork does not copy
        threads = 1
    if threads is None or threads >= before:
        yield
        return
    torch.set_num_threads(threads)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def _is_forked() -> bool:
    is_worker = multiprocessing.parent_process() is not None
    return os.getpid() != _IMPORTED_IN or (is_worker and multiprocessing.get_start_method() == "fork")
