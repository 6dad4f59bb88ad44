"""What the readers of .xlsx, .xls and .ods workbooks give."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

MAX_ROWS = 2**20  # a sheet has no more
UNCALCULATED = Ellipsis  # stands for a formula without a result


class Sheet(NamedTuple):
    title: str
    is_visible: bool
    rows: Callable[[], Iterable[Sequence[Any]]]  # from the first, with the blank ones
    value: Callable[[Any], Any] = lambda cell: cell  # a number, a text, or None


def as_shown(value: Any, number_format: str) -> Any:
    """An id may be stored as 7, and shown as 007."""
    is_padded = len(number_format) > 1 and not number_format.strip("0")
    if is_padded and isinstance(value, int | float) and value % 1 == 0:
        return str(int(value)).zfill(len(number_format))
    return value


def date_text(moment: object) -> str:
    return str(moment).replace("T", " ").removesuffix(" 00:00:00")
