"""Forecasts made again from recent periods, beside what happened, and the widening of intervals that missed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios.fitting.demand.forecast import LEAST_PERIODS, LEVELS, DemandModel
from scenarios.fitting.demand.pattern import Choices
from scenarios.fitting.demand.sales import Periods
from scenarios.network import Floats, Ints

_MOST_ORIGINS = 12
_MOST_AHEAD = 6
_MOST_STRETCH = 4  # a few sales from nowhere must not blow up every other series' interval

Columns = dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Record:
    """Past forecasts with the model's own intervals: `series`, `origin`, `ahead`, `actual`, `naive` and `quantity`."""

    rows: pd.DataFrame

    def stretch(self, level: int, known: int = 0) -> float:
        """The factor on the intervals' width that would have made them hold, up to the period `known`. At least 1."""
        rows = self.rows
        if len(rows) == 0 or (seen := (rows.origin + rows.ahead <= known).to_numpy()).sum() < 100 / (100 - level):
            return 1.0
        middle, reach = _span(rows[f"low_{level}"].to_numpy(), rows[f"high_{level}"].to_numpy())
        misses = np.abs(np.sqrt(rows.actual.to_numpy()) - middle) / reach
        return float(np.clip(np.quantile(misses[seen], level / 100, method="higher"), 1, _MOST_STRETCH))

    def widened(self, columns: Columns, known: int = 0) -> Columns:
        wider = dict(columns)
        low, high = np.array(np.inf), np.array(0.0)
        for level in LEVELS:
            own = columns[f"low_{level}"], columns[f"high_{level}"]
            if (stretch := self.stretch(level, known)) > 1:
                middle, reach = _span(*own)
                ends = np.maximum(middle - stretch * reach, 0) ** 2, (middle + stretch * reach) ** 2
                own = np.minimum(np.ceil(ends[0]), own[0]), np.floor(ends[1]) * (columns["quantity"] > 0)
            low, high = np.minimum(low, own[0]), np.maximum(high, own[1])
            wider[f"low_{level}"], wider[f"high_{level}"] = low, high
        return wider

    def as_made(self) -> pd.DataFrame:
        """Each forecast with the intervals that it would have been given, from the misses known by then."""
        rounds = (
            rows.assign(**self.widened({name: rows[name].to_numpy() for name in rows}, rows.origin.iloc[0]))
            for _, rows in self.rows.groupby("origin")
        )
        return pd.concat(rounds, ignore_index=True)


def _span(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """An interval's middle and half its width, in square roots, on which counts err about as far up as down."""
    low, high = np.sqrt(low), np.sqrt(high + 0.5)
    return (high + low) / 2, (high - low) / 2


def backtest(periods: Periods, choices: Choices) -> tuple[Record, Record]:
    """The records of the series and of their total. No forecast knows anything of the periods after its origin."""
    each, together = [], []
    for known in range(max(LEAST_PERIODS, periods.count - _MOST_ORIGINS), periods.count):
        past, later = periods.until(known), slice(known, known + _MOST_AHEAD)
        if not (series := np.flatnonzero(past.on_sale.any(axis=1))).size:
            continue
        days, origin, actual = periods.days[later], known - periods.count, periods.quantity[:, later]
        forecast, total = DemandModel(past, choices).forecast(days)
        seen = {"actual": actual, "naive": np.outer(past.quantity[:, -1], days / past.days[-1])}
        each.append(_rows(seen | forecast.columns(), series, origin))
        together.append(_rows({"actual": actual[series].sum(axis=0)[None]} | total.columns(), np.array([0]), origin))
    series_rows, total_rows = (pd.concat(rounds or [pd.DataFrame()], ignore_index=True) for rounds in (each, together))
    return Record(series_rows), Record(total_rows)


def _rows(columns: Columns, series: Ints, origin: int) -> pd.DataFrame:
    count = columns["actual"].shape[1]
    keys = {"series": series.repeat(count), "origin": origin, "ahead": np.tile(np.arange(1, count + 1), series.size)}
    return pd.DataFrame(keys | {name: values[series].ravel() for name, values in columns.items()})
