"""From the bytes of a file to its text, however it was packed and encoded."""

import codecs
import gzip
import re
import warnings
import zlib
from pathlib import Path

from cdpg_pyg.errors import InputError

MAX_BYTES = 4 * 2**30  # unpacked; a table of 11 million edges has about 0.4 GB

_BYTE_ORDER_MARKS = {  # UTF-32's first: its little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WESTERN_MARKS = set("\xa0‘’“”„«»–—€£°²³ºª")


def read_bytes(path: Path) -> bytes:
    """The content of a file, unpacked if it is gzip."""
    try:
        with path.open("rb") as file:
            source = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
            chunks, size = [], 0
            while chunk := source.read(2**26):
                chunks.append(chunk)
                if (size := size + len(chunk)) > MAX_BYTES:
                    raise InputError(f"{path} is larger than the limit of {MAX_BYTES // 2**30} GB")
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path} is cut off or damaged ({error}); save or fetch it again") from error
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    return b"".join(chunks)


def decode(content: bytes, path: Path, encoding: str | None = None, fallback: str | None = None) -> str:
    """The text of a file, with ``\\n`` for each line end. A byte-order mark overrules ``encoding``."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    encoding = marked or encoding or _guess_encoding(content, path) or fallback
    if encoding is None:
        raise InputError(
            f"{path} is not UTF-8, and its encoding cannot be told from its text; "
            "name it (--encoding gbk, --encoding cp1252, ...) or save the file as UTF-8"
        )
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


def _guess_encoding(content: bytes, path: Path) -> str | None:
    start = content[:4096]
    if start.count(0) > len(start) // 5:
        return "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    if content.isascii() or _decoded(content, "utf-8") is not None:
        return "utf-8"
    western, chinese = _decoded(content, "cp1252"), _decoded(content, "gb18030")
    fits_western = western is not None and _is_western(western)
    fits_chinese = chinese is not None and _is_everyday_chinese(chinese)
    if fits_western == fits_chinese:
        return None
    if fits_chinese and _may_be_russian_or_korean(content):
        warnings.warn(f"{path} is read as GBK; if its names look wrong, give its --encoding", stacklevel=2)
    return "cp1252" if fits_western else "gb18030"


def _decoded(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return None


def _is_western(text: str) -> bool:
    """Whether all that is beyond ASCII stands alone, or is a few accents at a word. Other scripts fail this."""
    for run in re.finditer(r"[^\x00-\x7f]{2,}", text):
        letters = "".join(character for character in run[0] if character not in _WESTERN_MARKS)
        beside = text[max(run.start() - 1, 0) : run.start()] + text[run.end() : run.end() + 1]
        at_a_word = any(character.isalpha() for character in beside)
        if len(run[0]) > 3 or (letters and not (letters.isalpha() and at_a_word)):
            return False
    return True


def _may_be_russian_or_korean(content: bytes) -> bool:
    """Their code pages lie inside GBK, and five Chinese characters seldom keep to their ranges."""
    foreign = re.sub(rb"[\x00-\x7f]+", b"", content)
    fits = re.fullmatch(rb"[\xa8\xb8\xc0-\xff]+|(?:[\xb0-\xc8].)+", foreign)
    return bool(fits) and len(set(re.findall(rb"..", foreign))) >= 5


def _is_everyday_chinese(text: str) -> bool:
    """Whether nearly all characters beyond ASCII are in GB2312, which accidents of decoding rarely are."""
    foreign = re.sub(r"[\x00-\x7f]+", "", text)
    return len(foreign.encode("gb2312", "ignore")) // 2 >= 0.75 * len(foreign)
