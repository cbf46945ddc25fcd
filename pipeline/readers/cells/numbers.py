"""Numbers, with a decimal point or comma and any separator of thousands."""

import math
import re
import unicodedata
from collections.abc import Iterable

from pipeline.readers.cells.codes import CellError

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' \u2019])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_DECIMAL = re.compile(r"[-+]?(?:[\d.,' ]*\d)?([.,])\d+")


def find_decimal_mark(texts: Iterable[str]) -> str | None:
    """Return the decimal mark that some numbers prove, if they agree."""
    marks = {
        found[1]
        for text in texts
        if (found := _DECIMAL.fullmatch(text))
        and not _AMBIGUOUS.fullmatch(text)
        and text.count(found[1]) == 1
    }
    return marks.pop() if len(marks) == 1 else None


def parse_number(text: str, decimal: str | None, point_by_default: bool = True) -> float:
    """Read a number. ``decimal`` matters only where 1,234 or 1.234 could be read in two ways."""
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").lstrip("'")
    if found := _AMBIGUOUS.fullmatch(text):
        if decimal is None and not (point_by_default and found[1] == "."):
            raise CellError(
                "ambiguous_number",
                'The mark could part thousands or decimals. Set decimal = "." or decimal = ",".',
            )
        text = text.replace(found[1], "." if found[1] == (decimal or ".") else "")
    elif found := _GROUPED.fullmatch(text):
        text = text.replace(found[1], "")
    text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text) or not math.isfinite(number := float(text)):
        raise CellError(
            "not_a_number",
            "This is not a number. Correct it, or list it in `missing` if it means no value.",
        )
    return number
