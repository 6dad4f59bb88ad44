"""How ids of any type are written in files."""

from collections import Counter
from collections.abc import Sequence
from typing import Any


def id_texts(ids: Sequence[Any]) -> list[str]:
    """Each id as text. Text that would read back as another id, like ``"1"`` beside ``1``, keeps its quotes."""
    texts = list(map(str, ids))
    trimmed = list(map(str.strip, texts))
    if len(set(trimmed) - {""}) == len(texts):
        return texts
    spellings = Counter(text.strip() for _, text in set(zip(map(type, ids), texts, strict=True)))
    taken, quoted = set(trimmed), {}
    for name in dict.fromkeys(name for name in ids if isinstance(name, str)):
        if spellings[name.strip()] > 1 or not name.strip():
            text = f'"{name}"'
            while text in taken:
                text = f'"{text}"'
            taken.add(text)
            quoted[name] = text
    return [
        quoted.get(name, text) if isinstance(name, str) else text for name, text in zip(ids, texts, strict=True)
    ]
