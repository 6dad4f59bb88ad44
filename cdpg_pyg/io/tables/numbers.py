"""Numbers as spreadsheets write them: with a decimal point or comma, and perhaps grouped by thousands."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from cdpg_pyg.io.tables.units import SCALES, is_unit, words_of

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
_NEGATIVE = re.compile(r"\((\d[^()-]*)\)|(\d[^()-]*)-")  # as accountants write
_DIGITS = re.compile(rf"[\d.,()+\-−{_SPACES}]+")
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([-+NESW]?) ?{_PART} ?(?:[°º] ?(?:{_PART} ?['′’] ?(?:{_PART} ?(?:[\"″”]|'')?)?)?)? ?([NESW]?)", re.ASCII
)
_WITH_UNIT = re.compile(r"([^\d+\-−.,(]{0,8})(.{0,40}\d[)-]?)(\D{0,16})")


class Marks(NamedTuple):
    """What the texts of one column show."""

    certain: dict[str, int]  # for each mark, how many texts are numbers only with that one
    doubtful: int | None  # the place of a text such as 1,250, which is a number with either

    @property
    def own(self) -> str | None:
        return max(self.certain, key=self.certain.__getitem__, default=None)


def parse_number(text: str, mark: str) -> float:
    """The value of ``text`` with this decimal mark, or NaN if it is no number that way."""
    text = text.translate(_TO_ASCII)
    match = _PATTERNS[mark].fullmatch(text)
    if match is None:
        negative = _NEGATIVE.fullmatch(text)
        return -parse_number(negative[1] or negative[2], mark) if negative else math.nan
    return float((text.replace(match[1], "") if match[1] else text).replace(mark, "."))


def parse_angle(text: str) -> float:
    """The degrees east or north of a text such as ``73°54'W``, or NaN. A plain number is no such text."""
    match = _ANGLE.fullmatch(text)
    if match is None or (match[1] and match[5]) or not re.search("[°ºNESW]", text):
        return math.nan
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.group(2, 3, 4))
    sign = -1 if match[1] + match[5] in ("-", "W", "S") else 1
    return sign * (degrees + minutes / 60 + seconds / 3600) if max(minutes, seconds) <= 60 else math.nan


def split_unit(texts: Sequence[str]) -> tuple[list[str], str]:
    """The texts without the unit or currency that a number format put into them, and that unit.

    Where the units differ, or only some cells have one that changes the size, the texts stay as they are.
    """
    split = [_WITH_UNIT.fullmatch(text) for text in texts]
    units = {f"{match[1]} {match[3]}".strip() for match in split if match} - {""}
    unit = units.pop() if len(units) == 1 else ""
    if not is_unit(unit) or {"k", *SCALES}.intersection(words_of(unit)):
        return list(texts), ""
    if any(match and not _DIGITS.fullmatch(match[2]) and (match[1] or match[3]) for match in split):
        return list(texts), ""
    bare = (match[2] for match in split if match and not (match[1] + match[3]).strip())
    if any(number.strip("0.,") for number in bare) and unit not in "€$£¥":
        return list(texts), ""
    return [match[2].strip() if match else text for match, text in zip(split, texts, strict=True)], unit


def find_marks(texts: Iterable[str]) -> Marks:
    certain: dict[str, int] = {}
    doubtful = None
    for place, text in enumerate(texts):
        if "." in text or "," in text:
            fitting = [mark for mark in DECIMAL_MARKS if not math.isnan(parse_number(text, mark))]
            if len(fitting) == 1:
                certain[fitting[0]] = certain.get(fitting[0], 0) + 1
            elif fitting and doubtful is None:
                doubtful = place
    return Marks(certain, doubtful)


def mark_by_context(text: str, delimiter: str, others: Mapping[str, Marks]) -> tuple[str | None, bool]:
    """For a column whose own texts, like ``text``, do not tell: the likely mark, and whether it is safe.

    Columns are pasted from different programs, so the others count only if all agree, and the delimiter too.
    """
    written, usual = "." if "." in text else ",", {",": ".", ";": ","}.get(delimiter)
    shown = {marks.own for marks in others.values() if marks.own}
    if not shown:
        return ("." if written == "." and usual != "," else None), usual == "."
    if len(shown | {usual} - {None}) > 1:
        return None, False
    (mark,) = shown
    return mark, usual == "." or mark == usual == written
