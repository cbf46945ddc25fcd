"""The recommended rows of a population: its series, and what follows from each abundance."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.derived.biomass import biomass
from estimators.derived.density import density_per_hectare, density_per_km
from estimators.derived.scaling import scaled
from estimators.derived.total import sum_strata
from estimators.recommendation.alerts import alerts
from estimators.recommendation.series import recommend_series
from estimators.results import Counted, Estimate, Result, Status
from estimators.samples import OpenSample, Season
from pipeline.analysis.methods import RECOMMENDED, doubted, isolated
from pipeline.analysis.rows import Rows
from pipeline.samples.doubts import Doubt
from pipeline.samples.population import Population
from pipeline.samples.survey import Survey


def total_of_strata(pooled: Estimate | None, *strata: Estimate | None) -> Estimate | None:
    """Add up a season's strata, which differ in catchability; else fall back on the pooled figure.

    A stratum with no catch is None.
    """
    parts = [part for part in strata if part is not None]
    if pooled is None or len(parts) < 2:
        return pooled
    if all(part.value is not None and part.upper is not None for part in parts):
        return replace(sum_strata(parts), model="sum_of_strata")
    if pooled.value is None:
        return pooled
    return pooled.flagged(
        Status.CAUTION,
        "The strata are pooled, as one has too few fish for an estimate of its own. "
        "This runs low if they are not caught alike.",
    )


def add_series(
    population: Population,
    survey: Survey,
    closed: Sequence[Estimate | None],
    site: "pd.Series[float] | None",
    rows: Rows,
) -> None:
    """Add the figures to quote for every season, and the alerts that they raise."""
    periods, settings = survey.across_seasons, population.settings
    # Should the series break, each season keeps its own figure.
    series = Result(
        RECOMMENDED,
        tuple(replace(own, occasion=at) for at, own in enumerate(closed, 1) if own is not None),
    )
    with isolated(RECOMMENDED, rows):
        series = recommend_series(periods, closed)
        for alert, period, message in alerts(
            series,
            decline=settings.decline_alert,
            target=settings.target_abundance,
            max_cv=settings.max_cv,
        ):
            season = None if period is None else periods.labels[period - 1]
            rows.of_season(season).add("alerts", str(alert), message)
    rows.add_result(series)
    for abundance in series.select("abundance"):
        if abundance.value is not None and abundance.occasion is not None:
            with isolated(RECOMMENDED, rows):
                for estimate in _following(
                    abundance, periods.seasons[abundance.occasion - 1], site
                ):
                    rows.add_estimate(RECOMMENDED, estimate)


def add_within_season_series(occasions: OpenSample, doubts: Sequence[Doubt], rows: Rows) -> None:
    """Add the figures to quote for each occasion of a season that is open."""
    with isolated(RECOMMENDED, rows):
        for estimate in recommend_series(occasions, [None] * occasions.periods).estimates:
            rows.add_estimate(RECOMMENDED, doubted(estimate, doubts))


def _following(
    abundance: Estimate, season: Season, site: "pd.Series[float] | None"
) -> Iterator[Estimate]:
    if (fraction := season.options.catchable_fraction) < 1:
        total = replace(scaled(abundance, 1 / fraction), quantity="total_abundance", note="")
        yield total.flagged(Status.OK, f"Takes the gear to reach {fraction:.0%} of the population.")
    if season.catch_unit is not None:
        return
    if site is not None:
        for size, density in (("length_m", density_per_km), ("area_m2", density_per_hectare)):
            if (covered := site[size] * season.proportion_sampled) > 0:
                yield density(abundance, covered)
    if (captures := season.captures) is not None:
        fish = ~captures.recaptured
        if abundance.counted is Counted.TAGGABLE:
            fish &= captures.animal >= 0
        if not np.isnan(captures.weight[fish]).all():
            weights, counts = captures.weight[fish], captures.count[fish]
            yield biomass(abundance, weights, counts, lengths=captures.length[fish])
