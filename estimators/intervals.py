"""Confidence limits that respect a quantity's range. An unbounded limit is infinite."""

import math
from collections.abc import Callable

from scipy import optimize, special

from estimators.counts import check_probability

Limits = tuple[float, float]

# A profile that is still flat this far out is taken to be unbounded.
_PROFILE_REACH = 1e7


def normal_quantile(level: float) -> float:
    """Return the z of a two-sided interval: 1.96 for 0.95."""
    check_probability("level", level)
    return float(special.ndtri(0.5 + level / 2))


def normal_limits(value: float, se: float, level: float) -> Limits:
    """Return symmetric limits."""
    margin = normal_quantile(level) * se
    return value - margin, value + margin


def lognormal_limits(value: float, se: float, level: float, *, floor: float = 0.0) -> Limits:
    """Return limits that are log-normal in the excess over ``floor``, often the animals seen."""
    excess = value - floor
    if excess <= 0:
        return floor, floor + normal_quantile(level) * se
    factor = math.exp(normal_quantile(level) * math.sqrt(math.log1p((se / excess) ** 2)))
    return floor + excess / factor, floor + excess * factor


def logit_limits(probability: float, se: float, level: float) -> Limits:
    """Return limits within 0 and 1; on or past a boundary they are symmetric ones, cut off."""
    if not 0 < probability < 1:
        lower, upper = normal_limits(probability, se, level)
        return min(max(lower, 0.0), 1.0), max(min(upper, 1.0), 0.0)
    logit = float(special.logit(probability))
    lower, upper = normal_limits(logit, se / (probability * (1 - probability)), level)
    return float(special.expit(lower)), float(special.expit(upper))


def poisson_limits(count: float, level: float) -> Limits:
    """Return Garwood's exact central limits for a Poisson mean."""
    check_probability("level", level)
    tail = (1 - level) / 2
    lower = float(special.gammaincinv(count, tail)) if count > 0 else 0.0
    return lower, float(special.gammaincinv(count + 1, 1 - tail))


def wilson_limits(successes: float, trials: float, level: float) -> Limits:
    """Return Wilson's score limits for a binomial proportion."""
    z = normal_quantile(level)
    centre = successes + z * z / 2
    margin = z * math.sqrt(successes * (trials - successes) / trials + z * z / 4)
    lower, upper = (centre - margin) / (trials + z * z), (centre + margin) / (trials + z * z)
    return (lower if successes > 0 else 0.0), (upper if successes < trials else 1.0)


def profile_limits(
    log_likelihood: Callable[[float], float], best: float, level: float, *, floor: float
) -> Limits:
    """Return the profile-likelihood limits of an abundance that peaks at ``best``."""
    cut = log_likelihood(best) - normal_quantile(level) ** 2 / 2

    def above_cut(abundance: float) -> float:
        return max(log_likelihood(abundance) - cut, -1e12)

    lower = floor if above_cut(floor) >= 0 else optimize.brentq(above_cut, floor, best)
    inside, step = best, max(best - lower, 1.0)
    while step < _PROFILE_REACH * max(best, 1.0):
        if above_cut(best + step) < 0:
            return float(lower), float(optimize.brentq(above_cut, inside, best + step))
        inside, step = best + step, step * 3
    return float(lower), math.inf
