"""Where commands write: results to standard output, progress and warnings to standard error."""

import re
import sys

# Users' text must not be able to steer the terminal.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def show(result: str) -> None:
    """Print a result."""
    print(_CONTROL.sub("\N{REPLACEMENT CHARACTER}", result))


def tell(progress: str) -> None:
    """Print progress or a warning."""
    print(_CONTROL.sub("\N{REPLACEMENT CHARACTER}", progress), file=sys.stderr, flush=True)
