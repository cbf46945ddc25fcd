"""The samples that open methods take: a population's seasons, or one season's occasions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.counts import FloatArray, IntArray
from estimators.histories import Histories, Tallies
from estimators.results import Counted
from estimators.samples import Design, OpenSample
from pipeline.samples.columns import as_text
from pipeline.samples.individuals import is_taggable, link_histories
from pipeline.samples.marks import LOSSES
from pipeline.samples.seasons import SeasonSample


def across_occasions(sample: SeasonSample, intervals: Sequence[float] | None) -> OpenSample:
    """Treat a season's occasions as periods between which the population is open."""
    season, labels = sample.season, sample.visit.occasions.labels
    periods = OpenSample(
        labels, np.arange(1.0, len(labels) + 1), "interval", options=season.options
    )
    if intervals is not None and len(intervals) == len(labels) - 1:
        periods = replace(periods, times=np.cumsum([0.0, *intervals]))
    elif season.days is not None and (np.diff(season.days) > 0).all():
        periods = replace(periods, times=season.days, time_unit="day")
    if season.histories is not None:
        return _with_histories(periods, season.histories, season.histories_count)
    if sample.marking is None:
        return periods
    marks = _trellis(sample, "mark_occasion", labels, sample.marking.captures.occasion)
    unexplained = sample.marking.captures.recaptured & (sample.marking.captures.mark_occasion < 0)
    if unexplained.any() and season.tallies is not None:
        marks = _trellis_of_one_release(season.tallies)
    return replace(periods, tallies=season.tallies, batch_recaptures=marks)


def across_seasons(
    periods: OpenSample, samples: Sequence[SeasonSample], min_tag_length: float
) -> OpenSample:
    """Add to a population's seasons whatever links them: tags, or batch marks that last."""
    periods = replace(periods, seasons=tuple(sample.season for sample in samples))
    steps = [sample.visit.occasions.index for sample in samples]
    catch = pd.concat(sample.visit.catch for sample in samples).assign(
        period=np.repeat(np.arange(len(steps)), [len(step) for step in steps]),
        step=np.concatenate(steps),
    )
    catch = catch[catch["count"] > 0].sort_values(["period", "step"], kind="stable")
    tagged = catch[catch["animal"] >= 0]
    # Histories that are listed season by season name no animal twice.
    listed_apart = (tagged["table"] == "histories").all() and not (
        tagged.groupby("animal")["period"].nunique() > 1
    ).any()
    if len(samples) < 2 or any(sample.season.catch_unit for sample in samples):
        return periods
    if tagged.empty or listed_apart:
        return _with_batch_marks(periods, samples)
    return _with_tags(periods, samples, catch, min_tag_length)


def _with_tags(
    periods: OpenSample, samples: Sequence[SeasonSample], catch: pd.DataFrame, min_tag_length: float
) -> OpenSample:
    animal, count = catch["animal"].to_numpy(), catch["count"].to_numpy(dtype=np.int64)
    period, length = catch["period"].to_numpy(), catch["length"].to_numpy()
    lost, sex = catch["fate"].isin(LOSSES).to_numpy(), as_text(catch["sex"])
    taggable = is_taggable(animal, length, min_tag_length)
    sizes = np.array([sample.season.occasions for sample in samples])
    # Removal passes hold fish back for a while; only a death or a loss for good ends a history.
    held = np.array([sample.season.design is Design.REMOVAL for sample in samples])[period]
    followed = (animal >= 0) | (taggable & lost & ~held)

    def link(step: IntArray, steps: int, keep: "np.ndarray") -> Histories:
        return link_histories(
            animal[keep],
            step[keep],
            steps,
            count=count[keep],
            removed=lost[keep],
            sex=sex[keep],
            length=length[keep],
        )

    histories = link(period, len(samples), followed)
    counted = Counted.ALL if followed.all() else Counted.TAGGABLE
    missed = np.bincount(period, count * (taggable & ~followed), len(samples))
    occasion_histories = None
    if not held.any() and sizes.max() > 1:
        step = catch["step"].to_numpy()
        offset = (np.cumsum(sizes) - sizes)[period]
        occasion_histories = link(offset + step, int(sizes.sum()), followed & (step >= 0))
    return replace(
        _with_histories(periods, histories, counted),
        tagged_share=_share(histories.tallies.unmarked, missed),
        occasion_histories=occasion_histories,
    )


def _share(tagged: IntArray, missed: "np.ndarray") -> FloatArray:
    return np.asarray(np.where(missed > 0, tagged / np.maximum(tagged + missed, 1), 1.0))


def _with_histories(periods: OpenSample, histories: Histories, counted: Counted) -> OpenSample:
    distinct = histories.distinct
    together = (distinct.caught.T * distinct.freq.astype(float)) @ distinct.caught
    return replace(
        periods,
        tallies=histories.tallies,
        histories=histories,
        batch_recaptures=np.triu(together, 1).astype(np.int64),
        counted=counted,
    )


def _with_batch_marks(periods: OpenSample, samples: Sequence[SeasonSample]) -> OpenSample:
    """Count each season's distinct fish and the older marks among them, if any are recorded."""
    rows, marks, explained = [], np.zeros((len(samples),) * 2, dtype=np.int64), True
    for at, sample in enumerate(samples):
        if sample.marking is None:
            return periods
        captures, carried = sample.marking.captures, sample.marking.carried
        new = captures.count * ~captures.recaptured
        marked = new @ ((captures.released | carried) & ~captures.removed)
        lost_later = captures.count @ (captures.recaptured & captures.removed)
        rows.append(
            (new.sum(), new @ carried, marked - lost_later, captures.count @ captures.removed)
        )
        seen = _trellis(sample, "mark_season", periods.labels, np.full(len(new), at), new)
        marks += seen
        explained &= bool(seen.sum() >= new @ carried)
    tallies = Tallies(*np.array(rows, dtype=np.int64).T)
    if not tallies.recaptured.any() or (tallies.recaptured > tallies.marks_at_large).any():
        return periods
    recaptures = marks if explained else _trellis_of_one_release(tallies)
    return replace(periods, tallies=tallies, batch_recaptures=recaptures)


def _trellis(
    sample: SeasonSample,
    column: str,
    labels: Sequence[str],
    period: IntArray,
    count: IntArray | None = None,
) -> IntArray:
    """Count the batch marks that a column lists, by when they were given and when seen."""
    assert sample.marking is not None
    count = sample.marking.captures.count if count is None else count
    position = {label.casefold(): at for at, label in enumerate(labels)}
    listed = as_text(sample.visit.catch[column].iloc[sample.marking.rows])
    marks = np.zeros((len(labels), len(labels)), dtype=np.int64)
    for entry in np.flatnonzero(listed != ""):
        for mark in str(listed[entry]).casefold().split(";"):
            if position.get(mark, len(labels)) < period[entry]:
                marks[position[mark], period[entry]] += count[entry]
    return marks


def _trellis_of_one_release(tallies: Tallies) -> IntArray | None:
    """Marks that do not say when they were given still do, if all were given at one time."""
    releases = np.flatnonzero((tallies.released > tallies.recaptured)[:-1])
    if len(releases) != 1:
        return None
    marks = np.zeros((tallies.occasions,) * 2, dtype=np.int64)
    marks[releases[0]] = tallies.recaptured
    return marks
