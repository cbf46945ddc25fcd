"""The hypergeometric distribution of recaptures, and the exact limits that follow from it."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from estimators.counts import FloatArray, check_probability
from estimators.intervals import Limits


def recapture_distribution(
    marked: float, caught: float, abundance: float
) -> tuple[FloatArray, FloatArray]:
    """Return the likely numbers of recaptures and their chances; the rest are below 1e-20."""
    mean = marked * caught / abundance
    reach = 25 + 10 * math.sqrt(mean * (1 - marked / abundance) * (1 - caught / abundance))
    fewest = max(0, marked + caught - abundance, math.floor(mean - reach))
    counts = np.arange(fewest, min(marked, caught, math.ceil(mean + reach)) + 1, dtype=np.float64)
    # Ratios of neighbouring terms keep their precision at sizes where log-factorials lose it.
    before, after = counts[:-1], counts[1:]
    steps = (marked - before) * (caught - before) / (after * (abundance - marked - caught + after))
    logs = np.zeros(len(counts))
    np.cumsum(np.log(steps), out=logs[1:])
    chances = np.exp(logs - logs.max())
    return counts, chances / chances.sum()


def chance_of_at_most(recaptured: float, marked: float, caught: float, abundance: float) -> float:
    """Return the chance of this many recaptures or fewer."""
    counts, chances = recapture_distribution(marked, caught, abundance)
    return float(chances[counts <= recaptured].sum())


@lru_cache(maxsize=64)
def exact_lower(marked: int, caught: int, recaptured: int, level: float) -> float:
    """Return the smallest abundance under which so few recaptures are not too unlikely."""
    tail = _tail(level)
    seen = marked + caught - recaptured
    if recaptured == min(marked, caught):
        return seen
    return _first_whole(lambda n: chance_of_at_most(recaptured, marked, caught, n) >= tail, seen)


@lru_cache(maxsize=64)
def exact_upper(marked: int, caught: int, recaptured: int, level: float) -> float:
    """Return the largest abundance under which so many recaptures are not too unlikely."""
    tail = _tail(level)
    if not recaptured:
        return math.inf
    return _first_whole(
        lambda n: chance_of_at_most(recaptured - 1, marked, caught, n + 1) > 1 - tail,
        marked * caught // recaptured,
    )


def binomial_limits(successes: float, trials: float, level: float) -> Limits:
    """Return Clopper and Pearson's exact limits for a proportion."""
    tail, failures = _tail(level), trials - successes
    lower = special.betaincinv(successes, failures + 1, tail) if successes else 0.0
    upper = special.betaincinv(successes + 1, failures, 1 - tail) if failures else 1.0
    return float(lower), float(upper)


def rate_ratio_limits(count: int, other: int, level: float) -> Limits:
    """Return exact limits for the mean of one Poisson count over that of another."""
    lower, upper = binomial_limits(count, count + other, level)
    return lower / (1 - lower), upper / (1 - upper) if upper < 1 else math.inf


def _tail(level: float) -> float:
    check_probability("level", level)
    return (1 - level) / 2


def _first_whole(holds: Callable[[int], bool], floor: int) -> float:
    """Return the first whole number from ``floor`` on at which a lasting condition holds."""
    fails, passes = floor - 1, floor
    while not holds(passes):
        fails, passes = passes, 2 * passes
    while passes - fails > 1:
        middle = (fails + passes) // 2
        fails, passes = (fails, middle) if holds(middle) else (middle, passes)
    return float(passes)
