"""Demand that keeps to no one line: growth that levels off or sets in, and shifts that last.

A pattern's trend is one line through all the history, and sales return to it. The rival account is exponential
smoothing with a damped slope, ETS(M,Ad,N) in Hyndman and Athanasopoulos (2021), which follows the recent sales alone.
Both are run over a grid of their parameters, for all products at once, and are averaged by how well they foretold each
next period.
"""

from dataclasses import dataclass, fields
from itertools import product

import numpy as np
from scipy import special

from scenarios.fitting.demand.pattern import LEAST_DAYS_FOR_TREND, Choices, Patterns, by_product
from scenarios.fitting.demand.regression import deviance_residuals
from scenarios.fitting.demand.sales import Periods
from scenarios.fitting.demand.terms import YEAR_DAYS
from scenarios.network import Flags, Floats, Ints

_LEVEL_GAINS = (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.55, 0.7, 0.85, 1.0)
_SLOPE_GAINS = (0.0, 0.02, 0.05, 0.1, 0.25)  # as shares of the level's
_SLOPE_KEPT_A_MONTH = 0.98
_RETURNING = tuple(product((0.0, 0.3, 0.5, 0.7, 0.85), (0.3, 0.6, 1.0)))  # a departure's share kept a month, its gain
_LEAST_PERIODS = 8
# The prior log-odds of smoothing. The line is judged on the very sales that it was fitted to, which flatters it. With
# 3, forecasts of public series are better than with 0, and no worse on sales that do return to a line.
_PRIOR_ODDS = 3.0
_DECISIVE = special.expit(_PRIOR_ODDS + 5)
_BLOCK = 100  # groups at a time, since each has an array of periods for every point of the grid
_LEAD_DAYS = 182  # the middle of a year's forecast
_FEWEST_ORDERS = 0.1  # a period; empty ones must not make the next order seem impossible


@dataclass(frozen=True, eq=False)
class Drift:
    """Levels [product, ...] as factors on the pattern's season, like the trend that they stand in for."""

    weight: Floats  # [product], the chance that smoothing is the better account
    past: Floats  # [product, period], as foretold a period earlier
    early: Floats  # as foretold half a year earlier
    level: Floats  # [product], at the end of the history
    slope: Floats  # a period
    level_gain: Floats
    slope_gain: Floats
    error: Floats  # the relative variance of one period's surprise
    period_days: float

    @property
    def is_decisive(self) -> Flags:
        return self.weight > _DECISIVE

    def ahead(self, periods: Floats) -> tuple[Floats, Floats]:
        """The level [product, period] so many periods on, and the relative variance that it gathers until then."""
        steps = np.arange(np.ceil(periods.max(initial=1)) + 1)
        reach = np.r_[0, np.cumsum(_kept(self.period_days) ** steps[1:])]
        # Smoothing finds some slope in any noise, so a slope counts only as far as it stands out from that.
        slope, noise = self.slope / self.level, self.error * self.slope_gain / (2 * self.level_gain)
        growth = np.outer(slope**3 / np.maximum(slope**2 + noise, 1e-300), np.interp(periods, steps, reach))
        level = self.level[:, None] * np.where(growth > 0, 1 + growth, np.exp(np.minimum(growth, 0)))
        echoes = np.cumsum((self.level_gain[:, None] + np.outer(self.slope_gain, reach)) ** 2 * (steps > 0), axis=1)
        return level, self.error[:, None] * echoes[:, np.maximum(np.round(periods).astype(int) - 1, 0)]


def find_drift(periods: Periods, patterns: Patterns, choices: Choices) -> Drift:
    sold, steady = by_product(periods)
    trend = patterns.trend_factor(periods.past_terms)
    seasonal = steady * patterns.factor(periods.past_terms) / trend
    group = _groups(sold, steady, patterns)
    # On the line, a product's sales are its seasonal ones times its trend and this constant.
    scale = (sold.sum(axis=1) / np.maximum((seasonal * trend).sum(axis=1), 1e-300))[:, None]
    sold, exposure, line = (_summed(values, group) for values in (sold, seasonal * scale, seasonal * scale * trend))
    has_line = _summed(patterns.trend[:, None].astype(float), group)[:, 0] > 0
    runs = (slice(at, at + _BLOCK) for at in range(0, len(sold), _BLOCK))
    blocks = [_compared(sold[run], exposure[run], line[run], has_line[run], periods.length, choices) for run in runs]
    names = [field.name for field in fields(Drift) if field.name != "period_days"]
    joined = {name: np.concatenate([getattr(block, name) for block in blocks])[group] for name in names}
    return Drift(**joined, period_days=periods.length)


def _compared(
    sold: Floats, exposure: Floats, line: Floats, has_line: np.ndarray, period_days: float, choices: Choices
) -> Drift:
    """The drift of some groups. Their `exposure` is the sales that a level of 1 gives, and `line` the trend's."""
    count, gains = np.count_nonzero(exposure, axis=1), _gains(choices)
    foretold, early, level, slope = _smoothed(sold, exposure, gains, period_days)
    deviances = _deviance(sold, foretold * exposure, count) + 2 * gains[2][:, None]  # Akaike's price of a slope
    shares = special.softmax(-deviances / 2, axis=0)
    on_the_line = _evidence(_deviance(sold, _returning(sold, line, period_days), count))
    on_the_line -= has_line * np.log(np.maximum(count, 1)) / 2  # Schwarz's price of its slope
    odds = _PRIOR_ODDS + _evidence(deviances) - on_the_line
    is_long = (count >= _LEAST_PERIODS) & (count * period_days >= LEAST_DAYS_FOR_TREND)

    def mean(values: Floats) -> Floats:
        """Over the grid, for each group."""
        return np.einsum("gp,gp...->p...", shares, np.broadcast_to(values, shares.shape + values.shape[2:]))

    past = mean(foretold)
    surprises = np.where(exposure > 0, sold / np.maximum(past * exposure, 1e-300) - 1, 0)
    return Drift(
        weight=special.expit(odds) * is_long * sold.any(axis=1),
        past=past,
        early=mean(early),
        level=mean(level),
        slope=mean(slope),
        level_gain=np.sqrt(mean(gains[0][:, None] ** 2)),
        slope_gain=np.sqrt(mean(gains[1][:, None] ** 2)),
        error=(surprises**2).sum(axis=1) / np.maximum(count, 1),
        period_days=period_days,
    )


def _groups(sold: Floats, steady: Floats, patterns: Patterns) -> Ints:
    """Products with many empty periods cannot show a drift of their own. Those that share a trend share one."""
    is_slow = np.count_nonzero(sold, axis=1) < 0.8 * np.count_nonzero(steady, axis=1)
    shares_trend = patterns.pooled & is_slow
    keys = np.c_[np.where(shares_trend, -1, np.arange(len(sold))), patterns.weights[:, 0]]
    return np.unique(keys, axis=0, return_inverse=True)[1].ravel()


def _summed(values: Floats, group: Ints) -> Floats:
    sums = np.zeros((group.max() + 1, values.shape[1]))
    np.add.at(sums, group, values)
    return sums


def _kept(period_days: float) -> float:
    return float(_SLOPE_KEPT_A_MONTH ** (period_days / 30))


def _gains(choices: Choices) -> Floats:
    """The grid [3, point]: the gain of the level, that of the slope, and whether there is a slope."""
    level_only = [(gain, 0.0, 0.0) for gain in _LEVEL_GAINS] * (choices.trend is not True)
    sloped = [(gain, gain * share, 1.0) for gain, share in product(_LEVEL_GAINS, _SLOPE_GAINS)]
    return np.array(level_only + sloped * (choices.trend is not False)).T


def _smoothed(sold: Floats, exposure: Floats, gains: Floats, period_days: float) -> tuple[Floats, ...]:
    """For each point of the grid and each group: the level foretold for each period, one period and half a year
    before, and the last level and slope."""
    level_gain, slope_gain, has_slope = gains[:, :, None]
    seen, kept = exposure > 0, _kept(period_days)
    span, lead = max(round(YEAR_DAYS / 2 / period_days), 3), max(round(_LEAD_DAYS / period_days), 1)
    order = np.cumsum(seen, axis=1)
    first, second = (
        ((sold * within).sum(axis=1) + 1e-9) / ((exposure * within).sum(axis=1) + 1e-9)
        for within in (order <= span, (span < order) & (order <= 2 * span))
    )
    usual = (sold.sum(axis=1) + 1e-9) / (exposure.sum(axis=1) + 1e-9)
    typical = np.maximum(exposure.sum(axis=1) / np.maximum(order[:, -1], 1), 1e-300)
    lowest = np.minimum(_FEWEST_ORDERS / typical, usual / 5)
    slope = has_slope * (second - first) / span
    level = np.maximum(first - slope * (span + 1) / 2, np.maximum(first / 10, lowest))
    trust = np.minimum(2 * exposure / typical[:, None], 1)  # a period of the low season says little about the level
    foretold = np.empty((*level.shape, sold.shape[1]))
    early = np.repeat(level[:, :, None], sold.shape[1] + lead, axis=2)
    for at in range(sold.shape[1]):
        foretold[..., at] = expected = np.maximum(level + kept * slope * seen[:, at], level / 2)
        surprise = trust[:, at] * (sold[:, at] / np.maximum(exposure[:, at], 1e-300) - expected)
        level = np.maximum(expected + level_gain * surprise, lowest)
        slope = np.where(seen[:, at], kept * slope + slope_gain * surprise, slope)
        early[..., at + lead] = np.maximum(level + slope * (kept ** np.arange(1, lead + 1)).sum(), level / 2)
    return foretold, early[..., : sold.shape[1]], level, slope


def _returning(sold: Floats, line: Floats, period_days: float) -> Floats:
    """Sales [point, group, period] as foretold a period earlier, if each departure from the `line` fades."""
    kept, gain = np.array(_RETURNING).T[:, :, None]
    kept, departure = kept ** (period_days / 30), np.zeros((len(_RETURNING), len(sold)))
    foretold = np.empty((*departure.shape, sold.shape[1]))
    for at in range(sold.shape[1]):
        foretold[..., at] = line[:, at] * (1 + departure)
        seen = np.where(line[:, at] > 0, sold[:, at] / np.maximum(line[:, at], 1e-300) - 1, departure)
        departure = kept * (departure + gain * (seen - departure))
    return foretold


def _deviance(sold: Floats, foretold: Floats, count: Ints) -> Floats:
    """Twice the negative log-likelihood [point, group], up to a constant."""
    squares = (deviance_residuals(sold, foretold) ** 2).sum(axis=2)
    return count * np.log(np.maximum(squares / np.maximum(count, 1), 1e-6))


def _evidence(deviances: Floats) -> Floats:
    """The logarithm of the mean likelihood [group] over a grid."""
    return special.logsumexp(-deviances / 2, axis=0) - np.log(len(deviances))
