"""A demand forecast with its intervals."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from scenarios.fitting.demand.drift import find_drift
from scenarios.fitting.demand.law import USUAL_NOISE, Interval, Level, Ratios, pooled_noise, sharing, straddled
from scenarios.fitting.demand.pattern import Choices, find_patterns
from scenarios.fitting.demand.sales import Periods
from scenarios.fitting.demand.terms import YEAR_DAYS
from scenarios.network import Flags, Floats, Ints

LEAST_PERIODS = 4
LEVELS = (80, 95)
_MOST_SERIES = 300
_RECENT_PERIODS = 36
_LEAST_FOR_QUANTILES = 8
_OWN_NOISE_AFTER_PERIODS = 2


@dataclass(frozen=True, eq=False)
class Forecast:
    """The mean and variance [series, period] of future sales."""

    mean: Floats
    variance: Floats
    pattern_variance: Floats  # the part that comes from not knowing the trend and the season
    past: Floats  # [series, period], recent sales over their baseline; NaN where a series was not on sale

    def columns(self) -> dict[str, Floats]:
        """The forecast and its intervals, from the negative binomial law with these moments.

        Where a few large orders make the spread exceed the mean, two moments do not fix the quantiles: that law would
        put nearly all its weight on 0. Such intervals are the quantiles of the series' own recent periods.
        """
        mean = np.maximum(self.mean, 1e-9)
        chance = mean / np.maximum(self.variance, mean * (1 + 1e-6))
        law = stats.nbinom(mean * chance / (1 - chance), chance)
        columns = {"quantity": self.mean}
        is_lumpy = self.variance - self.pattern_variance - mean > mean**2
        is_lumpy &= (np.isfinite(self.past).sum(axis=1) >= _LEAST_FOR_QUANTILES)[:, None]
        for level in LEVELS:
            low, high = law.ppf(0.5 - level / 200), law.ppf(0.5 + level / 200)
            if is_lumpy.any():
                seen_low, seen_high = (mean * self._seen(0.5 + side * level / 200) for side in (-1, 1))
                # The history is too short to show the far tail.
                seen_high = np.maximum(seen_high, high) if level == max(LEVELS) else seen_high
                low, high = np.where(is_lumpy, np.floor(seen_low), low), np.where(is_lumpy, np.ceil(seen_high), high)
            columns[f"low_{level}"], columns[f"high_{level}"] = low, high
        return columns

    def _seen(self, share: float) -> Floats:
        """A quantile [series, period] of sales over their mean: that of the past, widened by the pattern's error."""
        ordered, count = np.sort(self.past, axis=1), np.maximum(np.isfinite(self.past).sum(axis=1), 1)
        rank, series = (share * (count + 1) - 1).clip(0, count - 1), np.arange(len(count))
        below, above = (np.nan_to_num(ordered[series, end(rank).astype(int)]) for end in (np.floor, np.ceil))
        quantile = (below + rank % 1 * (above - below))[:, None]
        doubt = np.sqrt(np.log1p(self.pattern_variance / np.maximum(self.mean, 1e-9) ** 2)) * stats.norm.ppf(share)
        distance = np.log(np.maximum(quantile, 1e-300))
        return quantile * np.exp(np.sign(doubt) * (np.hypot(distance, doubt) - np.abs(distance)))


class DemandModel:
    """Each series' mean rate, times its product's pattern, times a level that wanders, with noise on top.

    The pattern's trend gives way to the product's drift, as far as the history favours that.
    """

    def __init__(self, periods: Periods, choices: Choices) -> None:
        self.periods = periods
        self.patterns = find_patterns(periods, choices)
        self.drift = find_drift(periods, self.patterns, choices)
        self.rates, self.baseline = self._baseline(self.drift.past, self.drift.weight)
        self.noise = pooled_noise(periods.excess * periods.on_sale, periods.scale * periods.on_sale)
        self.own_noise = self._own_noise()
        ratios = self._ratios(self.baseline, self.own_noise, mean_known=False)
        self.level = self._level(ratios)
        found = sharing(ratios, self.level, periods.products)
        self.shared: Interval | None = found[0] if found else None
        self.alike = found[1] if found else 0.0
        if self.noise is None:
            self.own_noise += self._unexplained_noise(self.level.complete(ratios))

    def forecast(self, days: Floats, lead_days: int = 0) -> tuple[Forecast, Forecast]:
        """Sales of each series and of all together [1, period], in successive periods of these lengths, from
        `lead_days` after the end of the history."""
        periods, middles = self.periods, lead_days + np.cumsum(days) - days / 2
        ahead = np.maximum(middles / periods.length + 0.5, 0)
        level, variance = self.level.ahead(
            self._ratios(self.baseline, self.own_noise, mean_known=False), ahead, self.alike
        )
        terms = periods.terms(middles, days)
        (drifted, drift_errors), weight = self.drift.ahead(ahead), self.drift.weight[:, None]
        factors = self._factors(terms, drifted, self.drift.weight)
        baseline = (self.rates * periods.on_sale[:, -1])[:, None] * factors * days
        mean, level_variance = baseline * np.maximum(level, 0), baseline**2 * variance
        errors = self.patterns.error(terms, periods.past_terms, middles / YEAR_DAYS)
        errors = (1 - weight) * errors + weight * (drift_errors + self.patterns.season_error(terms, periods.past_terms))
        errors += weight * (1 - weight) * np.log(drifted / self.patterns.trend_factor(terms)) ** 2
        pattern_error = mean * np.sqrt(errors)[periods.products]
        daily = self.own_noise[:, None] + self.level.noise**2
        own = level_variance + mean + (mean**2 + level_variance + pattern_error**2) * daily / days
        # Sharing is poorly known, and too little of it costs a total's interval more than too much.
        shared = (self.shared[0] + self.shared[2]) / 2 if self.shared else 0.0
        spreads, pools = np.sqrt(level_variance), np.where(self.patterns.pooled[periods.products], -1, periods.products)
        pairs = (spreads.sum(axis=0) ** 2 + _squared_sums(spreads, periods.products)) / 2 - level_variance.sum(axis=0)
        of_patterns = _squared_sums(pattern_error, pools)[None]
        together = own.sum(axis=0) + shared * pairs + of_patterns
        sold, fitted = (values[:, -_RECENT_PERIODS:] for values in (periods.quantity * periods.on_sale, self.baseline))
        return (
            Forecast(mean, own + pattern_error**2, pattern_error**2, _over(sold, fitted)),
            Forecast(mean.sum(axis=0)[None], together, of_patterns, _over(sold.sum(axis=0), fitted.sum(axis=0))[None]),
        )

    def uncertainty(self, period_days: int) -> dict[str, Interval]:
        """The settings of the twin that the history can tell, as fractions.

        The twin's level returns to the forecast, so errors are measured from the pattern. Only where sales have plainly
        left that are they measured from what smoothing foretold half a year before.
        """
        periods = self.periods
        if periods.forecast is None:
            _, baseline = self._baseline(self.drift.early, self.drift.is_decisive.astype(np.float64))
            ratios = self._ratios(baseline, self._own_noise(), mean_known=False)
        else:
            ratios = self._ratios(periods.forecast, self.own_noise, mean_known=True)
        level = self._level(ratios)
        shared, alike = sharing(ratios, level, periods.products) or (None, 0.0)
        spread, persistence, noise = level.intervals(alike)
        noise = self.noise or (None if noise is None or noise[1] <= USUAL_NOISE <= noise[2] else noise)
        estimate, low, high = np.array(persistence) ** (period_days / periods.length)
        persistence = estimate, low, high
        if self.noise and periods.length != period_days:
            noise, spread, persistence = straddled(self.noise, spread, persistence, periods.length)
        found = {
            "daily_noise_pct": noise,
            "forecast_error_pct": spread,
            "persistence_pct": persistence,
            "shared_pct": shared,
        }
        return {name: interval for name, interval in found.items() if interval is not None}

    def _factors(self, terms: Floats, drifted: Floats, weight: Floats) -> Floats:
        """The pattern [series, period], with `weight` [product] of its trend replaced by the `drifted` level."""
        factors = self.patterns.factor(terms) * (drifted / self.patterns.trend_factor(terms)) ** weight[:, None]
        return factors[self.periods.products]

    def _baseline(self, drifted: Floats, weight: Floats) -> tuple[Floats, Floats]:
        """Each series' rate, and the sales [series, period] that it gives in the past."""
        periods = self.periods
        exposure = self._factors(periods.past_terms, drifted, weight) * periods.trading_days * periods.on_sale
        rates = (periods.quantity * periods.on_sale).sum(axis=1) / np.maximum(exposure.sum(axis=1), 1e-300)
        return rates, rates[:, None] * exposure

    def _own_noise(self) -> Floats:
        """The variance [series] of daily noise. Real series differ: a market of a few large orders is far noisier.

        With one total a period it is 0, and the noise is fitted with the level.
        """
        periods = self.periods
        if self.noise is None:
            return np.zeros(len(self.rates))
        steady_scale = (self.baseline**2 / periods.trading_days).sum(axis=1)
        scale = np.maximum((periods.scale * periods.on_sale).sum(axis=1), steady_scale)
        own = (periods.excess * periods.on_sale).sum(axis=1) / np.maximum(scale, 1e-300)
        trust = 1 - _OWN_NOISE_AFTER_PERIODS / (periods.on_sale.sum(axis=1) + _OWN_NOISE_AFTER_PERIODS)
        # Orders of several units make a series the noisier the smaller it is.
        usual, rates = self.noise[0] ** 2, np.where(self.rates > 0, self.rates, np.inf)
        lumps = np.median(((own - usual) * self.rates)[self.rates > 0]) if self.rates.any() else 0
        return np.maximum(trust * own + (1 - trust) * (usual + max(lumps, 0) / rates), 0)

    def _unexplained_noise(self, ratios: Ratios) -> Floats:
        """With one total a period: the daily variance [series] that would explain a series' plainly larger jumps."""
        seen: Flags = np.isfinite(ratios.noise[:, 1:] + ratios.noise[:, :-1])
        count = np.maximum(seen.sum(axis=1), 1)
        jumps = (np.diff(ratios.values) ** 2 * seen).sum(axis=1) / count / 2
        usual = (
            self.level.spread**2 * (1 - self.level.persistence) + ratios.noise[:, 1:].sum(axis=1, where=seen) / count
        )
        return np.where(jumps > usual * (1 + 6 / np.sqrt(count)), jumps - usual, 0) * self.periods.length

    def _ratios(self, baseline: Floats, own_noise: Floats, mean_known: bool) -> Ratios:
        periods, seen = self.periods, baseline > 0
        baseline = np.where(seen, baseline, 1)
        values = np.where(seen, periods.quantity / baseline, 1)
        # Daily noise multiplies the level, so it grows with the level's mean square.
        square = 1 + np.minimum(values.var(axis=1, keepdims=True), 0.25)
        noise = 1 / baseline + square * own_noise[:, None] / periods.trading_days
        unknown = square / periods.trading_days if self.noise is None else None
        return Ratios(values, np.where(seen, noise, np.inf), mean_known, unknown)

    def _level(self, ratios: Ratios) -> Level:
        """From the largest series. Where their noise is unknown, small ones would pass theirs off as forecast error."""
        volumes = self.periods.quantity.sum(axis=1)
        order = np.argsort(-volumes, kind="stable")[:_MOST_SERIES]
        if self.noise is None:
            order = order[: np.searchsorted(np.cumsum(volumes[order]), 0.8 * volumes.sum()) + 1]
        return Level.fit(ratios.of(order))


def _over(sold: Floats, fitted: Floats) -> Floats:
    return sold / np.where(fitted > 0, fitted, np.nan)


def _squared_sums(values: Floats, groups: Ints) -> Floats:
    """The variance [period] of a sum of errors [series, period] that move as one within each group."""
    sums = np.zeros((groups.max() + 2, values.shape[1]))
    np.add.at(sums, groups, values)
    return (sums**2).sum(axis=0)
