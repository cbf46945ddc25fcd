"""Writing a zip that appears whole or not at all."""

import hashlib
import time
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from pipeline.export.whole_files import replacing
from pipeline.store.conversion import csv_from_arrow


@dataclass(frozen=True)
class Member:
    """A file in a zip."""

    path: str
    bytes: int
    sha256: str


@contextmanager
def new_zip(path: Path) -> Iterator[zipfile.ZipFile]:
    """Write beside ``path``, and take its place only when all is on the disk."""
    with replacing(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        yield archive


def add_member(archive: zipfile.ZipFile, path: str, content: Iterable[bytes]) -> Member:
    """Write a file of any size piece by piece."""
    entry = zipfile.ZipInfo(path, time.localtime()[:6])
    entry.compress_type = zipfile.ZIP_DEFLATED
    entry.external_attr = 0o644 << 16
    digest = hashlib.sha256()
    with archive.open(entry, "w", force_zip64=True) as member:
        for piece in content:
            digest.update(piece)
            member.write(piece)
    return Member(path, entry.file_size, digest.hexdigest())


def as_csv(names: list[str], batches: Iterable[pa.Table]) -> Iterator[bytes]:
    """Yield a CSV file piece by piece."""
    yield ",".join(names).encode() + b"\n"
    yield from map(csv_from_arrow, batches)
