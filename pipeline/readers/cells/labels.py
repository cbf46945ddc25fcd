"""Names of sites, species, seasons and the like, in one spelling each."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from pipeline.readers.cells.codes import label_key
from pipeline.readers.cells.misspellings import LookAlikes
from pipeline.readers.vocabulary import ORDINALS

_SEXES = {"m": "male", "f": "female"}
_NUMBERED_PASS = re.compile(
    r"(?i)(?:pass|run|p)[ #_-]?(\d\d?)|(\d\d?)(?:st|nd|rd|th)(?: pass| run)?"
)
_SHARED = {
    "mark_subarea": "subarea",
    "mark_season": "season",
    "mark_occasion": "occasion",
    "group": "sex",
}


class Spellings:
    """The first spelling met of each label, which those that differ in case or spacing then take.

    Share one between files, so that `West Brook` and `west  brook` are one site in all of them.
    """

    def __init__(self) -> None:
        self._first: dict[tuple[str, str], str] = {}
        self._met: set[tuple[str, str]] = set()
        self._look_alikes: defaultdict[str, LookAlikes] = defaultdict(LookAlikes)

    def learn(self, column: str, labels: Iterable[str]) -> None:
        """Take note of labels that are already in use, such as the stored ones."""
        for label in labels:
            self._first.setdefault(_key(column, label), label)
            if column in ("site", "species"):
                self.look_alike(column, label)

    def look_alike(self, column: str, name: str) -> str | None:
        """The first time that a name is met, return an earlier one that it nearly spells."""
        if (column, name) in self._met:
            return None
        self._met.add((column, name))
        return self._look_alikes[column].add(name)

    def spell(self, column: str, label: str) -> str:
        """Return the spelling to keep for a label."""
        label = " ".join(unicodedata.normalize("NFC", label).split())
        kind = _SHARED.get(column, column)
        if kind == "occasion" and label.lower() in ORDINALS:
            label = str(ORDINALS.index(label.lower()) + 1)
        if kind == "occasion" and (found := _NUMBERED_PASS.fullmatch(label)):
            label = found[1] or found[2]
        if kind in ("occasion", "season"):
            label = re.sub(r"\d", lambda digit: str(int(digit[0])), label)
            label = re.sub(r"^(\d+)[.,]0+$", r"\1", label)
        if kind == "occasion":
            label = re.sub(r"^0+(?=\d+$)", "", label)
        return self._first.setdefault(_key(column, label), label)


def _key(column: str, label: str) -> tuple[str, str]:
    kind, key = _SHARED.get(column, column), label_key(label)
    return kind, _SEXES.get(key, key) if kind == "sex" else key
