"""Adaptive rejection sampling (Gilks and Wild 1992, as given in Lee, Hwang and Huang 2003)."""

import math
from bisect import bisect, insort
from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

# Gives the log density, up to a constant, and its slope.
LogConcave: TypeAlias = Callable[[float], tuple[float, float]]

_FLAT = 1e-10


class _Tangent(NamedTuple):
    x: float
    height: float
    slope: float

    def at(self, x: float) -> float:
        return self.height + self.slope * (x - self.x)

    def meets(self, other: "_Tangent") -> float:
        """Return where this tangent crosses the next one to its right."""
        turn = self.slope - other.slope
        if turn <= 0:
            return (self.x + other.x) / 2
        return min(max(self.x + (other.at(self.x) - self.height) / turn, self.x), other.x)

    def log_area(self, left: float, right: float) -> float:
        fall = abs(self.slope) * (right - left)
        area = right - left if fall < _FLAT else -math.expm1(-fall) / abs(self.slope)
        top = self.at(right if self.slope > 0 else left)
        return top + math.log(area) if area else -math.inf

    def draw(self, left: float, right: float, uniform: float) -> float:
        fall = abs(self.slope) * (right - left)
        if fall < _FLAT:
            return left + uniform * (right - left)
        drop = math.log1p(uniform * math.expm1(-fall))
        return (right if self.slope > 0 else left) + drop / self.slope


def draw_log_concave(
    rng: np.random.Generator,
    log_density: LogConcave,
    bounds: tuple[float, float],
    guess: float,
    scale: float,
) -> float:
    """Draw once from a proper log-concave density, which need not be defined at its ``bounds``.

    ``guess`` and ``scale`` say roughly where its mass lies; they affect only the speed.
    """
    tangents = _first_tangents(log_density, bounds, guess, scale)
    while True:
        edges = [bounds[0], *(a.meets(b) for a, b in pairwise(tangents)), bounds[1]]
        areas = [t.log_area(*ends) for t, ends in zip(tangents, pairwise(edges), strict=True)]
        largest = max(areas)
        shares = list(accumulate(math.exp(area - largest) for area in areas))
        piece = bisect(shares, rng.random() * shares[-1])
        x = tangents[piece].draw(edges[piece], edges[piece + 1], rng.random())
        if not bounds[0] < x < bounds[1]:
            continue
        candidate = _Tangent(x, *log_density(x))
        if rng.standard_exponential() >= tangents[piece].at(x) - candidate.height:
            return x
        insort(tangents, candidate)


def _first_tangents(
    log_density: LogConcave, bounds: tuple[float, float], guess: float, scale: float
) -> list[_Tangent]:
    """Step out until the envelope falls away towards each open end."""
    lower, upper = bounds
    scale = min(scale, (upper - lower) / 4)
    centre = min(max(guess, lower + 1.5 * scale), upper - 1.5 * scale)
    tangents = []
    for side, bound in ((-1, lower), (1, upper)):
        step = side * scale
        while True:
            tangents.append(_Tangent(centre + step, *log_density(centre + step)))
            if math.isfinite(bound) or tangents[-1].slope * step < -0.1:
                break
            step *= 2
    return sorted(tangents)
