"""Bias and coverage of the multiple-sample and capture-frequency estimators.

Each is applied to surveys simulated under its own assumptions.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks import census_surveys as surveys
from benchmarks.closed_surveys import closed_histories
from benchmarks.scoring import markdown_table, score
from estimators.closed.frequencies.chao import chao
from estimators.closed.frequencies.equal_catchability import truncated_binomial, truncated_poisson
from estimators.closed.frequencies.first_recapture_time import first_recapture_time
from estimators.closed.frequencies.geometric import geometric_regression, truncated_geometric
from estimators.closed.frequencies.holgate import holgate
from estimators.closed.frequencies.jackknife import jackknife
from estimators.closed.frequencies.mixtures import beta_binomial, truncated_negative_binomial
from estimators.closed.multiple_sample.averages import inverse_schnabel, mean_petersen
from estimators.closed.multiple_sample.darroch import darroch
from estimators.closed.multiple_sample.poisson_recaptures import overton, sequential_schnabel
from estimators.closed.multiple_sample.schnabel import schnabel, schnabel_chapman, schnabel_ml
from estimators.closed.multiple_sample.schumacher_eschmeyer import schumacher_eschmeyer
from estimators.closed.multiple_sample.single_recapture import single_recapture
from estimators.closed.multiple_sample.trap_response import marten, tanaka

SURVEYS = 1000


@dataclass(frozen=True)
class Case:
    """``simulate`` gives the arguments of each of the ``estimators``."""

    simulate: Callable
    estimators: tuple[Callable, ...]
    truth: float
    quantity: str = "abundance"


def census(abundance, capture, occasions, *estimators, **effects):
    def simulate(rng):
        return surveys.census(rng, abundance, capture, occasions, **effects)

    return Case(simulate, estimators, abundance)


def inverse(abundance, first, quota, stop):
    def simulate(rng):
        return surveys.inverse_census(rng, abundance, first, quota, 5, stop=stop)

    return Case(simulate, (inverse_schnabel,), abundance)


def batches(abundance, batch, capture):
    def simulate(rng):
        caught, table = surveys.batch_census(rng, abundance, batch, capture, 4)
        return {"released": [batch] * 4, "caught": caught, "recaptured": table.sum(axis=0)}

    return Case(simulate, (single_recapture,), abundance)


def counted(abundance, times_caught, occasions, *estimators):
    def simulate(rng):
        return {"frequencies": surveys.frequencies(times_caught(rng, abundance), occasions)}

    return Case(simulate, estimators, abundance)


def geometric(abundance, parameter):
    def simulate(rng):
        return {"frequencies": surveys.geometric_frequencies(rng, abundance, parameter, 10)}

    return Case(simulate, (truncated_geometric, geometric_regression), abundance)


def gamma_rates(shape, mean):
    return lambda rng, size: rng.poisson(rng.gamma(shape, mean / shape, size))


def beta_chances(a, b, occasions):
    return lambda rng, size: rng.binomial(occasions, rng.beta(a, b, size))


def waits(abundance, capture, occasions):
    def simulate(rng):
        return {"histories": closed_histories(rng, abundance, capture, occasions)}

    return Case(simulate, (first_recapture_time,), capture, "capture_probability")


def stays(occasions, quantity, truth):
    def simulate(rng):
        return {"histories": surveys.passing_histories(rng, 300, 0.4, occasions, 0.7)}

    return Case(simulate, (holgate,), truth, quantity)


STANDARD = (schnabel, schnabel_chapman, schnabel_ml, schumacher_eschmeyer, darroch, mean_petersen)
OTHER_INTERVALS = (
    partial(schumacher_eschmeyer, interval="poisson"),
    partial(schnabel, interval="score"),
    partial(darroch, interval="score"),
)
CASES = {
    "N 1000, 6 samples, p 0.04 (23 recaptures)": census(1000, 0.04, 6, *STANDARD, *OTHER_INTERVALS),
    "N 300, 6 samples, p 0.2 (140 recaptures)": census(300, 0.2, 6, *STANDARD, tanaka, marten),
    "N 500, 6 samples, p 0.12, 30% of each catch dies": census(
        500, 0.12, 6, darroch, overton, mean_petersen, loss=0.3
    ),
    "N 1000, 8 samples, p 0.2, k 0.6": census(1000, 0.2, 8, marten, unmarked_ratio=0.6),
    "N 1000, 8 samples, p 0.2, g 0.7": census(1000, 0.2, 8, tanaka, exponent=0.7),
    "N 1000, 6 samples, p 0.08 (86 recaptures)": census(1000, 0.08, 6, tanaka, marten),
    "N 200, samples of one until 25 recaptures": Case(
        partial(surveys.sequential_census, abundance=200, size=1, total=25),
        (sequential_schnabel, darroch),
        200,
    ),
    "N 2000, samples of 30 until 20 recaptures": Case(
        partial(surveys.sequential_census, abundance=2000, size=30, total=20),
        (sequential_schnabel,),
        2000,
    ),
    "N 1000, 60 marked, 4 quotas of 5 marked": inverse(1000, 60, 5, "marked"),
    "N 1000, 80 marked, 4 quotas of 50 unmarked": inverse(1000, 80, 50, "unmarked"),
    "N 2000, 4 batches of 50, p 0.05 (24 recaptures)": batches(2000, 50, 0.05),
    "N 400, 6 occasions, p 0.07 (24 recaptures)": counted(
        400, lambda rng, size: rng.binomial(6, 0.07, size), 6, truncated_binomial
    ),
    "N 400, Poisson rate 0.4 (28 recaptures)": counted(
        400, lambda rng, size: rng.poisson(0.4, size), 1, truncated_poisson, chao
    ),
    "N 100, geometric P 0.6 (26 recaptures)": geometric(100, 0.6),
    "N 300, geometric P 0.4": geometric(300, 0.4),
    "N 200, gamma rates, shape 2, mean 1": counted(
        200, gamma_rates(2, 1), 1, truncated_negative_binomial
    ),
    "N 500, gamma rates, shape 3, mean 2.5": counted(
        500, gamma_rates(3, 2.5), 1, truncated_negative_binomial
    ),
    "N 200, 6 occasions, p from Beta(2, 8)": counted(
        200, beta_chances(2, 8, 6), 6, beta_binomial, jackknife, chao
    ),
    "N 500, 10 occasions, p from Beta(3, 7)": counted(
        500, beta_chances(3, 7, 10), 10, beta_binomial, jackknife, chao
    ),
    "N 100, 6 occasions, p 0.2": waits(100, 0.2, 6),
    "N 100, 15 occasions, p 0.3": waits(100, 0.3, 15),
    "stay 0.7, p 0.4, 100 occasions: residence time": stays(100, "residence_time", 0.7 / 0.3),
    "stay 0.7, p 0.4, 100 occasions: p": stays(100, "capture_probability", 0.4),
    "stay 0.7, p 0.4, 15 occasions: residence time": stays(15, "residence_time", 0.7 / 0.3),
}


def study(name, repeats):
    """Return the score of each estimator, and of each of its models, in one case."""
    case, rng, estimates = CASES[name], np.random.default_rng(1), {}
    for _ in range(repeats):
        survey = case.simulate(rng)
        for estimator in case.estimators:
            result = estimator(**survey)
            for estimate in result.select(case.quantity):
                variant = estimate.model or getattr(estimator, "keywords", {}).get("interval")
                label = f"{result.method} ({variant})" if variant else result.method
                estimates.setdefault(label, []).append(estimate)
    return {label: score(found, case.truth) for label, found in estimates.items()}


def main():
    rows = [
        (
            name if not index else "",
            label,
            f"{found.bias:+.1%}",
            f"{found.coverage:.1%}",
            f"{found.width:.2f}",
            f"{found.estimable:.0%}",
        )
        for name in CASES
        for index, (label, found) in enumerate(study(name, SURVEYS).items())
    ]
    print(markdown_table(("Survey", "Method", "Bias", "Coverage", "Width", "Estimable"), rows))


if __name__ == "__main__":
    main()
