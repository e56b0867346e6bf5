"""Trends and seasons, used only where the history speaks for them, and pooled where one product says too little."""

from dataclasses import dataclass, fields, replace
from itertools import product

import numpy as np

from scenarios.fitting.demand.regression import LEVEL_VARIANCE, regress
from scenarios.fitting.demand.sales import Periods
from scenarios.fitting.demand.terms import BY_MONTH, COUNT, MOST_WAVES, YEAR_DAYS, columns
from scenarios.network import Flags, Floats, Ints

_LEAST_FOR_TREND = 8
LEAST_DAYS_FOR_TREND = 500  # in less, the run-up to one peak season looks like growth
_TREND_HURDLE = 5  # in deviance; a persistent level mimics a trend more often than the criterion allows for
_SALES_FOR_A_TERM = 3  # periods with sales; with fewer, a wave would be drawn through single orders
_USUAL_SLOPE = 0.7  # a year, in the logarithm: how steep growth or the flank of a season may be, before any is seen
_POOLING_ROUNDS = 3


@dataclass(frozen=True)
class Choices:
    """Whether to use a trend and a season. None lets the history decide."""

    trend: bool | None = None
    season: bool | None = None


@dataclass(frozen=True, eq=False)
class Patterns:
    """Factors [product] on demand: the exponential of a weighted sum of terms."""

    weights: Floats  # [product, term]
    covariance: Floats
    criterion: Floats  # Schwarz's; the lower the better
    unsure: Flags  # the history drifts, and is too short to say why
    doubt: Floats  # the mean square of a yearly slope that is not used, and that the history cannot rule out
    pooled: Flags

    @property
    def trend(self) -> Flags:
        return self.weights[:, 0] != 0

    @property
    def season(self) -> Flags:
        return np.count_nonzero(self.weights[:, 1:], axis=1) > 0

    @property
    def names(self) -> np.ndarray:
        return np.array(["flat", "trend", "season", "trend and season"])[self.trend + 2 * self.season]

    def factor(self, terms: Floats) -> Floats:
        return np.exp(self.weights @ terms.T)

    def trend_factor(self, terms: Floats) -> Floats:
        return np.exp(np.outer(self.weights[:, 0], terms[:, 0]))

    def error(self, terms: Floats, past: Floats, years: Floats) -> Floats:
        """The factor's relative variance [product, period] so many `years` ahead, given its mean over the `past`."""

        def of_weights(terms: Floats) -> Floats:
            centred = terms - past.mean(axis=0)
            return ((centred @ self.covariance) * centred).sum(axis=2)

        # What the pattern took of the level's past swings is missing from the level's own spread.
        taken = of_weights(past).mean(axis=1, keepdims=True)
        # The level has followed an unused trend for about half of the way from the middle of the history.
        unused = np.outer(self.doubt, (years - past[:, 0].mean() / 2) ** 2)
        return of_weights(terms) + taken + unused + np.outer(self.weights[:, 0], years - terms[:, 0]) ** 2

    def season_error(self, terms: Floats, past: Floats) -> Floats:
        """The relative variance [product, period] of the season alone."""
        centred = (terms - past.mean(axis=0))[:, 1:]
        return ((centred @ self.covariance[:, 1:, 1:]) * centred).sum(axis=2)

    @staticmethod
    def chosen(among: list["Patterns"], which: Ints) -> "Patterns":
        parts = (np.array([getattr(each, field.name) for each in among]) for field in fields(Patterns))
        return Patterns(*(part[which, np.arange(len(which))] for part in parts))


def has_two_years(periods: int | Ints, period_days: float) -> Flags:
    """With less, a season cannot be told from a trend or from chance. 24 periods of 4 weeks pass."""
    return np.logical_and(periods * period_days >= 670, period_days < YEAR_DAYS / 3)


def find_patterns(periods: Periods, choices: Choices) -> Patterns:
    """Products share one pattern. Those whose sales clearly depart from it get their own, and leave the pool."""
    sold, expected = by_product(periods)
    own = _best(sold, expected, periods, choices)
    if len(sold) == 1:
        return own
    hurdle = min(2 * np.log(len(sold)), 10)  # among many products, some depart by chance
    members, factor = np.ones(len(sold), dtype=bool), np.ones((1, periods.count))
    own_trend = Choices(False if choices.trend is False else None, False)
    for _ in range(_POOLING_ROUNDS):
        pool = _best(*_pooled(sold[members], expected[members], factor), periods, choices)
        factor = pool.factor(periods.past_terms)
        beside = _best(sold, expected * factor, periods, own_trend, hurdle)
        stays = beside.criterion <= own.criterion + hurdle
        before, members = members, stays & ~beside.trend
        if not members.any() or (members == before).all():
            break
    shared = Patterns(
        pool.weights + beside.weights,
        pool.covariance + beside.covariance,
        beside.criterion,
        pool.unsure | beside.unsure,
        np.where(beside.unsure, beside.doubt, pool.doubt * ~beside.trend),
        stays & (stays.sum() > 1),
    )
    return Patterns.chosen([own, shared], stays.astype(int))


def by_product(periods: Periods) -> tuple[Floats, Floats]:
    """Sales [product, period], and what a steady rate would give in the markets that are on sale, so that a launch in
    one more is not taken for growth. A product with empty periods is counted in orders, whose number those tell."""
    sold, exposure = periods.quantity * periods.on_sale, periods.trading_days * periods.on_sale
    steady = exposure * (sold.sum(axis=1) / np.maximum(exposure.sum(axis=1), 1e-300))[:, None]
    totals = np.zeros((2, periods.products.max() + 1, periods.count))
    for total, values in zip(totals, (sold, steady), strict=True):
        np.add.at(total, periods.products, values)
    selling, seen = np.maximum(np.count_nonzero(totals, axis=2), 1e-9)
    orders = -seen * np.log1p(-selling / (seen + 1e-6))
    size = np.where(selling < seen, totals[0].sum(axis=1) / orders, 1)[:, None]
    return totals[0] / size, totals[1] / size


def _pooled(sold: Floats, expected: Floats, factor: Floats) -> tuple[Floats, Floats]:
    """All products as one [1, period]. Each counts by what it can tell, so that one large product cannot rule."""
    expected = expected * (sold.sum(axis=1) / np.maximum((expected * factor).sum(axis=1), 1e-300))[:, None]
    shares = 1 / (1 + LEVEL_VARIANCE * sold.sum(axis=1) / np.maximum(np.count_nonzero(expected, axis=1), 1))
    shares /= shares.max()
    return (shares @ sold)[None], (shares @ expected)[None]


def _best(sold: Floats, expected: Floats, periods: Periods, choices: Choices, hurdle: float = 0) -> Patterns:
    """Schwarz's criterion says whether there is a trend and a season. Akaike's, which asks less, says how sharp the
    season then is."""
    count, selling = np.count_nonzero(expected, axis=1), np.count_nonzero(sold, axis=1)
    # Four quarters need two waves, of which the second only alternates.
    sharpest = BY_MONTH if periods.length < 31 else min(MOST_WAVES, round(YEAR_DAYS / periods.length) // 2)
    most = np.minimum(sharpest, (count - 4) // 2)
    most = np.maximum(most, 0) * (has_two_years(count, periods.length) if choices.season is None else choices.season)
    least_count = _LEAST_FOR_TREND if choices.trend is None else 4
    trends, waves = np.array(list(product(range(1 + (choices.trend is not False)), range(most.max() + 1)))).T
    forms = [columns(*form) for form in zip(trends, waves, strict=True)]
    fits = [_fit(sold, expected, periods.past_terms, form) for form in forms]
    trends, waves, used = trends[:, None], waves[:, None], np.array([[len(form)] for form in forms])
    allowed = (waves <= most) & ((trends == 0) | (count >= least_count))
    # At 12 periods a year the fifth wave is barely sampled, and strays between them. Months do its work.
    allowed &= (waves != MOST_WAVES) | (most < BY_MONTH) | (periods.length < 29)
    allowed &= (selling >= 0.8 * count) | (selling >= _SALES_FOR_A_TERM * used)
    for wanted, has in ((choices.trend, trends > 0), (choices.season, waves > 0)):
        allowed &= has | ~(allowed & has).any(axis=0) | (not wanted)
    # The last term is the small-sample correction, without which a short history finds patterns in anything.
    deviance = np.array([fit.criterion for fit in fits]) + 2 * (used + 3) * (used + 4) / np.maximum(count - used - 4, 1)
    schwarz = deviance + used * np.log(np.maximum(count, 1)) + (_TREND_HURDLE + hurdle) * trends
    too_short = (count * periods.length < LEAST_DAYS_FOR_TREND) & (choices.trend is None)
    unsure = too_short & (trends[np.where(allowed, schwarz, np.inf).argmin(axis=0), 0] > 0) & (not choices.season)
    schwarz = np.where(allowed & ~(too_short & (trends > 0)), schwarz, np.inf)
    first = schwarz.argmin(axis=0)
    sharper = np.isfinite(schwarz) & (trends == trends[first, 0]) & ((waves > 0) == (waves[first, 0] > 0))
    which = np.where(sharper, deviance + 2 * used, np.inf).argmin(axis=0)
    best = Patterns.chosen(fits, which)
    doubt = best.doubt
    if choices.trend is not False:
        doubt = Patterns.chosen(fits, which % (most.max() + 1) + most.max() + 1).doubt * ~best.trend
    forced = np.array([bool(choices.trend) & ~best.trend, bool(choices.season) & ~best.season]).any(axis=0)
    return replace(best, criterion=np.where(forced, np.inf, schwarz.min(axis=0)), unsure=unsure, doubt=doubt)


def _fit(sold: Floats, expected: Floats, terms: Floats, used: Ints) -> Patterns:
    """One form of pattern for every product, with the bare deviance as its criterion."""
    count, found = len(sold), regress(sold, expected, terms[:, used])
    weights, covariance = np.zeros((count, COUNT)), np.zeros((count, COUNT, COUNT))
    weights[:, used], covariance[:, used[:, None], used] = found.weights, found.covariance
    doubt = _mean_square(weights[:, 0], np.maximum(covariance[:, 0, 0], 1e-12))
    return Patterns(weights, covariance, found.deviance, np.zeros(count, bool), doubt, np.zeros(count, bool))


def _mean_square(slope: Floats, variance: Floats) -> Floats:
    """Of the true slope, given its estimate, if beforehand a usual slope was as likely as none."""
    trust = _USUAL_SLOPE**2 / (_USUAL_SLOPE**2 + variance)
    chance = 1 / (1 + np.sqrt(1 + _USUAL_SLOPE**2 / variance) * np.exp(-trust * slope**2 / variance / 2))
    return chance * ((trust * slope) ** 2 + trust * variance)
