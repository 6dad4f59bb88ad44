"""What a heading says besides its name: a length, a currency, a rate, a hemisphere."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

Meaning = TypeVar("Meaning")


def _by_word(spellings: Mapping[str, Meaning]) -> dict[str, Meaning]:
    return {word: meaning for words, meaning in spellings.items() for word in words.split()}


KILOMETRES = _by_word(
    {
        "km kms kilometre kilometres kilometer kilometers 公里 千米 км": 1.0,
        "m metre metres meter meters metros mètres metri trm lfm 米 м": 1e-3,
        "cm": 1e-5,
        "mm": 1e-6,
        "ft foot feet 英尺": 0.3048e-3,
        "usft ftus": 1.2 / 3937,
        "yd yard yards": 0.9144e-3,
        "mi mile miles 英里": 1.609344,
        "nmi": 1.852,
    }
)
# What is moved: its kind, and its size within that kind.
AMOUNTS = _by_word(
    {
        "w": ("power", 1e-3),
        "kw kva kwp kwth kwel 千瓦": ("power", 1.0),
        "mw mva mwp mwth mwel 兆瓦": ("power", 1e3),
        "gw": ("power", 1e6),
        "kwh": ("energy", 1.0),
        "mwh": ("energy", 1e3),
        "gwh": ("energy", 1e6),
        "gj": ("energy", 1e3 / 3.6),
        "kg 千克 公斤": ("mass", 1.0),
        "t tonne tonnes 吨": ("mass", 1e3),
    }
)
YEARS = {"a", "y", "yr", "year", "annum", "jahr", "an", "年"}
CURRENCIES = _by_word(
    {"€ eur euro euros": "€", "$ usd dollar dollars": "$", "£ gbp": "£", "¥ cny rmb yuan jpy 元": "¥"}
    | {code: code.upper() for code in ("chf", "sek", "nok", "dkk", "pln", "czk", "inr")}
)
SCALES = _by_word(
    {"thousand thousands tsd 000 1000 千": 1e3, "万": 1e4, "million millions mio mn": 1e6, "billion bn mrd": 1e9}
)
_PREFIXES = {"k": 1e3, "t": 1e3, "m": 1e6}  # only beside a currency, as in k€, TEUR and M$
WEST_OR_SOUTH = {"w", "west", "s", "south", "西经", "南纬"}
EAST_OR_NORTH = {"e", "east", "n", "north", "东经", "北纬"}
DEGREES = {"°", "deg", "degree", "degrees", "dd", "grad", "4326", "度"}
RADIANS = {"rad", "radian", "radians"}
PER = {"/", "per", "pro", "je", "par", "por", "每"}
AREAS = {"m2", "km2", "ha", "sqm", "sqft", "ft2"}
UNIT_WORDS = {
    *KILOMETRES, *AMOUNTS, *CURRENCIES, *SCALES, *WEST_OR_SOUTH, *EAST_OR_NORTH, *DEGREES, *RADIANS,
    *("k", "in", "utm", "wgs", "84", "decimal", "coord", "coords", "coordinate", "坐标"),
}  # fmt: skip

_JOINED = [  # spellings that hold two words
    (r"^([xy])(k?m|ft)$", r"\1 \2"),
    (r"\b([ktm])(eur|usd|gbp|chf|sek)\b", r"\1 \2"),
    (r"\b(t|kw|mw)km\b", r"\1 km"),
    (r"\b([a-z]+)\^?[-−]1\b", r" / \1"),
    (r"(每|万|千(?=元)|元|坐标)", r" \1 "),
]


def words_of(text: str) -> list[str]:
    """Small letters, with ``costPerKm`` and ``cost_per_km`` alike."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", unicodedata.normalize("NFKC", text)).casefold()
    for joined, apart in _JOINED:
        text = re.sub(joined, apart, text)
    return re.findall(r"(?:k?m|ft)[23]\b|[^\W\d]+|\d+|[/€$£¥°%]", re.sub(r"(?<=\d)[,.](?=000)", "", text))


class Unit(NamedTuple):
    """A unit such as k€/km, as the words above and below its stroke."""

    above: Sequence[str]
    below: Sequence[str]

    @classmethod
    def of(cls, words: Sequence[str]) -> "Unit":
        stroke = next((place for place, word in enumerate(words) if word in PER), len(words))
        return cls(words[:stroke], words[stroke + 1 :])

    @property
    def km(self) -> float | None:
        return None if self.currency else _length(self.above)

    @property
    def per_km(self) -> float | None:
        """The length that a rate is for: 0.1 for €/100 m."""
        return _length(self.below)

    @property
    def amount(self) -> tuple[str, float] | None:
        return _first(self.above, AMOUNTS)

    @property
    def per_amount(self) -> tuple[str, float] | None:
        return _first(self.below, AMOUNTS)

    @property
    def currency(self) -> str | None:
        return _first(self.above, CURRENCIES)

    @property
    def scale(self) -> float:
        return _first(self.above, SCALES | (_PREFIXES if self.currency else {"k": 1e3})) or 1.0

    def says(self, words: set[str]) -> bool:
        return not words.isdisjoint([*self.above, *self.below])


def is_unit(text: str) -> bool:
    """Whether a cell holds nothing but a unit."""
    unit = Unit.of(words_of(text[:40]))
    if unit == (["n"], ["a"]):
        return False
    return any(not word.isdigit() for word in unit.above) and UNIT_WORDS.issuperset(unit.above)


def _length(words: Sequence[str]) -> float | None:
    for before, word in pairwise(["", *words]):
        if word in KILOMETRES:
            return KILOMETRES[word] * (float(before) if re.fullmatch("10{1,3}", before) else 1)
    return None


def _first(words: Sequence[str], meanings: Mapping[str, Meaning]) -> Meaning | None:
    return next((meanings[word] for word in words if word in meanings), None)
