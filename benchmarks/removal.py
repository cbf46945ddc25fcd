"""Bias and coverage of the removal estimators, and size and power of their test."""

import argparse
from functools import partial

import numpy as np

from benchmarks.scoring import markdown_table, rejection_rate, score
from estimators.assumptions.removal import removal_fit
from estimators.closed.removal.depletion import delury, leslie
from estimators.closed.removal.equal_effort import carle_strub, two_pass, zippin

# Abundance, capture probability and passes.
EQUAL_EFFORT = [
    (8, 0.5, 3),
    (15, 0.6, 2),
    (20, 0.4, 3),
    (50, 0.7, 3),
    (100, 0.3, 3),
    (100, 0.6, 2),
    (200, 0.5, 3),
    (1000, 0.4, 2),
    (1000, 0.2, 5),
]
VARYING_EFFORT = [(200, 0.5, 3), (300, 0.3, 5), (1000, 0.1, 10), (10_000, 0.03, 30)]
REGRESSIONS = {
    "leslie": leslie,
    "leslie, ricker": partial(leslie, ricker=True),
    "delury": delury,
    "delury, ricker": partial(delury, ricker=True),
}


def removal_catches(rng, abundance, captures):
    """Simulate the catch of passes with these capture probabilities."""
    present = np.cumprod(np.r_[1, 1 - np.asarray(captures)])
    return rng.multinomial(abundance, np.r_[-np.diff(present), present[-1]])[:-1]


def equal_effort_results(rng, estimator, abundance, capture, passes, surveys):
    return [estimator(removal_catches(rng, abundance, [capture] * passes)) for _ in range(surveys)]


def varying_effort_results(rng, estimator, abundance, capture, passes, surveys):
    """Effort varies between a half and one and a half of the unit that takes ``capture``."""
    efforts = rng.uniform(0.5, 1.5, (surveys, passes))
    return [estimator(removal_catches(rng, abundance, 1 - (1 - capture) ** f), f) for f in efforts]


def fit_rejections(rng, abundance, captures, surveys):
    catches = (removal_catches(rng, abundance, captures) for _ in range(surveys))
    return rejection_rate([removal_fit(series) for series in catches])


def _row(name, case, results):
    scored = score(results, case[0])
    estimated = [result for result in results if result.value is not None]
    median = np.median([result.value for result in estimated]) / case[0] - 1
    return [
        name,
        *case,
        f"{scored.estimable:.1%}",
        f"{scored.bias:+.1%}",
        f"{median:+.1%}",
        f"{scored.coverage / scored.estimable:.1%}",
        f"{np.mean([result.upper is None for result in estimated]):.0%}",
    ]


def estimator_table(surveys):
    rows = []
    for seed, case in enumerate(EQUAL_EFFORT):
        for estimator in [zippin, carle_strub, two_pass][: 3 if case[2] == 2 else 2]:
            results = equal_effort_results(np.random.default_rng(seed), estimator, *case, surveys)
            rows.append(_row(estimator.__name__, case, results))
    for seed, case in enumerate(VARYING_EFFORT):
        for name, estimator in REGRESSIONS.items():
            results = varying_effort_results(np.random.default_rng(seed), estimator, *case, surveys)
            rows.append(_row(name, case, results))
    header = ["Method", "N", "p", "Passes", "Estimable", "Bias", "Median bias", "Coverage"]
    return markdown_table([*header, "No upper limit"], rows)


def fit_table(surveys):
    rng = np.random.default_rng(1)
    sizes = (30, 100, 500)
    rows = [
        [", ".join(map(str, captures))]
        + [f"{fit_rejections(rng, abundance, captures, surveys):.1%}" for abundance in sizes]
        for captures in ([0.5] * 3, [0.7] * 4, [0.2] * 8, [0.6, 0.3, 0.3], [0.6, 0.3, 0.3, 0.3])
    ]
    return markdown_table(["p by pass", *(f"Rejected, N = {size}" for size in sizes)], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", type=int, default=2000)
    count = parser.parse_args().surveys
    print(estimator_table(count), fit_table(count), sep="\n\n")
