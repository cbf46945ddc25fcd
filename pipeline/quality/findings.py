"""Turning doubtful records into findings."""

import pandas as pd

from schemas.results import FINDINGS


def warn(
    records: pd.DataFrame, code: str, column: str, message: "str | pd.Series[str]"
) -> pd.DataFrame:
    """Make a warning of each record, showing its value in one column."""
    if records.empty:
        return records
    values = records[column].astype("str")
    if records[column].dtype == "float64":
        values = values.str.removesuffix(".0")
    found = records.assign(
        column=column, value=values, severity="warning", code=code, message=message
    )
    return FINDINGS.conform(found)


def place(records: pd.DataFrame) -> "pd.Series[str]":
    """Say where each record stands, to point to it from a finding on another."""
    sheet = (" sheet " + records["sheet"]).fillna("")
    return records["file"] + sheet + " line " + records["line"].astype("str")
