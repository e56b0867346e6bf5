"""Each morning: whom each market and site will ask for goods, and the stock that each site aims for.

The operator follows the plan and makes good whatever differs from it. Where nothing does, that is just the plan.
"""

from twin.world.compiling import compiled
from twin.world.state import NONE, PLANNED, RANKED, UPSTREAM, State

_MEMORY_DAYS = 30  # over which an outflow that nobody foresaw is learnt


@compiled
def choose_sources(s: State) -> None:
    """From the markets upstream, since each node passes on the outflow that it expects beyond the plan."""
    sites = s.clock[0].site_nodes
    for n in range(sites):
        s.nodes[n].passed_up = 0.0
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
def behind_plan(s: State, n: int, days: int) -> float:
    """How much less than in the plan a site will have been supplied after `days`, and how much more it will need."""
    node, today = s.nodes[n], s.clock[0].day
    behind = node.extra * days * node.lead / max(node.window, 1) - node.overdue
    for day in range(today + 1, min(today + days + 1, s.calendar.shape[1])):
        behind += s.calendar[n, day].behind
    return behind + _missed(s, n, days) if today < node.unsettled_until else behind


@compiled
def plan_row(s: State, days: int) -> int:
    """The plan's row for so many days from today. Its last day stands for all later ones."""
    return min(s.clock[0].day + days - s.clock[0].plan_start, len(s.node_plan) - 1)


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
    """Sources share the orders as in today's plan. The share of one that is down goes to the cheapest that runs."""
    clock, node, row = s.clock[0], s.nodes[n], plan_row(s, 0)
    made = s.node_plan[row, n].made if n < clock.site_nodes else 0.0
    node.planned_today, node.got, node.restored_on = made, 0.0, 0
    for column in range(node.planned, node.planned_end):
        node.planned_today += s.arc_plan[row, column].sent
    planned = max(node.planned_today, clock.tiny)
    rest, node.window, node.lead, wait = 1.0, 0, 0.0, 0
    for column in range(node.planned, node.planned_end):
        arc, plan = s.arcs[s.lists[PLANNED, column]], s.arc_plan[row, column]
        arc.share = plan.sent / planned if arc.usable and node.planned_today > clock.tiny else 0.0
        if n < clock.site_nodes and plan.days > 0:
            s.calendar[n, min(clock.day + plan.days, s.calendar.shape[1] - 1)].behind += plan.sent
        if arc.share > 0:
            rest -= arc.share
            node.window, node.lead = max(node.window, arc.days), node.lead + arc.share * arc.days
        if plan.sent > clock.tiny and (not arc.usable or arc.days > plan.days):
            node.restored_on, wait = max(node.restored_on, arc.back_on), max(wait, arc.days)
            node.unsettled_until = max(node.unsettled_until, clock.day + arc.days + 2)

    node.make_share, node.fallback, node.fallback_share = 0.0, NONE, 0.0
    if node.can_make:
        node.make_share = max(rest, 0.0)
    elif rest > 1e-9 and node.best != NONE and open_on_arrival(s, node.best):
        days = s.arcs[node.best].days
        node.fallback, node.fallback_share = node.best, rest
        node.window, node.lead = max(node.window, days), node.lead + rest * days
        if made > clock.tiny:
            node.restored_on, node.unsettled_until = node.back_on, max(node.unsettled_until, clock.day + 2)
    elif rest > 1e-9:
        node.window, node.lead = max(node.window, wait), node.lead + rest * wait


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
    """target = the plan's stock + safety stock + what the pipeline lacks against the plan's"""
    node, tiny = s.nodes[n], s.clock[0].tiny
    today, on_arrival = s.node_plan[plan_row(s, 0), n], s.node_plan[plan_row(s, node.window), n]
    node.learnt += (node.unplanned - today.for_claims * node.live - node.learnt) / _MEMORY_DAYS
    node.unplanned = 0.0
    running_out = on_arrival.outflow <= tiny < today.outflow
    node.extra = 0.0 if running_out else max(node.passed_up + node.learnt, -on_arrival.outflow)
    node.target = today.stock + on_arrival.safety + behind_plan(s, n, node.window)
    node.buffer = max(on_arrival.stock - on_arrival.unneeded + on_arrival.safety, 0.0)


@compiled
def _pass_up(s: State, n: int) -> None:
    """Sources expect their share of the extra outflow, and that of a source that is down for as long as it is."""
    clock, node = s.clock[0], s.nodes[n]
    for column in range(node.planned, node.planned_end):
        arc = s.arcs[s.lists[PLANNED, column]]
        s.nodes[arc.origin].passed_up += arc.share * node.extra
    if node.fallback != NONE:
        source = s.nodes[s.arcs[node.fallback].origin]
        lasting = min(max(node.restored_on - clock.day - 1, 0) / max(source.window, 1), 1.0)
        source.passed_up += node.fallback_share * (node.extra + node.planned_today * lasting)
    for row in range(node.parts, node.parts_end):
        s.nodes[s.parts[row].node].passed_up += min(node.make_share * node.extra, node.headroom) * s.parts[row].quantity


@compiled
def _missed(s: State, n: int, days: int) -> float:
    """What the plan has yet to send for arrival within `days`, but sources that are down or slow will not get there."""
    clock, node, row = s.clock[0], s.nodes[n], plan_row(s, 0)
    missed = 0.0 if node.can_make else s.node_plan[row, n].made * min(max(node.back_on - clock.day - 1, 0), days)
    for column in range(node.planned, node.planned_end):
        arc, in_time = s.arcs[s.lists[PLANNED, column]], days - s.arc_plan[row, column].days
        down = min(max(arc.back_on - clock.day - 1, 0), in_time)
        if in_time > 0:
            missed += _sent(s, column, 0, down) + _sent(s, column, max(days - arc.days, down), in_time)
    return missed


@compiled
def _sent(s: State, column: int, after: int, until: int) -> float:
    """What the plan sends between two days from today. Its last rate goes on past the horizon."""
    first, last = s.arc_plan[plan_row(s, after), column], s.arc_plan[plan_row(s, until), column]
    beyond = until - after - (plan_row(s, until) - plan_row(s, after))
    return last.sent_so_far - first.sent_so_far + beyond * last.sent if until > after else 0.0
