"""Result tables as JSON."""

from typing import Any

import pandas as pd

from reports.rows import rows_of


def json_rows(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Return one mapping for each row, with None for what is missing and dates as ISO text."""
    return [vars(row) for row in rows_of(frame)]
