"""Names that one slip of the hand turns into each other."""

import re
import unicodedata
from collections.abc import Iterator

# Short names and codes differ by a letter on purpose.
_SHORTEST_WORD, _SHORTEST_NAME, _LONGEST_NAME = 4, 6, 60


class LookAlikes:
    """Remembers names, to find one that differs by accents, hyphens, or a lost or swapped letter.

    A changed letter does not count, since Mill Brook and Hill Brook are both likely names.
    """

    def __init__(self) -> None:
        self._names: dict[str, str] = {}
        self._slips: dict[str, str] = {}

    def add(self, name: str) -> str | None:
        """Take in a new name, and return an earlier one that it may be meant for."""
        parted = unicodedata.normalize("NFKD", name)
        unaccented = (sign for sign in parted if not unicodedata.combining(sign))
        words = re.findall(r"\d+|[^\W\d_]+", "".join(unaccented).casefold())
        plain, slips = _joined(words), list(_slips(words))
        found = [self._names.get(plain), self._slips.get(plain), *map(self._names.get, slips)]
        self._names.setdefault(plain, name)
        self._slips |= dict.fromkeys(slips, name)
        return next(filter(None, found), None)


def _joined(words: list[str]) -> str:
    """Numbers stay apart, so that 1-1 is not 11."""
    return "".join(f"{word}." if word.isdecimal() else word for word in words)


def _slips(words: list[str]) -> Iterator[str]:
    if not _SHORTEST_NAME <= len("".join(words)) <= _LONGEST_NAME:
        return
    for at, word in enumerate(words):
        if len(word) < _SHORTEST_WORD or word.isdecimal():
            continue
        for cut in range(1, len(word)):
            head, tail = word[:cut], word[cut + 1 :]
            for slip in (head + tail, head[:-1] + word[cut] + head[-1] + tail):
                yield _joined([*words[:at], slip, *words[at + 1 :]])
