"""Saying what a correction or a new mapping changed."""

from collections.abc import Iterator, Sequence

import pandas as pd

from pipeline.records import INVENTORY, INVENTORY_KEYS, content_hashes
from pipeline.steps.ingest.corrections import name_samples, samples_in
from pipeline.steps.ingest.outcomes import counted
from pipeline.store import Store, StoredFile

_LINES_SHOWN = 5


def describe_changes(store: Store, earlier: Sequence[StoredFile], reading: int) -> str:
    """Compare a new reading with those that it supersedes, by record and by sample."""
    ids = [file.id for file in earlier]
    before = INVENTORY.concat(map(store.records.inventory_of, ids))
    after = store.records.inventory_of(reading)
    removed, added = _Lines(), _Lines()
    for kind, site, species in _changed_populations(before, after):
        old = _fingerprints(store.records.of_readings(kind, site, species, ids))
        new = _fingerprints(store.records.of_readings(kind, site, species, [reading]))
        removed.add(old[~old.index.isin(new.index)])
        added.add(new[~new.index.isin(old.index)])
    if not (added.count or removed.count):
        return "no record differs"
    records = f"{added.describe('added', 'line')}, {removed.describe('removed', 'earlier line')}"
    return "\n  ".join([records, *_sample_changes(samples_in(before), samples_in(after))])


class _Lines:
    """A number of records, and the first few of their lines."""

    def __init__(self) -> None:
        self.count = 0
        self._first: list[int] = []

    def add(self, lines: "pd.Series[int]") -> None:
        self.count += len(lines)
        self._first = sorted({*self._first, *lines.tolist()})[: _LINES_SHOWN + 1]

    def describe(self, verb: str, noun: str) -> str:
        shown = [str(line) for line in self._first]
        if len(shown) > _LINES_SHOWN:
            shown[-1] = "..."
        where = f" ({noun}{'s' * (len(shown) > 1)} {', '.join(shown)})" if shown else ""
        return f"{counted(self.count, 'record')} {verb}{where}"


def _changed_populations(before: pd.DataFrame, after: pd.DataFrame) -> list[tuple[str, str, str]]:
    both = pd.concat([before, after])
    differing = both.drop_duplicates([*INVENTORY_KEYS, "records", "digest"], keep=False)
    holders = differing[["kind", "site", "species"]].fillna("").drop_duplicates()
    return list(holders.itertuples(index=False, name=None))


def _fingerprints(records: pd.DataFrame) -> "pd.Series[int]":
    """Index lines by what they say; the third of some like records matches only a third."""
    content = content_hashes(records)
    return records["line"].set_axis(pd.Index(content + content.groupby(content).cumcount()))


def _sample_changes(old: pd.DataFrame, new: pd.DataFrame) -> Iterator[str]:
    shared = old.index.intersection(new.index)
    differs = old.loc[shared, "digest"] != new.loc[shared, "digest"]
    for verb, samples in {
        "changed": shared[differs.to_numpy()],
        "added": new.index.difference(old.index),
        "removed": old.index.difference(new.index),
    }.items():
        if len(samples):
            yield f"{counted(len(samples), 'sample')} {verb}: {name_samples(samples)}"
