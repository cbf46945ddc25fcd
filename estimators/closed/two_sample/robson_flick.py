"""Robson and Flick's estimate, which leaves recruits out of the second sample by their length."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from estimators.closed.two_sample.classes import (
    count_all,
    current_lengths,
    length_codes,
    two_sample_counts,
)
from estimators.closed.two_sample.recruits import ByLength, steps
from estimators.closed.two_sample.study import EXACT, KEPT, Study
from estimators.counts import as_amounts
from estimators.grading import not_estimable
from estimators.registry import Family, Method, register, require, require_captures
from estimators.results import Result, Status
from estimators.samples import Design, Season

# A step this unlikely is taken to hold recruits. It is lenient, since recruits that are left in
# bias the estimate, while older animals that are left out only cost precision.
_STEP_ALPHA = 0.2


def robson_flick(
    marked: int,
    recaptured_lengths: ArrayLike,
    unmarked_lengths: ArrayLike,
    *,
    recruit_length: float | None = None,
    removed: int = 0,
    level: float = 0.95,
) -> Result:
    """Estimate abundance at marking, without later recruits (Nyangoma 1991, eq. 3.42-3.48).

    Parameters
    ----------
    marked, removed
        As in `chapman`.
    recaptured_lengths, unmarked_lengths
        The length of each marked and each unmarked animal of the second sample.
    recruit_length
        The greatest length that a recruit can have by the second sample. By default it is found
        by testing, from the shortest animals up, where the unmarked cease to be in surplus.

    Returns
    -------
    Result
        It is not estimable if no recapture is longer than the recruits.
    """
    sample = ByLength.of(recaptured_lengths, "unmarked_lengths", unmarked_lengths)
    recaptured = int(sample.recaptured.sum())
    study = Study.of(marked, recaptured + sample.others.sum(), recaptured, removed)
    if recruit_length is None:
        cut = _longest_recruit(sample)
    else:
        cut = float(as_amounts("recruit_length", recruit_length, ndim=0))
    older = sample.longer_than(cut)
    return _estimate(study, int(older.recaptured.sum()), int(older.others.sum()), cut, level)


def _longest_recruit(sample: ByLength) -> float:
    """Return the end of the first step that shows no surplus; it may still hide a few recruits."""
    return next((step.length for step in steps(sample) if step.p_value >= _STEP_ALPHA), np.inf)


def _estimate(study: Study, recaptured: int, unmarked: int, cut: float, level: float) -> Result:
    older = replace(study, caught=recaptured + unmarked, recaptured=recaptured)
    if not recaptured:
        reason = "No recaptured animal is longer than those that may be recruits."
        lower = max(study.marked, study.known) + study.removed
        return not_estimable("robson_flick", reason, level=level, lower=lower)
    estimate = older.abundance(*older.chapman, older.exact_limits(level), EXACT, level)
    basis = f"Abundance at marking, from the {older.caught:,} animals of the second sample longer"
    note = f"{basis} than {cut:g}. {estimate.note}".strip()
    estimate = replace(estimate, note=note)
    if study.known > study.marked:
        note = "If those released unmarked were too short to mark, their like are not counted."
        estimate = estimate.flagged(Status.CAUTION, note)
    return Result("robson_flick", (estimate,))


@register(
    Method(
        identifier="robson_flick",
        name="Robson-Flick",
        family=Family.TWO_SAMPLE,
        formula="N = (M + 1)(n + 1) / (m + 1) - 1, with all M marks but only the n animals and m "
        "recaptures of the second sample that are longer than any recruit. That length is "
        "`recruit_length` or, working up from the shortest in steps of 1, 2, 3 and more "
        "recaptures, the end of the first step without a surplus of unmarked (p of 0.2 or more).",
        needs="Two occasions, with lengths on the second.",
        assumptions=(
            "The first sample is random with respect to length.",
            "Recruits are shorter than most of the animals that were there at marking.",
            KEPT,
        ),
        citation="Robson and Flick (1965), as given in Nyangoma (1991), eq. 3.42-3.48",
        verified="Nyangoma's tail probabilities by enumeration, and simulation.",
        limits="The interval takes the length as known. Where recruits overlap the older animals "
        "widely some are left in, and the estimate is too high. If the first sample favoured "
        "long animals, it is too low: the short ones are mistaken for recruits.",
        designs=(Design.RECAPTURE,),
    )
)
def _apply_robson_flick(season: Season) -> Result:
    study, captures = Study.from_season(season), require_captures(season)
    _, recaptured, unmarked = two_sample_counts(captures)
    lengths = current_lengths(captures)
    sample = ByLength.tally(lengths, recaptured, unmarked)
    require(len(sample.lengths) > 1, "Needs the lengths of the second sample.")
    cut = season.options.recruit_length or _longest_recruit(sample)
    longer = length_codes(lengths, np.nextafter([cut], np.inf))
    found, others = (int(count_all(longer, n, 2, "length")[1]) for n in (recaptured, unmarked))
    return _estimate(study, found, others, cut, season.options.level)
