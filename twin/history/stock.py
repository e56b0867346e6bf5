"""The stock that shipments imply. They say in which period goods left, and not on which day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios.network import Flags, Floats


@dataclass(frozen=True, eq=False)
class Balance:
    """Arrays are [operation, period], at the period's end."""

    stock: Floats
    under_way: Floats
    least: Floats  # the stock if goods left as late as their periods allow
    most: Floats  # and if no more was on the road than either way of leaving needs
    made: Floats  # in the period
    found: Floats  # in the period, of no recorded source: sent before history began, or missing from it


def summed(flows: pd.DataFrame, end: str, shape: tuple[int, ...]) -> Floats:
    """The units [operation, period] of the flows that `start` or `end` there."""
    flows = flows[(flows[end] >= 0) & (flows["period"] < shape[1])]
    cells = flows[end] * shape[1] + flows["period"]
    return np.bincount(cells, flows["quantity"], shape[0] * shape[1]).reshape(shape).astype(float)


def balance_of(inbound: pd.DataFrame, needed: Floats, opening: Floats, makes: Flags, period_days: int) -> Balance:
    """The least stock, and the least made or found, with which each operation met its needs.

    Goods may have left evenly over their period, or just in time for the needs to come. Whatever either way leaves on
    the road is not counted as stock, so that a lane's days alone never look like stock that a plan could save.
    """
    shipped, lag = summed(inbound, "end", needed.shape), inbound["days"] / period_days
    lagged = summed(inbound.assign(quantity=inbound["quantity"] * lag), "end", needed.shape)
    evenly, latest = np.zeros((2, *needed.shape))
    for later in range(min(int(np.ceil(lag.to_numpy().max(initial=0))), needed.shape[1])):
        left = inbound.assign(period=inbound["period"] + later, quantity=inbound["quantity"] * (lag - later).clip(0, 1))
        evenly += summed(left, "end", needed.shape)
        latest += summed(left.assign(quantity=inbound["quantity"] * (lag > later)), "end", needed.shape)
    in_time = _needed_within(needed, lagged / np.maximum(shipped, 1e-300)) * ~makes[:, None]

    # Where goods are also made, what was on its way at the start would pass for production.
    first = (shipped > 0).any(axis=0).argmax()
    filled = lagged * (np.arange(needed.shape[1]) == first) * makes[:, None]
    position = opening[:, None] + (filled + shipped - needed).cumsum(axis=1)
    least = np.where(makes[:, None], evenly, np.minimum(evenly, in_time))
    lacking = np.maximum.accumulate(np.maximum(least - position, 0), axis=1)
    position, added = position + lacking, np.diff(lacking, axis=1, prepend=0)
    stock = np.maximum(position - np.maximum(evenly, in_time), 0)
    stock[stock < 1e-9 * needed.sum(axis=1, keepdims=True)] = 0
    bounds = np.clip(position - latest, 0, stock), np.maximum(position - least, stock)
    return Balance(stock, position - stock, *bounds, added * makes[:, None], filled + added * ~makes[:, None])


def _needed_within(needed: Floats, periods: Floats) -> Floats:
    """The needs of so many `periods` after each one's end. The last period's go on."""
    count, so_far = needed.shape[1], needed.cumsum(axis=1)
    until = np.arange(count) + periods
    last = np.minimum(np.ceil(until), count - 1).astype(int)
    return np.take_along_axis(so_far, last, 1) + (until - last) * np.take_along_axis(needed, last, 1) - so_far
