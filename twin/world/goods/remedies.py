"""Where the usual source falls short: another source, a courier lane or a quicker mode, as far as `payoff` says."""

import math

from twin.world.compiling import compiled
from twin.world.goods.ordering import ask, ask_to_make, may_order, place_orders, shortfall, withdraw_orders
from twin.world.goods.orders import expiring
from twin.world.goods.payoff import saving_of, shortage_at, shortage_in, spread_on, units_that_pay
from twin.world.goods.projection import last_short_day, note_unfilled, plan_row, project
from twin.world.goods.rationing import free_stock, fulfil
from twin.world.goods.sourcing import open_on_arrival
from twin.world.goods.stock import room_at, room_on
from twin.world.plan.flows import MOST_TIERS
from twin.world.state import MARKETS, NONE, PLANNED, RANKED, SOURCES, UPSTREAM, State

CUSTOMERS, SITES, DEFERRED = range(3)
"""Who turns elsewhere, in this order. Orders that the plan defers get only what their usual source can spare."""
_MAKING = -2  # as a node's `via`
_MOST_ROUNDS = 50  # each uses up a source


@compiled
def turn_elsewhere(s: State) -> None:
    _note_what_is_owed(s)
    for n in range(s.clock[0].site_nodes):
        note_unfilled(s, n, shortfall(s, n, s.nodes[n].owed, 1.0))
    for who in range(3):
        shipped = 0.0
        for _ in range(_MOST_ROUNDS):
            if not _ask_around(s, who):
                break
            _pull(s, who)
            units = fulfil(s)
            shipped += units
            if units <= s.clock[0].tiny:
                break
        if who == CUSTOMERS and shipped > 0:
            place_orders(s, 1.0)
            _note_what_is_owed(s)
    for n in range(s.clock[0].site_nodes):
        s.nodes[n].uncovered = _uncovered(s, n)
        _book_capacity(s, n)


@compiled
def _note_what_is_owed(s: State) -> None:
    for n in range(len(s.nodes)):
        node = s.nodes[n]
        node.owed, node.still_today = max(node.asked, 0.0), 0.0
        for column in range(node.planned, node.planned_end):
            s.arcs[s.lists[PLANNED, column]].owed = max(s.arcs[s.lists[PLANNED, column]].asked, 0.0)


@compiled
def _ask_around(s: State, who: int) -> bool:
    """Each that lacks something asks the cheapest source that can deliver today and pays. Say if any did.

    A dearer source only has to bridge the days until a cheaper one's goods could be there.
    """
    clock, asked, prepared = s.clock[0], False, False
    for turn in range(clock.site_nodes if who == SITES else len(s.markets)):
        n = turn if who == SITES else s.lists[MARKETS, len(s.markets) - 1 - turn]
        node, last = s.nodes[n], len(s.outlook)
        if not _may_lack(s, n, who):
            continue
        if not prepared:
            withdraw_orders(s)
            _find_supply(s, who)
            prepared = True
        for place in range(node.sources, node.sources_end):
            a = s.lists[SOURCES, place]
            if not (_can_deliver(s, a, who) and open_on_arrival(s, a)):
                continue
            if who == SITES:
                units, last = _for_site(s, a, last, 0.0), min(last, s.arcs[a].days - 1)
            else:
                units = _for_customers(s, a) if who == CUSTOMERS else _for_deferred(s, a)
            if units > clock.tiny:
                ask(s, a, units)
                asked = True
                break
            if who == CUSTOMERS or last < 0:
                break
    return asked


@compiled
def _may_lack(s: State, n: int, who: int) -> bool:
    clock, node = s.clock[0], s.nodes[n]
    if who != SITES:
        market = s.markets[n - clock.site_nodes]
        waiting = market.waiting - market.deferred if who == CUSTOMERS else min(market.waiting, market.deferred)
        return waiting > clock.tiny
    if not (node.holds and may_order(s, n)):
        return False
    if node.unfilled > clock.tiny or clock.day < node.unsettled_until:
        return True
    if node.quickest >= node.window:
        return False
    project(s, n, node.quickest)
    return s.outlook[node.quickest] < s.node_plan[plan_row(s, node.quickest), n].spread - clock.tiny


@compiled
def _for_customers(s: State, a: int) -> float:
    """The waiting orders for which this source pays, and at least those that would be lost tonight."""
    clock, arc = s.clock[0], s.arcs[a]
    n, k = arc.destination, arc.destination - clock.site_nodes
    node, waiting = s.nodes[n], s.markets[k].waiting - s.markets[k].deferred
    arc.premium = arc.price - node.usual_cost
    if arc.premium <= 1e-6 * abs(arc.price):
        return waiting
    shortage = shortage_in(s, n, _until_helped(s, s.arcs[node.usual].origin, arc.premium) if node.usual >= 0 else 10**9)
    units = units_that_pay(s, shortage, arc.premium, waiting)
    last_chance = min(waiting, expiring(s, k, 0) - s.markets[k].let_go)
    arc.saving = shortage.loss if last_chance > units else saving_of(s, shortage, units / 2, False)
    return max(units, last_chance)


@compiled
def _until_helped(s: State, n: int, premium: float) -> int:
    """The last day before a site could have goods from another source for less than this premium."""
    node, last = s.nodes[n], len(s.outlook)
    for place in range(node.sources, node.sources_end if node.holds else 0):
        a = s.lists[SOURCES, place]
        if s.arcs[a].share == 0 and s.arcs[a].price - node.usual_cost < premium and _can_deliver(s, a, SITES):
            last = min(last, max(s.arcs[a].days - 1, 0))
    return last


@compiled
def _for_deferred(s: State, a: int) -> float:
    """The stock that is not kept for dearer orders. Those that the plan gave up also get what idle capacity adds.

    The others have their date, for which the plan may count on a cheaper source.
    """
    arc, origin = s.arcs[a], s.nodes[s.arcs[a].origin]
    market, units = s.markets[arc.destination - s.clock[0].site_nodes], free_stock(s, arc.origin) - _kept_from(s, a)
    if origin.via != NONE and _spare(s, arc.origin, DEFERRED) == free_stock(s, arc.origin):
        units = max(units, min(free_stock(s, arc.origin) + room_at(s, arc.origin), market.let_go + origin.asked))
    return min(market.waiting, units - origin.asked)


@compiled
def _kept_from(s: State, a: int) -> float:
    arc = s.arcs[a]
    return arc.kept if arc.share > 0 else s.node_plan[plan_row(s, 0), arc.origin].needed


@compiled
def _for_site(s: State, a: int, last: int, rent: float) -> float:
    """What has to leave today on this arc, as far as it pays, against the shortage until day `last` at most.

    That is what the site will lack on the day of arrival, and what the source is too small to send later. A source
    that costs no more than the usual ones also keeps half the safety stock filled. `rent` is what each unit displaces.
    """
    arc, n = s.arcs[a], s.arcs[a].destination
    node, last = s.nodes[n], min(last_short_day(s, n), last)
    arc.premium = arc.price - node.usual_cost
    is_free = arc.premium + rent <= 1e-6 * abs(arc.price)
    if arc.days > last and not (is_free and node.unfilled_days > 0):
        return 0.0
    shortage = shortage_at(s, n, arc.days, max(last, arc.days), arc.price)
    plan, pace = s.node_plan[plan_row(s, arc.days), n], _pace(s, a)
    floor = plan.cushion + node.buffer / 2 if is_free else spread_on(shortage, arc.days)
    units = floor - s.outlook[arc.days]
    for day in range(arc.days + 1, last + 1 if pace < math.inf else 0):
        units = max(units, -s.outlook[day] - pace * (day - arc.days))
    if not is_free:
        units = units_that_pay(s, shortage, arc.premium + rent, units)
    if units > 0:
        arc.saving = saving_of(s, shortage, units / 2, False)
    return units


@compiled
def _pace(s: State, a: int) -> float:
    """The most that a source could send in a day, beyond what the plan has it make."""
    arc, origin = s.arcs[a], s.nodes[s.arcs[a].origin]
    pace = min(arc.limit, s.lanes[arc.lane_limit].limit, s.lanes[arc.product_limit].limit)
    if not origin.can_make:
        return pace
    operation = s.operations[origin.operation]
    capacity = min(operation.limit, s.sites[origin.site].limit / operation.use)
    return min(pace, max(capacity - s.node_plan[plan_row(s, 0), arc.origin].made, 0.0))


@compiled
def _uncovered(s: State, n: int) -> float:
    """The sales that a site expects to lose, if it has no other source of its own to turn to."""
    clock, node = s.clock[0], s.nodes[n]
    is_short = node.unfilled_days > 0 or clock.day < node.unsettled_until
    if not (is_short and node.holds and node.live) or node.fallback != NONE:
        return 0.0
    shortage = shortage_at(s, n, 0, min(last_short_day(s, n), _until_helped(s, n, math.inf)), -math.inf)
    deepest = 0.0
    for day in range(1, shortage.last + 1):
        deepest = max(deepest, -s.outlook[day])
    return max(deepest - shortage.bearable - 1e3 * clock.tiny, 0.0)


@compiled
def _book_capacity(s: State, n: int) -> None:
    """Remedies get the capacity that the day's usual orders leave. One that earns more than those books tomorrow's."""
    node = s.nodes[n]
    node.booked_units = 0.0
    for place in range(node.sources, node.sources_end if node.uncovered > 0 and may_order(s, n) else 0):
        a = s.lists[SOURCES, place]
        arc, rent = s.arcs[a], _rent(s, s.arcs[a].origin)
        if rent < math.inf and arc.share == 0 and arc.worth_it and arc.usable and open_on_arrival(s, a):
            node.booked_arc, node.booked_units = a, max(_for_site(s, a, len(s.outlook), rent), 0.0)
            if node.booked_units > s.clock[0].tiny:
                break


@compiled
def _rent(s: State, n: int) -> float:
    """The margin that a plant which was full today gives up for one more unit, if it has made anything cheaper."""
    node, tiny = s.nodes[n], s.clock[0].tiny
    site = s.sites[node.site]
    if not node.can_make or site.room > tiny:
        return math.inf
    for place in range(site.ranked_end - 1, site.ranked - 1, -1):
        other = s.nodes[s.lists[RANKED, place]]
        if other.can_make and other.got > tiny and other.priority < node.priority:
            return max(other.priority, 0.0) * s.operations[node.operation].use
    return math.inf


@compiled
def _can_deliver(s: State, a: int, who: int) -> bool:
    arc = s.arcs[a]
    allowed = arc.share > 0 or a == s.nodes[arc.destination].fallback if who == DEFERRED else arc.worth_it
    able = s.nodes[arc.origin].able
    if who == DEFERRED and not able and arc.destination >= s.clock[0].site_nodes:
        able = s.nodes[arc.origin].live and free_stock(s, arc.origin) - _kept_from(s, a) > s.clock[0].tiny
    return allowed and able and room_on(s, a) > s.clock[0].tiny


@compiled
def _spare(s: State, n: int, who: int) -> float:
    needed = s.node_plan[plan_row(s, 0), n].needed if who == DEFERRED else 0.0
    return max(free_stock(s, n) - needed, 0.0)


@compiled
def _find_supply(s: State, who: int) -> None:
    """Mark the nodes that could ship today: from stock, from production, or through a lane of 0 days, their `via`."""
    clock = s.clock[0]
    for n in range(clock.site_nodes):
        s.nodes[n].able = s.nodes[n].live and _spare(s, n, who) > clock.tiny
        s.nodes[n].via = NONE
    for _ in range(MOST_TIERS):
        found = False
        for turn in range(clock.site_nodes - 1, -1, -1):
            n = s.lists[UPSTREAM, turn]
            node = s.nodes[n]
            if node.via == NONE and node.live:
                node.via = _via(s, n, who)
                if node.via != NONE:
                    node.able, found = True, True
        if not found:
            break


@compiled
def _via(s: State, n: int, who: int) -> int:
    node, has_room = s.nodes[n], room_at(s, n) > s.clock[0].tiny
    makes = node.can_make and has_room
    for row in range(node.parts, node.parts_end):
        makes = makes and s.nodes[s.parts[row].node].able
    if makes:
        return _MAKING
    if s.clock[0].has_instant_supply and (has_room or not node.is_warehouse):
        for place in range(node.sources, node.sources_end):
            a = s.lists[SOURCES, place]
            if s.arcs[a].days == 0 and _can_deliver(s, a, who) and not _draws_on(s, s.arcs[a].origin, n):
                return a
    return NONE


@compiled
def _draws_on(s: State, n: int, other: int) -> bool:
    while n != other and s.nodes[n].via >= 0:
        n = s.arcs[s.nodes[n].via].origin
    return n == other


@compiled
def _pull(s: State, who: int) -> None:
    """A source that is asked for more than it has makes the rest, or gets it today."""
    for _ in range(MOST_TIERS):
        pulled = False
        for turn in range(s.clock[0].site_nodes):
            n = s.lists[UPSTREAM, turn]
            node = s.nodes[n]
            units = node.asked - _spare(s, n, who)
            if node.via == _MAKING or node.is_warehouse:
                units = min(units, room_at(s, n))
            units -= node.ordered
            if units > s.clock[0].tiny and node.via != NONE:
                node.ordered, pulled = node.ordered + units, True
                if node.via == _MAKING:
                    ask_to_make(s, n, units)
                else:
                    ask(s, node.via, units)
        if not pulled:
            break
