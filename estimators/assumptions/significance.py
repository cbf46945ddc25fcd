"""From a statistic to a verdict: the parts that all assumption tests share."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from estimators.counts import FloatArray, check_probability
from estimators.results import AssumptionTest, Verdict

SMALLEST_EXPECTED = 5.0


@dataclass(frozen=True)
class Hypothesis:
    """What a test asks, and what to tell the user about either answer.

    ``if_rejected`` says which way the estimates are biased and what to do about it.
    """

    test: str
    assumption: str
    if_passed: str
    if_rejected: str

    def judge(
        self,
        statistic: float | None,
        p_value: float,
        *,
        alpha: float,
        df: float | None = None,
        detail: str = "",
        components: tuple[AssumptionTest, ...] = (),
    ) -> AssumptionTest:
        """Give the verdict for a p-value; ``detail`` adds what these data showed."""
        check_probability("alpha", alpha)
        if math.isnan(p_value):
            return self.untestable("The data do not vary enough to be tested.")
        rejected = p_value < alpha
        return AssumptionTest(
            self.test,
            self.assumption,
            statistic,
            df,
            min(max(p_value, 0.0), 1.0),
            Verdict.REJECTED if rejected else Verdict.PASSED,
            f"{detail} {self.if_rejected if rejected else self.if_passed}".strip(),
            components,
        )

    def untestable(self, reason: str) -> AssumptionTest:
        """Say that the data are too few to tell."""
        return AssumptionTest(
            self.test, self.assumption, None, None, None, Verdict.UNTESTABLE, reason
        )


def chi_square_tail(statistic: float, df: float) -> float:
    """Return the chance of a chi-square value at least this large."""
    return float(special.chdtrc(df, max(statistic, 0.0)))


def two_sided_tail(z: float) -> float:
    """Return the chance of a standard normal value at least this far from zero."""
    return float(2 * special.ndtr(-abs(z)))


def pool_cells(
    observed: ArrayLike, expected: ArrayLike, *, smallest: float = SMALLEST_EXPECTED
) -> tuple[FloatArray, FloatArray]:
    """Merge neighbouring cells, from the first on, until each expects at least ``smallest``."""
    pooled: list[FloatArray] = []
    pending = np.zeros(2)
    for cell in np.column_stack([np.asarray(observed), np.asarray(expected)]):
        pending = pending + cell
        if pending[1] >= smallest:
            pooled.append(pending)
            pending = np.zeros(2)
    cells = np.array(pooled or [np.zeros(2)])
    cells[-1] += pending
    return cells[:, 0], cells[:, 1]


def pearson_statistic(observed: FloatArray, expected: FloatArray) -> float:
    """Return Pearson's chi-square over cells that all expect something."""
    return float(((observed - expected) ** 2 / expected).sum())
