"""Columns as NumPy arrays. On one season's few rows, pandas costs many times the work itself."""

import numpy as np
import pandas as pd

from estimators.counts import FloatArray, TextArray


def as_text(column: "pd.Series[str]") -> TextArray:
    """Return text with "" for null."""
    return column.to_numpy(dtype=np.str_, na_value="")


def as_days(column: "pd.Series[pd.Timestamp]") -> FloatArray:
    """Return days since 1970, with NaN for null."""
    return np.asarray((column.to_numpy() - np.datetime64(0, "D")) / np.timedelta64(1, "D"))


def first_known(column: "pd.Series[str]") -> str | None:
    """Return the first value that is not null, if there is one."""
    known = column.array.dropna()
    return str(known[0]) if len(known) else None
