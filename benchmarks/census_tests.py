"""Size and power of the assumption tests for a series of samples."""

from collections import defaultdict

import numpy as np

from benchmarks import census_surveys as surveys
from benchmarks.closed_surveys import recapture_season
from benchmarks.multiple_sample import beta_chances, gamma_rates
from benchmarks.scoring import markdown_table, rejection_rate
from estimators import registry
from estimators.assumptions.closure_otis import closure_otis
from estimators.assumptions.closure_stanley_burnham import closure_stanley_burnham
from estimators.assumptions.cormack_catchability import cormack_catchability
from estimators.assumptions.dilution import chapman_sign, leslie_dilution
from estimators.assumptions.dispersion import dispersion
from estimators.assumptions.history_fit import history_fit
from estimators.assumptions.leslie_catchability import leslie_catchability
from estimators.assumptions.single_recapture_fit import single_recapture_fit
from estimators.assumptions.trap_response import marten_response, tanaka_response
from estimators.closed.frequencies.equal_catchability import truncated_binomial, truncated_poisson
from estimators.closed.frequencies.geometric import geometric_regression, truncated_geometric
from estimators.closed.frequencies.mixtures import beta_binomial, truncated_negative_binomial

SURVEYS = 1000
EFFECTS = {
    "none": {},
    "time": {"time": 0.5},
    "losses on capture": {"loss": 0.15},
    "trap-happy": {"response": 0.8},
    "trap-shy": {"response": -0.8},
    "individuals": {"individual": 0.8},
    "deaths": {"survival": 0.85},
    "arrivals": {"late": 0.5},
}
FUNCTIONS = (
    closure_otis,
    closure_stanley_burnham,
    chapman_sign,
    leslie_dilution,
    leslie_catchability,
    cormack_catchability,
    dispersion,
    history_fit,
    marten_response,
    tanaka_response,
)
TESTS = tuple(function.__name__ for function in FUNCTIONS)
SHOWN_COMPONENTS = ("time-adjusted", "with deaths")


def history_rates(abundance, capture, effect, repeats):
    """Return the share of six-occasion surveys in which each test rejects."""
    rng, rejections = np.random.default_rng(2), defaultdict(int)
    for _ in range(repeats):
        histories = surveys.changing_histories(rng, abundance, capture, 6, **EFFECTS[effect])
        season = recapture_season(histories)
        for test in (registry.apply(identifier, season) for identifier in TESTS):
            rejections[test.test] += test.verdict == "rejected"
            for part in test.components:
                if part.test in SHOWN_COMPONENTS:
                    rejections[f"{test.test} ({part.test})"] += part.verdict == "rejected"
    return {test: count / repeats for test, count in rejections.items()}


def fit_of(estimator, times_caught, occasions=1):
    return lambda rng: estimator(surveys.frequencies(times_caught(rng, 400), occasions)).fit


def geometric_fit(estimator):
    return lambda rng: estimator(surveys.geometric_frequencies(rng, 400, 0.4, 10)).fit


def mitra(survival):
    def test(rng):
        _, table = surveys.batch_census(rng, 2000, 150, 0.15, 4, survival=survival)
        return single_recapture_fit([150] * 4, table)

    return test


def like_animals(rng, size):
    return rng.binomial(10, 0.2, size)


def two_kinds(rng, size):
    return rng.binomial(10, rng.choice([0.1, 0.6], size))


# Each test under its own model, then a violation and the test under that.
FITS = {
    "truncated_binomial_fit": (
        fit_of(truncated_binomial, like_animals, 10),
        "p from Beta(2, 8)",
        fit_of(truncated_binomial, beta_chances(2, 8, 10), 10),
    ),
    "truncated_poisson_fit": (
        fit_of(truncated_poisson, lambda rng, size: rng.poisson(2, size)),
        "gamma rates, shape 2",
        fit_of(truncated_poisson, gamma_rates(2, 2)),
    ),
    "truncated_geometric_fit": (
        geometric_fit(truncated_geometric),
        "like animals",
        fit_of(truncated_geometric, like_animals, 10),
    ),
    "geometric_regression_fit": (
        geometric_fit(geometric_regression),
        "like animals",
        fit_of(geometric_regression, like_animals, 10),
    ),
    "truncated_negative_binomial_fit": (
        fit_of(truncated_negative_binomial, gamma_rates(2, 2)),
        "p 0.1 or 0.6",
        fit_of(truncated_negative_binomial, two_kinds, 10),
    ),
    "beta_binomial_fit": (
        fit_of(beta_binomial, beta_chances(2, 8, 10), 10),
        "p 0.1 or 0.6",
        fit_of(beta_binomial, two_kinds, 10),
    ),
    "single_recapture_fit": (mitra(1.0), "30% of marks die between catches", mitra(0.7)),
}


def fit_rate(test, repeats):
    rng = np.random.default_rng(3)
    return rejection_rate([test(rng) for _ in range(repeats)])


def main():
    for abundance, capture in ((150, 0.15), (500, 0.25)):
        rates = [history_rates(abundance, capture, effect, SURVEYS) for effect in EFFECTS]
        rows = [(test, *(f"{rate.get(test, 0):.1%}" for rate in rates)) for test in rates[0]]
        print(markdown_table((f"N {abundance}, p {capture}", *EFFECTS), rows), end="\n\n")
    rows = [
        (name, f"{fit_rate(sound, SURVEYS):.1%}", violation, f"{fit_rate(broken, SURVEYS):.1%}")
        for name, (sound, violation, broken) in FITS.items()
    ]
    print(markdown_table(("Test", "Size", "Violation", "Power"), rows))


if __name__ == "__main__":
    main()
