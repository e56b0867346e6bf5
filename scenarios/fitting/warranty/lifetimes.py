"""Warranty history as counts by age, and the conventions that turn a recorded age into days in service."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import compress
from typing import Literal

import numpy as np

from scenarios.network import Flags, Floats, Ints

Ages = Literal["spread", "start", "interval", "exact"]
Layout = Literal["chart", "list", "so far", "intervals", "two columns", "dates"]

CONVENTIONS: dict[Ages, str] = {
    "spread": "Units enter service evenly over the {unit} in which they ship, and are counted in the {unit} they fail.",
    "start": "A failure recorded at k {unit}s happened between the ages k and k + 1.",
    "interval": "A failure recorded at k {unit}s happened between the ages k - 1 and k.",
    "exact": "A failure recorded at k {unit}s happened at exactly that age.",
}


@dataclass(frozen=True, eq=False)
class Chart:
    """What a ship-by-return chart has beyond ages. Periods are counted back from the last one observed, which is 0."""

    cohorts: tuple[str, ...]
    shipped_in: Ints  # [cohort]
    labels: dict[int, str]  # of the return periods
    same_period: bool  # returns in the period of shipping are recorded


@dataclass(frozen=True, eq=False)
class FieldData:
    """Groups of units, each watched from its `first` to its `last` recorded age, and the failures among them."""

    source: str
    unit: str
    unit_days: float
    first: Floats  # [group]
    last: Floats
    survivors: Floats  # the units with no recorded failure
    markets: tuple[str, ...]
    group: Ints  # [failure record]
    age: Floats
    failed: Floats
    product: str = ""
    chart: Chart | None = None
    layout: Layout = "list"
    entry: Floats | None = None  # [group], the age at which it came under watch, without the units that had failed
    since: Floats | None = None  # [failure record], the recorded age after which it fell, if not the one before
    end: date | None = None  # the day after the history
    cohorts: tuple[str, ...] = ()  # [group], the batch or the period of sale, where the history has them
    today: Floats | None = None  # [group], the recorded age now, where failed units' is known too

    def without(self, groups: Flags) -> "FieldData":
        kept, records = ~groups, ~groups[self.group]
        by_group = {name: getattr(self, name) for name in ("first", "last", "survivors", "entry", "today")}
        by_record = {name: getattr(self, name) for name in ("age", "failed", "since")}
        chart = self.chart and replace(
            self.chart, cohorts=tuple(compress(self.chart.cohorts, kept)), shipped_in=self.chart.shipped_in[kept]
        )
        return replace(
            self,
            **{name: values[kept] for name, values in by_group.items() if values is not None},
            **{name: values[records] for name, values in by_record.items() if values is not None},
            group=(np.cumsum(kept) - 1)[self.group[records]],
            markets=tuple(compress(self.markets, kept)),
            cohorts=tuple(compress(self.cohorts, kept)),
            chart=chart,
        )

    @property
    def content(self) -> list[object]:
        """All that decides the fit."""
        groups, failures = (self.first, self.last, self.survivors, self.markets), (self.group, self.age, self.failed)
        bounds = {"entry": self.entry, "since": self.since}
        given = [part for pair in bounds.items() if pair[1] is not None for part in pair]
        return [self.unit, self.unit_days, *groups, *failures, self.product, *given]

    @property
    def fails_on_entry(self) -> bool:
        """Some failure is recorded at the very age at which its watch began."""
        return bool((self.age == (0 if self.entry is None else self.entry[self.group])).any())

    @property
    def conventions(self) -> tuple[Ages, ...]:
        """Those that mean something for these data. Bounds that are given leave nothing open."""
        if self.layout == "intervals":
            return ("interval",)
        return tuple(ages for ages in CONVENTIONS if ages != "exact" or self.since is None)

    @property
    def units(self) -> Floats:
        return self.survivors + np.bincount(self.group, self.failed, len(self.survivors))

    @property
    def whole_ages(self) -> bool:
        return not (self.age % 1).any() and not (self.last % 1).any()

    @property
    def natural_ages(self) -> Ages:
        """The convention that fits the way in which the data were recorded."""
        if self.chart:
            return "spread" if self.chart.same_period else "interval"
        if self.since is not None:
            return "spread" if self.layout == "so far" and self.fails_on_entry else "interval"
        if self.unit_days < 7 or not self.whole_ages:
            return "exact"
        return "spread" if self.fails_on_entry or self.layout == "dates" else "interval"


@dataclass(frozen=True, eq=False)
class Lifetimes:
    """Field data under an age convention and a warranty."""

    data: FieldData
    ages: Ages
    warranty_days: float = np.inf

    def days(self, age: Floats) -> Floats:
        """The days in service [age, delivery day] at the end of a recorded age, for each day of delivery."""
        length = self.data.unit_days
        if self.ages == "spread":
            count = max(round(length), 1)
            days = (age[:, None] + np.arange(count) / count) * length
        else:
            days = (age[:, None] + (self.ages == "start")) * length
        return np.maximum(days, 0)

    def covered_days(self, age: Floats) -> Floats:
        return np.minimum(self.days(age), self.warranty_days)

    @property
    def sentence(self) -> str:
        """The convention in words."""
        data, unit = self.data, self.data.unit.removesuffix("s")
        if data.layout == "intervals":
            return "A failure happened between the two ages of its row."
        if data.layout == "so far" and self.ages != "spread":
            return f"Returns at k {unit}s are those up to the age k{' + 1' * (self.ages == 'start')}."
        return CONVENTIONS[self.ages].format(unit=unit)

    @property
    def since(self) -> Floats:
        """The recorded age [failure record] after whose end each failure fell."""
        return self.data.age - 1 if self.data.since is None else self.data.since

    @property
    def exact(self) -> Flags:
        """The failure records whose age is known exactly."""
        return (self.since == self.data.age) | (self.ages == "exact")

    @property
    def entered(self) -> Floats:
        """The recorded age [group] at whose end all its units are known to have worked."""
        if (entry := self.data.entry) is None:
            return np.full(len(self.data.last), -1.0)
        return np.where(entry > 0, entry - (self.ages in ("spread", "start")), -1)

    @property
    def watched_from(self) -> Floats:
        """The recorded age [group] after whose end failures are seen."""
        return np.maximum(self.before, self.entered)

    @cached_property
    def covered(self) -> Flags:
        """The failure records that can have happened under warranty."""
        at_most = self.data.age * self.data.unit_days < self.warranty_days + 1  # 12 months are a little over 365 days
        return np.where(self.exact, at_most, self.days(self.since)[:, 0] < self.warranty_days)

    @cached_property
    def failures(self) -> tuple[Floats, Floats]:
        """The distinct recorded ages of the failures under warranty, and their counts."""
        ages, index = np.unique(self.data.age[self.covered], return_inverse=True)
        return ages, np.bincount(index, self.data.failed[self.covered], len(ages)).astype(float)

    @cached_property
    def unclaimed(self) -> Floats:
        """The units [group] with no failure under warranty."""
        data, late = self.data, ~self.covered
        return data.survivors + np.bincount(data.group[late], data.failed[late], len(data.survivors))

    @property
    def before(self) -> Floats:
        """The recorded age [group] at whose end the watch began."""
        return self.data.first - 1

    @property
    def oldest_days(self) -> float:
        """The greatest age at which a unit was still watched."""
        return float(self.covered_days(self.data.last).max())
