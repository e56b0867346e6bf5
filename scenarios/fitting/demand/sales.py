"""Sales history as series of equal bins (days, weeks or months), and those bins gathered into periods."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from scenarios.fitting.demand.law import noise_terms
from scenarios.fitting.demand.terms import terms
from scenarios.network import Flags, Floats, Ints

_LEAST_DAYS_FOR_WEEKDAYS = 56
_LEAST_RUN = 3


@dataclass(frozen=True, eq=False)
class Sales:
    source: str
    markets: tuple[str, ...]  # [series]
    products: tuple[str, ...]
    quantity: Floats  # [series, bin]
    days: Floats  # [bin], the length of each
    start: date | None = None  # None where time is given as numbers
    forecast: Floats | None = None  # [series, bin], what had been forecast
    units: Mapping[str, str] = field(default_factory=dict)  # each product's unit of measure; "" for pieces

    @property
    def content(self) -> list[object]:
        """All that decides the fit."""
        return [self.markets, self.products, self.quantity, self.days, self.start, self.forecast]


@dataclass(frozen=True, eq=False)
class Periods:
    """Sales [series, period] in periods of whole bins."""

    products: Ints  # [series]
    quantity: Floats
    forecast: Floats | None
    days: Floats  # [period]
    trading_days: Floats  # days weighted by how much their weekday sells
    excess: Floats  # the two terms of `noise_terms`
    scale: Floats
    end: date | None  # the day after the last period
    days_left_out: float
    first_day_of_year: float  # where the first period begins, from 0

    @property
    def count(self) -> int:
        return len(self.days)

    @property
    def length(self) -> float:
        return float(self.days[:-1].mean() if self.count > 1 else self.days[0])

    @property
    def middles(self) -> Floats:
        """The day [period] in the middle of each, counted from the end of the history."""
        return np.cumsum(self.days) - self.days / 2 - self.days.sum()

    def terms(self, middles: Floats, days: Floats) -> Floats:
        """A pattern's terms [period, term] for past or future periods."""
        return terms(middles, days, self.first_day_of_year + self.days.sum())

    @cached_property
    def past_terms(self) -> Floats:
        return self.terms(self.middles, self.days)

    @cached_property
    def on_sale(self) -> Flags:
        """False before a series was launched and after it stopped.

        A run of empty periods at an end counts as such only if the series never pauses in between, as a slow one would.
        """
        sold, periods = self.quantity > 0, np.arange(self.count)
        first, last = sold.argmax(axis=1), self.count - 1 - sold[:, ::-1].argmax(axis=1)
        steady = sold.sum(axis=1) == last + 1 - first
        steady &= last + 1 - first >= _LEAST_RUN
        launched = steady & (first > 0)
        stopped = steady & (last < self.count - _LEAST_RUN)
        # The periods of a launch and of a stop are partly empty.
        first, last = np.where(launched, first + 1, 0), np.where(stopped, last - 1, self.count)
        return (periods >= first[:, None]) & (periods <= last[:, None]) & sold.any(axis=1, keepdims=True)

    def until(self, count: int) -> "Periods":
        """What was known after the first `count` periods."""
        names = ("quantity", "days", "trading_days", "excess", "scale")
        return replace(self, forecast=None, end=None, **{name: getattr(self, name)[..., :count] for name in names})


def gather(sales: Sales, period_days: int) -> Periods:
    """Periods as near to `period_days` as whole bins allow.

    Dated history is counted back from its end, so that the forecast follows on. Numbered history is counted from its
    start, as a case's periods are, and a last period stays if half of it is there.
    """
    size, bins = max(round(period_days / sales.days.mean()), 1), len(sales.days)
    spare = bins % size if bins >= size else 0
    kept = slice(spare, None) if sales.start else slice(bins - spare * (2 * spare < size))
    quantity, days, trading_days = sales.quantity[:, kept], sales.days[kept], _trading_days(sales)[kept]
    period = np.arange(len(days)) // size

    def total(values: Floats) -> Floats:
        return np.add.reduceat(values, np.arange(0, len(days), size), axis=-1)

    return Periods(
        np.unique(sales.products, return_inverse=True)[1],
        total(quantity),
        None if sales.forecast is None else total(sales.forecast[:, kept]),
        total(days),
        total(trading_days),
        *noise_terms(quantity, trading_days, period),
        sales.start + timedelta(days=round(sales.days.sum())) if sales.start else None,
        float(sales.days.sum() - days.sum()),
        sales.start.timetuple().tm_yday - 1 + float(sales.days[:spare].sum()) if sales.start else 0.0,
    )


def _trading_days(sales: Sales) -> Floats:
    """A closed Sunday is no surprise, so it must not count as noise."""
    if sales.start is None or sales.days.max() > 1 or len(sales.days) < _LEAST_DAYS_FOR_WEEKDAYS:
        return sales.days
    weekday = np.arange(len(sales.days)) % 7
    means = np.bincount(weekday, sales.quantity.sum(axis=0)) / np.bincount(weekday)
    return np.maximum(means / means.mean(), 1e-9)[weekday]
