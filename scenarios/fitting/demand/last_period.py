"""A last week, month or quarter that was still running when the totals were exported."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenarios.fitting.demand.sales import Sales
from scenarios.fitting.demand.terms import YEAR_DAYS
from scenarios.fitting.outcome import Notes
from scenarios.network import Floats

_BEFORE = 3  # periods, whose median a period is held against
_RECENT = 24
_LEAST_FALL = np.log(0.85)
_SURE, _SUSPECT = 4.0, 2.5  # in standard deviations of the earlier changes
_NAMES = {7: "week", 30: "month", 91: "quarter", 365: "year"}


def without_part_period(sales: Sales, notes: Notes) -> Sales:
    """Leave out a last total that falls as no earlier one did, and warn of one that is only suspect.

    Single days are never left out, as periods are counted back from the last of them.
    """
    totals, length = sales.quantity.sum(axis=0), float(sales.days.mean())
    if length <= 1 or len(totals) < _BEFORE + 4 or not totals[-_BEFORE - 1 : -1].all():
        return sales
    rates = np.log((totals + 0.5) / sales.days)
    changes = rates[_BEFORE:] - np.median(sliding_window_view(rates[:-1], _BEFORE), axis=1)
    fall, year = changes[-1], round(YEAR_DAYS / length)
    if len(changes) > year > 1:  # a fall that comes each year is a season
        yearly = changes[year:] - changes[:-year]
        fall = max(fall, yearly[-1])
        if len(yearly) > 6 and _spread(yearly) < _spread(changes):
            changes, fall = yearly, yearly[-1]
    spread = max(_spread(changes), np.sqrt(2 / totals[-2]))
    surprise = (np.median(changes[-_RECENT - 1 : -1]).clip(max=0) - fall) / spread
    if fall > _LEAST_FALL or surprise < _SUSPECT:
        return sales
    name = next((name for days, name in _NAMES.items() if abs(length - days) < 1.5), "period")
    said = f"The last {name} sold {-np.expm1(fall):.0%} less than those before it suggest"
    if surprise < _SURE:
        notes.warnings.append(f"{said}, and lowers the forecast. If it is incomplete, remove it.")
        return sales
    notes.warnings.append(f"{said}, so it is taken as incomplete and left out. If sales did fall, give --complete.")
    forecast = None if sales.forecast is None else sales.forecast[:, :-1]
    return replace(sales, quantity=sales.quantity[:, :-1], days=sales.days[:-1], forecast=forecast)


def _spread(changes: Floats) -> float:
    """The standard deviation of the recent changes before the last, from their mean absolute deviation."""
    earlier = changes[-_RECENT - 1 : -1]
    return float(np.sqrt(np.pi / 2) * np.abs(earlier - np.median(earlier)).mean() * (1 + 2 / len(earlier)))
