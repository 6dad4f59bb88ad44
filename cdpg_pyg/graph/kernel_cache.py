"""Compiled kernels on disk, in the folder that numba chooses: one file for each kernel and signature.

A file starts with a seal, the hash of its content and of the kernel's fingerprint. One that is stale, cut short or
otherwise damaged fails that one check, and is compiled and written anew.
"""

import hashlib
import pickle
import sys
import uuid
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from cdpg_pyg.graph.fingerprint import fingerprint

_SEAL_BYTES = hashlib.sha256().digest_size


class KernelCache(FunctionCache):
    """Raises ``RuntimeError`` if no folder can be written."""

    def __init__(self, dispatcher: Any) -> None:
        super().__init__(dispatcher.py_func)
        self._dispatcher = dispatcher

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            stored = self._file(signature).read_bytes()
        except OSError:
            return None
        seal, content = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
        if seal != self._seal(signature, content):
            return None
        # numba would import its whole compiler here, and SciPy with it. Finished code needs only the runtime.
        rtsys.initialize(context)
        return self._impl.rebuild(context, pickle.loads(content))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not self._impl.check_cachable(compiled):
            return
        content, file = dumps(self._impl.reduce(compiled)), self._file(signature)
        scratch = file.with_suffix(f".{uuid.uuid4().hex[:8]}.part")
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            for left_by_a_kill in file.parent.glob(f"{file.stem}.*.part"):
                left_by_a_kill.unlink(missing_ok=True)
            scratch.write_bytes(self._seal(signature, content) + content)
            scratch.replace(file)
        except FileNotFoundError:
            pass  # another process is writing the same
        except OSError as error:
            with suppress(OSError):
                scratch.unlink()
            _warn_once(error.strerror)

    def _file(self, signature: Any) -> Path:
        """Machines and environments that share the folder keep apart."""
        function, machine = self._dispatcher.py_func, self._dispatcher.targetctx.codegen().magic_tuple()
        variant = fingerprint((str(signature), machine, sys.implementation.cache_tag, numba.__version__))
        return Path(self.cache_path, f"{function.__module__}.{function.__name__}.{variant[:12]}.nbc")

    def _seal(self, signature: Any, content: bytes) -> bytes:
        tools = np.__version__, llvmlite.__version__, numba.config.BOUNDSCHECK, int(numba.config.OPT)
        return hashlib.sha256(fingerprint((self._dispatcher, signature, tools)).encode() + content).digest()


@cache
def _warn_once(cause: str) -> None:
    warnings.warn(
        f"cannot keep the compiled solver, so the next run compiles it again: {cause}; "
        "set NUMBA_CACHE_DIR to a folder that can be written",
        stacklevel=1,
    )
