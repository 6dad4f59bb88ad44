"""Which of a row's headings is which of the columns that we need."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from cdpg_pyg.errors import InputError, first_few, warn
from cdpg_pyg.io.tables.units import PER, UNIT_WORDS, Unit, words_of

LONGEST_HEADING = 200
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|【[^【】]*】")


class Column(NamedTuple):
    """A column to look for. Its first name is the standard one."""

    names: tuple[str, ...]
    numeric: bool = False
    required: bool = True
    fallbacks: tuple[str, ...] = ()  # names that count only where none of the others is there
    kin: tuple[str, ...] = ()  # and these only where no fallback is
    letter: str = ""  # a last resort, since D may be a diameter and U a voltage
    letter_units: frozenset[str] = frozenset()  # a letter with anything else in brackets means something else
    vague: str = ""  # a name that has other meanings too
    hint: str = ""  # a pattern for headings that put a letter or a vague name in doubt
    guesses: tuple[str, ...] = ()  # failing all names, the first heading that matches the first pattern, and so on
    partner: str = ""  # a letter that settles the meaning of this one's, as v does for u
    group: str = ""  # if there are groups, one of them is required whole
    shared: bool = False  # it may be another column too, and is left out where several fit
    elsewhere: bool = False  # a name that the user gives it may be that of another table's column
    coordinate: bool = False
    is_angle: bool = False

    @property
    def role(self) -> str:
        return self.names[0]


class Heading(NamedTuple):
    name: str  # without case, spacing, punctuation, or what is in brackets
    stem: str  # also without a unit at its end, as in length_km
    note: list[str]  # the words of that unit, and of the brackets

    @property
    def unit(self) -> Unit:
        return Unit.of(self.note)


@lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading:
    text = unicodedata.normalize("NFKC", text[:LONGEST_HEADING])
    bare = _BRACKETS.sub(" ", text).strip()
    words = words_of(bare)
    end = next((place for place, word in enumerate(words) if place and word in PER), len(words))
    while end > 1 and words[end - 1] in UNIT_WORDS:
        end -= 1
    suffix = words[end:]
    if suffix[:1] == ["/"] and words[0] in ("x", "y", "length", "distance"):  # as physicists write x / m
        suffix = suffix[1:]
    inside = [word for brackets in _BRACKETS.findall(text) for word in words_of(brackets)]
    # In "cost per km (€)", the brackets hold what is above the stroke.
    note = suffix + inside if PER.intersection(inside) else inside + suffix
    return Heading(re.sub(r"[\W_]", "", bare.casefold()), "".join(words[:end]), note)


def candidates(cells: list[str], columns: Sequence[Column], chosen: Mapping[str, str]) -> dict[str, list[int]]:
    """The cells that could be each column. ``chosen`` has the user's names by role."""
    headings = {place: parse_heading(cell) for place, cell in enumerate(cells) if re.search(r"[^\W\d]", cell)}
    found = {column.role: called(chosen[column.role], cells) for column in columns if column.role in chosen}
    for column in columns:
        if column.elsewhere and not found.get(column.role):
            found.pop(column.role, None)
    taken = {place for column in columns if not column.shared for place in found.get(column.role, ())}
    free = {place: heading for place, heading in headings.items() if place not in taken}
    for column in columns:
        if column.role not in found:
            found[column.role] = _by_name(column, headings if column.shared else free, cells)
    taken = {place for places in found.values() for place in places}
    for column in columns:
        for guess in () if column.role in chosen else column.guesses:
            fitting = [place for place in free if re.fullmatch(guess, cells[place][:LONGEST_HEADING])]
            found[column.role] = found[column.role] or [place for place in fitting if place not in taken][:1]
    return found


def called(name: str, cells: list[str]) -> list[int]:
    """A name may differ in case and spacing, and leave out brackets. What it does say must be in the heading."""
    for spell in str, str.casefold, _spelling:
        places = [place for place, cell in enumerate(cells) if cell and spell(cell) == spell(name) != ""]
        if places:
            return places
    bare, notes = _bare_and_notes(name)
    parts = enumerate(map(_bare_and_notes, cells))
    return [place for place, (own_bare, own_notes) in parts if own_bare == bare != "" and own_notes >= notes]


def _spelling(text: str) -> str:
    """Without case and separators, but for those between digits: 2.5 is not 25, nor is a cost in € one in $."""
    text = unicodedata.normalize("NFKC", str(text)[:LONGEST_HEADING]).casefold()
    text = re.sub(r"(?<=\d)[\W_]+(?=\d)", "·", text)
    return re.sub(r"[\s_\-‐–—.,:;'’\"*?!()\[\]【】]", "", text)


def _bare_and_notes(text: str) -> tuple[str, set[str]]:
    text = unicodedata.normalize("NFKC", str(text)[:LONGEST_HEADING])
    return _spelling(_BRACKETS.sub(" ", text)), set(map(_spelling, _BRACKETS.findall(text)))


def _by_name(column: Column, headings: Mapping[int, Heading], cells: list[str]) -> list[int]:
    def named(names: Iterable[str]) -> list[int]:
        wanted = {name.replace(" ", "") for name in names} - {column.letter}
        bare = wanted - {heading.name for heading in headings.values()} if column.numeric else set()
        return [place for place, heading in headings.items() if heading.name in wanted or heading.stem in bare]

    letters = [
        place
        for place, heading in headings.items()
        if column.letter
        and heading.name == column.letter
        and (not heading.note or column.letter_units.intersection(heading.note))
    ]
    found = named(column.names) or named(column.fallbacks) or named(column.kin)
    if column.numeric:
        return found if any(headings[place].name == column.role for place in found) else letters + found
    is_standard = column.partner in cells and any(cells[place] == column.role for place in letters)
    return letters + found if is_standard else found or letters


def settle(
    found: Mapping[str, list[int]],
    cells: list[str],
    columns: Sequence[Column],
    chosen: Mapping[str, str],
    where: str,
    flag: str,
) -> dict[str, int]:
    """One place for each column that is there. Of two that could be meant, only our own spelling wins."""
    claimed = {place for column in columns if not column.shared for place in found[column.role]}
    others = [place for place, cell in enumerate(cells) if cell and place not in claimed]
    places = {}
    for column in columns:
        role, rivals = column.role, list(found[column.role])
        if not rivals or (column.shared and len(rivals) > 1 and role not in chosen):
            continue
        name = "" if role in chosen else parse_heading(cells[rivals[0]]).stem
        is_paired = name == column.letter != "" and column.partner in map(str.casefold, cells)
        is_letter = name == column.letter != "" and not is_paired
        is_vague = bool(name) and (name == column.vague or "%" in cells[rivals[0]])
        if column.hint and (is_letter or is_vague):
            rivals += [place for place in others if re.search(column.hint, " ".join(words_of(cells[place])))]
        names, advice = [cells[place] for place in rivals], f"{flag} {quoted(role)}=NAME"
        own = names[0] if is_paired else role
        if len(rivals) > 1 and names.count(own) != 1:
            remedy = f"choose with {advice}" if len(set(names)) == len(names) else "rename or remove one"
            raise InputError(f"{where}: columns {first_few(names)} could each be {role!r}; {remedy}")
        places[role] = rivals[names.index(own) if own in names else 0]
        if len(rivals) > 1:
            names.remove(own)
            warn(f"{where}: column {own!r} is taken as {role!r}, and not {first_few(names)}; choose with {advice}")
        elif is_letter and column.numeric and others:
            unused = first_few([cells[place] for place in others])
            warn(f"{where}: column {names[0]!r} is taken as {role!r}, and not {unused}; choose with {advice}")
    return places


def quoted(role: str) -> str:
    return f'"{role}"' if " " in role else role
