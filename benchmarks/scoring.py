"""How estimators and tests are scored against a simulation's known truth."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Score:
    """Coverage is over all surveys, so one with no estimate is a miss."""

    bias: float
    coverage: float
    width: float
    se_ratio: float
    estimable: float


def covers(estimate, truth):
    if estimate.value is None or estimate.lower is None:
        return False
    return estimate.lower <= truth and (estimate.upper is None or truth <= estimate.upper)


def score(estimates, truth):
    """Score Results or Estimates against one truth, or one for each.

    Bias is the mean relative error, width the median interval over the truth, and se_ratio the
    root mean squared standard error over the actual spread.
    """
    truths = np.broadcast_to(np.asarray(truth, dtype=float), len(estimates))
    coverage = np.mean([covers(*pair) for pair in zip(estimates, truths, strict=True)])
    value, se, lower, upper = np.array(
        [(e.value, e.se, e.lower, e.upper) for e in estimates], dtype=float
    ).T
    found = ~np.isnan(value)
    if found.sum() < 2:
        return Score(np.nan, coverage, np.nan, np.nan, found.mean())
    error = (value - truths)[found]
    width = np.nan_to_num((upper - lower) / truths, nan=np.inf)[found]
    known = se[found & ~np.isnan(se)]
    se_ratio = np.sqrt(np.mean(known**2)) / error.std() if known.size and error.std() else np.nan
    bias = np.mean(error / truths[found])
    return Score(bias, coverage, np.median(width), se_ratio, found.mean())


def rejection_rate(tests):
    return np.mean([test.verdict == "rejected" for test in tests])


def markdown_table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
