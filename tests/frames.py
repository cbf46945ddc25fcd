"""Data frames as plain values, which compare simply and show well when they differ."""


def cells(frame, *columns):
    """List one column's values, or the tuples of several, with None for nulls and ISO dates."""
    plain = frame[list(columns)].copy()
    for name in plain.select_dtypes("datetime"):
        plain[name] = plain[name].dt.strftime("%Y-%m-%d")
    rows = plain.astype(object).where(plain.notna(), None).itertuples(index=False, name=None)
    return [row[0] if len(columns) == 1 else row for row in rows]


def content(frame):
    """List what records say, without where they came from."""
    return cells(frame, *frame.columns.drop(["file", "sheet", "line"]))


def found(loaded):
    """List the code and line of each finding."""
    return cells(loaded.findings, "code", "line")
