"""A demand forecast with its intervals, and the back-test of both."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from scenarios.fitting.demand.law import Interval, Level, Ratios, pooled_noise, run_filter, sharing
from scenarios.fitting.demand.pattern import Pattern, find_pattern
from scenarios.fitting.demand.sales import Periods
from scenarios.network import Flags, Floats, Ints
from scenarios.settings import Uncertainty

LEAST_PERIODS = 4
LEVELS = (80, 95)
_MOST_SERIES = 300
_MOST_ORIGINS = 12
_MOST_AHEAD = 6
_OWN_NOISE_AFTER_PERIODS = 2
_USUAL_NOISE = Uncertainty().daily_noise_pct / 100


@dataclass(frozen=True)
class Choices:
    """Whether to use a trend and a season. None lets the history decide."""

    trend: bool | None = None
    season: bool | None = None


@dataclass(frozen=True, eq=False)
class Forecast:
    """The mean and variance [series, period] of future sales. `level_variance` is the part that series may share."""

    mean: Floats
    variance: Floats
    level_variance: Floats

    def columns(self) -> dict[str, Floats]:
        """The forecast and its intervals, from the negative binomial law with these moments."""
        mean = np.maximum(self.mean, 1e-9)
        chance = mean / np.maximum(self.variance, mean * (1 + 1e-6))
        law = stats.nbinom(mean * chance / (1 - chance), chance)
        columns = {"quantity": self.mean}
        for level in LEVELS:
            columns[f"low_{level}"], columns[f"high_{level}"] = law.ppf(0.5 - level / 200), law.ppf(0.5 + level / 200)
        return columns

    def total(self, products: Ints, shared: float) -> "Forecast":
        """The forecast [1, period] of all series together."""
        spreads = np.sqrt(self.level_variance)
        by_product = np.zeros((products.max() + 1, spreads.shape[1]))
        np.add.at(by_product, products, spreads)
        pairs = (spreads.sum(axis=0) ** 2 + (by_product**2).sum(axis=0)) / 2 - self.level_variance.sum(axis=0)
        mean, variance, level = (part.sum(axis=0)[None] for part in (self.mean, self.variance, self.level_variance))
        return Forecast(mean, variance + shared * pairs, level + shared * pairs)


class DemandModel:
    """Each series' mean rate, times its product's pattern, times a level that wanders, with noise on top."""

    def __init__(self, periods: Periods, choices: Choices) -> None:
        self.periods = periods
        self.patterns = [self._pattern(product, choices) for product in range(periods.products.max() + 1)]
        exposure = self._factors(periods.middles) * periods.trading_days * periods.on_sale
        self.rates = (periods.quantity * periods.on_sale).sum(axis=1) / np.maximum(exposure.sum(axis=1), 1e-300)
        self.baseline = self.rates[:, None] * exposure
        self.noise = pooled_noise(periods.excess * periods.on_sale, periods.scale * periods.on_sale)
        self.own_noise = self._own_noise()
        self.level = self._level(self._ratios(self.baseline, mean_known=False))
        if self.noise is None:
            self.own_noise += self._unexplained_noise()

    def forecast(self, days: Floats, lead_days: int = 0) -> Forecast:
        """Sales in successive periods of these lengths, from `lead_days` after the end of the history."""
        middles = lead_days + np.cumsum(days) - days / 2
        state = run_filter(self._ratios(self.baseline, mean_known=False), self.level.spread, self.level.persistence)
        level, variance = state.ahead(np.maximum(middles / self.periods.length + 0.5, 0))
        baseline = (self.rates * self.periods.on_sale[:, -1])[:, None] * self._factors(middles) * days
        errors = np.array([pattern.error(middles, self.periods.middles) for pattern in self.patterns])
        mean = baseline * np.maximum(level, 0)
        level_variance = baseline**2 * variance * self.level.widening + mean**2 * errors[self.periods.products]
        noise = mean + (mean**2 + level_variance) * self.own_noise[:, None] / days
        return Forecast(mean, level_variance + noise, level_variance)

    def uncertainty(self, period_days: int) -> dict[str, Interval]:
        """The settings of the twin that the history can tell, as fractions."""
        given = self.periods.forecast
        ratios = self._ratios(self.baseline if given is None else given, mean_known=given is not None)
        level = self.level if given is None else self._level(ratios)
        shared, alike = sharing(ratios, level, self.periods.products) or (None, 0.0)
        spread, persistence = level.intervals(alike)
        estimate, low, high = np.array(persistence) ** (period_days / self.periods.length)
        found = {
            "daily_noise_pct": self.noise,
            "forecast_error_pct": spread,
            "persistence_pct": (estimate, low, high),
            "shared_pct": shared,
        }
        return {name: interval for name, interval in found.items() if interval is not None}

    def _factors(self, days: Floats) -> Floats:
        return np.array([pattern.factor(days) for pattern in self.patterns])[self.periods.products]

    def _pattern(self, product: int, choices: Choices) -> Pattern:
        """From the product's markets that are on sale, so that a launch in one more is not taken for growth."""
        periods = self.periods
        on_sale = periods.on_sale[periods.products == product]
        sold = periods.quantity[periods.products == product] * on_sale
        usual = sold.sum(axis=1) / np.maximum(on_sale @ periods.trading_days, 1e-300)
        expected = usual @ on_sale * periods.trading_days
        seen = expected > 0
        if np.count_nonzero(sold.sum(axis=0)) < max(LEAST_PERIODS, 0.8 * seen.sum()):
            return Pattern()
        ratios = np.maximum(sold.sum(axis=0)[seen] / expected[seen], 0.02)
        return find_pattern(ratios, periods.middles[seen], periods.length, choices.trend, choices.season)

    def _own_noise(self) -> Floats:
        """The variance [series] of daily noise. Real series differ: a market of a few large orders is far noisier."""
        periods = self.periods
        if self.noise is None:
            return np.full(len(self.rates), _USUAL_NOISE**2)
        steady_scale = (self.baseline**2 / periods.trading_days).sum(axis=1)
        scale = np.maximum((periods.scale * periods.on_sale).sum(axis=1), steady_scale)
        own = (periods.excess * periods.on_sale).sum(axis=1) / np.maximum(scale, 1e-300)
        trust = 1 - _OWN_NOISE_AFTER_PERIODS / (periods.on_sale.sum(axis=1) + _OWN_NOISE_AFTER_PERIODS)
        return np.maximum(trust * own + (1 - trust) * self.noise[0] ** 2, 0)

    def _unexplained_noise(self) -> Floats:
        """With one total a period: the daily variance [series] that would explain a series' plainly larger jumps."""
        ratios = self._ratios(self.baseline, mean_known=False)
        seen: Flags = np.isfinite(ratios.noise[:, 1:] + ratios.noise[:, :-1])
        count = np.maximum(seen.sum(axis=1), 1)
        jumps = (np.diff(ratios.values) ** 2 * seen).sum(axis=1) / count / 2
        usual = (
            self.level.spread**2 * (1 - self.level.persistence) + ratios.noise[:, 1:].sum(axis=1, where=seen) / count
        )
        return np.where(jumps > usual * (1 + 6 / np.sqrt(count)), jumps - usual, 0) * self.periods.length

    def _ratios(self, baseline: Floats, mean_known: bool) -> Ratios:
        periods, seen = self.periods, baseline > 0
        baseline = np.where(seen, baseline, 1)
        values = np.where(seen, periods.quantity / baseline, 1)
        # Daily noise multiplies the level, so it grows with the level's mean square.
        square = 1 + np.minimum(values.var(axis=1, keepdims=True), 0.25)
        noise = 1 / baseline + square * self.own_noise[:, None] / periods.trading_days
        return Ratios(values, np.where(seen, noise, np.inf), mean_known)

    def _level(self, ratios: Ratios) -> Level:
        """From the largest series. Where their noise is unknown, small ones would pass theirs off as forecast error."""
        volumes = self.periods.quantity.sum(axis=1)
        order = np.argsort(-volumes, kind="stable")[:_MOST_SERIES]
        if self.noise is None:
            order = order[: np.searchsorted(np.cumsum(volumes[order]), 0.8 * volumes.sum()) + 1]
        return Level.fit(ratios.of(order))


def backtest(periods: Periods, choices: Choices) -> list[dict[str, np.ndarray]]:
    """Forecasts made again from each recent period, with nothing known of the later ones, beside what happened."""
    rounds = []
    for known in range(max(LEAST_PERIODS, periods.count - _MOST_ORIGINS), periods.count):
        past, later = periods.until(known), slice(known, known + _MOST_AHEAD)
        if not (series := np.flatnonzero(past.on_sale.any(axis=1))).size:
            continue
        days = periods.days[later]
        columns = {"actual": periods.quantity[:, later], **DemandModel(past, choices).forecast(days).columns()}
        columns["naive"] = np.outer(past.quantity[:, -1], days / past.days[-1])
        keys = {
            "series": series.repeat(len(days)),
            "origin": np.full(series.size * len(days), known - periods.count),
            "ahead": np.tile(np.arange(1, len(days) + 1), series.size),
        }
        rounds.append(keys | {name: values[series].ravel() for name, values in columns.items()})
    return rounds
