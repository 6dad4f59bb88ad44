"""Writing files so that none is ever seen half-written, or beside one of an earlier run."""

import errno
import glob
import os
import shutil
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from cdpg_pyg.errors import NO_ROOM, InputError

PAUSES = 0.02, 0.1, 0.3, None  # seconds after each try; on Windows, a virus scanner holds a file for a moment
ABANDONED_SECONDS = 3600  # where there are no locks, a scratch file of this age is taken to be left by a kill

_REFUSALS = errno.EACCES, errno.EPERM, errno.EBUSY, errno.ETXTBSY


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Give a scratch path, which becomes ``path`` if the block succeeds and is removed if it fails."""
    with _scratch_for(path) as scratch:
        yield scratch
        _sync(scratch)
        move(scratch, path)


def write_files(folder: Path, contents: Mapping[str, bytes], outdated: Iterable[str] = ()) -> None:
    """Replace a set of files, all or none, and remove the ``outdated`` ones that get no new content.

    All are written in full first, so a full disk loses nothing. After a kill, the files that are there belong
    together: the first of ``contents`` is there, old or new, and where the last is there, all are. If an earlier
    file is held open, the new ones are kept under numbered names, which the error gives.
    """
    try:
        with ExitStack() as stack:
            scratches = {}
            for name, content in contents.items():
                path = folder / name
                path.parent.mkdir(parents=True, exist_ok=True)
                scratches[path] = stack.enter_context(_scratch_for(path))
                scratches[path].write_bytes(content)
                _sync(scratches[path])  # some file systems report a full disk only now
            stale = [folder / name for name in outdated if name not in contents and (folder / name).is_file()]
            try:
                swap(folder, scratches, stale)
            except HeldFileError as error:
                numbered = _numbered(scratches)
                swap(folder, numbered, [])
                kept = ", ".join(str(path.relative_to(folder)) for path in numbered)
                raise HeldFileError(f"{error}. What is new was saved beside it, as {kept}") from error
    except OSError as error:
        raise _cannot_write(folder, error) from error


def check_writable(folder: Path, names: Iterable[str] = (), inputs: Iterable[Path] = ()) -> None:
    """Refuse an output folder now, before the work that it is meant to receive, or if it would lose an input."""
    inputs = [path for path in inputs if path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(b"0")
        for output in (folder / name for name in names):
            if output.is_file() and any(map(output.samefile, inputs)):
                raise InputError(f"that would overwrite the input {output}; choose another output folder")
            check_replaceable(output)
    except OSError as error:
        raise _cannot_write(folder, error) from error


def earlier_content(path: Path) -> bytes:
    """For telling a file of ours from one of the user's with the same name. Empty if it cannot be read."""
    try:
        return path.read_bytes()
    except OSError:
        return b""


@contextmanager
def _scratch_for(path: Path) -> Iterator[Path]:
    """It is locked while in use, which tells it from those that a killed run has left."""
    for left in _hidden_files(path.parent, "part"):
        with suppress(OSError), opened(left, os.O_RDWR) as handle:
            is_locked = lock(handle, wait=False)
            if is_locked or (is_locked is None and time.time() - left.stat().st_mtime > ABANDONED_SECONDS):
                left.unlink()
    scratch = hidden_name(path, "part")
    try:
        with opened(scratch, os.O_RDWR | os.O_CREAT) as handle:
            if lock(handle, wait=True) and not scratch.exists():  # another run cleared it before it was locked
                with _scratch_for(path) as another:
                    yield another
            else:
                yield scratch
    finally:
        scratch.unlink(missing_ok=True)


def _hidden_files(folder: Path, ending: str, name: str = "*") -> list[Path]:
    return list(folder.glob(f".{name}.{'[0-9a-f]' * 8}.{ending}"))


@contextmanager
def opened(path: Path, flags: int) -> Iterator[int | None]:
    """A handle to lock. None if it cannot be opened, and on Windows, where that would forbid a move."""
    try:
        handle = None if sys.platform == "win32" else os.open(path, flags, 0o666)
    except OSError:
        handle = None
    try:
        yield handle
    finally:
        if handle is not None:
            os.close(handle)


def lock(handle: int | None, wait: bool) -> bool | None:
    """Whether it was had, until the handle is closed or the process ends. None where there are no locks."""
    if handle is None:
        return None
    import fcntl

    try:
        fcntl.flock(handle, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        return None
    return True


def _numbered(scratches: dict[Path, Path]) -> dict[Path, Path]:
    """Under the first number that is free for all: tree-2.csv, result-2.json."""
    choices = (
        {path.with_stem(f"{path.stem}-{number}"): scratch for path, scratch in scratches.items()}
        for number in count(2)
    )
    return next(choice for choice in choices if not any(map(Path.exists, choice)))


def _sync(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _cannot_write(folder: Path, error: OSError) -> InputError:
    cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror or error
    advice = "free some space, or choose" if error.errno in NO_ROOM else "choose"
    return InputError(f"cannot write to {folder}: {cause}; {advice} another output folder")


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
                set_aside = _duplicate if path == first else move
                set_aside(path, earlier)
            for path, scratch in scratches.items():
                settle()
                move(scratch, path)
        except BaseException:
            for source, target in reversed([*aside.items(), *zip(scratches.values(), scratches, strict=True)]):
                if target.exists() and not source.exists():
                    move(target, source)
            _remove(aside.values())
            raise
        for path in *scratches, *stale:  # with those that a killed run had set aside
            _remove(_hidden_files(path.parent, "old", glob.escape(path.name)))


def _duplicate(path: Path, copy: Path) -> None:
    try:
        os.link(path, copy)
    except OSError:  # such as on FAT
        shutil.copy(path, copy)


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


@contextmanager
def _sole_writer(folder: Path) -> Iterator[Callable[[], None]]:
    """Keep other runs waiting, and give a function that makes the moves so far outlast a power cut.

    Windows and some network file systems can do neither for a folder.
    """
    with opened(folder, os.O_RDONLY) as handle:

        def settle() -> None:
            if handle is not None:
                with suppress(OSError):
                    os.fsync(handle)

        lock(handle, wait=True)
        yield settle
