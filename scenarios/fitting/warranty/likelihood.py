"""Censored maximum likelihood for a failure law, with profile intervals and draws of plausible laws."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import optimize, special, stats

from scenarios.failure import FailureLaw
from scenarios.fitting.curvature import covariance
from scenarios.fitting.warranty.lifetimes import Lifetimes
from scenarios.network import Floats

Family = Literal["weibull", "lognormal"]

_TINY = 1e-300
_LEAST_LASTING = 1e-200  # below it, the chance of a record and that of its entry would both be rounded away
_IMPOSSIBLE = -1e100
_DROP_95 = stats.chi2.ppf(0.95, 1) / 2
_LOG_SLOPES = (np.log(0.02), np.log(200.0))
_LOG_SHARES = (np.log(1e-7), 0.0)
_LEVELS = (-40.0, 40.0)


class Likelihood:
    """The log-likelihood of a point (level, log slope) or (level, log slope, log defective share).

    Both families are a standard law of z = slope x log(age / scale). The level is z at a typical failure's age, plus
    the log share. The data fix it almost regardless of the others, whereas shape and scale lie on a long bent ridge
    when few units have failed.
    """

    def __init__(self, lifetimes: Lifetimes, family: Family, defective: bool) -> None:
        self.lifetimes, self.family, self.defective = lifetimes, family, defective
        self.bounds = [_LEVELS, _LOG_SLOPES, _LOG_SHARES][: 2 + defective]
        data = lifetimes.data
        records = np.c_[data.age, np.maximum(lifetimes.since, lifetimes.entered[data.group]), lifetimes.exact]
        records, index = np.unique(records[lifetimes.covered], axis=0, return_inverse=True)
        (ages, since, is_exact), counts = records.T, np.bincount(index.ravel(), data.failed[lifetimes.covered])
        upper = lifetimes.covered_days(ages)
        at_once = upper[:, -1] == 0  # age 0 has no likelihood, so these failed within the first unit of time
        upper[at_once] = data.unit_days
        self.log_typical = float(np.average(np.log(upper[:, -1]), weights=counts))
        exact = ~at_once & (is_exact > 0)
        self._exact = np.log(ages[exact] * data.unit_days), counts[exact]
        self._between = self._logs(lifetimes.covered_days(since)[~exact]), self._logs(upper[~exact]), counts[~exact]
        entries, index = np.unique(lifetimes.entered, return_inverse=True)
        self._entered = self._logs(lifetimes.covered_days(entries)), np.bincount(index, data.units)
        watches, index = np.unique(np.c_[lifetimes.before, lifetimes.data.last], axis=0, return_inverse=True)
        entry, leave = (self._logs(lifetimes.covered_days(age)) for age in watches.T)
        self._late = np.flatnonzero(np.isfinite(entry).any(axis=1))  # in service before their records begin
        self._unclaimed = entry[self._late], leave, np.bincount(index.ravel(), lifetimes.unclaimed)

    def __call__(self, point: Floats) -> float:
        log_share = point[2] if self.defective else 0.0
        share, slope = np.exp(log_share), np.exp(point[1])

        def z(log_days: Floats) -> Floats:
            return np.minimum(point[0] - log_share + slope * (log_days - self.log_typical), 50)

        log_days, counts = self._exact
        total = counts @ (log_share + point[1] - log_days + self._log_density(z(log_days)))
        lower, upper, counts = self._between
        total += counts @ np.log(share * self._mass(z(lower), z(upper)).mean(axis=1) + _TINY)
        if self.lifetimes.data.entry is not None:  # these units are in the data only because they had lasted so long
            log_days, counts = self._entered
            lasted = 1 - share + share * self._survival(z(log_days)).mean(axis=1)
            if lasted.min() < _LEAST_LASTING:
                return _IMPOSSIBLE
            total -= counts @ np.log(lasted)
        entry, leave, counts = self._unclaimed
        unseen = self._survival(z(leave)).mean(axis=1)
        unseen[self._late] += self._cdf(z(entry)).mean(axis=1)
        return float(total + counts @ np.log(1 - share + share * unseen + _TINY))

    def law(self, point: Floats) -> FailureLaw:
        slope, share = float(np.exp(point[1])), float(np.exp(point[2])) if self.defective else 1.0
        scale = float(np.exp(np.clip(self.log_scale(point), -200, 200)))
        warranty = int(min(self.lifetimes.warranty_days, 2**53))
        return FailureLaw(slope if self.family == "weibull" else 1 / slope, scale, warranty, self.family, share)

    def log_scale(self, point: Floats) -> float:
        return float(self.log_typical - (point[0] - point[2:].sum()) / np.exp(point[1]))

    @staticmethod
    def _logs(days: Floats) -> Floats:
        return np.log(days, out=np.full(days.shape, -np.inf), where=days > 0)

    def _cdf(self, z: Floats) -> Floats:
        return -np.expm1(-np.exp(z)) if self.family == "weibull" else special.ndtr(z)

    def _survival(self, z: Floats) -> Floats:
        return np.exp(-np.exp(z)) if self.family == "weibull" else special.ndtr(-z)

    def _mass(self, lower: Floats, upper: Floats) -> Floats:
        """The probability between two points, from the tail in which the difference keeps its digits."""
        return np.where(lower < 0, self._cdf(upper) - self._cdf(lower), self._survival(lower) - self._survival(upper))

    def _log_density(self, z: Floats) -> Floats:
        return z - np.exp(z) if self.family == "weibull" else -(z**2 + np.log(2 * np.pi)) / 2


@dataclass(frozen=True, eq=False)
class Fit:
    likelihood: Likelihood
    point: Floats
    log_likelihood: float

    @property
    def law(self) -> FailureLaw:
        return self.likelihood.law(self.point)

    @property
    def lifetimes(self) -> Lifetimes:
        return self.likelihood.lifetimes

    @property
    def aic(self) -> float:
        return 2 * len(self.point) - 2 * self.log_likelihood

    @property
    def ran_away(self) -> bool:
        """The likelihood has no summit: it keeps rising towards an absurd shape."""
        return bool(np.isclose(self.point[1], _LOG_SLOPES, atol=0.01).any())

    def intervals(self) -> dict[str, tuple[float, float]]:
        """95% profile-likelihood intervals of `shape`, `scale_days` and `defective_share`. NaN: no bound."""
        slopes = np.exp(self._coordinate_interval(1))
        shapes = slopes if self.likelihood.family == "weibull" else 1 / slopes[::-1]
        found = {"shape": shapes, "scale_days": np.exp(self._log_scale_interval())}
        if self.likelihood.defective:
            low, high = np.exp(self._coordinate_interval(2))
            found["defective_share"] = np.array([low, 1.0 if np.isnan(high) else high])
        return {name: (float(low), float(high)) for name, (low, high) in found.items()}

    def draws(self, count: int, rng: np.random.Generator) -> list[FailureLaw]:
        """Laws in proportion to their likelihood, by importance resampling from a wide Student law."""
        centre = self.point.copy()
        centre[2:] = np.minimum(centre[2:], -0.01)  # the likelihood ends at a share of 1
        proposal = stats.multivariate_t(centre, covariance(self.likelihood, centre), df=4)
        points = proposal.rvs(count, random_state=rng)
        points = np.vstack([self.point, points[[self._inside(point) for point in points]]])
        # The last term makes the prior even in the defective share, not in its logarithm.
        weights = [self.likelihood(point) for point in points] - proposal.logpdf(points) + points[:, 2:].sum(axis=1)
        laws = [self.likelihood.law(point) for point in points]
        return [laws[index] for index in rng.choice(len(laws), count, p=special.softmax(weights))]

    def _inside(self, point: Floats) -> bool:
        return all(low <= value <= high for value, (low, high) in zip(point, self.likelihood.bounds, strict=True))

    def _coordinate_interval(self, axis: int) -> Floats:
        def place(value: float, rest: Floats) -> Floats:
            return np.insert(rest, axis, value)

        return self._profile(place, self.point[axis], self.likelihood.bounds[axis], axis)

    def _log_scale_interval(self) -> Floats:
        def place(log_scale: float, rest: Floats) -> Floats:
            return np.r_[np.exp(rest[0]) * (self.likelihood.log_typical - log_scale) + rest[1:].sum(), rest]

        best = self.likelihood.log_scale(self.point)
        return self._profile(place, best, (best - 20, best + 20), 0)

    def _profile(
        self, place: Callable[[float, Floats], Floats], best: float, limits: tuple[float, float], axis: int
    ) -> Floats:
        """The two values at which the best likelihood, over all coordinates but `axis`, has dropped far enough."""
        bounds = [bound for index, bound in enumerate(self.likelihood.bounds) if index != axis]

        def end(limit: float) -> float:
            start, inner, step = np.delete(self.point, axis), best, 0.02

            def climb(value: float) -> tuple[Floats, float]:
                rest, height = _maximize(lambda rest: self.likelihood(place(value, rest)), start, bounds, 1e-4)
                return rest, height - self.log_likelihood + _DROP_95

            while inner != limit:  # short steps outwards, so that each climb starts near its summit
                outer = inner + np.copysign(step, limit - inner) if abs(limit - inner) > step else limit
                rest, spare = climb(outer)
                if spare < 0:
                    return optimize.brentq(lambda value: climb(value)[1], inner, outer, xtol=1e-5)
                start, inner, step = rest, outer, step * 2
            return np.nan

        return np.array([end(limit) for limit in limits])


def fit_law(lifetimes: Lifetimes, family: Family = "weibull", defective: bool = False) -> Fit:
    """The law under which the history is most likely. There must be a failure under warranty."""
    likelihood = Likelihood(lifetimes, family, defective)
    failed = min(lifetimes.failures[1].sum() / lifetimes.data.units.sum(), 0.9)
    starts = []
    for share in (1.0, np.sqrt(failed), min(1.2 * failed, 1.0)) if defective else (1.0,):
        by_typical = failed / share / 2
        z = np.log(-np.log1p(-by_typical)) if family == "weibull" else special.ndtri(by_typical)
        starts.append(np.array([z + np.log(share), 0.0, np.log(share)][: 2 + defective]))
    summits = [_maximize(likelihood, start, likelihood.bounds, 1e-3) for start in starts]
    point, _ = max(summits, key=lambda summit: summit[1])
    return Fit(likelihood, *_maximize(likelihood, point, likelihood.bounds, 1e-7))


def _maximize(
    height: Callable[[Floats], float], start: Floats, bounds: list[tuple[float, float]], tolerance: float
) -> tuple[Floats, float]:
    """A simplex search, which the cliffs of a censored likelihood do not upset.

    Points beyond a bound are mirrored back, since a simplex that is clipped to a bound collapses and stays there.
    """
    low, high = np.array(bounds).T

    def inside(point: Floats) -> Floats:
        return np.clip(high - np.abs(high - low - np.abs(point - low)), low, high)

    simplex = np.vstack([start, start - 0.1 * np.eye(len(start))])
    options = {"initial_simplex": simplex, "xatol": tolerance, "fatol": 1e-4, "maxfev": 1000}
    found = optimize.minimize(lambda point: -height(inside(point)), start, method="Nelder-Mead", options=options)
    return inside(found.x), -float(found.fun)
