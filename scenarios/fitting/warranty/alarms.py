"""Cohorts whose claims run above the failure law: bad batches, which must not bend that law.

Each cohort's claims are tested against the law of the sound ones, as in Wu and Meeker (2002), with one budget of false
alarms for all. The count is negative binomial, to allow for the law's own error and for the ordinary differences
between cohorts.
"""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd
from scipy import stats

from scenarios.failure import FailureLaw
from scenarios.fitting.curvature import covariance
from scenarios.fitting.warranty.claims import claimed_by
from scenarios.fitting.warranty.doubts import why_unfit
from scenarios.fitting.warranty.lifetimes import Lifetimes
from scenarios.fitting.warranty.likelihood import Fit, fit_law
from scenarios.network import Flags, Floats, Ints

COLUMNS = ["cohort", "units", "claims", "expected", "excess", "ratio", "p_value", "excess_to_come", "visible_since"]
_FALSE_ALARMS = 0.02  # the chance of any alarm in a history without a bad batch
_SUSPECT = 0.01  # a cohort's p-value, below which the law is tried without it
_LEAST_COHORTS = 3
_ROUNDS = 5


@dataclass(frozen=True, eq=False)
class _Cohorts:
    lifetimes: Lifetimes
    names: np.ndarray
    index: Ints  # [group]

    def total(self, values: Floats, groups: Ints | slice = slice(None)) -> Floats:
        return np.bincount(self.index[groups], values, len(self.names)).astype(float)

    def claims(self, steps_ago: int = 0) -> Floats:
        data, counts = self.lifetimes.data, self.lifetimes.covered
        if data.today is not None:
            counts = counts & (data.age <= data.today[data.group] - steps_ago)
        return self.total(data.failed * counts, data.group)

    def expected(self, law: FailureLaw, steps_ago: int = 0) -> Floats:
        """The claims [cohort] that the law gives while the units were watched."""
        lifetimes, data = self.lifetimes, self.lifetimes.data

        def claimed(ages: Floats) -> Floats:
            distinct, index = np.unique(ages, return_inverse=True)
            return np.minimum(claimed_by(law, lifetimes, distinct), 1 - 1e-12)[index]

        start = claimed(lifetimes.watched_from)
        if data.today is not None or (lifetimes.since < 0).all():
            ends = data.last if data.today is None else np.where(data.survivors > 0, data.last, data.today)
            ends = ends if data.today is None else np.minimum(ends, data.today - steps_ago)
            lasted = 1 - claimed(lifetimes.entered)
            return self.total(data.units * np.maximum(claimed(ends) - start, 0) / lasted)
        # A list does not say how long a failed unit would have been watched, so each adds the hazard that it met.
        failed_at = claimed(data.age)
        failed_at = np.where(lifetimes.exact, failed_at, (claimed(lifetimes.since) + failed_at) / 2)
        of_failed = (np.log1p(-start[data.group]) - np.log1p(-failed_at)).clip(0) * data.failed * lifetimes.covered
        of_others = (np.log1p(-start) - np.log1p(-claimed(data.last))).clip(0) * lifetimes.unclaimed
        return self.total(of_others) + self.total(of_failed, data.group)

    def doubt(self, fit: Fit, sound: Flags) -> Floats:
        """The relative variance [cohort] of the expected claims: the law's error, and the scatter of sound cohorts."""
        expected = np.maximum(self.expected(fit.law), 1e-12)
        steps = 1e-4 * np.eye(len(fit.point))
        slopes = np.array([1 - self.expected(fit.likelihood.law(fit.point - step)) / expected for step in steps]) / 1e-4
        inside = np.r_[fit.point[:2], np.minimum(fit.point[2:], -0.01)]
        of_law = np.einsum("ic,ij,jc->c", slopes, covariance(fit.likelihood, inside), slopes)
        beyond_chance = ((self.claims() - expected) ** 2 - expected)[sound].sum() / (expected[sound] ** 2).sum()
        return np.clip(of_law, 0, 4) + max(beyond_chance, 0)


def without_bad_batches(fit: Fit) -> tuple[Fit, pd.DataFrame | None]:
    """The law of the sound cohorts, and the table of the others. None where the history has no cohorts."""
    lifetimes = fit.lifetimes
    if not (lifetimes.data.cohorts and all(lifetimes.data.cohorts)):
        return fit, None
    index, names = pd.factorize(np.array(lifetimes.data.cohorts, dtype=object))
    cohorts, limit = _Cohorts(lifetimes, names, index), _FALSE_ALARMS / len(names)
    claims, expected = cohorts.claims(), cohorts.expected(fit.law)
    # Several bad batches hide each other, so all suspects go out at once, and those that prove sound come back.
    chance = _p_values(claims, expected, np.zeros(len(names)))
    bad = (chance < _SUSPECT) & (stats.rankdata(chance, "ordinal") <= len(names) / 2)
    if len(names) < _LEAST_COHORTS or not bad.any():
        return fit, pd.DataFrame(columns=COLUMNS)
    for rounds_left in reversed(range(_ROUNDS)):
        clean = _refitted(fit, bad[index])
        doubt = cohorts.doubt(clean, ~bad)
        found = _p_values(claims, cohorts.expected(clean.law), doubt) < limit
        if (found == bad).all() or found.all() or not rounds_left:
            break
        bad = found
    return clean, _table(cohorts, clean.law, doubt, limit)[bad].sort_values(
        "excess", ascending=False, ignore_index=True
    )


def _refitted(fit: Fit, left_out: Flags) -> Fit:
    """The fit itself where the other groups could not support one."""
    if not left_out.any():
        return fit
    rest = replace(fit.lifetimes, data=fit.lifetimes.data.without(left_out))
    if why_unfit(rest, len(fit.point)):
        return fit
    clean = fit_law(rest, fit.likelihood.family, fit.likelihood.defective)
    return fit if clean.ran_away else clean


def _p_values(claims: Floats, expected: Floats, doubt: Floats) -> Floats:
    size = 1 / np.maximum(doubt, 1e-6)
    return stats.nbinom.sf(np.ceil(claims) - 1, size, size / (size + np.maximum(expected, 1e-6)))


def _table(cohorts: _Cohorts, law: FailureLaw, doubt: Floats, limit: float) -> pd.DataFrame:
    claims, expected = cohorts.claims(), cohorts.expected(law)
    ratio = claims / np.maximum(expected, 1e-12)
    columns = (
        cohorts.names,
        cohorts.total(cohorts.lifetimes.data.units),
        claims,
        expected,
        claims - expected,
        ratio,
        _p_values(claims, expected, doubt),
        _excess_to_come(cohorts, law, ratio),
        _visible_since(cohorts, law, doubt, limit),
    )
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)))


def _excess_to_come(cohorts: _Cohorts, law: FailureLaw, ratio: Floats) -> Floats:
    """Claims beyond the law's until the warranty ends, if each cohort's failure rate stays `ratio` times the law's."""
    lifetimes, data = cohorts.lifetimes, cohorts.lifetimes.data
    if not np.isfinite(lifetimes.warranty_days):
        return np.full(len(ratio), np.nan)
    now = claimed_by(law, lifetimes, data.last if data.today is None else data.today)
    lasting = np.minimum((1 - law.failed_by(lifetimes.warranty_days)) / np.maximum(1 - now, 1e-300), 1)
    return cohorts.total(data.survivors * (lasting - lasting ** ratio[cohorts.index]))


def _visible_since(cohorts: _Cohorts, law: FailureLaw, doubt: Floats, limit: float) -> np.ndarray:
    """The last day, or the period, since whose end each cohort has stood out without a break, under today's law."""
    data = cohorts.lifetimes.data
    since, standing = np.full(len(cohorts.names), "", dtype=object), np.ones(len(cohorts.names), dtype=bool)
    if data.today is None:
        return since
    for ago in range(0, int(data.today.max()) + 1, max(round(7 / data.unit_days), 1)):
        standing &= _p_values(cohorts.claims(ago), cohorts.expected(law, ago), doubt) < limit
        if not standing.any():
            break
        if data.chart and data.chart.labels.get(-ago):
            since[standing] = data.chart.labels[-ago]
        elif data.end:
            since[standing] = (data.end - timedelta(days=round(ago * data.unit_days) + 1)).isoformat()
    return since


def sentence(alarms: pd.DataFrame, is_left_out: bool) -> str:
    """What the answer says of the alarms, of which there must be one."""
    worst, others = alarms.iloc[0], len(alarms) - 1
    text = f"Cohort {worst.cohort} is a bad batch: it has {worst.claims:,.0f} claims where the law expects "
    text += f"{worst.expected:,.0f}" + f", as could be seen since {worst.visible_since}" * bool(worst.visible_since)
    text += f", and {others} more {'cohorts run' if others > 1 else 'cohort runs'} high too" * bool(others)
    they = "they" if others else "it"
    text += f". The law is fitted without {'them' if others else 'it'}" * is_left_out
    if np.isfinite(to_come := alarms.excess_to_come.sum(min_count=1)):
        text += f". At that rate {they} will bring {to_come:,.0f} claims beyond the forecast before the warranty ends"
    return f"{text}."
