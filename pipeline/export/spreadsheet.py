"""CSV that a spreadsheet opens without running anything in it."""

import pandas as pd

_FORMULA = r"\s*[=+\-@]|\t"
_NUMBER = r"-[0-9]*\.?[0-9]+(?:[eE][+-]?[0-9]+)?"


def neutralised(frame: pd.DataFrame) -> pd.DataFrame:
    """Put an apostrophe before text that would be read as a formula. Numbers stay as they are."""
    safe = {}
    for name, cells in frame.items():
        if isinstance(cells.dtype, pd.StringDtype):
            # A bare carriage return would start a new row, and with it a new cell.
            text = cells.str.replace(r"\r\n?", "\n", regex=True)
            risky = text.str.match(f"(?:{_FORMULA})") & ~text.str.fullmatch(_NUMBER)
            safe[str(name)] = text.mask(risky, "'" + text) if risky.any() else text
    return frame.assign(**safe)


def csv_text(frame: pd.DataFrame, *, header: bool = True) -> str:
    """Write a table with every digit of its numbers, and empty cells for nulls."""
    return neutralised(frame).to_csv(index=False, header=header, lineterminator="\n")
