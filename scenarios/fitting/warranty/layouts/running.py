"""Telling running totals of returns from each period's own."""

import re

import numpy as np
from scipy import stats

from scenarios.errors import InputError
from scenarios.fitting.warranty.layouts.form import Form
from scenarios.network import Flags, Floats, Ints
from scenarios.table import fold

_SO_FAR = re.compile(r"(?<![a-z])(?:[ck]um(?![a-z])|running.?total)|[ck]umul|so.?far|to.?date")
_DECISIVE = 7.0  # in log-likelihood: odds of about 1,000 to 1
_LEAST_SCATTER = 0.25  # of that of counts; rounded expectations have less
FALLS = "a running total cannot fall. Mend it, or give --returns new if these are each period's own returns."
WHICH = "Give --returns cumulative if they are running totals, or --returns new if they are each period's own."


def says_so_far(text: str) -> bool:
    return bool(_SO_FAR.search(fold(text)))


def neighbours(form: Form, ages: Floats) -> tuple[Ints, Ints]:
    """Pairs of rows of one market, of which the second has the next greater age."""
    markets = np.unique(form.markets, return_inverse=True)[1]
    order = np.lexsort((ages, markets))
    same = np.diff(markets[order]) == 0
    return order[:-1][same], order[1:][same]


def steps_down(form: Form, column: int, totals: Floats, ages: Floats) -> Floats:
    """Each row's own returns, from a column of running totals."""
    younger, older = neighbours(form, ages)
    steps = totals.copy()
    steps[older] -= totals[younger]
    form.sheet.refuse(column, steps < 0, FALLS)
    return steps


def own_returns(form: Form, columns: list[int], cells: Floats, shipped: Floats, ages: Ints) -> Floats:
    """Each period's own returns [cohort, column] from a chart's cells, which are NaN where blank."""
    sheet, order = form.sheet, np.argsort(ages[0])
    filled, written = ~np.isnan(cells) & (ages >= 0), np.nan_to_num(cells)
    totals = np.maximum.accumulate(written[:, order], axis=1)
    steps = np.diff(totals, prepend=0)[:, np.argsort(order)]
    falls = filled & (written < totals[:, np.argsort(order)])
    if form.told.returns == "new":
        return written
    if form.told.returns or says_so_far(" ".join([sheet.title, *sheet.headings[: columns[0]]])):
        if not form.told.returns and falls.any():
            return written
        for at, column in enumerate(columns):
            sheet.refuse(column, falls[:, at], FALLS)
        sheet.notes.defaults.append("The chart's cells are read as running totals. --returns new says otherwise.")
        return steps
    # The zeros with which some charts fill the periods still to come are no fall.
    to_come = (written[:, order[::-1]].cumsum(axis=1)[:, ::-1] == 0)[:, np.argsort(order)]
    counted = filled & ~to_come
    if not (falls & counted).any() and (steps != written)[counted].any():
        _question(form, written, steps, shipped, ages, counted)
    return written


def _question(form: Form, written: Floats, steps: Floats, shipped: Floats, ages: Ints, counted: Flags) -> None:
    """No row ever falls, as under wear-out too. But running totals carry their luck along, and new counts do not."""
    age, units = ages[counted], np.broadcast_to(shipped[:, None], ages.shape)[counted]

    def expected(counts: Floats) -> Floats:
        return np.maximum(units * (np.bincount(age, counts) / np.maximum(np.bincount(age, units), 1e-300))[age], 1e-9)

    cells, rises = written[counted], steps[counted]
    as_new, as_totals = (stats.poisson.logpmf(each.round(), expected(each)).sum() for each in (cells, rises))
    scatter = ((cells - expected(cells)) ** 2 / expected(cells)).sum() / max(len(age) - len(set(age)), 1)
    seen = f"{form.sheet.source}: the returns never fall along a row"
    if as_totals > as_new + _DECISIVE and scatter > _LEAST_SCATTER:
        raise InputError(f"{seen}, and look like running totals. {WHICH}")
    if as_new < as_totals + _DECISIVE:
        form.sheet.notes.warnings.append(f"{seen}. They are read as each period's own. {WHICH}")
