"""A product's trend and season, used only where the history speaks for them."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from scenarios.network import Floats

YEAR_DAYS = 365.25
_LEAST_FOR_TREND = 8
_LEAST_DAYS_FOR_TREND = 500  # in less, the run-up to one peak season looks like growth
_TREND_HURDLE = 5  # in deviance; a persistent level mimics a trend more often than the criterion allows for
_TREND_KEPT_A_MONTH = 0.95
_PERSISTENCES = np.array([0, 0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98])


@dataclass(frozen=True, eq=False)
class Pattern:
    """A factor on demand: the exponential of a line and of yearly waves. Days count from the end of the history."""

    trend: bool = False
    waves: int = 0
    weights: Floats | None = None
    covariance: Floats | None = None  # of the weights
    unsure: bool = False  # the history drifts, and is too short to say why

    @property
    def name(self) -> str:
        return " and ".join(["trend"] * self.trend + ["season"] * (self.waves > 0)) or "flat"

    def terms(self, days: Floats) -> Floats:
        fading = -np.log(_TREND_KEPT_A_MONTH) / 30  # no growth goes on for ever
        elapsed = np.minimum(days, 0) - np.expm1(-fading * np.maximum(days, 0)) / fading
        angles = 2 * np.pi * np.outer(days, np.arange(1, self.waves + 1)) / YEAR_DAYS
        return np.column_stack([*[elapsed / YEAR_DAYS] * self.trend, np.sin(angles), np.cos(angles)])

    def factor(self, days: Floats) -> Floats:
        return np.ones(len(days)) if self.weights is None else np.exp(self.terms(days) @ self.weights)

    def error(self, days: Floats, past: Floats) -> Floats:
        """The factor's relative variance on `days`, given its mean over the `past`."""
        if self.covariance is None:
            return np.zeros(len(days))
        terms = self.terms(days) - self.terms(past).mean(axis=0)
        return ((terms @ self.covariance) * terms).sum(axis=1)


def has_two_years(periods: int, period_days: float) -> bool:
    """With less, a season cannot be told from a trend or from chance. 24 periods of 4 weeks pass."""
    return periods * period_days >= 670 and period_days < YEAR_DAYS / 3


def find_pattern(rates: Floats, days: Floats, period_days: float, trend: bool | None, season: bool | None) -> Pattern:
    """The pattern with the best Schwarz criterion for positive `rates`, when their logarithm has AR(1) errors.

    Errors that persist are the rival explanation: against independent ones, any drift would pass for a trend.
    """
    trends = [False, True][: 1 + (len(rates) >= _LEAST_FOR_TREND)] if trend is None else [trend and len(rates) > 3]
    most = min(5, int((YEAR_DAYS / period_days - 1) / 2), (len(rates) - 4) // 2)
    waves = [0] if season is False or (season is None and not has_two_years(len(rates), period_days)) else []
    waves = waves or list(range(bool(season), most + 1)) or [0]
    fits = [_regress(Pattern(*choice), np.log(rates), days) for choice in product(trends, waves)]
    best = min(fits, key=lambda fit: fit[0])[1]
    if best.trend and trend is None and len(rates) * period_days < _LEAST_DAYS_FOR_TREND:
        return find_pattern(rates, days, period_days, False, season) if season else Pattern(unsure=True)
    return best


def _regress(pattern: Pattern, logs: Floats, days: Floats) -> tuple[float, Pattern]:
    count = len(logs)
    table = np.column_stack([np.ones(count), pattern.terms(days), logs])
    fits = []
    for keep in _PERSISTENCES:
        whitened = np.vstack([table[0] * np.sqrt(1 - keep**2), table[1:] - keep * table[:-1]])
        weights = np.linalg.lstsq(whitened[:, :-1], whitened[:, -1])[0]
        variance = np.mean((whitened[:, -1] - whitened[:, :-1] @ weights) ** 2)
        deviance = count * np.log(max(variance, 1e-12)) - np.log(1 - keep**2)
        fits.append((deviance, weights[1:], variance, whitened[:, :-1]))
    deviance, weights, variance, terms = min(fits, key=lambda fit: fit[0])
    used = len(weights)
    covariance = np.linalg.pinv(terms.T @ terms)[1:, 1:] * variance * count / max(count - used - 2, 1)
    # The last term is the small-sample correction, without which a short history finds patterns in anything.
    penalty = used * np.log(count) + 2 * (used + 3) * (used + 4) / max(count - used - 4, 1)
    return deviance + penalty + _TREND_HURDLE * pattern.trend, Pattern(
        pattern.trend, pattern.waves, weights, covariance
    )
