"""Numbers as spreadsheets write them: with a decimal point or comma, and perhaps grouped by thousands."""

import math
import re

DECIMAL_MARKS = (".", ",")

_SPACES = " \xa0\u202f\u2009'’"
_TO_ASCII = str.maketrans("０１２３４５６７８９．，＋－−", "0123456789.,+--")
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}([{other}{_SPACES}])\d{{3}}(?:\1\d{{3}})*|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


def parse_number(text: str, mark: str) -> float:
    """The value of ``text`` with this decimal mark, or NaN if it is no number that way."""
    match = _PATTERNS[mark].fullmatch(text := text.translate(_TO_ASCII))
    if match is None:
        return math.nan
    return float((text.replace(match[1], "") if match[1] else text).replace(mark, "."))
