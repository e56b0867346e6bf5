"""What happens to new goods: they are made, sent, landed at a dock and taken onto the shelf."""

import math

from twin.world.chance.failures import expect_claims
from twin.world.chance.streams import uniform
from twin.world.compiling import compiled
from twin.world.goods.orders import fill_orders
from twin.world.goods.projection import plan_row
from twin.world.state import NONE, State


@compiled
def renew_capacity(s: State) -> None:
    """What was not used by nightfall is gone."""
    for site in range(len(s.sites)):
        s.sites[site].room = s.sites[site].limit
    for operation in range(len(s.operations)):
        s.operations[operation].room = s.operations[operation].limit
    for lane in range(len(s.lanes)):
        s.lanes[lane].room = s.lanes[lane].limit
    if s.clock[0].limits_arcs:
        for a in range(len(s.arcs)):
            s.arcs[a].room = s.arcs[a].limit


@compiled
def room_at(s: State, n: int) -> float:
    """The load that a node could still take on today, alone."""
    node = s.nodes[n]
    operation = s.operations[node.operation]
    return min(operation.room, s.sites[node.site].room / operation.use) if node.live else 0.0


@compiled
def use_room_at(s: State, n: int, units: float) -> None:
    site, operation = s.sites[s.nodes[n].site], s.operations[s.nodes[n].operation]
    operation.room = max(operation.room - units, 0.0)
    site.room = max(site.room - units * operation.use, 0.0)


@compiled
def note_full_sites(s: State) -> None:
    for n in range(s.clock[0].site_nodes):
        s.nodes[n].days_full += s.nodes[n].live and room_at(s, n) <= 1e3 * s.clock[0].tiny


@compiled
def note_exposure(s: State) -> None:
    """Add up what a day costs beyond the ledger: the reluctance to keep orders waiting, and missing safety stock."""
    clock = s.clock[0]
    for n in range(clock.site_nodes):
        node, plan = s.nodes[n], s.node_plan[plan_row(s, 0), n]
        clock.exposure += max(plan.safety - node.stock - node.dock, 0.0) * plan.reserve_cost
    for k in range(len(s.markets)):
        clock.exposure += s.markets[k].waiting * s.nodes[clock.site_nodes + k].reluctance


@compiled
def room_on(s: State, a: int) -> float:
    arc = s.arcs[a]
    return min(arc.room, s.lanes[arc.lane_limit].room, s.lanes[arc.product_limit].room)


@compiled
def use_room_on(s: State, a: int, units: float) -> None:
    arc = s.arcs[a]
    arc.room -= units
    s.lanes[arc.lane_limit].room -= units
    s.lanes[arc.product_limit].room -= units


@compiled
def transit_days(s: State, a: int) -> int:
    """For what leaves today. Each lane has its own luck on each day, whether or not anything travels on it."""
    arc = s.arcs[a]
    luck = s.transit_luck[int(uniform(arc.key, s.clock[0].day) * len(s.transit_luck))]
    return int(max(arc.mean_days * luck, min(arc.mean_days, 1.0)) + 0.5)


@compiled
def land_goods(s: State) -> None:
    """Today's arrivals reach the docks, and the customers."""
    clock = s.clock[0]
    for n in range(clock.site_nodes):
        node, due = s.nodes[n], s.calendar[n, clock.day]
        for batch in range(len(s.batches)):
            _mix(s, batch, n, due.landing, s.bad[batch, n, clock.day])
        node.dock += due.landing
        node.overdue += due.promised - due.landing
        node.booked_in += due.given


@compiled
def unload(s: State, n: int, units: float) -> None:
    node = s.nodes[n]
    node.dock -= units
    node.stock += units
    node.unloaded += units


@compiled
def make(s: State, n: int, units: float) -> None:
    """A unit is bad if its making is, or any of its parts."""
    node = s.nodes[n]
    for batch in range(len(s.batches)):
        sound = 1 - s.batches[batch, n].making
        for row in range(node.parts, node.parts_end):
            sound *= (1 - s.batches[batch, s.parts[row].node].share) ** s.parts[row].quantity
        _mix(s, batch, n, units, units * (1 - sound))
    for row in range(node.parts, node.parts_end):
        part, taken = s.nodes[s.parts[row].node], units * s.parts[row].quantity
        part.stock = max(part.stock - taken, 0.0)
        part.asked -= taken
        part.consumed += taken
    node.stock += units
    node.made += units
    node.got += units


@compiled
def ship(s: State, a: int, units: float) -> None:
    clock, arc, days = s.clock[0], s.arcs[a], transit_days(s, a)
    origin, to = s.nodes[arc.origin], s.nodes[arc.destination]
    use_room_on(s, a, units)
    arc.sent += units
    if a == to.fallback:
        to.fallback_most -= units * to.fallback_share / (to.fallback_share + arc.share)
    if a == to.booked_arc:
        to.booked_units = max(to.booked_units - units, 0.0)
    if arc.share == 0:
        origin.unplanned += units * (a != to.fallback and not origin.holds)
        if arc.express:
            arc.expedited += units
            arc.premiums += units * arc.premium
            arc.saved += units * arc.saving
    if arc.destination >= clock.site_nodes:
        fill_orders(s, a, units, days)
        _sell(s, arc.origin, arc.destination, units, min(clock.day + days, s.calendar.shape[1] - 1))
        return
    dispatch(s, arc.origin, arc.destination, units, days, arc.days)
    to.got += units
    to.booked_in += units * arc.internal
    to.target -= units * (0 < arc.days <= to.window)


@compiled
def dispatch(s: State, origin: int, to: int, units: float, days: int, promised_days: int) -> None:
    """Goods leave one site for another."""
    today, last = s.clock[0].day, s.calendar.shape[1] - 1
    s.nodes[origin].stock = max(s.nodes[origin].stock - units, 0.0)
    for batch in range(len(s.batches)):
        bad = units * s.batches[batch, origin].share
        if days == 0:
            _mix(s, batch, to, units, bad)
        else:
            s.bad[batch, to, min(today + days, last)] += bad
    if days == 0:
        s.nodes[to].dock += units
    else:
        s.calendar[to, min(today + days, last)].landing += units
        s.calendar[to, min(today + promised_days, last)].promised += units
        s.calendar[to, min(today + promised_days, last)].behind -= units


@compiled
def clear_closed_sites(s: State) -> None:
    """What is at a closed site, or reaches it later, is sent on to its heir."""
    clock = s.clock[0]
    for n in range(clock.site_nodes):
        node = s.nodes[n]
        if node.heir != NONE and node.sends_goods_on and node.stock + node.dock > clock.tiny:
            node.stock, node.dock, node.booked_in = node.stock + node.dock, 0.0, 0.0
            node.transferred += node.stock
            dispatch(s, n, node.heir, node.stock, node.transfer_days, node.transfer_days)


@compiled
def _sell(s: State, origin: int, to: int, units: float, arrival: int) -> None:
    """The units join the installed base on arrival. Bad ones fail at their batch's rate."""
    k, products = to - s.clock[0].site_nodes, len(s.ageing) - len(s.batches)
    market, sound = s.markets[k], units
    s.nodes[origin].stock = max(s.nodes[origin].stock - units, 0.0)
    s.calendar[to, arrival].landing += units
    for batch in range(len(s.batches)):
        bad = min(units * s.batches[batch, origin].share, sound)
        if bad > 0:
            sound -= bad
            s.bad[batch, to, arrival] += bad
            market.to_claim -= bad * math.expm1(-market.bad_warranty_days / s.batches[batch, origin].failure_days)
            expect_claims(s.expected[k], s.ageing[products + batch], arrival, bad, market.bad_warranty_days)
    market.to_claim += sound * market.claim_share
    expect_claims(s.expected[k], s.ageing[market.product], arrival, sound, market.warranty_days)


@compiled
def _mix(s: State, batch: int, n: int, added: float, bad: float) -> None:
    """A bad batch is followed as a share of the goods that it is mixed with."""
    here, present = s.batches[batch, n], s.nodes[n].stock + s.nodes[n].dock
    if added > 0:
        here.share = min((here.share * present + bad) / (present + added), 1.0)
