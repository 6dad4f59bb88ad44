"""Writing files so that none is ever seen half-written."""

import os
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from cdpg_pyg.errors import NO_ROOM, InputError


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Give a scratch path, which becomes ``path`` if the block succeeds and is removed if it fails."""
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        yield scratch
        _sync(scratch)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_files(folder: Path, contents: Mapping[str, bytes], outdated: Iterable[str] = ()) -> None:
    """Write all files in full before any replaces an earlier one, so that a full disk loses nothing.

    Those of the ``outdated`` files that get no new content are then removed.
    """
    try:
        with ExitStack() as stack:
            for name, content in contents.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                scratch = stack.enter_context(staged(folder / name))
                scratch.write_bytes(content)
                _sync(scratch)  # some file systems report a full disk only now
        for name in set(outdated) - set(contents):
            (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise _cannot_write(folder, error) from error


def check_writable(folder: Path, names: Iterable[str] = (), inputs: Iterable[Path] = ()) -> None:
    """Refuse an output folder now, before the work that it is meant to receive, or if it would lose an input."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(b"0")
    except OSError as error:
        raise _cannot_write(folder, error) from error
    inputs = [path for path in inputs if path.exists()]
    for output in (folder / name for name in names):
        if output.is_dir():
            raise InputError(f"cannot write {output}: it is a folder; choose another output folder")
        if output.exists() and any(map(output.samefile, inputs)):
            raise InputError(f"that would overwrite the input {output}; choose another output folder")


def _sync(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _cannot_write(folder: Path, error: OSError) -> InputError:
    cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror or error
    advice = "free some space, or choose" if error.errno in NO_ROOM else "choose"
    return InputError(f"cannot write to {folder}: {cause}; {advice} another output folder")
