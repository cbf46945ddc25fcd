"""The order in time of seasons and occasions that have no dates."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_TIMES_OF_YEAR = ("spring", "summer", "autumn", "fall", "winter")


def natural_rank(labels: "pd.Series[str]") -> NDArray[np.int64]:
    """Rank labels so that 2 comes before 10, and spring before autumn."""
    codes, distinct = pd.factorize(labels)
    ranked = {label: rank for rank, label in enumerate(sorted(distinct, key=_natural_key))}
    return np.array([*(ranked[label] for label in distinct), -1], dtype=np.int64)[codes]


def _natural_key(label: str) -> tuple[list[int], int, str]:
    named = [at for at, name in enumerate(_TIMES_OF_YEAR) if name in label.lower()]
    return [int(digits) for digits in re.findall(r"\d{1,18}", label)], min(named, default=0), label
