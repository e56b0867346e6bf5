"""What a site will have on hand in the coming days, if its usual sources send what the plan says as far as they run."""

from twin.world.compiling import compiled
from twin.world.state import PLANNED, State

_TREND_DAYS = 7  # over which the growth of an unfilled order is smoothed


@compiled
def plan_row(s: State, days: int) -> int:
    """The plan's row for so many days from today. Its last day stands for all later ones."""
    return min(s.clock[0].day + days - s.clock[0].plan_start, len(s.node_plan) - 1)


@compiled
def behind_plan(s: State, n: int, days: int) -> float:
    """How much less than in the plan a site will have been supplied after `days`, and how much more it will need."""
    node, today = s.nodes[n], s.clock[0].day
    behind = node.extra * days * node.lead / max(node.window, 1) - node.overdue
    for day in range(today + 1, min(today + days + 1, s.calendar.shape[1])):
        behind += s.calendar[n, day].behind
    return behind + _missed(s, n, days) if today < node.unsettled_until else behind


@compiled
def project(s: State, n: int, last: int) -> None:
    """Write the stock on each night up to day `last` into `State.outlook`. It is negative for a backlog.

    A site whose orders go unfilled falls further behind at the pace at which it has lately, once its lead time is over.
    """
    node, today = s.nodes[n], s.clock[0].day
    stock = node.stock + node.dock - node.owed - node.reserved + node.overdue - s.node_plan[plan_row(s, 0), n].stock
    for days in range(last + 1):
        if days > 0:
            stock -= node.extra if days <= node.usual_days or node.restored_on > today else node.unfilled_trend
            stock -= s.calendar[n, today + days].behind if today + days < s.calendar.shape[1] else 0.0
        missed = _missed(s, n, days) if today < node.unsettled_until else 0.0
        s.outlook[days] = stock + s.node_plan[plan_row(s, days), n].stock - missed


@compiled
def last_short_day(s: State, n: int) -> int:
    """The last day, from today, before a node's usual sources can be expected to have caught up.

    Those that are down catch up a lead time after their expected return. Those that leave orders unfilled are expected
    to do so for as long again as they have.
    """
    node = s.nodes[n]
    later = max(node.restored_on - s.clock[0].day - 1, node.unfilled_days - 1, 0)
    return min(node.usual_days + later, len(s.outlook) - 1)


@compiled
def note_unfilled(s: State, n: int, unfilled: float) -> None:
    """Keep track of what a site's usual sources, although they run, have not sent of its order."""
    node = s.nodes[n]
    if unfilled <= 1e3 * s.clock[0].tiny or node.restored_on > s.clock[0].day:
        node.unfilled_days, node.unfilled_trend = 0, 0.0
    else:
        growth = unfilled - node.unfilled if node.unfilled_days else 0.0
        node.unfilled_days += 1
        node.unfilled_trend += (growth - node.unfilled_trend) / _TREND_DAYS
    node.unfilled = unfilled


@compiled
def _missed(s: State, n: int, days: int) -> float:
    """What the plan has yet to send for arrival within `days`, but sources that are down or slow will not get there."""
    clock, node, row = s.clock[0], s.nodes[n], plan_row(s, 0)
    missed = 0.0 if node.can_make else s.node_plan[row, n].made * min(max(node.back_on - clock.day - 1, 0), days)
    for column in range(node.planned, node.planned_end):
        arc, in_time = s.arcs[s.lists[PLANNED, column]], days - s.arc_plan[row, column].days
        down = min(max(arc.back_on - clock.day - 1, 0), in_time)
        if in_time > 0 and (down > 0 or days - arc.days < in_time):
            missed += _sent(s, column, 0, down) + _sent(s, column, max(days - arc.days, down), in_time)
    return missed


@compiled
def _sent(s: State, column: int, after: int, until: int) -> float:
    """What the plan sends between two days from today. Its last rate goes on past the horizon."""
    first, last = s.arc_plan[plan_row(s, after), column], s.arc_plan[plan_row(s, until), column]
    beyond = until - after - (plan_row(s, until) - plan_row(s, after))
    return last.sent_so_far - first.sent_so_far + beyond * last.sent if until > after else 0.0
