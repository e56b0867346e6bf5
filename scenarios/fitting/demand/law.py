"""The twin's demand law, estimated from sales: daily noise, the wandering level, and how much of it is shared.

A series' sales in a period, over their baseline, are a level that follows an AR(1) process, plus noise. A Kalman filter
gives that model's Gaussian likelihood, which needs only the first two moments to be right.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from scenarios.fitting.curvature import covariance
from scenarios.network import Floats, Ints

Interval = tuple[float, float, float]
"""An estimate and its 95% interval."""

_USUAL_LOG_SPREAD = np.log(0.2)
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
    cells = np.count_nonzero(scale)
    error = np.sqrt(((excess - variance * scale) ** 2).sum() * cells / max(cells - 1, 1)) / scale.sum()
    estimate, low, high = np.sqrt(np.maximum(variance + _SIGNS * error, 0))
    return estimate, low, high


@dataclass(frozen=True, eq=False)
class Ratios:
    """Sales over their baseline [series, period], and the variance of their noise, infinite where unobserved."""

    values: Floats
    noise: Floats
    mean_known: bool  # the baseline is a forecast made beforehand, not a mean of these same sales

    def of(self, series: Ints) -> "Ratios":
        return Ratios(self.values[series], self.noise[series], self.mean_known)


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
    point: Floats  # log spread, logit persistence

    @classmethod
    def fit(cls, ratios: Ratios) -> "Level":
        found = optimize.minimize(
            lambda point: -_posterior(ratios, point),
            [_USUAL_LOG_SPREAD, 0],
            method="Nelder-Mead",
            options={"initial_simplex": [[-1.6, 0], [-1, 0], [-1.6, 1]], "xatol": 0.005, "fatol": 0.005},
        )
        return cls(ratios, found.x)

    @property
    def spread(self) -> float:
        return float(np.exp(self.point[0]))

    @property
    def persistence(self) -> float:
        return float(special.expit(self.point[1]))

    @property
    def series(self) -> float:
        """How many series the estimate rests on. One that is mostly noise hardly counts."""
        says = ((self.spread**2 * (1 - self.persistence**2) + self.ratios.noise) ** -2).sum(axis=1)
        return float(max(says.sum() ** 2 / max((says**2).sum(), 1e-300), 1))

    @property
    def widening(self) -> float:
        """Student's factor on a variance that is itself estimated from few observations."""
        freedom = max(self.series * (self.ratios.values.shape[1] - 3), 3)
        return freedom / (freedom - 2)

    def intervals(self, alike: float) -> tuple[Interval, Interval]:
        """The spread, and the persistence of the level's logarithm. `alike` is the mean squared correlation of two
        series: those that move together are worth fewer than their number."""
        variances = np.diag(covariance(lambda point: _posterior(self.ratios, point), self.point))
        errors = np.sqrt(variances * (1 + (self.series - 1) * alike))
        spreads = np.exp(self.point[0] + _SIGNS * errors[0])
        persistences = of_logarithm(special.expit(self.point[1] + _SIGNS * errors[1]), self.spread)
        return (spreads[0], spreads[1], spreads[2]), (persistences[0], persistences[1], persistences[2])


def _posterior(ratios: Ratios, point: Floats) -> float:
    """The likelihood with a weak prior, which keeps a short history from claiming a level that is certain, or one that
    never comes back."""
    spread, persistence = np.exp(point[0]), special.expit(point[1])
    prior = (special.log_expit(point[1]) + special.log_expit(-point[1]) - (point[0] - _USUAL_LOG_SPREAD) ** 2) / 2
    return run_filter(ratios, spread, persistence).log_likelihood + float(prior)


def of_logarithm(correlation: Floats, spread: float) -> Floats:
    """The correlation of two lognormal levels' logarithms, from that of the levels."""
    return np.log1p(correlation * spread**2) / np.log1p(spread**2)


def sharing(ratios: Ratios, level: Level, products: Ints) -> tuple[Interval, float] | None:
    """The correlation of a product's markets, given that other products have half of it, and the mean squared
    correlation of two series. None for a single series.

    It comes from the products of two series' innovations, in which their independent noise averages out.
    """
    keep = level.persistence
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
    error = np.sqrt(((seen - share * whole) ** 2).sum() * periods / (periods - 1)) / whole.sum()
    estimate, low, high = of_logarithm(np.clip(share + _SIGNS * error, 0, 1), level.spread)
    overlap = (weights > 0).astype(float)
    alike = estimate**2 * pairs(overlap, 1 / 4).sum() / pairs(overlap, 1).sum()
    return (estimate, low, high), float(alike)
