"""The share of units that failed by each age, without any law, and how far a law departs from it."""

import numpy as np
import pandas as pd
from scipy import stats

from scenarios.failure import FailureLaw
from scenarios.fitting.warranty.claims import TAILS, claimed_by
from scenarios.fitting.warranty.lifetimes import Lifetimes
from scenarios.network import Floats, Ints
from scenarios.schema import LONGEST_DAYS

_CURVE_POINTS = 200
_TURNBULL_ROUNDS = 2000


def life_table(lifetimes: Lifetimes, ages: Floats) -> tuple[Floats, Floats]:
    """The units at risk and the failures at each of the sorted `ages`, which include every failure's."""
    data, covered = lifetimes.data, lifetimes.covered

    def below(values: Floats, counts: Floats) -> Floats:
        order = np.argsort(values)
        return np.r_[0, np.cumsum(counts[order])][np.searchsorted(values[order], ages)]

    # A unit that fails on the day of its entry was at risk on that day.
    entered = np.minimum(lifetimes.entered, np.nextafter(data.last, -np.inf))
    watched = below(np.maximum(np.nextafter(data.first, -np.inf), entered), data.units)
    at_risk = watched - below(data.last, lifetimes.unclaimed)
    last = np.searchsorted(ages, data.age[covered])
    failures = np.bincount(last, data.failed[covered], len(ages)).astype(float)
    if _overlap(lifetimes):
        first = np.minimum(np.searchsorted(ages, lifetimes.since[covered], "right"), last)
        failures = _turnbull(at_risk, first, last, data.failed[covered])
    return at_risk - (np.cumsum(failures) - failures), failures


def _overlap(lifetimes: Lifetimes) -> bool:
    """Whether some failure's interval holds another recorded age, so that the order of events is not known."""
    data = lifetimes.data
    if data.since is None:
        return False
    ages = np.unique(data.last[data.last > 0])
    return bool((np.searchsorted(ages, data.age) > np.searchsorted(ages, data.since, "right")).any())


def _turnbull(watched: Floats, first: Ints, last: Ints, counts: Floats) -> Floats:
    """Failures [age] that are known only to lie from `first` to `last`, shared out as their own life table says."""
    size = len(watched)
    mass = np.full(size, 1 / size)
    for _ in range(_TURNBULL_ROUNDS):
        up_to = np.r_[0, np.cumsum(mass)]
        weights = counts / np.maximum(up_to[last + 1] - up_to[first], 1e-12)
        failures = (
            mass * np.cumsum(np.bincount(first, weights, size + 1) - np.bincount(last + 1, weights, size + 1))[:-1]
        )
        hazard = np.clip(failures / np.maximum(watched - np.cumsum(failures) + failures, 1e-12), 0, 1)
        mass = -np.diff(np.cumprod(1 - hazard), prepend=1)
    return np.maximum(failures, 0)


def _seen_once(lifetimes: Lifetimes) -> bool:
    """Each unit was looked at once, and had failed by then or not."""
    return lifetimes.data.layout == "so far" and bool((lifetimes.since < 0).all())


def _counts_by_age(lifetimes: Lifetimes) -> tuple[Floats, Floats, Floats]:
    """The ages at which units were seen once, their number, and those of them that had failed."""
    data = lifetimes.data
    ages, index = np.unique(data.last, return_inverse=True)
    units, failed = np.bincount(index, data.units), np.bincount(index[data.group], data.failed, len(ages))
    return ages[units > 0], units[units > 0].astype(float), failed[units > 0].astype(float)


def _shares(lifetimes: Lifetimes) -> tuple[Floats, Floats, Floats, Floats]:
    """Ages, the units at risk, the share failed, and the standard error of its logit."""
    if _seen_once(lifetimes):
        ages, units, failed = _counts_by_age(lifetimes)
        return ages, units, failed / units, np.sqrt(1 / failed + 1 / (units - failed))
    ages = np.union1d(lifetimes.failures[0], lifetimes.data.last)
    in_warranty = lifetimes.days(ages - (lifetimes.ages != "exact"))[:, 0] < lifetimes.warranty_days
    ages = ages[in_warranty | np.isin(ages, lifetimes.failures[0])]
    at_risk, failures = life_table(lifetimes, ages)
    observed = 1 - np.cumprod(1 - np.where(at_risk > 0, failures / at_risk, 0))
    error = np.sqrt(np.cumsum(np.where(failures > 0, failures / at_risk / (at_risk - failures), 0))) / observed
    return ages, at_risk, observed, error * (np.nan if _overlap(lifetimes) else 1)


def curve(lifetimes: Lifetimes, law: FailureLaw, draws: list[FailureLaw]) -> pd.DataFrame:
    """The Kaplan-Meier share failed by age, with Greenwood's band, beside the law's."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ages, at_risk, observed, error = _shares(lifetimes)
        low, high = (observed / (observed + (1 - observed) * np.exp(sign * 1.96 * error)) for sign in (1, -1))
    shown = np.unique(np.linspace(0, len(ages) - 1, _CURVE_POINTS).round().astype(int))

    def fitted(law: FailureLaw) -> Floats:
        unseen = claimed_by(law, lifetimes, lifetimes.watched_from.min(keepdims=True))
        return (claimed_by(law, lifetimes, ages[shown]) - unseen) / (1 - unseen)

    band = np.quantile([fitted(draw) for draw in draws], TAILS, axis=0)
    seen = {"at_risk": at_risk, "observed": observed, "observed_low": low, "observed_high": high}
    return pd.DataFrame(
        {"age_days": lifetimes.covered_days(ages[shown]).mean(axis=1)}
        | {name: values[shown] for name, values in seen.items()}
        | {"fitted": fitted(law), "fitted_low": band[0], "fitted_high": band[1]}
    )


def lack_of_fit(lifetimes: Lifetimes, law: FailureLaw, parameters: int) -> float | None:
    """The p-value of Pearson's test on the failures in up to 12 classes of age, or None where there are none."""
    if _seen_once(lifetimes):
        return _lack_of_fit_by_row(lifetimes, law, parameters)
    data, (failed_ages, failed) = lifetimes.data, lifetimes.failures
    classes = int(min(failed.sum() // 10, 12))
    cuts = np.unique(failed_ages[np.searchsorted(np.cumsum(failed), failed.sum() * np.arange(1, classes) / classes)])
    cuts = cuts[cuts < failed_ages[-1]]
    if len(cuts) + 1 <= parameters or _overlap(lifetimes):
        return None
    # Each unit adds the hazard that it lived through, so that nothing is assumed about how units leave the watch.
    covered = lifetimes.covered
    start = lifetimes.watched_from
    start, last = np.r_[start, start[data.group[covered]]], np.r_[data.last, data.age[covered]]
    counts = np.r_[lifetimes.unclaimed, data.failed[covered]]
    ages = np.union1d(np.r_[last, start, [] if data.since is None else data.since], cuts)
    if lifetimes.ages != "exact" and data.since is None and data.whole_ages and ages[-1] - ages[0] < LONGEST_DAYS:
        ages = np.arange(ages[0], ages[-1] + 1)
    surviving = np.maximum(1 - claimed_by(law, lifetimes, ages), 1e-300)
    steps = -np.diff(np.log(surviving)) if lifetimes.ages == "exact" else 1 - surviving[1:] / surviving[:-1]
    hazard = np.r_[0, np.cumsum(steps)]
    lived = [counts @ np.interp(np.clip(cut, start, last), ages, hazard) for cut in np.r_[-np.inf, cuts, np.inf]]
    expected, observed = np.diff(lived), np.bincount(np.searchsorted(cuts, failed_ages), failed)
    statistic = ((observed - expected) ** 2 / np.maximum(expected, 1e-12)).sum()
    return float(stats.chi2.sf(statistic, len(observed) - parameters))


def _lack_of_fit_by_row(lifetimes: Lifetimes, law: FailureLaw, parameters: int) -> float | None:
    ages, units, failed = _counts_by_age(lifetimes)
    share = claimed_by(law, lifetimes, ages)
    expected = units * share
    classes = np.unique((np.cumsum(expected) - expected) // max(expected.sum() / 12, 10), return_inverse=True)[1]
    misses, variances = np.bincount(classes, failed - expected), np.bincount(classes, expected * (1 - share))
    if len(misses) <= parameters:
        return None
    return float(stats.chi2.sf((misses**2 / np.maximum(variances, 1e-12)).sum(), len(misses) - parameters))
