"""A claim's way in: it arises, travels to a warehouse, is sorted there, and may go on to a plant."""

import math

from twin.world.chance.streams import uniform
from twin.world.claims.lots import charge, detach, drop, move, new_lot, take
from twin.world.compiling import compiled
from twin.world.goods.stock import room_on, transit_days, use_room_on
from twin.world.state import (
    BENCH,
    EXCHANGING,
    FINISHED,
    INBOUND,
    NONE,
    ONWARD,
    PLANNED,
    REPLACING,
    UNCOLLECTED,
    WAYS,
    State,
)


@compiled
def land_claims(s: State) -> None:
    number = detach(s.travelling[s.clock[0].day])
    while number != NONE:
        lot = s.lots[number]
        following = lot.next
        move(s, number, lot.stage, lot.node, 0)
        number = following


@compiled
def pass_on_from_closed_sites(s: State) -> None:
    """Queues and the pool go to the heir. Customers' places in a queue move at once, and for nothing."""
    for n in range(s.clock[0].site_nodes):
        node = s.nodes[n]
        if node.claims_heir == NONE:
            continue
        if node.pool > 0:
            move(s, new_lot(s, node.pool, s.clock[0].day, NONE, NONE), FINISHED, n, 0)
        s.nodes[node.claims_heir].pool_size += node.pool_size
        node.pool, node.pool_size = 0.0, 0.0
        for stage in range(INBOUND, EXCHANGING + 1):
            number = detach(s.queues[stage, n])
            while number != NONE:
                following = s.lots[number].next
                if stage != EXCHANGING:
                    node.claims_transferred += s.lots[number].units
                    charge(s, number, node.transfer_freight, 0.0)
                move(s, number, stage, node.claims_heir, node.transfer_days * (stage != EXCHANGING))
                number = following


@compiled
def take_claims(s: State) -> None:
    """Today's claims are the future's own, in proportion to what was really delivered, and rounded at random."""
    clock = s.clock[0]
    for k in range(len(s.markets)):
        market, today, n = s.markets[k], s.diary[clock.day, k], clock.site_nodes + k
        market.to_claim -= s.expected[k, clock.day]
        claims = mean = s.expected[k, clock.day] + today.mean_claims * market.listed
        if clock.random_claims:
            claims = today.claims * min(mean / max(today.mean_claims, 1e-300), 1.0) + max(mean - today.mean_claims, 0.0)
            claims = float(math.floor(claims + uniform(market.key, clock.day)))
        market.unclaimed += s.calendar[n, clock.day - 1].landing if clock.day else 0.0
        claims = min(claims, market.unclaimed)
        if claims > 0:
            market.unclaimed -= claims
            market.claims += claims
            move(s, new_lot(s, claims, clock.day, NONE, NONE), UNCOLLECTED, n, 0)
        _send_on(s, UNCOLLECTED, n)


@compiled
def sort_claims(s: State) -> None:
    """The case's shares are repaired, sent on to a plant, or scrapped and replaced."""
    for n in range(s.clock[0].site_nodes):
        node = s.nodes[n]
        if not node.live:
            continue
        number = detach(s.queues[INBOUND, n])
        while number != NONE:
            lot = s.lots[number]
            following = lot.next
            node.scrapped += lot.units * node.scrap_share
            charge(s, number, node.scrap_share * node.scrap_cost, 0.0)
            for stage, share in (
                (BENCH, node.repair_share),
                (ONWARD, node.remanufacture_share),
                (REPLACING, node.scrap_share),
            ):
                if share > 1e-12:
                    move(s, new_lot(s, lot.units * share, lot.born, lot.first, NONE), stage, n, 0)
            drop(s, number)
            number = following
        _send_on(s, ONWARD, n)


@compiled
def _send_on(s: State, stage: int, n: int) -> None:
    """By the plan's shares. What a way cannot take goes by the cheapest one that can."""
    node, queue, row = s.nodes[n], s.queues[stage, n], s.clock[0].day - s.clock[0].plan_start
    if queue.head == NONE:
        return
    waiting, planned = queue.units, 0.0
    for column in range(node.planned_ways, node.planned_ways_end):
        planned += s.arc_plan[row, column].sent
    for column in range(node.planned_ways, node.planned_ways_end):
        a, sent = s.lists[PLANNED, column], s.arc_plan[row, column].sent
        if sent > 0 and s.arcs[a].usable:
            _carry(s, stage, _past_long_queues(s, a), waiting * sent / planned)
    for place in range(node.ways, node.ways_end):
        if queue.head == NONE:
            break
        if s.arcs[s.lists[WAYS, place]].worth_it:
            _carry(s, stage, _past_long_queues(s, s.lists[WAYS, place]), math.inf)


@compiled
def _past_long_queues(s: State, a: int) -> int:
    """Claims pass by a site whose bench is full, if one with room is near enough."""
    node = s.nodes[s.arcs[a].origin]
    if s.sites[s.nodes[s.arcs[a].destination].site].full:
        for place in range(node.ways, node.ways_end):
            other = s.lists[WAYS, place]
            arc = s.arcs[other]
            if (
                arc.worth_it
                and not arc.far
                and not s.sites[s.nodes[arc.destination].site].full
                and room_on(s, other) > 0
            ):
                return other
    return a


@compiled
def _carry(s: State, stage: int, a: int, units: float) -> None:
    """The freight covers the way back too."""
    clock, arc, days = s.clock[0], s.arcs[a], transit_days(s, a)
    queue, units = s.queues[stage, arc.origin], min(units, room_on(s, a))
    while queue.head != NONE and units > 1e-6 * clock.tiny:
        number = take(s, queue, units)
        lot = s.lots[number]
        units -= lot.units
        use_room_on(s, a, lot.units)
        arc.sent += lot.units
        if stage == ONWARD:
            lot.second = a
            move(s, number, BENCH, arc.destination, days)
        else:
            lot.first = a
            move(s, number, INBOUND, arc.destination, days)
            if clock.exchanges:
                move(s, new_lot(s, lot.units, lot.born, a, NONE), EXCHANGING, arc.destination, 0)
        charge(s, number, arc.freight, 0.0)
