"""Ingested files, kept whole and compressed under their SHA-256."""

import gzip
import hashlib
import zlib
from collections.abc import Iterator
from typing import IO

from pipeline.errors import DataError, MarkrecapError
from pipeline.store.database import Database

_CHUNK_BYTES = 4 * 2**20


class Originals:
    """Each chunk is a gzip member, so a file's chunks joined end to end are one gzip file."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, sha256: str, size: int, content: IO[bytes]) -> None:
        """Keep a file unless it is kept already. DataError says that it is not as announced."""
        database = self._database
        with database.transaction():
            if database.value("SELECT 1 FROM originals WHERE sha256 = :sha256", sha256=sha256):
                return
            database.insert("originals", sha256=sha256, bytes=size)
            digest = hashlib.sha256()
            for number, chunk in enumerate(iter(lambda: content.read(_CHUNK_BYTES), b""), 1):
                digest.update(chunk)
                packed = gzip.compress(chunk, compresslevel=3, mtime=0)
                database.insert("original_chunks", sha256=sha256, chunk=number, gzip=packed)
            if digest.hexdigest() != sha256:
                raise DataError(f"The content of the file with checksum {sha256} has changed.")

    def content(self, sha256: str) -> Iterator[bytes]:
        """Yield a file piece by piece, and raise MarkrecapError if it is not what was stored."""
        digest = hashlib.sha256()
        number = 1
        while packed := self._database.value(
            "SELECT gzip FROM original_chunks WHERE sha256 = :sha256 AND chunk = :number",
            sha256=sha256,
            number=number,
        ):
            try:
                chunk = gzip.decompress(packed)
            except (OSError, EOFError, zlib.error):
                break
            digest.update(chunk)
            number += 1
            yield chunk
        if digest.hexdigest() != sha256:
            raise MarkrecapError(
                f"The original {sha256} in {self._database.location} is damaged. "
                "Restore a backup or an archive."
            )
