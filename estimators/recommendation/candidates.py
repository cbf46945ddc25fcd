"""The models of capture that are averaged, and what is believed of them before any data.

A name's letters give its effects: t for time, b for behaviour and h for heterogeneity. The
figures were settled on simulated surveys; benchmarks/recommended.py shows what they achieve.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

import numpy as np
from scipy import special

from estimators.counts import FloatArray
from estimators.recommendation.capture_model import RESPONSE, SPREAD

# Mb weighs most because trap-shyness is at once the hardest effect to see and the one that
# overstates a stock. Time with behaviour says so little about abundance that it must earn its
# place from the data, or every interval would be too wide to use.
PRIOR_WEIGHTS = {
    "M0": 0.2,
    "Mt": 0.11,
    "Mb": 0.56,
    "Mh": 0.07,
    "Mtb": 0.006,
    "Mth": 0.031,
    "Mbh": 0.02,
    "Mtbh": 0.003,
}

# The mean and SD of normal priors, all on the scale of log odds.
_CAPTURE = -1.5, 3.0
_RESPONSE = -0.2, 1.1
_LOG_SPREAD = math.log(0.7), 0.45
_TIME_SDS = 0.25, 0.75
# An absent effect has a prior this narrow, so that all the models can be fitted in one batch.
_ABSENT = 1e-5

_NORMAL, _SHARES = special.roots_hermitenorm(7)
_SHARES /= _SHARES.sum()
# The log of a gamma variable has a long tail of animals that are hard to catch.
_SKEWED = np.log(special.gammaincinv(2, special.ndtr(_NORMAL)))
_SKEWED -= _SHARES @ _SKEWED
_SKEWED /= math.sqrt(_SHARES @ _SKEWED**2)
_SHAPES = (0.5, _NORMAL), (0.25, _SKEWED), (0.25, -_SKEWED)


@dataclass(frozen=True, eq=False)
class Candidates:
    """Every variant of the models, one to a row, for a survey of so many occasions."""

    occasions: int
    names: tuple[str, ...]
    weights: FloatArray
    time_sds: FloatArray
    departures: FloatArray
    log_shares: FloatArray

    @cached_property
    def responds(self) -> FloatArray:
        return np.array(["b" in name for name in self.names], dtype=np.float64)

    @cached_property
    def means(self) -> FloatArray:
        """The prior means of the parameters. The last, for the number unseen, is not used."""
        means = np.full((len(self.names), self.occasions + 3), _CAPTURE[0])
        means[:, RESPONSE], means[:, SPREAD] = _RESPONSE[0] * self.responds, _LOG_SPREAD[0]
        return means

    @cached_property
    def precisions(self) -> FloatArray:
        """The prior precisions. The occasions vary about a shared mean, itself uncertain."""
        count, variance = self.occasions, self.time_sds[:, None, None] ** 2
        precisions = np.zeros((len(self.names), count + 3, count + 3))
        precisions[:, :count, :count] = (np.eye(count) - 1 / count) / variance
        precisions[:, :count, :count] += 1 / (count * (variance + count * _CAPTURE[1] ** 2))
        precisions[:, RESPONSE, RESPONSE] = np.where(self.responds, _RESPONSE[1], _ABSENT) ** -2
        precisions[:, SPREAD, SPREAD] = _LOG_SPREAD[1] ** -2
        return precisions

    @cached_property
    def log_constants(self) -> FloatArray:
        """The log prior weight of each variant, and of its priors' normalising constants."""
        log_determinants = np.linalg.slogdet(self.precisions[:, :-1, :-1]).logabsdet
        return np.asarray(np.log(self.weights) + log_determinants / 2)


@cache
def candidates(occasions: int, *, individual: bool) -> Candidates:
    """Return the variants of all eight models, or of the four without individual effects."""
    shares = _SHARES if individual else np.ones(1)
    variants = []
    for name, weight in PRIOR_WEIGHTS.items():
        if "h" in name and not individual:
            continue
        times = _TIME_SDS if "t" in name else (_ABSENT,)
        shapes: tuple[tuple[float, FloatArray], ...] = ((1.0, 0 * shares),)
        if "h" in name:
            shapes = ((1.0, _NORMAL),) if "b" in name else _SHAPES
        for time, (share, shape) in product(times, shapes):
            variants.append((name, weight * share / len(times), time, shape))
    names, weights, time_sds, departures = zip(*variants, strict=True)
    arrays = np.array(weights), np.array(time_sds), np.array(departures)
    return Candidates(occasions, names, *arrays, np.log(shares))
