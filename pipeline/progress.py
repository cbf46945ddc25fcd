"""Progress as plain lines, which read as well in a log as on a terminal."""

import time
from collections.abc import Callable

Say = Callable[[str], None]

_SECONDS_BETWEEN_LINES = 3.0


def counter(verb: str, say: Say) -> Callable[[int, int], None]:
    """Return a callback that says now and then how many populations are done."""
    last = time.monotonic()

    def count(done: int, total: int) -> None:
        nonlocal last
        if done < total and time.monotonic() - last >= _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            say(f"{verb} {done:,} of {total:,} populations")

    return count
