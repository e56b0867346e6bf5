"""The twin's demand law, estimated from sales: daily noise, the wandering level, and how much of it is shared.

A series' sales in a period, over their baseline, are a level that follows an AR(1) process, plus noise. A Kalman filter
gives that model's Gaussian likelihood, which needs only the first two moments to be right.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

from scenarios.fitting.curvature import covariance
from scenarios.network import Floats, Ints
from scenarios.settings import Uncertainty

Interval = tuple[float, float, float]
"""An estimate and its 95% interval."""

USUAL_NOISE = Uncertainty().daily_noise_pct / 100
_USUAL_LOG_SPREAD = np.log(0.2)
_NOISE_DOUBT = 0.6  # in the logarithm
_WIDEST = 2
_SIGNS = np.array([0, -1.96, 1.96])


def noise_terms(sales: Floats, exposure: Floats, period: Ints) -> tuple[Floats, Floats]:
    """Two terms [series, period] whose expected ratio is the daily noise's variance, whatever the period's level.

    For sales x over e days at a rate r, E x(x - 1) = r^2 (e^2 + noise e), while two bins have E x x' = r^2 e e'.
    """

    def total(values: Floats) -> Floats:
        return np.add.reduceat(values, np.flatnonzero(np.diff(period, prepend=-1)), axis=-1)

    pairs = total(exposure) ** 2 - total(exposure**2)
    rate_squared = (total(sales) ** 2 - total(sales**2)) / np.where(pairs > 0, pairs, np.inf)
    excess = total(sales * (sales - 1)) - rate_squared * total(exposure**2)
    return excess * (pairs > 0), rate_squared * total(exposure)


def pooled_noise(excess: Floats, scale: Floats) -> Interval | None:
    """The one daily noise that gives all series together their variance. None where no period has two bins."""
    if scale.sum() <= 0:
        return None
    variance = excess.sum() / scale.sum()
    estimate, low, high = np.sqrt(
        np.maximum(_with_errors(variance, (excess - variance * scale) / scale.sum(), scale), 0)
    )
    return estimate, low, high


def _with_errors(mean: float, misses: Floats, weights: Floats) -> Floats:
    """A weighted mean and its 95% interval, from what each term adds to its error.

    The terms are products, with a long upper tail. A sample that lacks the tail has a low mean and a small spread
    too, so the interval leans upwards.
    """
    count = max(weights.sum() ** 2 / (weights**2).sum(), 2)
    error, reach = np.sqrt((misses**2).sum() * count / (count - 1)), special.stdtrit(count - 1, 0.975)
    lean = max((misses**3).sum() / max(error**3, 1e-300), 0) * (2 * reach**2 + 1) / 6
    return mean + error * np.array([0, -reach, reach + lean])


def straddled(noise: Interval, spread: Interval, persistence: Interval, days: float) -> tuple[Interval, ...]:
    """The intervals, stretched for periods of history that straddle the case's, as 4 weeks do 30 days.

    Such a period blends two levels. That smooths them, and passes the step between them off as noise.
    """
    keep = np.linspace(0, 1, 101)
    smoothed = 1 - (1 - keep) / 3
    low, usual = np.interp([persistence[1], persistence[0]], (1 + 4 * keep + keep**2) / 6 / smoothed, keep)
    widest = spread[2] / np.sqrt(1 - (1 - usual) / 3)
    step = widest**2 * (1 - usual) / 3 * days / max(days / 7 - 1, 1)
    least = np.sqrt(max(noise[1] ** 2 - step, 0))
    return (noise[0], least, noise[2]), (spread[0], spread[1], widest), (persistence[0], low, persistence[2])


@dataclass(frozen=True, eq=False)
class Ratios:
    """Sales over their baseline [series, period], and the variance of their noise, infinite where unobserved."""

    values: Floats
    noise: Floats
    mean_known: bool  # the baseline is a forecast made beforehand, not a mean of these same sales
    unknown: Floats | None = None  # what the daily noise's variance adds to `noise`, where that is still to be fitted

    def of(self, series: Ints) -> "Ratios":
        unknown = None if self.unknown is None else self.unknown[series]
        return Ratios(self.values[series], self.noise[series], self.mean_known, unknown)


@dataclass(frozen=True, eq=False)
class Filtered:
    """Each series' state in the last period. The level is mean + deviation; the mean is estimated too."""

    log_likelihood: float
    persistence: float
    spread: float
    mean: Floats
    mean_variance: Floats
    deviation: Floats
    variance: Floats
    absorbed: Floats  # how much of an error in the mean the deviation makes up for

    def ahead(self, periods: Floats) -> tuple[Floats, Floats]:
        """The level's expectation and variance [series, period], so many periods later."""
        kept = self.persistence**periods
        variance = np.outer(self.variance, kept**2) + self.spread**2 * (1 - kept**2)
        variance += self.mean_variance[:, None] * (1 - np.outer(self.absorbed, kept)) ** 2
        return self.mean[:, None] + np.outer(self.deviation, kept), variance


def run_filter(ratios: Ratios, spread: float, persistence: float) -> Filtered:
    """Filter the ratios and a constant side by side, which gives the mean by least squares and the restricted
    likelihood. The plain likelihood would understate both parameters on a short history."""
    count = len(ratios.values)
    state, variance = np.zeros((2, count)), np.full(count, spread**2)
    squares, log_determinant = np.zeros((2, 2, count)), np.zeros(count)
    for values, noise in zip(ratios.values.T - 1, ratios.noise.T, strict=True):
        state *= persistence
        variance = persistence**2 * variance + spread**2 * (1 - persistence**2)
        precision = 1 / (variance + noise)
        surprise = -state
        surprise[0] += values
        surprise[1] += 1
        squares += surprise * surprise[:, None] * precision
        log_determinant -= np.log(precision + (precision == 0))
        state += variance * precision * surprise
        variance *= 1 - variance * precision
    (own, cross), (_, information) = squares
    information = np.where(information > 0, information, 1)
    mean_variance = np.zeros(count) if ratios.mean_known else 1 / information
    shift = cross * mean_variance
    deviance = log_determinant + own - cross * shift + (0 if ratios.mean_known else np.log(information))
    deviation = state[0] - shift * state[1]
    return Filtered(-deviance.sum() / 2, persistence, spread, 1 + shift, mean_variance, deviation, variance, state[1])


@dataclass(frozen=True, eq=False)
class Level:
    """The level's standard deviation and its correlation from one period to the next."""

    ratios: Ratios
    point: Floats  # log spread, logit persistence, and log daily noise if one total a period leaves that open

    @classmethod
    def fit(cls, ratios: Ratios) -> "Level":
        start = np.array([_USUAL_LOG_SPREAD, 0, np.log(USUAL_NOISE)][: 2 + (ratios.unknown is not None)])
        found = optimize.minimize(
            lambda point: -_posterior(ratios, point),
            start,
            method="Nelder-Mead",
            options={"initial_simplex": [start, *start + 0.7 * np.eye(len(start))], "xatol": 0.01, "fatol": 0.01},
        )
        return cls(ratios, found.x)

    def complete(self, ratios: Ratios) -> Ratios:
        """The ratios with the daily noise that was fitted here."""
        if ratios.unknown is None:
            return ratios
        return Ratios(ratios.values, ratios.noise + self.noise**2 * ratios.unknown, ratios.mean_known)

    def filtered(self, ratios: Ratios) -> Filtered:
        return run_filter(self.complete(ratios), self.spread, self.persistence)

    @property
    def noise(self) -> float:
        return float(np.exp(self.point[2:]).sum())

    @property
    def spread(self) -> float:
        return float(np.exp(self.point[0]))

    @property
    def persistence(self) -> float:
        return float(special.expit(self.point[1]))

    @property
    def series(self) -> float:
        """How many series the estimate rests on. One that is mostly noise hardly counts."""
        says = ((self.spread**2 * (1 - self.persistence**2) + self.complete(self.ratios).noise) ** -2).sum(axis=1)
        return float(max(says.sum() ** 2 / max((says**2).sum(), 1e-300), 1))

    @cached_property
    def _covariance(self) -> Floats:
        return covariance(lambda point: _posterior(self.ratios, point), self.point)

    @property
    def signal_error(self) -> float:
        """The standard error of the logarithm of the level's new variance in a period, where noise may pass for it."""
        if self.ratios.unknown is None:
            return 0.0
        slope = np.array([2, -2 * self.persistence**2 / (1 + self.persistence), 0])
        return float(np.linalg.norm(slope @ self._errors(0)))

    def _errors(self, alike: float) -> Floats:
        """A square root of the point's covariance. `alike` is the mean squared correlation of two series: those that
        move together are worth fewer than their number."""
        sizes, axes = np.linalg.eigh(self._covariance * (1 + (self.series - 1) * alike))
        return axes * np.sqrt(np.clip(sizes, 0, _WIDEST**2))

    def ahead(self, ratios: Ratios, periods: Floats, alike: float) -> tuple[Floats, Floats]:
        """The level's expectation and variance [series, period], allowing for the error of the law itself."""
        mean = self.filtered(ratios).ahead(periods)[0]
        steps = self._errors(alike).T * np.sqrt(len(self.point))
        others = [Level(ratios, point).filtered(ratios).ahead(periods) for point in self.point + np.r_[steps, -steps]]
        return mean, np.mean([variance + (other - mean) ** 2 for other, variance in others], axis=0)

    def intervals(self, alike: float) -> tuple[Interval, Interval, Interval | None]:
        """The spread, the persistence of the level's logarithm, and the daily noise if it was fitted."""
        ends = self.point[:, None] + np.outer(np.linalg.norm(self._errors(alike), axis=1), _SIGNS)
        spread, persistence, *noise = (
            (each[0], each[1], each[2])
            for each in (np.exp(ends[0]), of_logarithm(special.expit(ends[1]), self.spread), *np.exp(ends[2:]))
        )
        return spread, persistence, noise[0] if noise else None


def _posterior(ratios: Ratios, point: Floats) -> float:
    """The likelihood with a weak prior, which keeps a short history from claiming a level that is certain, or one that
    never comes back."""
    prior = (special.log_expit(point[1]) + special.log_expit(-point[1]) - (point[0] - _USUAL_LOG_SPREAD) ** 2) / 2
    prior -= (((point[2:] - np.log(USUAL_NOISE)) / _NOISE_DOUBT) ** 2).sum() / 2
    return Level(ratios, point).filtered(ratios).log_likelihood + float(prior)


def of_logarithm(correlation: Floats, spread: float) -> Floats:
    """The correlation of two lognormal levels' logarithms, from that of the levels."""
    return np.log1p(correlation * spread**2) / np.log1p(spread**2)


def sharing(ratios: Ratios, level: Level, products: Ints) -> tuple[Interval, float] | None:
    """The correlation of a product's markets, given that other products have half of it, and the mean squared
    correlation of two series. None for a single series.

    It comes from the products of two series' innovations, in which their independent noise averages out.
    """
    keep, ratios = level.persistence, level.complete(ratios)
    signal = level.spread**2 * (1 - keep**2)
    weights = 1 / (signal + ratios.noise[:, 1:] + keep**2 * ratios.noise[:, :-1])
    innovations = ratios.values[:, 1:] - keep * ratios.values[:, :-1] - (1 - keep)
    periods = np.count_nonzero(weights.any(axis=0))
    if not ratios.mean_known:
        innovations -= (innovations * weights).sum(1, keepdims=True) / np.maximum(weights.sum(1, keepdims=True), 1e-300)

    def pairs(values: Floats, across: float) -> Floats:
        """The sum [period] over pairs of series of their values' product, times `across` if their products differ."""
        by_product = np.zeros((products.max() + 1, values.shape[1]))
        np.add.at(by_product, products, values)
        within = (by_product**2).sum(axis=0)
        return within - (values**2).sum(axis=0) + across * (values.sum(axis=0) ** 2 - within)

    if periods < 3 or np.count_nonzero(weights, axis=0).max() < 2:
        return None
    seen = pairs(weights * innovations, 1 / 2)
    whole = signal * pairs(weights, 1 / 4) * (1 if ratios.mean_known else 1 - 1 / periods)
    share = seen.sum() / whole.sum()
    misses = (seen - share * whole) / whole.sum()
    ends = _with_errors(share, misses, whole)
    ends = share + np.sign(_SIGNS) * np.hypot(ends - share, share * np.expm1(_SIGNS * level.signal_error))
    estimate, low, high = of_logarithm(np.clip(ends, 0, 1), level.spread)
    overlap = (weights > 0).astype(float)
    alike = estimate**2 * pairs(overlap, 1 / 4).sum() / pairs(overlap, 1).sum()
    return (estimate, low, high), float(alike)
