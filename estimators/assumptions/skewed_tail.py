"""A p-value from three moments, for statistics of sparse counts that are far from normal."""

from scipy import special


def skewed_tail(z: float, skewness: float) -> float:
    """Return the chance of a standardised value of at least ``z`` on Pearson's type III curve.

    A negative skewness is taken as none, which errs towards a larger p-value in the upper tail.
    """
    if skewness < 1e-3:
        return float(special.ndtr(-z))
    shape = 4 / skewness**2
    return float(special.gammaincc(shape, max(shape + 2 * z / skewness, 0.0)))
