"""Files that torch saves, opened without running anything in them.

``weights_only=True`` loads no NumPy scalar, such as a learning rate from ``np.logspace``, so none is saved.
"""

import pickle
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np
import torch

from cdpg_pyg.errors import InputError


def load_tensors(path: Path, kind: str) -> Any:
    if not path.is_file():
        raise InputError(f"the {kind} {path} does not exist")
    try:
        return torch.load(path, weights_only=True, map_location="cpu")
    except (OSError, RuntimeError, EOFError, LookupError, ValueError, pickle.UnpicklingError) as error:
        raise InputError(f"{path} is cut off, or is no {kind}") from error


def plain(value: Any) -> Any:
    """The same with Python's own numbers and strings. Dicts and lists are changed in place."""
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        return value.item()
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            value[key] = plain(value[key])
    return tuple(map(plain, value)) if type(value) is tuple else value


def make_hparams_plain(owner: Any) -> None:
    """Those of a module or a data module, and the copy of them that loggers get."""
    plain([owner.hparams, owner._hparams_initial])


def allowing_numpy_scalars() -> AbstractContextManager[None]:
    """The oldest checkpoints hold them as they were given."""
    kinds = {type(np.dtype(code)) for code in "?bhilqBHILQefdU"}
    needed: set[Any] = {np.float64(0).__reduce__()[0], np.dtype, *kinds}
    return torch.serialization.safe_globals(list(needed - set(torch.serialization.get_safe_globals())))
