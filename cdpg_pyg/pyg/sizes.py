"""The labels of sizes as a tensor, since PyG's transforms move nothing else along with the arcs.

A label's code is a hash of it. So graphs with different labels can be batched, and codes that a transform has
added up stand for no label, and are noticed.
"""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from cdpg_pyg.errors import InputError
from cdpg_pyg.io.attribute_columns import size_array

SIZE, CODES, LABELS = "size", "size_code", "size_labels"


def are_texts(value: Any) -> bool:
    """Whether these are labels that no tensor holds. A ``Batch`` of plain graphs has a list for each."""
    if isinstance(value, np.ndarray):
        return value.ndim == 1
    return isinstance(value, list | tuple) and not (value and isinstance(value[0], list | tuple | np.ndarray))


def encoded(labels: Sequence[Any]) -> tuple[Tensor, list[str]]:
    texts = size_array(labels).tolist()
    code = {text: _code(text) for text in dict.fromkeys(["", *texts])}
    return torch.tensor([code[text] for text in texts], dtype=torch.long), list(code)


def decoded(codes: Tensor, labels: list[Any]) -> list[str]:
    """In a ``Batch``, ``labels`` has a list for each graph."""
    text = {_code(one): one for part in labels for one in ([part] if isinstance(part, str) else part)}
    try:
        return [text[code] for code in codes.tolist()]
    except KeyError:
        raise InputError(
            "a transform has added up the sizes of arcs that it merged, as ToUndirected does unless it is given "
            "reduce='min'; leave it out, or del data['size']"
        ) from None


def _code(label: str) -> int:
    """0 for no label, which is what PyG fills new arcs with."""
    digest = hashlib.blake2b(label.encode(errors="surrogatepass"), digest_size=6).digest()
    return int.from_bytes(digest, "little") if label else 0
