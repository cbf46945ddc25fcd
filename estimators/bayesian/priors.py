"""The priors of the Bayesian models."""

import math

from estimators.counts import ImpossibleDataError


def check_beta_prior(shapes: tuple[float, float]) -> None:
    """Refuse shapes that do not make a proper Beta prior for a capture probability."""
    if len(shapes) != 2 or not all(0 < shape < math.inf for shape in shapes):
        raise ImpossibleDataError(f"capture_prior must be two positive numbers, not {shapes}")
