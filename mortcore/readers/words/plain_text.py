"""Titles, notes and headings in one plain spelling, so that patterns can search them."""

import re
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any

from mortcore.readers.words.countries import unaccented

_LETTERS = str.maketrans(
    {"ø": "o", "æ": "ae", "ð": "d", "þ": "th", "[": "(", "]": ")", "\u00d7": " x "}
    | {"/": " per ", "‰": " per 1000 "}
    | dict.fromkeys("€£$¥", " cur ")
)
_CURRENCY = re.compile(
    r"\b(?:eur|euros?|gbp|pounds|usd|dollars|chf|sek|nok|dkk|isk|kr|kron[oe]r)\b"
)
_GROUPED = re.compile(r"\b(?:\d{1,3})(?:[,. '\u2019]000)+\b")
_LONGEST = 2000


@lru_cache(4096)
def plain(text: str) -> str:
    """Lower-case words, numbers, brackets and %, a space apart. Any currency is `cur`."""
    text = text[:_LONGEST] if text.isascii() else unaccented(text[:_LONGEST])
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|\x1b\[[\d;]*m", " ", text)
    text = _GROUPED.sub(lambda m: re.sub(r"\D", "", m[0]), text.casefold().translate(_LETTERS))
    return _CURRENCY.sub("cur", " ".join(re.findall(r"[^\W\d_]+|\d+|[()%^]", text)))


def clauses(line: str) -> list[str]:
    """Each is plain."""
    parts = re.split(r"[;|\t]|,(?!\d{3}\b)|(?<=\w{3})\. |(?<=\))", line[:_LONGEST])
    return [text for text in map(plain, parts) if text]


def excerpt(line: str) -> str:
    """For a message: without the delimiters of its empty fields."""
    return line.strip(' ,;\t"')[:120]


class Phrases:
    """A pattern that is compiled when first used, since most commands read no such words."""

    def __init__(self, pattern: str) -> None:
        self.pattern = pattern

    def search(self, text: str) -> re.Match[str] | None:
        return self._compiled.search(text)

    def match(self, text: str, start: int = 0) -> re.Match[str] | None:
        return self._compiled.match(text, start)

    def findall(self, text: str) -> list[Any]:
        return self._compiled.findall(text)

    def fullmatch(self, text: str) -> re.Match[str] | None:
        return self._compiled.fullmatch(text)

    def finditer(self, text: str) -> Iterator[re.Match[str]]:
        return self._compiled.finditer(text)

    def sub(self, replacement: str, text: str) -> str:
        return self._compiled.sub(replacement, text)

    @cached_property
    def _compiled(self) -> re.Pattern[str]:
        return re.compile(self.pattern)


def any_of(words: str) -> Phrases:
    """Finds any of these alternatives as whole words."""
    return Phrases(rf"\b(?:{words})\b")
