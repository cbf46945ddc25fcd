"""Turning doubtful records into findings."""

import pandas as pd

from schemas.results import FINDINGS


def warn(
    records: pd.DataFrame, code: str, column: str | None, message: "str | pd.Series[str]"
) -> pd.DataFrame:
    """Make a warning of each record, showing its value in one column."""
    if records.empty:
        return records
    found = records.assign(severity="warning", code=code, message=message)
    if column is not None:
        values = records[column].astype("str")
        if records[column].dtype == "float64":
            values = values.str.removesuffix(".0")
        found = found.assign(column=column, value=values)
    return FINDINGS.conform(found)


def place(records: pd.DataFrame) -> "pd.Series[str]":
    """Say where each record stands, to point to it from a finding on another."""
    sheet = (" sheet " + records["sheet"]).fillna("")
    return records["file"] + sheet + " line " + records["line"].astype("str")
