"""A claim's way out: the bench or a new unit, first come, first served, and then back the way that it came."""

from twin.world.claims.lots import charge, detach, drop, move, new_lot, take
from twin.world.compiling import compiled
from twin.world.goods.projection import plan_row
from twin.world.goods.stock import transit_days, use_room_at
from twin.world.state import BENCH, EXCHANGING, FINISHED, NONE, RANKED, REPLACING, SOURCES, State


@compiled
def reserve_stock(s: State) -> None:
    """Set aside new units for replacements and the pool, and spare parts for the benches' queues."""
    sites = s.clock[0].site_nodes
    for n in range(sites):
        s.nodes[n].unplanned -= s.nodes[n].reserved
        s.nodes[n].reserved = (s.queues[REPLACING, n].units + _pool_lacks(s, n)) * s.nodes[n].live
    for n in range(sites):
        node = s.nodes[n]
        for row in range(node.spares, node.spares_end):
            s.nodes[s.parts[row].node].reserved += s.queues[BENCH, n].units * s.parts[row].quantity * node.live
    for n in range(sites):
        s.nodes[n].unplanned += s.nodes[n].reserved


@compiled
def share_capacity_with_benches(s: State) -> None:
    """Where claims and new goods do not both fit into a site's day, each is cut in proportion to what waits."""
    for number in range(len(s.sites)):
        site, units, load, forward = s.sites[number], 0.0, 0.0, 0.0
        for place in range(site.ranked, site.ranked_end):
            n = s.lists[RANKED, place]
            node, operation = s.nodes[n], s.operations[s.nodes[n].operation]
            node.to_mend = min(_can_mend(s, n, True), operation.room) if s.queues[BENCH, n].head != NONE else 0.0
            units, load = units + node.to_mend, load + node.to_mend * operation.use
        if units <= 0:
            continue
        for place in range(site.ranked, site.ranked_end):
            n = s.lists[RANKED, place]
            forward += _forward_work(s, n) * s.operations[s.nodes[n].operation].use
        fits = min(site.repair_limit / units, site.room / load, 1.0)
        share = fits * min(site.room / max(load * fits + min(forward, site.room), 1e-300), 1.0)
        for place in range(site.ranked, site.ranked_end):
            n = s.lists[RANKED, place]
            node = s.nodes[n]
            if node.to_mend > 0:
                own = s.operations[node.operation].room / (node.to_mend * fits + _forward_work(s, n))
                node.to_mend *= min(share, fits * own)
                use_room_at(s, n, node.to_mend)


@compiled
def mend_and_replace(s: State) -> None:
    """A bench without a spare part lets its queue grow. One with more than half the promise's work is full."""
    clock = s.clock[0]
    for number in range(len(s.sites)):
        site, waiting, load = s.sites[number], 0.0, 0.0
        for place in range(site.ranked, site.ranked_end):
            n = s.lists[RANKED, place]
            node = s.nodes[n]
            if node.to_mend > 0:
                units = _serve(s, BENCH, n, min(node.to_mend, _can_mend(s, n, False)), node.bench_cost, node.work_days)
                node.mended += units
                for row in range(node.spares, node.spares_end):
                    _draw(s, s.parts[row].node, units * s.parts[row].quantity)
                    s.nodes[s.parts[row].node].consumed += units * s.parts[row].quantity
            if node.live and s.queues[REPLACING, n].head != NONE:
                units = _serve(s, REPLACING, n, node.stock, node.new_cost, 0)
                node.replaced += units
                _draw(s, n, units)
            waiting += s.queues[BENCH, n].units
            load += s.queues[BENCH, n].units * s.operations[node.operation].use
        days = max(clock.turnaround_promise / 2, 1.0)
        site.full = waiting > days * site.repair_limit or load > days * site.limit


@compiled
def send_back(s: State) -> None:
    """Plants go first, since a lane of 0 days brings their units home within the day."""
    clock = s.clock[0]
    for at_warehouses in range(2):
        for n in range(clock.site_nodes):
            node = s.nodes[n]
            if node.live and node.is_warehouse == at_warehouses:
                _send_finished(s, n)
                if clock.exchanges:
                    _exchange(s, n)


@compiled
def _pool_lacks(s: State, n: int) -> float:
    return max(s.node_plan[plan_row(s, 0), n].pool - s.nodes[n].pool_size, 0.0)


@compiled
def _can_mend(s: State, n: int, hoping: bool) -> float:
    """The queue, as far as its spare parts are there, or (`hoping`) may still come today."""
    node = s.nodes[n]
    units = s.queues[BENCH, n].units * node.live
    for row in range(node.spares, node.spares_end):
        part = s.nodes[s.parts[row].node]
        there = part.stock + (part.dock + part.to_make + _due_today(s, s.parts[row].node) if hoping else 0.0)
        units = min(units, there / s.parts[row].quantity)
    return units


@compiled
def _due_today(s: State, n: int) -> float:
    """What a node has ordered on lanes of 0 days."""
    node, units = s.nodes[n], 0.0
    if s.clock[0].has_instant_supply:
        for place in range(node.sources, node.sources_end):
            arc = s.arcs[s.lists[SOURCES, place]]
            units += arc.asked * (arc.days == 0)
    return units


@compiled
def _forward_work(s: State, n: int) -> float:
    node = s.nodes[n]
    units = node.dock + _due_today(s, n) if node.is_warehouse else node.to_make
    return min(units, s.operations[node.operation].room)


@compiled
def _serve(s: State, stage: int, n: int, most: float, unit_cost: float, days: int) -> float:
    queue, served = s.queues[stage, n], 0.0
    while queue.head != NONE and most - served > 1e-6 * s.clock[0].tiny:
        number = take(s, queue, most - served)
        served += s.lots[number].units
        charge(s, number, unit_cost, 1.0 if stage == BENCH else 0.0)
        move(s, number, FINISHED, n, days)
    return served


@compiled
def _draw(s: State, n: int, units: float) -> None:
    node = s.nodes[n]
    node.stock, node.reserved = max(node.stock - units, 0.0), max(node.reserved - units, 0.0)


@compiled
def _send_finished(s: State, n: int) -> None:
    """A remanufactured unit goes back to its warehouse, and from there to its customer or into the pool."""
    number = detach(s.queues[FINISHED, n])
    while number != NONE:
        lot = s.lots[number]
        following, leg = lot.next, lot.first if lot.second == NONE else lot.second
        if lot.second == NONE and s.clock[0].exchanges:
            s.nodes[n].pool += lot.units
            drop(s, number)
        elif s.arcs[leg].cut:
            move(s, number, FINISHED, n, 0)
        elif lot.second == NONE:
            _resolve(s, n, number)
        else:
            s.arcs[leg].sent_back += lot.units * (s.arcs[leg].destination == n)
            s.nodes[n].handed_back += lot.units * (s.arcs[leg].destination != n)
            lot.second = NONE
            move(s, number, FINISHED, s.arcs[leg].origin, transit_days(s, leg))
        number = following


@compiled
def _exchange(s: State, n: int) -> None:
    """Fill the pool up from new stock, and give waiting customers their units."""
    node, queue = s.nodes[n], s.queues[EXCHANGING, n]
    added = min(_pool_lacks(s, n), node.stock)
    _draw(s, n, added)
    node.pooled, node.pool, node.pool_size = node.pooled + added, node.pool + added, node.pool_size + added
    number = detach(queue) if node.pool > 0 else NONE
    while number != NONE:
        lot = s.lots[number]
        following, units = lot.next, 0.0 if s.arcs[lot.first].cut else min(lot.units, node.pool)
        node.pool -= units
        if units > 0:
            _resolve(s, n, new_lot(s, units, lot.born, lot.first, NONE))
        lot.units -= units
        if lot.units > 1e-6 * s.clock[0].tiny:
            move(s, number, EXCHANGING, n, 0)
        else:
            drop(s, number)
        number = following


@compiled
def _resolve(s: State, n: int, number: int) -> None:
    """A working unit leaves for the customer."""
    clock, lot = s.clock[0], s.lots[number]
    arc = s.arcs[lot.first]
    market, days = s.markets[arc.origin - clock.site_nodes], clock.day + transit_days(s, lot.first) - lot.born
    for row in (clock.period, arc.country_row, arc.site_row, arc.product_row):
        s.turnarounds[row, min(days, s.turnarounds.shape[1] - 1)] += lot.units
    late = max(days - clock.turnaround_promise, 0)
    market.late_claim_days += lot.units * late
    charge(s, number, late * market.late_claim_cost, 0.0)
    arc.sent_back += lot.units * (arc.destination == n)
    s.nodes[n].handed_back += lot.units * (arc.destination != n)
    drop(s, number)
