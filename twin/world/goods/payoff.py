"""The one test for every remedy: does a unit that comes another way save more than the premium that it costs?

A node's stock is projected day by day until its usual sources have caught up. A further unit saves a day of waiting on
each day on which that projection is below zero, and a lost sale if the backlog is ever more than customers will bear.
Under random demand each of those is a chance, from the spread of demand until then. The saving falls as units are
added, so the units that pay are found by bisection: the newsvendor's rule.
"""

import math
from typing import NamedTuple

from twin.world.compiling import compiled
from twin.world.goods.projection import last_short_day, plan_row, project
from twin.world.state import OUTLETS, PLANNED, State

_CATCHING_UP_DAYS = 180  # a backlog that spare capacity cannot clear in this time will have to be bought or lost
_HALF_WIDTH = math.sqrt(6)  # of the triangular law with a standard deviation of 1, which stands in for the normal


class Shortage(NamedTuple):
    """The shortage that `State.outlook` holds for the days from `first` to `last`, and its prices."""

    first: int
    last: int
    bearable: float  # the backlog at which orders begin to be lost
    late_from: float  # and to be late
    spread: float  # the standard deviation of demand over `spread_days`
    spread_days: int
    doubt: float  # that of the deepest backlog, from the doubt about when the shortage ends
    loss: float  # for a sale, less what its usual supply would have cost
    waiting_cost: float  # for a unit and day
    reluctance: float
    late_cost: float


@compiled
def shortage_at(s: State, n: int, first: int, last: int, price: float) -> Shortage:
    """What a site foresees, among the demand that is worth more than `price`. Safety stock downstream puts it off."""
    node, plan = s.nodes[n], s.node_plan[plan_row(s, first), n]
    rate, worth, not_worth_it, owed_to_those, on_lanes = plan.outflow + node.extra, math.inf, 0.0, 0.0, 0.0
    for place in range(node.outlets, node.outlets_end):
        column = s.lists[OUTLETS, place]
        arc, sent = s.arcs[s.lists[PLANNED, column]], s.arc_plan[plan_row(s, first), column].sent
        on_lanes += sent
        if sent > 0 and arc.worth >= price:
            worth = min(worth, arc.worth)
        elif sent > 0:
            not_worth_it += sent
            owed_to_those += arc.owed
    if worth == math.inf or plan.outflow > on_lanes + s.clock[0].tiny:
        worth = min(worth, max(node.worth, price)) if worth < math.inf else node.worth
    project(s, n, last)
    for day in range(last + 1):
        s.outlook[day] += plan.cushion + node.still_today + owed_to_those + not_worth_it * day
    return _priced(s, n, first, last, max(rate - not_worth_it, 0.0), plan.spread, worth - node.usual_cost)


@compiled
def shortage_in(s: State, n: int, last: int) -> Shortage:
    """What a market foresees until day `last` at most: its source's shortage or, while that is down, its own orders."""
    clock, node = s.clock[0], s.nodes[n]
    market, loss = s.markets[n - clock.site_nodes], node.worth - node.usual_cost
    if node.restored_on <= clock.day and node.usual >= 0:
        source = s.arcs[node.usual].origin
        last = min(last_short_day(s, source), last)
        plan = s.node_plan[plan_row(s, 0), source]
        project(s, source, last)
        return _priced(s, n, 0, last, plan.outflow + s.nodes[source].extra, plan.spread, loss)
    last, rate = min(last_short_day(s, n), last), node.missing_share * (node.planned_today + node.extra)
    for day in range(last + 1):
        s.outlook[day] = market.deferred - market.waiting + node.still_today - rate * day
    return _priced(s, n, 0, last, rate, 0.0, loss)


@compiled
def _priced(s: State, n: int, first: int, last: int, rate: float, spread: float, loss: float) -> Shortage:
    node = s.nodes[n]
    bearable = min(s.clock[0].patience * rate, max(node.spare_rate - node.extra, 0.0) * _CATCHING_UP_DAYS)
    days = max(node.usual_days if node.usual < 0 else s.nodes[s.arcs[node.usual].origin].usual_days, 1)
    late_from = node.spare_days * rate
    doubt = node.doubt if last == last_short_day(s, n) else 0.0
    return Shortage(
        first, last, bearable, late_from, spread, days, doubt, loss, node.waiting_cost, node.reluctance, node.late_cost
    )


@compiled
def units_that_pay(s: State, shortage: Shortage, premium: float, most: float) -> float:
    """The units, up to `most`, of which each saves more than its `premium`."""
    tiny = s.clock[0].tiny
    if most <= tiny or premium >= saving_of(s, shortage, 1e3 * tiny, True):
        return 0.0
    if premium < saving_of(s, shortage, most - 1e3 * tiny, True):
        return most
    low, high, precision = 0.0, most, max(tiny, 0.01 * (shortage.spread + shortage.doubt))
    while high - low > precision:
        middle = (low + high) / 2
        if premium < saving_of(s, shortage, middle, True):
            low = middle
        else:
            high = middle
    return high


@compiled
def saving_of(s: State, shortage: Shortage, added: float, with_reluctance: bool) -> float:
    """What one more unit is expected to save, after so many have been `added`."""
    waiting_cost = shortage.waiting_cost + shortage.reluctance * with_reluctance
    for_waiting, chance_of_loss = 0.0, 0.0
    for day in range(shortage.first, shortage.last + 1):
        backlog, spread = -s.outlook[day] - added, spread_on(shortage, day)
        if backlog > -_HALF_WIDTH * spread:
            for_waiting += waiting_cost * _chance_above_zero(backlog, spread)
            for_waiting += shortage.late_cost * _chance_above_zero(backlog - shortage.late_from, spread)
        if day == shortage.last:
            spread = math.hypot(spread, shortage.doubt)
        chance_of_loss = max(chance_of_loss, _chance_above_zero(backlog - shortage.bearable, spread))
    return chance_of_loss * shortage.loss + (1 - chance_of_loss) * for_waiting


@compiled
def deepest_backlog(s: State, shortage: Shortage) -> float:
    """The most units that the shortage could take, with bad luck."""
    deepest = 0.0
    for day in range(shortage.first, shortage.last + 1):
        deepest = max(deepest, _HALF_WIDTH * (spread_on(shortage, day) + shortage.doubt) - s.outlook[day])
    return deepest


@compiled
def spread_on(shortage: Shortage, day: int) -> float:
    """It grows with the root of the days. Beyond a lead time, orders have answered it."""
    return shortage.spread * math.sqrt(min(day / shortage.spread_days, 1.0)) if shortage.spread > 0 else 0.0


@compiled
def _chance_above_zero(mean: float, spread: float) -> float:
    half_width = _HALF_WIDTH * spread
    if abs(mean) >= half_width:
        return 1.0 if mean > 0 else 0.0
    tail = (1 - abs(mean) / half_width) ** 2 / 2
    return 1 - tail if mean > 0 else tail
