"""A population's catch by size class or sex, and without the fish under a minimum length."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from estimators.counts import BoolArray
from pipeline.config.analysis import Analysis

UNKNOWN = "unknown"


def with_one_sex_each(catch: pd.DataFrame) -> pd.DataFrame:
    """Give all captures of an animal the sex first recorded, so that no history is split."""
    known = catch[(catch["animal"] >= 0) & catch["sex"].notna()]
    if known.empty:
        return catch
    in_time = known.sort_values(["date", "season", "occasion", "sex"])
    sexes = catch["animal"].map(in_time.groupby("animal")["sex"].first())
    return catch.assign(sex=sexes.fillna(catch["sex"]))


def long_enough(catch: pd.DataFrame, min_length: float) -> BoolArray:
    """Mark the fish that are not known to be under the minimum length."""
    return ~(_season_length(catch) < min_length).to_numpy()


def strata(catch: pd.DataFrame, settings: Analysis) -> Iterator[tuple[str, BoolArray]]:
    """Yield the name and the rows of each stratum that has any catch."""
    if settings.strata is None:
        return
    if settings.strata == "sex":
        classes = catch["sex"].fillna(UNKNOWN).to_numpy(dtype=np.str_)
        names = sorted(set(classes))
    else:
        names = [*_size_class_names(settings.size_classes), UNKNOWN]
        length = _season_length(catch).to_numpy()
        index = np.where(np.isnan(length), -1, np.digitize(length, settings.size_classes))
        classes = np.array(names)[index]
    for name in names:
        if catch["count"][classes == name].any():
            yield str(name), classes == name


def _size_class_names(bounds: tuple[float, ...]) -> list[str]:
    middle = [f"{lower:g} to under {upper:g} mm" for lower, upper in pairwise(bounds)]
    return [f"under {bounds[0]:g} mm", *middle, f"{bounds[-1]:g} mm and over"]


def _season_length(catch: pd.DataFrame) -> "pd.Series[float]":
    """Return one length a season for each animal, so that none moves across a bound.

    It is the length at first capture: a mean would sort fish by how often they were caught.
    """
    tagged = catch[catch["animal"] >= 0].sort_values(["date", "occasion", "length"])
    first = tagged.groupby(["animal", "season"])["length"].transform("first")
    return first.reindex(catch.index).fillna(catch["length"])
