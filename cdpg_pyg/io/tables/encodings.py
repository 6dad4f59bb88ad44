"""Telling a file's encoding from its text.

Most bytes are valid in most code pages, and a table has too few words for a statistical detector. So a reading
counts only if its words could be spelled that way in one language.
"""

import re
from pathlib import Path

from cdpg_pyg.errors import InputError, warn

SAMPLED_WORDS = 2000

# German, French, Spanish, Portuguese, Italian and its neighbours, Danish, Icelandic and Swedish.
_WESTERN = (
    "äöüßé",
    "àâæçéèêëîïôœùûüÿ",
    "áéíóúñüºª",
    "áàâãçéêíóôõúºª",
    "àèéìíòóùúïüç",
    "åæøéü",
    "áðéíóúýþæö",
    "åäöé",
)
# For each code page, the letters beyond ASCII of each language that it serves.
_ALPHABETS = {
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1254": ("çğıİöşüâîû",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"),
}
_RARELY_USED = {"mac_roman": _WESTERN, "cp850": _WESTERN}  # of old Macs and of DOS
_SCRIPTS = {"cp1251": "[а-яёєіїґўђјљњћџ]+", "cp1253": "[ά-ώ]+", "cp1255": "[א-ת]+", "cp1256": "[ء-ي]+"}
_EVERYDAY_BYTES = {  # Hangul; the frequent characters of Big5; kana and the frequent kanji
    "cp949": rb"(?:[\x00-\x7f]|[\xb0-\xc8][\xa1-\xfe])+",
    "big5": rb"(?:[\x00-\x7f]|[\xa1\xa4-\xc5][\x40-\xfe])+",
    "cp932": rb"(?:[\x00-\x7f]|[\x81-\x83\x88-\x98][\x40-\xfc])+",
}
_MARKS = "\xa0‘’“”„«»–—…•·´€£¥°²³§©®™±×½¼µ№"
_MARK_IN_A_WORD = re.compile(r"(?i)[^\W\d_²³][‘“”„«»…•£¥³§©®±½¼][a-z]|(?-i:[a-z][–—][a-z])")


def unicode_encoding(content: bytes) -> str | None:
    """UTF-8 or UTF-16, for text without a byte-order mark."""
    start = content[:4096]
    if start.count(0) > len(start) // 5:
        return "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    return "utf-8" if content.isascii() or _decoded(content, "utf-8") else None


def guess_code_page(content: bytes, path: Path) -> str:
    """The code page in which the words make sense. Where several do, say so."""
    words = dict.fromkeys(word for word in re.findall(rb"[^\x00-\x2f;]+", content) if not word.isascii())
    sample = b" ".join(list(words)[:SAMPLED_WORDS])
    readings = _sensible_readings(sample)
    usual = [page for page in ("cp1252", "gb18030") if page in readings.values()]
    choices = ", or ".join(f"--encoding {page} for {_start(text)!r}" for text, page in readings.items())
    if len(usual) != 1 and len(readings) != 1:
        raise InputError(
            f"{path} is not UTF-8, and its encoding cannot be told from its text; "
            f"give {choices or 'its name, as in --encoding cp1252'}, or save the file as UTF-8"
        )
    (page,) = usual or readings.values()
    if len(readings) > 1:
        warn(f"{path} is read as {page}, but could be otherwise; choose with {choices}")
    elif not usual:
        warn(f"{path} is read as {page}, as in {_start(next(iter(readings)))!r}; if not, give its --encoding")
    return page


def _sensible_readings(sample: bytes) -> dict[str, str]:
    """Each distinct text that makes sense, and the likeliest code page that gives it."""
    found = []
    western = _decoded(sample, "cp1252")
    # A Western list may mix languages, and borrow the two carons that its code page has.
    carons = "šž" if re.search(r"\b[ŠŽ]", western) else ""
    languages = [alphabet + carons for alphabet in _WESTERN]
    if western and all(_is_spelled_in(word, languages) for word in western.split(" ")):
        found.append("cp1252")
    for page, alphabets in (_ALPHABETS | ({} if found else _RARELY_USED)).items():
        parts = [_decoded(sample, page)] if page in _ALPHABETS else _decoded(sample, page).split(" ")
        if all(part and _is_spelled_in(part, alphabets) for part in parts):
            found.append(page)
    if _is_everyday_chinese(_decoded(sample, "gb18030")):
        found.append("gb18030")
    if "cp1252" not in found or not re.search(rb"[A-Za-z]{2}[\x80-\xff]|[\x80-\xff][a-z]{2}", sample):
        found += [page for page, script in _SCRIPTS.items() if _is_in_script(_decoded(sample, page), script)]
        found += [page for page, everyday in _EVERYDAY_BYTES.items() if re.fullmatch(everyday, sample)]
    readings: dict[str, str] = {}
    for page in found:
        text = _decoded(sample, page)
        if text:
            readings.setdefault(text, page)
    return readings


def _decoded(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return ""


def _start(text: str) -> str:
    return " ".join(text.split(" ")[:3])[:40]


def _foreign_words(text: str) -> list[str]:
    return [word for word in re.split(rf"[\x00-\x40\x5b-\x60\x7b-\x7f{_MARKS}]+", text) if not word.isascii()]


def _has_usual_case(word: str) -> bool:
    """A capital beyond ASCII never follows a small letter, nor stands between a capital and a small one."""
    return word.replace("ß", "").isupper() or all(letter.isascii() or not letter.isupper() for letter in word[1:])


def _is_spelled_in(text: str, alphabets: tuple[str, ...] | list[str]) -> bool:
    """Whether one alphabet has all the accents, and they stand among plain letters, as other scripts do not."""
    words = _foreign_words(text)
    if _MARK_IN_A_WORD.search(text) or re.search(r"[^\x00-\x7f\xa0]{5}|[^\W\d][°±][^\x00-\x7f]", text):
        return False
    if not all(_has_usual_case(word) and (len(word) == 1 or re.search("[A-Za-z]", word)) for word in words):
        return False
    if re.search(r"(?<![^\W_])[^\x00-\x7f\xa0]{3,}(?![A-Za-z])", text):
        return False
    accents = {letter for word in words for letter in word if not letter.isascii()}
    return any(accents <= set(alphabet + alphabet.upper()) for alphabet in alphabets)


def _is_in_script(text: str, script: str) -> bool:
    words = _foreign_words(text)
    spelled = all(re.fullmatch(script, word.lower()) and _has_usual_case(word) for word in words)
    return spelled and any(len(word) > 1 for word in words)


def _is_everyday_chinese(text: str) -> bool:
    """Whether nearly all characters beyond ASCII are in GB2312, which accidents of decoding rarely are."""
    foreign = re.sub(r"[\x00-\x7f]+", "", text)
    return bool(foreign) and len(foreign.encode("gb2312", "ignore")) // 2 >= 0.75 * len(foreign)
