"""Putting a set of finished files in the place of an earlier set, so that the two never mix."""

import errno
import os
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cdpg_pyg.errors import InputError

PAUSES = 0.02, 0.1, 0.3, None  # seconds after each try; on Windows, a virus scanner holds a file for a moment

_REFUSALS = errno.EACCES, errno.EPERM, errno.EBUSY, errno.ETXTBSY


class HeldFileError(InputError):
    """A file that cannot be replaced. Windows refuses that while a program has it open."""


def hidden_name(path: Path, ending: str) -> Path:
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.{ending}")


def check_replaceable(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder; choose another output folder")
    with suppress(FileNotFoundError):
        move(path, path)  # changes nothing, but is refused like any other move


def move(source: Path, target: Path) -> None:
    for pause in PAUSES:
        try:
            return os.replace(source, target)
        except OSError as error:
            if error.errno not in _REFUSALS:
                raise
            if pause is None:
                raise HeldFileError(
                    f"cannot replace {source if target.name.startswith('.') else target}: it is open in another "
                    "program, such as Excel, or protected; close it, or choose another output folder"
                ) from error
            time.sleep(pause)


def swap(folder: Path, scratches: dict[Path, Path], stale: list[Path]) -> None:
    """Move each scratch file to its path, and remove the ``stale`` files. On any error, all is put back.

    The earlier files step aside, but for the first. Replacing that one changes the run, and the rest follow.
    """
    first, *rest = scratches
    with _sole_writer(folder) as settle:
        for path in *scratches, *stale:
            check_replaceable(path)
        if not rest and not stale:
            return move(scratches[first], first)
        aside = {path: hidden_name(path, "old") for path in (*reversed(rest), *stale, first) if path.exists()}
        try:
            for path, earlier in aside.items():
                (_duplicate if path == first else move)(path, earlier)
            for path, scratch in scratches.items():
                settle()
                move(scratch, path)
        except BaseException:
            for source, target in reversed([*aside.items(), *zip(scratches.values(), scratches, strict=True)]):
                if target.exists() and not source.exists():
                    move(target, source)
            _remove(list(aside.values()))
            raise
        _remove(list(aside.values()))


def _duplicate(path: Path, copy: Path) -> None:
    try:
        os.link(path, copy)
    except OSError:  # such as on FAT
        shutil.copy(path, copy)


def _remove(paths: list[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


@contextmanager
def _sole_writer(folder: Path) -> Iterator[Callable[[], None]]:
    """Keep other runs waiting, and give a function that makes the moves so far outlast a power cut.

    Windows and some network file systems can do neither for a folder.
    """
    try:
        handle = os.open(folder, os.O_RDONLY)
    except OSError:
        handle = None

    def settle() -> None:
        if handle is not None:
            with suppress(OSError):
                os.fsync(handle)

    try:
        if handle is not None and sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                fcntl.flock(handle, fcntl.LOCK_EX)
        yield settle
    finally:
        if handle is not None:
            os.close(handle)
