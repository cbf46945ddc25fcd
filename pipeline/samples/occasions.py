"""Which occasions a season had, in what order, and with what effort."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.counts import FloatArray, IntArray
from estimators.results import Status
from estimators.samples import Design
from pipeline.records import occasion_labels
from pipeline.samples.doubts import Doubt
from pipeline.samples.ordering import order_occasions
from pipeline.samples.passes import pass_number

# Leaving out more of the catch than this matters to an estimate.
_UNPLACED_SHARE = 0.05
# One pass does not take longer than this, nor does a population stay closed for longer.
_LONGEST_PASS_DAYS = 45
_LONGEST_SEASON_DAYS = 120
_NAME_SEASONS = "Give each visit its own season, by a column or by named months."


@dataclass(frozen=True)
class Occasions:
    """A season's occasions. ``index`` places each row of its catch, or is -1 where it cannot."""

    labels: tuple[str, ...]
    index: IntArray
    effort: FloatArray | None
    days: FloatArray | None
    doubts: tuple[Doubt, ...]


def find_occasions(
    catch: pd.DataFrame, effort: pd.DataFrame, design: Design, passes: int | None
) -> Occasions:
    """Combine a season's catch with its effort rows, or else with the site's number of passes."""
    named = catch["occasion"].notna().any()
    by_row = catch["occasion"] if named else occasion_labels(catch)
    effort = effort.assign(occasion=_effort_labels(effort, catch, named=bool(named)))
    effort = effort[effort["occasion"].notna() & (effort["effort"] != 0)]
    known = pd.concat([catch[["date", "effort"]].assign(occasion=by_row), effort])
    by_occasion = known.groupby("occasion", sort=False)
    dates = by_occasion["date"].median().dropna().to_dict()
    labels = order_occasions([str(label) for label in known["occasion"].dropna().unique()], dates)
    if design is Design.REMOVAL and all(pass_number(label) for label in labels):
        labels = _all_passes(labels, None if len(effort) else passes)
    labels = labels or ["1"]

    index = np.asarray(pd.Index(labels).get_indexer(pd.Index(by_row)), dtype=np.int64)
    if len(labels) == 1:
        index[by_row.isna().to_numpy()] = 0
    amounts = _effort_amounts(catch.assign(occasion=by_row), effort).reindex(labels)
    days = None
    if set(labels) <= set(dates):
        days = np.array([(dates[label] - dates[labels[0]]).days for label in labels], dtype=float)
    doubts = (_unplaced(catch, index), _too_long(catch, index, design, len(labels)))
    return Occasions(
        tuple(labels),
        index,
        amounts.to_numpy(dtype=float) if (amounts > 0).all() else None,
        days,
        tuple(doubt for doubt in doubts if doubt),
    )


def _effort_labels(effort: pd.DataFrame, catch: pd.DataFrame, *, named: bool) -> "pd.Series[str]":
    """Name the effort rows' occasions as the catch names its own."""
    if not named and catch["date"].notna().any():
        return effort["date"].dt.strftime("%Y-%m-%d")
    if named and effort["occasion"].isna().all():
        on_date = catch.dropna(subset=["occasion"]).groupby("date")["occasion"]
        return effort["date"].map(on_date.first()[on_date.nunique() == 1]).astype("str")
    return occasion_labels(effort)


def _all_passes(labels: list[str], passes: int | None) -> list[str]:
    """Passes are numbered without gaps, so a missing number is a pass that caught nothing."""
    by_number = {int(label): label for label in labels}
    if not by_number:
        return labels
    first = 1 if passes else min(by_number)
    last = passes or max(by_number)
    return [by_number.get(number, str(number)) for number in range(first, last + 1)]


def _effort_amounts(catch: pd.DataFrame, effort: pd.DataFrame) -> "pd.Series[float]":
    if effort["effort"].notna().any():
        return effort.groupby("occasion")["effort"].sum(min_count=1)
    # Rows for each sex repeat their occasion's effort, while those of subareas add up.
    tallied = catch.dropna(subset=["effort"]).fillna({"sex": ""})
    return tallied.groupby(["occasion", "sex"])["effort"].sum().groupby("occasion").max()


def _unplaced(catch: pd.DataFrame, index: IntArray) -> Doubt | None:
    count = catch["count"].to_numpy()
    unplaced = count[index < 0].sum()
    if not unplaced:
        return None
    return Doubt(
        "no_occasion",
        f"{unplaced:,.0f} of the {count.sum():,.0f} fish caught have no occasion, or a pass that "
        "does not seem to have been made, and are left out of this season's closed estimates. "
        "Fill in the occasion, or list the passes in an effort table.",
        Status.CAUTION if unplaced > _UNPLACED_SHARE * count.sum() else Status.OK,
    )


def _too_long(catch: pd.DataFrame, index: IntArray, design: Design, occasions: int) -> Doubt | None:
    if occasions < 2 or design in (Design.OPEN, Design.COUNT):
        return None
    if design is Design.REMOVAL and (days := _span(catch["date"][index == 0])) > _LONGEST_PASS_DAYS:
        return Doubt(
            "season_too_long",
            f"The first pass is spread over {days} days, so it seems to pool several visits and "
            f"count fish more than once. {_NAME_SEASONS}",
            Status.UNRELIABLE,
        )
    if (days := _span(catch["date"])) > _LONGEST_SEASON_DAYS:
        return Doubt(
            "season_too_long",
            f"Sampling is spread over {days} days, too long to take the population as closed. "
            f"{_NAME_SEASONS}",
            Status.CAUTION,
        )
    return None


def _span(dates: "pd.Series[pd.Timestamp]") -> int:
    """Return the days over which the catch was made, but for a few mistyped dates."""
    days = np.sort(dates.dropna().to_numpy(dtype="datetime64[D]").astype(np.int64))
    trim = len(days) // 20
    return int(days[-1 - trim] - days[trim]) if len(days) else 0
