"""All the checks across records."""

import pandas as pd

from pipeline.quality.life_histories import check_life_histories
from pipeline.quality.sampling import check_sampling
from pipeline.quality.typing_slips import check_lengths, check_tag_formats
from pipeline.records import Records
from schemas.results import FINDINGS


def check_records(records: Records) -> pd.DataFrame:
    """Find the records that contradict one another, as rows of the findings table.

    Give it whole sites, with any captures elsewhere that share their tags.
    """
    captures = records.captures.reset_index(drop=True)
    found = FINDINGS.concat(
        [
            *check_life_histories(captures),
            *check_tag_formats(captures),
            *check_lengths(captures),
            *check_sampling(records),
        ]
    )
    return found.sort_values(["file", "sheet", "line", "code"], kind="stable", ignore_index=True)
