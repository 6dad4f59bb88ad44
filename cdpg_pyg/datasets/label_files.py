"""A generated instance with its tree and its bound, as one ``.npz`` file that holds only arrays."""

import io
import zipfile
import zlib
from pathlib import Path

import numpy as np

from cdpg_pyg.errors import InputError
from cdpg_pyg.instance import Instance
from cdpg_pyg.released import __version__
from cdpg_pyg.solution import Solution, evaluate_tree

FORMAT_VERSION = 1


def packed(solution: Solution) -> bytes:
    """For an instance of a ``Stream``, whose second half of arcs is its first half reversed."""
    instance, content = solution.instance, io.BytesIO()
    once = slice(len(instance.tail) // 2)
    np.savez_compressed(
        content,
        format_version=FORMAT_VERSION,
        release=__version__,
        family=str(instance.name),
        edges=np.stack([instance.tail[once], instance.head[once]]),
        C=instance.C[once].astype(np.float32),
        D=instance.D[once].astype(np.float32),
        w=instance.w.astype(np.float32),
        pos=np.asarray(instance.pos, np.float32),
        is_root=instance.is_root,
        parent_arc=solution.parent_arc,
        lower_bound=solution.lower_bound,
    )
    return content.getvalue()


def stored_arrays(path: Path) -> dict[str, np.ndarray] | None:
    """None if the file is missing or damaged, which its checksums show."""
    try:
        with path.open("rb") as file, np.load(file) as archive:
            stored = dict(archive)
        version = int(stored["format_version"])
    except (OSError, EOFError, ValueError, LookupError, RuntimeError, zipfile.BadZipFile, zlib.error):
        return None
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}; upgrade cdpg-pyg to open it")
    return stored


def read_label(path: Path) -> Solution:
    """The tree is checked and priced again."""
    stored = stored_arrays(path)
    if stored is None:
        raise InputError(f"{path} was removed or damaged while it was in use; run again to make it anew")
    (u, v), C, D, w, is_root = (stored[key] for key in ("edges", "C", "D", "w", "is_root"))
    pos, family = stored["pos"].astype(np.float64), str(stored["family"])
    instance = Instance.from_edges(u, v, C, D, w, is_root, pos=pos, name=family, generated=True)
    return evaluate_tree(instance, stored["parent_arc"], float(stored["lower_bound"]))
