"""Each morning: whom each market and site will ask for goods, and the stock that each site aims for.

The operator follows the plan and makes good whatever differs from it. Where nothing does, that is just the plan.
"""

import math

from twin.world.compiling import compiled
from twin.world.goods.payoff import deepest_backlog, saving_of, shortage_at, shortage_in, units_that_pay
from twin.world.goods.projection import behind_plan, last_short_day, plan_row, project
from twin.world.state import NONE, OUTLETS, PLANNED, RANKED, SOURCES, UPSTREAM, State

_MEMORY_DAYS = 30  # over which an outflow that nobody foresaw is learnt


@compiled
def choose_sources(s: State) -> None:
    """From the markets upstream, since each node passes on the outflow that it expects beyond the plan."""
    sites = s.clock[0].site_nodes
    for n in range(sites):
        s.nodes[n].passed_up, s.nodes[n].cover = 0.0, 0.0
    for n in range(sites):
        if s.nodes[n].uncovered > 0:
            _find_cover(s, n)
    for site in range(len(s.sites)):
        if s.sites[site].has_parts:
            _note_headroom(s, site)
    for n in range(sites, len(s.nodes)):
        _share_out(s, n)
        if s.clock[0].day <= s.clock[0].outlook_until:
            s.nodes[n].extra = _extra_orders(s, n)
        _pass_up(s, n)
    for turn in range(sites):
        n = s.lists[UPSTREAM, turn]
        _share_out(s, n)
        _set_target(s, n)
        _pass_up(s, n)


@compiled
def open_on_arrival(s: State, a: int) -> bool:
    clock, arc = s.clock[0], s.arcs[a]
    period = min((clock.day + arc.days) // clock.period_days, s.is_open.shape[1] - 1)
    return arc.destination >= clock.site_nodes or s.is_open[s.nodes[arc.destination].site, period]


@compiled
def _note_headroom(s: State, number: int) -> None:
    """So that a plant orders no parts for work that it has no capacity for."""
    site, left = s.sites[number], s.sites[number].limit
    for place in range(site.ranked, site.ranked_end):
        n = s.lists[RANKED, place]
        node, made = s.nodes[n], s.node_plan[plan_row(s, 0), n].made
        operation = s.operations[node.operation]
        node.headroom = max(min(operation.limit, left / operation.use) - made, 0.0)
        left -= (made + min(max(node.make_share * node.extra, 0.0), node.headroom)) * operation.use


@compiled
def _share_out(s: State, n: int) -> None:
    """Sources share the orders as in today's plan. The share of one that is down goes elsewhere if that pays."""
    clock, node, row = s.clock[0], s.nodes[n], plan_row(s, 0)
    made = s.node_plan[row, n].made if n < clock.site_nodes else 0.0
    node.planned_today, node.got, node.restored_on, node.usual = made, 0.0, 0, NONE
    for column in range(node.planned, node.planned_end):
        node.planned_today += s.arc_plan[row, column].sent
    planned, has_plan = max(node.planned_today, clock.tiny), node.planned_today > clock.tiny
    rest, spent, largest = 1.0, made * node.normal_cost, 0.0
    node.window, node.lead, node.usual_days, node.doubt = 0, 0.0, 0, 0.0
    for column in range(node.planned, node.planned_end):
        a = s.lists[PLANNED, column]
        arc, plan = s.arcs[a], s.arc_plan[row, column]
        arc.share, arc.kept = plan.sent / planned if arc.usable and has_plan else 0.0, plan.kept
        if n < clock.site_nodes and plan.days > 0:
            s.calendar[n, min(clock.day + plan.days, s.calendar.shape[1] - 1)].behind += plan.sent
        if arc.share > 0:
            rest -= arc.share
            node.window, node.lead = max(node.window, arc.days), node.lead + arc.share * arc.days
        if plan.sent > clock.tiny:
            spent += plan.sent * arc.usual_price
            if n < clock.site_nodes:
                node.usual_days = max(node.usual_days, arc.days)
            elif arc.share > largest:
                node.usual, largest = a, arc.share
            if not arc.usable or arc.days > plan.days:
                node.restored_on = max(node.restored_on, arc.back_on)
                node.doubt += plan.sent * arc.doubt_days
                node.unsettled_until = max(node.unsettled_until, clock.day + arc.days + 2)
    node.usual_cost = spent / planned if has_plan else node.normal_cost

    node.make_share, node.missing_share, node.fallback, node.fallback_share = 0.0, 0.0, NONE, 0.0
    if node.can_make:
        node.make_share = max(rest, 0.0)
    elif rest > 1e-9:
        node.missing_share = rest
        if made > clock.tiny:
            node.restored_on, node.unsettled_until = node.back_on, max(node.unsettled_until, clock.day + 2)
        _hand_over(s, n, has_plan)


@compiled
def _hand_over(s: State, n: int, has_plan: bool) -> None:
    """The missing share goes to the cheapest source that runs, for as many units as pay.

    Where there is nothing to wait for, all do: the plan has no source, or one that has no date of return.
    """
    clock, node, days = s.clock[0], s.nodes[n], s.nodes[n].usual_days
    if node.best != NONE and open_on_arrival(s, node.best):
        arc = s.arcs[node.best]
        premium = arc.price - node.usual_cost
        if premium <= 1e-6 * abs(arc.price) or node.restored_on <= clock.day:
            node.fallback_most = math.inf
        else:
            node.still_today = (1 - node.missing_share) * node.planned_today
            if n < clock.site_nodes:
                node.still_today -= s.node_plan[plan_row(s, 0), n].outflow + node.extra
                shortage = shortage_at(s, n, arc.days, last_short_day(s, n), arc.price)
            else:
                shortage = shortage_in(s, n, len(s.outlook))
            node.fallback_most = units_that_pay(s, shortage, premium, deepest_backlog(s, shortage))
            arc.premium, arc.saving = premium, saving_of(s, shortage, node.fallback_most / 2, False)
        if node.fallback_most > clock.tiny:
            node.fallback, node.fallback_share, days = node.best, node.missing_share, arc.days
            if not has_plan and n < clock.site_nodes:
                node.usual_days = days
    node.window, node.lead = max(node.window, days), node.lead + node.missing_share * days


@compiled
def _extra_orders(s: State, n: int) -> float:
    """The daily orders that the forecast now expects beyond the plan's, over the lead time of the market's sources."""
    clock, node, lead = s.clock[0], s.nodes[n], 0.0
    for column in range(node.planned, node.planned_end):
        arc = s.arcs[s.lists[PLANNED, column]]
        lead += arc.share * s.nodes[arc.origin].lead
    k, row, last = n - clock.site_nodes, plan_row(s, 0), plan_row(s, max(int(lead + 0.5), 1))
    if last == row:
        return node.extra * (clock.day > clock.plan_start)
    days, plan = last - row, s.market_plan[row, k]
    periods_ahead = (clock.day + days // 2) // clock.period_days - clock.period
    level = 1 + (s.markets[k].level - 1) * clock.persistence**periods_ahead
    expected = level * (s.diary[clock.day + days, k].forecast_so_far - s.diary[clock.day, k].forecast_so_far)
    extra = (expected - s.market_plan[last, k].demand_so_far + plan.demand_so_far) / days
    return extra * max(1 - plan.short / max(plan.demand, clock.tiny), 0.0)


@compiled
def _set_target(s: State, n: int) -> None:
    """target = the plan's stock + safety stock + cover for other sites + what the pipeline lacks against the plan's"""
    node, tiny = s.nodes[n], s.clock[0].tiny
    today, on_arrival = s.node_plan[plan_row(s, 0), n], s.node_plan[plan_row(s, node.window), n]
    node.learnt += (node.unplanned - today.for_claims * node.live - node.learnt) / _MEMORY_DAYS
    node.unplanned = 0.0
    running_out = on_arrival.outflow <= tiny < today.outflow
    node.extra = 0.0 if running_out else max(node.passed_up + node.learnt, -on_arrival.outflow)
    node.target = today.stock + on_arrival.safety + node.cover + behind_plan(s, n, node.window)
    node.buffer = max(on_arrival.stock - on_arrival.unneeded + on_arrival.safety, 0.0) + node.cover


@compiled
def _pass_up(s: State, n: int) -> None:
    """Sources expect their share of the extra outflow, and that of a source that is down for as long as they get it."""
    clock, node = s.clock[0], s.nodes[n]
    for column in range(node.planned, node.planned_end):
        arc = s.arcs[s.lists[PLANNED, column]]
        s.nodes[arc.origin].passed_up += arc.share * node.extra
    if node.fallback != NONE:
        source, rate = s.nodes[s.arcs[node.fallback].origin], node.fallback_share * node.planned_today
        days = min(node.restored_on - clock.day, node.fallback_most / max(rate, clock.tiny))
        lasting = min(max(days - 1, 0) / max(source.window, 1), 1.0)
        source.passed_up += node.fallback_share * node.extra + rate * lasting
    for row in range(node.parts, node.parts_end):
        s.nodes[s.parts[row].node].passed_up += min(node.make_share * node.extra, node.headroom) * s.parts[row].quantity


@compiled
def _find_cover(s: State, n: int) -> None:
    """A site foresees lost sales that it cannot avert. The next cheapest source of each customer stocks up for them.

    That may be goods of another origin at the same site.
    """
    node, row = s.nodes[n], plan_row(s, 0)
    for place in range(node.outlets, node.outlets_end):
        column = s.lists[OUTLETS, place]
        share = s.arc_plan[row, column].sent / max(s.node_plan[row, n].outflow, s.clock[0].tiny)
        customer = s.nodes[s.arcs[s.lists[PLANNED, column]].destination]
        for rank in range(customer.sources, customer.sources_end if share > 0 else 0):
            arc = s.arcs[s.lists[SOURCES, rank]]
            other = s.nodes[arc.origin]
            if arc.worth_it and other.holds and other.best != NONE and other.uncovered == 0 == other.unfilled_days:
                days = min(other.window + 1, len(s.outlook) - 1)
                project(s, n, days)
                other.cover += share * min(node.uncovered, max(-s.outlook[days], 0.0))
                break
