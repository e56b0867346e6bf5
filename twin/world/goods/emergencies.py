"""Where the usual source fails: turning to another, bridging a gap in the pipeline, and expediting."""

import math

from twin.world.compiling import compiled
from twin.world.goods.ordering import ask, ask_to_make, may_order, place_orders, shortfall, withdraw_orders
from twin.world.goods.orders import expiring
from twin.world.goods.rationing import free_stock, fulfil
from twin.world.goods.sourcing import behind_plan, open_on_arrival, plan_row
from twin.world.goods.stock import room_at, room_on
from twin.world.plan.flows import MOST_TIERS
from twin.world.state import NONE, SOURCES, UPSTREAM, State

CUSTOMERS, SITES, DEFERRED = range(3)
"""Who turns elsewhere, in this order. Orders that the plan defers get only what their usual source can spare."""
_MAKING = -2  # as a node's `via`
_MOST_ROUNDS = 50  # each uses up a source


@compiled
def turn_elsewhere(s: State) -> None:
    _note_what_is_owed(s)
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


@compiled
def _note_what_is_owed(s: State) -> None:
    for n in range(s.clock[0].site_nodes):
        s.nodes[n].owed = max(s.nodes[n].asked, 0.0)


@compiled
def _ask_around(s: State, who: int) -> bool:
    """Each that lacks something asks the cheapest source that can deliver today. Say if any did."""
    clock, asked, prepared = s.clock[0], False, False
    for n in range(0 if who == SITES else clock.site_nodes, clock.site_nodes if who == SITES else len(s.nodes)):
        node = s.nodes[n]
        if not _may_lack(s, n, who):
            continue
        if not prepared:
            withdraw_orders(s)
            _find_supply(s, who)
            prepared = True
        for place in range(node.sources, node.sources_end):
            a = s.lists[SOURCES, place]
            if _can_deliver(s, a, who) and open_on_arrival(s, a):
                units = _for_site(s, a) if who == SITES else _for_customers(s, a, who)
                if units > clock.tiny:
                    ask(s, a, units)
                    asked = True
                    break
    return asked


@compiled
def _may_lack(s: State, n: int, who: int) -> bool:
    clock, node = s.clock[0], s.nodes[n]
    if who != SITES:
        market = s.markets[n - clock.site_nodes]
        return (
            market.waiting - market.deferred if who == CUSTOMERS else min(market.waiting, market.deferred)
        ) > clock.tiny
    if not (node.holds and may_order(s, n)):
        return False
    has_gap = node.quickest < node.window and (node.has_express or clock.day < node.unsettled_until)
    return has_gap or shortfall(s, n, node.owed, 0.5) > clock.tiny


@compiled
def _for_customers(s: State, a: int, who: int) -> float:
    """A source that would break the promise, or an express lane that does not pay, gets only what is lost tonight."""
    clock, arc = s.clock[0], s.arcs[a]
    node, k = s.nodes[arc.destination], arc.destination - clock.site_nodes
    if who == DEFERRED:
        origin = s.nodes[arc.origin]
        fresh = (
            room_at(s, arc.origin)
            if origin.via != NONE and _spare(s, arc.origin, who) == free_stock(s, arc.origin)
            else 0.0
        )
        return min(s.markets[k].waiting, _spare(s, arc.origin, who) + fresh - origin.asked)
    units = s.markets[k].waiting - s.markets[k].deferred
    if arc.express and arc.share == 0 and a != node.fallback:
        wait = max(node.restored_on - clock.day, 1)
        arc.saving = node.loss if wait > clock.patience else _cost_of_waiting(s, arc.destination, wait)
        if arc.premium < arc.saving:
            return units
        arc.saving = node.loss
        return min(units, expiring(s, k))
    return min(units, expiring(s, k)) if arc.far else units


@compiled
def _for_site(s: State, a: int) -> float:
    """A site turns elsewhere once half its buffer is gone, and bridges a gap so that half its safety stock is kept."""
    clock, arc = s.clock[0], s.arcs[a]
    n, node = arc.destination, s.nodes[arc.destination]
    if arc.express and arc.days < node.window:
        return _to_expedite(s, a)
    units = shortfall(s, n, node.owed, 0.5)
    if arc.days > node.window:  # what it ordered this way before is beyond its usual view
        units = min(units, units + behind_plan(s, n, arc.days) - behind_plan(s, n, node.window))
    elif arc.days < node.window and clock.day < node.unsettled_until:
        units = max(units, s.node_plan[plan_row(s, arc.days), n].safety / 2 - projected_stock(s, n, arc.days))
    arc.saving = node.loss
    return units


@compiled
def _to_expedite(s: State, a: int) -> float:
    """Of the backlog foreseen for the day of arrival: all, if waiting costs more than the premium, or what is lost."""
    clock, arc = s.clock[0], s.arcs[a]
    n, node = arc.destination, s.nodes[arc.destination]
    backlog, longest = -projected_stock(s, n, arc.days), node.window - arc.days + max(node.restored_on - clock.day, 0)
    pace = min(arc.limit, s.lanes[arc.lane_limit].limit, s.lanes[arc.product_limit].limit)
    if pace < math.inf and clock.day < node.unsettled_until:  # what the lane cannot carry later must leave now
        for later in range(1, longest):
            backlog = max(backlog, -projected_stock(s, n, arc.days + later) - pace * later)
    if backlog <= clock.tiny:
        return 0.0
    patient = clock.patience * (s.node_plan[plan_row(s, arc.days), n].outflow + node.extra)
    if backlog > patient + clock.tiny and arc.premium < node.loss:
        arc.saving = node.loss
        return backlog - patient
    wait = 0
    for later in range(longest):
        wait += projected_stock(s, n, arc.days + later) < -clock.tiny
    arc.saving = _cost_of_waiting(s, n, wait)
    return backlog if arc.premium < arc.saving else 0.0


@compiled
def projected_stock(s: State, n: int, days: int) -> float:
    """What a site will have on hand after so many days, if it orders nothing but the plan's. Negative for a backlog."""
    node = s.nodes[n]
    change = s.node_plan[plan_row(s, days), n].stock - s.node_plan[plan_row(s, 0), n].stock
    return node.stock + node.dock - node.owed - node.reserved + change - behind_plan(s, n, days)


@compiled
def _cost_of_waiting(s: State, n: int, days: int) -> float:
    node = s.nodes[n]
    return days * node.waiting_cost + max(days - node.spare_days, 0.0) * node.late_cost


@compiled
def _can_deliver(s: State, a: int, who: int) -> bool:
    arc = s.arcs[a]
    allowed = arc.share > 0 or a == s.nodes[arc.destination].fallback if who == DEFERRED else arc.worth_it
    return allowed and s.nodes[arc.origin].able and room_on(s, a) > s.clock[0].tiny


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
