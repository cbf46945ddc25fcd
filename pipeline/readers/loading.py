"""Several files read into memory at once, for commands that need no database."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.config import Config
from pipeline.errors import DataError
from pipeline.quality import check_records
from pipeline.readers.batches import Batch, FileSummary
from pipeline.readers.cells.labels import Spellings
from pipeline.readers.reading import mapping_for, read_batches
from pipeline.readers.refusal import BadRows, describe_findings
from pipeline.records import Records, repeats
from schemas.inputs import INPUT_TABLES
from schemas.results import FINDINGS


@dataclass(frozen=True, eq=False)
class Loaded:
    """The records of some files, all that was found in them, and the account of each file."""

    records: Records
    findings: pd.DataFrame
    files: tuple[FileSummary, ...]
    quarantine_notice: str = ""

    def describe(self) -> str:
        """Say how each file was read, what became of its rows, and what deserves a look."""
        parts = [text for file in self.files for text in (file.reading, file.counts("good"))]
        warnings = describe_findings(self.findings[self.findings["severity"] != "error"])
        return "\n".join(filter(None, [*parts, warnings, self.quarantine_notice]))


def read_files(paths: Sequence[Path], config: Config, *, quarantine: bool = False) -> Loaded:
    """Read and check files. Raises DataError, listing the faults of all, if any is refused."""
    spellings, refused, held = Spellings(), BadRows(config.out), BadRows(config.out)
    batches: list[Batch] = []
    summaries, faults = [], []
    named, copies = _distinct_files(paths)
    for name, path in named.items():
        mapping = mapping_for(config, name)
        summaries.append(FileSummary(name))
        try:
            for batch in read_batches(path, name, mapping, spellings):
                batches.append(batch)
                summaries[-1].add(batch)
                (held if quarantine or mapping.quarantine else refused).add(batch)
        except DataError as error:
            faults.append(str(error))
    try:
        refused.refuse()
    except DataError as error:
        readings = (file.reading for file in summaries if file.quarantined)
        faults += [str(error), "How the rows were read:", *readings]
    if faults:
        raise DataError("\n".join(faults))
    records, repeated = _without_repeats(batches, list(named))
    findings = [copies, *(batch.findings for batch in batches), *repeated, check_records(records)]
    return Loaded(records, FINDINGS.concat(findings), tuple(summaries), held.describe())


def _distinct_files(paths: Sequence[Path]) -> tuple[dict[str, Path], pd.DataFrame]:
    """Name the files, by their path where names clash, and leave out copies."""
    uses = Counter(path.name for path in set(paths))
    named: dict[str, Path] = {}
    first: dict[bytes, str] = {}
    copies = []
    for path in dict.fromkeys(paths):
        name = path.name if uses[path.name] == 1 else str(path)
        original = first.setdefault(_checksum(path), name) if len(paths) > 1 else name
        if original == name:
            named[name] = path
        else:
            message = f"The file is a copy of {original}, so it counts once."
            copies.append(
                {"file": name, "severity": "info", "code": "same_file", "message": message}
            )
    return named, FINDINGS.frame(copies)


def _checksum(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").digest()
    except OSError:
        # Reading the file will report the fault.
        return bytes(path)


def _without_repeats(batches: list[Batch], names: list[str]) -> tuple[Records, list[pd.DataFrame]]:
    tables, findings = {}, []
    for kind, table in INPUT_TABLES.items():
        parts = [batch for batch in batches if batch.table == kind]
        records = table.concat(batch.records for batch in parts)
        sizes = [len(batch.records) for batch in parts]
        origin = np.repeat([names.index(batch.file) for batch in parts], sizes) if parts else []
        repeated = repeats(records, pd.Series(origin, dtype=int))
        if repeated.any():
            found = records[repeated].drop_duplicates(["file", "sheet", "line"])
            message = "An earlier file holds this row already, so it counts once."
            found = found.assign(severity="warning", code="repeated_row", message=message)
            findings.append(FINDINGS.conform(found))
            records = records[~repeated].reset_index(drop=True)
        tables[kind] = records
    return Records(**tables), findings
