"""What a name says that a layer or a block holds."""

import contextlib
import functools
import re
import unicodedata

from raytrace.readers.guess import words
from raytrace.readers.text import OTHER_SCRIPTS

_LETTERS = str.maketrans({"ß": "ss", "ø": "o", "æ": "ae", "ł": "l", "ı": "i", "đ": "d"})  # noqa: RUF001


def says(name: str, vocabulary: str) -> bool:
    return bool(_pattern(vocabulary).search(_words(name)))


@functools.lru_cache(maxsize=4096)
def kind_by_name(name: str) -> str | None:
    """A key of `words.KINDS`, "ignore", or None if the name says nothing."""
    found = [kind for kind, vocabulary in words.KINDS.items() if says(name, vocabulary)]
    found = found or [kind for kind, code in words.CODES.items() if re.match(code, _own_part(name).lower())][-1:]
    if says(name, words.ASIDES):
        return "ignore"
    if "door" in found and "window" in found:
        return "opening"
    for kind in ("door", "window", "opening", "wall", "column", "building"):
        if kind in found:
            return kind
    return "ignore" if says(name, words.OTHERS) else found[0] if found else _in_another_script(name)


def material_by_name(name: str) -> str | None:
    return next((material for material, vocabulary in words.MATERIALS.items() if says(name, vocabulary)), None)


def _in_another_script(name: str) -> str | None:
    """Many drawings state the Western code page and use their own."""
    for encoding in () if name.isascii() else OTHER_SCRIPTS:
        with contextlib.suppress(UnicodeError):
            meant = name.encode("cp1252").decode(encoding)
            if sum(not letter.isascii() for letter in name) > 1 and (
                kind := kind_by_name(meant) if meant != name else None
            ):
                return kind
    return None


def _own_part(name: str) -> str:
    """Without the name of the external reference that it came from."""
    return re.split(r"\$\d+\$|\|", name)[-1]


def _folded(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_LETTERS))
    return unicodedata.normalize("NFC", "".join(letter for letter in letters if not "\u0300" <= letter <= "\u036f"))


@functools.lru_cache(maxsize=4096)
def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", _own_part(name))
    return f" {re.sub(r'[ -@[-`{-~]+', ' ', _folded(spaced))} "


@functools.cache
def _pattern(vocabulary: str) -> re.Pattern[str]:
    return re.compile(
        "|".join(
            " " * (word[0] != "*") + re.escape(_folded(word.strip("*"))) + " " * (word[-1] != "*")
            for word in vocabulary.split()
        )
    )
