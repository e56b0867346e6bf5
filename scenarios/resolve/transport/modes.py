"""Whether a row in lanes makes a lane, or only gives values to the lanes that other rows make."""

from functools import reduce

import numpy as np

from scenarios.network import Flags, Ints
from scenarios.resolve.scope import Values
from scenarios.resolve.wildcards import BLANK, Matcher
from scenarios.table import Table

RATES = ("unit_cost", "cost_per_km", "cost_per_kg", "cost_per_kg_km", "cost_per_pallet", "cost_per_shipment")


def making_rows(table: Table, level: Ints) -> Flags:
    """A row with no ends and no rate that describes a mode, a load or a limit must not join all places for free."""
    new, old = np.zeros((2, len(table)), dtype=bool)
    for name, spec in table.schema.columns.items():
        if spec.since > 1:
            new |= table.stated(name)
        elif name not in table.schema.keys:
            old |= table.stated(name)
    describes = table.stated("mode") | (new & ~old)
    return ~(describes & (level == BLANK).all(axis=0) & ~_priced(table) & (table["allowed"] != 1))


def _priced(table: Table) -> Flags:
    return np.any([table.stated(rate) for rate in RATES], axis=0)


def only_gives_values(values: Values, making: Flags) -> Flags:
    """Which of these cells, all without a mode, are no lane, as their rows are there for the pair's named modes.

    Beside one mode with a rate of its own, a row with a rate is the usual way, and the mode an alternative. Beside
    several it is so only if none of them takes a rate from it, and its ends are as narrow as those of one of them.
    """
    table, matcher = values.table, values.matcher
    pair, _, product, period = matcher.cells
    named, priced = table.stated("mode"), _priced(table)
    plain = matcher.among(~named)
    has_rate = {rate: plain.among(table.stated(rate)).matched() for rate in RATES}

    count, widest = np.zeros((1, 1), dtype=np.int64), np.full((1, 1), np.inf)
    all_priced = all_restate = np.ones((1, 1), dtype=bool)
    for code in range(1, matcher.sizes[1]):
        own = matcher.at(pair, np.full((1, 1), code), product, period).among(named)
        runs = own.among(making & (table["allowed"] != 0)).matched()
        count, widest = count + runs, np.where(runs, np.minimum(widest, _narrowness(own.among(making))), widest)
        all_priced = all_priced & (~runs | own.among(priced).matched())
        for rate in RATES:
            all_restate = all_restate & (~runs | ~has_rate[rate] | own.among(table.stated(rate)).matched())

    could_be_lane = (count > 0) & all_priced & reduce(np.logical_or, has_rate.values())
    is_lane = could_be_lane & ((count == 1) | (all_restate & (_narrowness(plain.among(priced)) >= widest)))
    _say(
        values, plain, is_lane, "is also a lane of its own beside the named modes", "If it is not, give it their name."
    )
    _say(
        values,
        plain,
        could_be_lane & ~is_lane & all_restate,
        "is no lane, as several modes are named",
        "If it is one more way to go, give it a mode.",
    )
    return (count > 0) & ~is_lane


def _narrowness(matcher: Matcher) -> Ints:
    """How specific the ends are of the narrowest row that matches each cell."""
    levels = matcher.keys[0].level + matcher.keys[1].level
    return reduce(np.maximum, (level * matcher.among(levels == level).matched() for level in range(5)))


def _say(values: Values, plain: Matcher, cells: Flags, what: str, mend: str) -> None:
    """One notice of each kind, for the first lane."""
    findings, table = values.scope.findings, values.table
    if not cells.any() or any(what in notice for notice in findings.notices):
        return
    at, period = np.argwhere(values.full(cells))[0]
    one = plain.at(*(values.full(index)[at : at + 1, period] for index in plain.cells))
    row = max(int(one.winners(rate)[0][0]) for rate in RATES)
    start, end = (key.labels[int(key.names[one.cells[0][0]])] for key in plain.keys[:2])
    findings.notice(f"{table.row(row)}, mode: it is blank, and from {start} to {end} the row {what}. {mend}")
