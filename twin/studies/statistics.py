"""Means with intervals, tails, and paired differences."""

from math import ceil, sqrt

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from twin.estimates.means import Estimate

MOST_REPLICATIONS = 2000


def estimate(values: ArrayLike, comparisons: int = 1) -> Estimate:
    """The mean with its 95% Student interval, widened by Bonferroni's rule to hold for all `comparisons` at once."""
    sample = np.asarray(values, dtype=float)
    sample = sample[~np.isnan(sample)]
    if len(sample) < 2:
        return {"mean": float(sample[0]) if len(sample) else None, "ci_low": None, "ci_high": None}
    mean, half = float(sample[0] + (sample - sample[0]).mean()), half_width(sample, comparisons)
    return {"mean": mean, "ci_low": mean - half, "ci_high": mean + half}


def prefixed(name: str, estimate: Estimate, mean: str = "") -> Estimate:
    """As columns of a table: `name` (or `mean`), `name_ci_low` and `name_ci_high`."""
    return {(mean or name) if key == "mean" else f"{name}_{key}": value for key, value in estimate.items()}


def half_width(values: ArrayLike, comparisons: int = 1) -> float:
    sample = np.asarray(values, dtype=float)
    if len(sample) < 2:
        return np.inf
    quantile = stdtrit(len(sample) - 1, 1 - 0.025 / comparisons)
    return float(quantile * (sample - sample[0]).std(ddof=1) / sqrt(len(sample)))


def tail(values: ArrayLike, level: float = 0.95) -> tuple[float, float]:
    """The percentile at `level`, and the mean of the values beyond it (CVaR)."""
    worst_first = np.sort(np.asarray(values, dtype=float))[::-1]
    weights = np.clip(len(worst_first) * (1 - level) - np.arange(len(worst_first)), 0, 1)
    return float(np.quantile(worst_first, level)), float(weights @ worst_first / weights.sum())


def enough(count: int, half_width: float, wanted: float) -> int:
    """How many replications to have next: `count` if the interval is narrow enough, and at most twice as many."""
    if half_width <= wanted:
        return count
    needed = ceil(count * min(half_width / max(wanted, 1e-300), 2) ** 2)
    return max(min(max(min(needed, 2 * count), count + 4), MOST_REPLICATIONS), count)
