"""What tells files apart: name, checksum and time of change."""

import hashlib
import os
import stat
import unicodedata
from datetime import datetime
from pathlib import Path

from pipeline.errors import DataError
from pipeline.readers.limits import MAX_FILE_BYTES


def stored_name(path: Path) -> str:
    """Return a file's name as valid text, composed alike on every system."""
    return unicodedata.normalize("NFC", os.fsencode(path.name).decode(errors="replace"))


def same_name(one: str, other: str) -> bool:
    """Compare names as Windows and macOS do."""
    return one.casefold() == other.casefold()


def touched_since(path: Path, moment: datetime) -> bool:
    """Say whether a file was written or put in its place after a moment, to the second."""
    try:
        status = path.stat()
    except OSError:
        return False
    return int(max(status.st_mtime, status.st_ctime)) > moment.timestamp()


def checksum(path: Path) -> str:
    """Return a file's SHA-256. One that is too large is refused without being read."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise DataError(f"{path} is not a file. Name the survey files themselves.")
        if status.st_size > MAX_FILE_BYTES:
            raise DataError(
                f"{path} has {status.st_size:,} bytes, and the limit is {MAX_FILE_BYTES:,}. "
                "Split it, for example by year."
            )
        with path.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}. Check the name and its permissions.") from None
