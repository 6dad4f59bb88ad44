"""From the bytes of a file to its text, however it was packed and encoded."""

import codecs
import gzip
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase, BytesIO
from pathlib import Path

from cdpg_pyg.errors import InputError
from cdpg_pyg.io.tables.encodings import guess_code_page, unicode_encoding

MAX_BYTES = 4 * 2**30  # unpacked; a table of 11 million edges has about 0.4 GB
CHUNK_BYTES = 2**26

_GZIP_START = b"\x1f\x8b"
_BYTE_ORDER_MARKS = {  # UTF-32's first: its little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


@contextmanager
def within_memory(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(f"{path} is too large for the memory that is free; allow more, or shorten it") from None


def read_bytes(path: Path) -> bytes:
    """The content of a file, unpacked if it is gzip. One beyond the limit is refused before it is held."""
    try:
        with path.open("rb") as file:
            if file.peek(2).startswith(_GZIP_START):
                return _gunzipped(file, path)
            check_size(path, os.fstat(file.fileno()).st_size)
            return file.read() if path.is_file() else b"".join(_chunks(file, path))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error


def unpacked(content: bytes, path: Path) -> bytes:
    return _gunzipped(BytesIO(content), path) if content.startswith(_GZIP_START) else content


def _gunzipped(file: BufferedIOBase, path: Path) -> bytes:
    try:
        plain = gzip.GzipFile(fileobj=file)
        start = plain.read(CHUNK_BYTES)
        if len(start) < CHUNK_BYTES:
            return start
        if not file.seekable():
            return b"".join([start, *_chunks(plain, path)])
        plain.seek(0)
        size = sum(map(len, _chunks(plain, path)))  # gzip's own record of the size wraps at 4 GB
        plain.seek(0)
        return plain.read(size)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path} is cut off or damaged ({error}); save or fetch it again") from error


def _chunks(stream: BufferedIOBase, path: Path) -> Iterator[bytes]:
    size = 0
    while chunk := stream.read(CHUNK_BYTES):
        size += len(chunk)
        check_size(path, size)
        yield chunk


def check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_BYTES / 2**30:g} GB")


def decode(content: bytes, path: Path, encoding: str | None = None, fallback: str | None = None) -> str:
    """The text of a file, with ``\\n`` for each line end. A byte-order mark overrules ``encoding``.

    With a ``fallback``, no code page is guessed.
    """
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    encoding = marked or encoding or unicode_encoding(content) or fallback
    if encoding is None and 0 in content:
        raise InputError(f"{path} is not a text file; save it as CSV or .xlsx")
    encoding = encoding or guess_code_page(content, path)
    try:
        text = content.decode(encoding)
    except LookupError as error:
        raise InputError(f"unknown encoding {encoding!r}; try utf-8, gbk or cp1252") from error
    except UnicodeError as error:
        raise InputError(f"{path} is cut off, or is not {encoding} text; save it again as UTF-8") from error
    text = text.lstrip("\ufeff").rstrip("\x1a")  # old Windows tools end a file with Ctrl-Z
    if "\x00" in text:
        raise InputError(f"{path} is not a text file; save it as CSV or .xlsx")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
