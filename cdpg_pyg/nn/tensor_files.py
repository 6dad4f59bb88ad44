"""Files that torch saved, opened without running anything in them."""

import pickle
from pathlib import Path
from typing import Any

import torch

from cdpg_pyg.errors import InputError


def load_tensors(path: Path, kind: str) -> Any:
    if not path.is_file():
        raise InputError(f"the {kind} {path} does not exist")
    try:
        return torch.load(path, weights_only=True, map_location="cpu")
    except (OSError, RuntimeError, EOFError, LookupError, ValueError, pickle.UnpicklingError) as error:
        raise InputError(f"{path} is cut off, or is no {kind}") from error
