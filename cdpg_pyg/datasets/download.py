"""Fetching one file over HTTP."""

import http.client
import time
import urllib.error
import urllib.request
from datetime import UTC, datetime
from email.message import Message
from email.utils import parsedate_to_datetime
from pathlib import Path

TIMEOUT_SECONDS = 30
MAX_BYTES = 2**30
PAUSES = 0.5, 1.0, 2.0  # seconds before each retry, unless the server asks for more
LONGEST_PAUSE = 60
BUSY_STATUSES = 429, 503  # about the whole server
PASSING_STATUSES = 408, 425, 500, 502, 504  # perhaps about this file alone


class DownloadError(Exception):
    """This file could not be had."""


class UnreachableError(DownloadError):
    """The server did not answer, or stays busy, so its other files are not worth trying."""


class _PassingError(Exception):
    """Trouble that may be over in a moment. ``lasting`` is what it amounts to if it is not."""

    def __init__(self, message: str, lasting: type[DownloadError], wait: float = 0.0) -> None:
        super().__init__(message)
        self.lasting, self.wait = lasting, wait


def download(url: str, target: Path) -> bool:
    """Write what ``url`` holds to ``target``. Return whether the protocol vouched that it arrived whole."""
    for pause in *PAUSES, None:
        try:
            content, vouched = _fetch(url)
            break
        except _PassingError as error:
            if pause is None or error.wait > LONGEST_PAUSE:
                when = f"in {error.wait:,.0f} s" if error.wait >= 1 else "later"
                raise error.lasting(f"{error}; try again {when}") from error
            time.sleep(max(pause, error.wait))
    if content[:200].lstrip().startswith(b"<"):
        raise DownloadError(f"{url} gave an HTML page, not a table")
    target.write_bytes(content)
    return vouched


def _fetch(url: str) -> tuple[bytearray, bool]:
    with _open(url) as response:
        try:
            content = bytearray()
            while len(content) <= MAX_BYTES and (chunk := response.read(2**20)):
                content += chunk
        except (OSError, http.client.HTTPException) as error:
            raise _PassingError(f"the transfer of {url} was cut off", DownloadError) from error
    if len(content) > MAX_BYTES:
        raise DownloadError(f"{url} is larger than any GBA file")
    promised = response.headers.get("Content-Length", "")
    if promised.isdecimal() and len(content) != int(promised):
        message = f"the transfer of {url} was cut off after {len(content)} of {promised} bytes"
        raise _PassingError(message, DownloadError)
    return content, promised.isdecimal() or bool(getattr(response, "chunked", False))


def _open(url: str) -> http.client.HTTPResponse:
    try:
        return urllib.request.urlopen(url, timeout=TIMEOUT_SECONDS)
    except urllib.error.HTTPError as error:
        error.close()
        message = f"{url} answered HTTP {error.code}"
        # GitHub gives its rate limit as 403 too, and then says when to come back.
        if error.code in BUSY_STATUSES or "Retry-After" in error.headers:
            raise _PassingError(message, UnreachableError, _retry_after(error.headers)) from error
        if error.code in PASSING_STATUSES:
            raise _PassingError(message, DownloadError) from error
        raise DownloadError(message) from error
    except (OSError, ValueError, http.client.HTTPException) as error:
        reason = getattr(error, "reason", error)
        message = f"{url} could not be reached: {reason}"
        # Not a refusal, an unknown host or a timeout: someone who is offline should hear so at once.
        if isinstance(reason, ConnectionResetError | ConnectionAbortedError | BrokenPipeError):
            raise _PassingError(message, UnreachableError) from error
        raise (DownloadError if isinstance(reason, FileNotFoundError) else UnreachableError)(message) from error


def _retry_after(headers: Message) -> float:
    """Seconds, from a number or a date. A date counts from the server's own clock, where it gives that."""
    asked = headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return float(asked)
    then, now = _date(asked), _date(headers.get("Date", "")) or datetime.now(UTC)
    return (then - now).total_seconds() if then else 0.0


def _date(text: str) -> datetime | None:
    try:
        date = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return date.replace(tzinfo=date.tzinfo or UTC)
