"""Customers' orders. Each market's are filled oldest first, and lost when their patience runs out."""

from twin.world.compiling import compiled
from twin.world.goods.projection import plan_row
from twin.world.state import State


@compiled
def take_orders(s: State) -> None:
    """Orders are turned away only as far as both the first plan and the one in force leave them short.

    The plan may defer others, but none that it means to serve past the last day of its patience.
    """
    clock = s.clock[0]
    for k in range(len(s.markets)):
        market, today, plan = s.markets[k], s.diary[clock.day, k], s.market_plan[plan_row(s, 0), k]
        s.unfilled[k, _today(s)] += today.orders
        market.demand += today.orders
        market.waiting += today.orders
        agreed = min(today.short, plan.short)
        if agreed > clock.tiny:
            admitted = (plan.demand - agreed) * max(today.orders / max(plan.demand, clock.tiny), 1.0)
            declined = min(max(today.orders - admitted, 0.0), market.waiting)
            _remove_oldest(s, k, declined)
            market.declined += declined
        market.let_go = min(market.let_go + plan.short - agreed, market.waiting)
        can_wait = market.waiting - max(expiring(s, k, 0), market.let_go) if plan.waiting > 0 else 0.0
        market.deferred = (min(plan.waiting, can_wait) + market.let_go) * clock.trusts_plan


@compiled
def fill_orders(s: State, a: int, units: float, transit_days: int) -> None:
    """Over a delivery arc. Each is billed at the price of its own day, and is on time if wait and transit allow."""
    clock, arc = s.clock[0], s.arcs[a]
    k, today = arc.destination - clock.site_nodes, _today(s)
    market = s.markets[k]
    market.waiting = max(market.waiting - units, 0.0)
    market.let_go -= min(max(market.deferred - market.waiting, 0.0), units, market.let_go)
    for placed in range(market.oldest, today + 1):
        filled = min(units, s.unfilled[k, placed])
        s.unfilled[k, placed] -= filled
        units -= filled
        arc.billed += filled * s.price[k, max(clock.day - (today - placed), 0) // clock.period_days]
        late = today - placed + transit_days - s.clock[0].delivery_promise
        if late > 0:
            market.late_days += filled * late
        else:
            arc.on_time += filled
        if placed == today:
            market.at_once += filled
            s.diary[s.clock[0].day, k].at_once += filled
        market.oldest = placed
        if units <= 0:
            break


@compiled
def expiring(s: State, k: int, days: int) -> float:
    """The orders that will be lost tonight or within `days`. Those that the first plan keeps waiting have a date."""
    clock, market, units = s.clock[0], s.markets[k], 0.0
    for placed in range(market.oldest, _today(s) - clock.patience + days + 1):
        units += s.unfilled[k, placed]
    return max(min(units, market.waiting - s.diary[clock.day, k].dated), 0.0)


@compiled
def lose_impatient_orders(s: State) -> None:
    for k in range(len(s.markets)):
        market = s.markets[k]
        if market.waiting > 0:
            lost = expiring(s, k, 0)
            _remove_oldest(s, k, lost)
            s.diary[s.clock[0].day, k].lost = lost
            market.lost += lost
            market.let_go = max(market.let_go - lost, 0.0)
            market.waited += market.waiting
        else:
            market.oldest = _today(s) + 1


@compiled
def _remove_oldest(s: State, k: int, units: float) -> None:
    market = s.markets[k]
    market.waiting = max(market.waiting - units, 0.0)
    for placed in range(market.oldest, _today(s) + 1):
        removed = min(units, s.unfilled[k, placed])
        s.unfilled[k, placed] -= removed
        units -= removed
        market.oldest = placed
        if units <= 0:
            break


@compiled
def _today(s: State) -> int:
    """Today's column of `unfilled`."""
    return s.unfilled.shape[1] - s.clock[0].horizon + s.clock[0].day
