"""Writing a file that appears whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pipeline.errors import MarkrecapError


@contextmanager
def writing_to(place: Path) -> Iterator[None]:
    """Turn a failure to write into a message that names the place and the remedy."""
    try:
        yield
    except OSError as error:
        raise MarkrecapError(
            f"Cannot write {place}: {error.strerror or error}. Choose a place that has room and "
            "that you may write to, and close any program that has its files open."
        ) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write, which takes the place of ``path`` once it is complete."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    with writing_to(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            yield partial
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            with suppress(OSError):
                partial.unlink()
