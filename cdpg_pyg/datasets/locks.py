"""One process at a time fills a folder. The others, such as the ranks of DDP, wait and then find it done."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


@contextmanager
def turn_at(folder: Path, log: bool) -> Iterator[None]:
    """The lock ends with its process. Where there is none, as on Windows, work may be done twice."""
    with ExitStack() as stack:
        with suppress(OSError, ImportError):
            import fcntl

            folder.mkdir(parents=True, exist_ok=True)
            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                if log:
                    print(f"Waiting for another process that works in {folder}", file=sys.stderr, flush=True)
                fcntl.flock(handle, fcntl.LOCK_EX)
            for left_by_a_kill in folder.glob(".*.part"):
                left_by_a_kill.unlink()
        yield
