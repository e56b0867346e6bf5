"""Making, receiving and shipping what was asked for. The highest landed margin comes first; equals are cut alike."""

import math

from twin.world.compiling import compiled
from twin.world.goods.stock import make, room_at, room_on, ship, unload, use_room_at
from twin.world.state import NONE, RANKED, SITES, USERS, State


@compiled
def fulfil(s: State) -> float:
    """Go down the chain until nothing more moves, since a lane of 0 days delivers at once. Return the units shipped."""
    shipped = 0.0
    while True:
        moved = 0.0
        for turn in range(len(s.sites)):
            site = s.sites[s.lists[SITES, turn]]
            moved += _share_capacity(s, s.lists[SITES, turn])
            for place in range(site.ranked, site.ranked_end):
                if s.nodes[s.lists[RANKED, place]].asked > 1e-6 * s.clock[0].tiny:
                    units = _share_stock(s, s.lists[RANKED, place])
                    moved, shipped = moved + units, shipped + units
        if moved <= s.clock[0].tiny or not (s.clock[0].has_instant_supply or s.clock[0].makes_own_parts):
            return shipped


@compiled
def all_fits(s: State) -> bool:
    """Whether there is capacity for all that was asked, and stock for all that sites have asked of each other."""
    clock = s.clock[0]
    for number in range(len(s.sites)):
        site, load = s.sites[number], 0.0
        for place in range(site.ranked, site.ranked_end):
            n = s.lists[RANKED, place]
            node, a = s.nodes[n], s.nodes[n].first_asker
            load += node.to_make * s.operations[node.operation].use
            lacks = node.asked > free_stock(s, n) + node.dock + min(node.to_make, room_at(s, n)) + clock.tiny
            while lacks and a != NONE and s.arcs[a].destination >= clock.site_nodes:
                a = s.arcs[a].next_asker
            if load > site.room or (lacks and (a != NONE or not node.is_warehouse or clock.has_instant_supply)):
                return False
    return True


@compiled
def free_stock(s: State, n: int) -> float:
    """Replacements and spare parts take precedence."""
    return max(s.nodes[n].stock - s.nodes[n].reserved, 0.0)


@compiled
def _share_capacity(s: State, number: int) -> float:
    """Among a site's products, by the margin on a unit of its capacity. Return the units made and received."""
    site, first, done = s.sites[number], s.sites[number].ranked, 0.0
    if site.has_parts:
        _share_parts(s, number)
    while first < site.ranked_end:
        last, wanted = first, 0.0
        while last < site.ranked_end and _priority(s, last) == _priority(s, first):
            n = s.lists[RANKED, last]
            _let_in(s, n)
            wanted += _load(s, n) * s.operations[s.nodes[n].operation].use
            last += 1
        if wanted > 0:
            share = min(site.room / wanted, 1.0)
            for place in range(first, last):
                done += _work(s, s.lists[RANKED, place], share)
        first = last
    return done


@compiled
def _share_parts(s: State, number: int) -> None:
    """A part that is short goes to the products with the highest margin on a unit of it."""
    site = s.sites[number]
    for place in range(site.ranked, site.ranked_end):
        _let_in(s, s.lists[RANKED, place])
        s.nodes[s.lists[RANKED, place]].has_parts_for = math.inf
    for place in range(site.ranked, site.ranked_end):
        part, left = s.nodes[s.lists[RANKED, place]], free_stock(s, s.lists[RANKED, place])
        for turn in range(part.users, part.users_end if part.asked > left else 0):
            use = s.parts[s.lists[USERS, turn]]
            units = min(_load(s, use.user), room_at(s, use.user), left / use.quantity)
            s.nodes[use.user].has_parts_for = units
            left = max(left - units * use.quantity, 0.0)


@compiled
def _priority(s: State, place: int) -> float:
    return s.nodes[s.lists[RANKED, place]].priority


@compiled
def _let_in(s: State, n: int) -> None:
    """Only a warehouse's receipts take capacity, and not those that the case itself has on their way."""
    node = s.nodes[n]
    if node.live and node.dock > 0:
        units = min(node.dock, node.booked_in) if node.is_warehouse else node.dock
        node.booked_in = max(node.booked_in - units, 0.0)
        unload(s, n, units)


@compiled
def _load(s: State, n: int) -> float:
    """What waits to be received, or to be made as far as its parts are there."""
    node = s.nodes[n]
    units = node.dock if node.is_warehouse else node.to_make
    if units <= 0 or not node.live:
        return 0.0
    for row in range(node.parts, node.parts_end):
        units = min(units, node.has_parts_for, free_stock(s, s.parts[row].node) / s.parts[row].quantity)
    return min(units, s.operations[node.operation].room)


@compiled
def _work(s: State, n: int, share: float) -> float:
    node, units = s.nodes[n], min(_load(s, n) * share, room_at(s, n))
    if units > 0:
        use_room_at(s, n, units)
        if node.is_warehouse:
            unload(s, n, units)
            node.received += units
        else:
            make(s, n, units)
            node.to_make -= units
    return units


@compiled
def _share_stock(s: State, n: int) -> float:
    """Among those who ask a node for goods, by landed margin. At equal margins, customers come before sites."""
    node, first, shipped = s.nodes[n], s.nodes[n].first_asker, 0.0
    while first != NONE and free_stock(s, n) > 0:
        last, wanted, rank = first, 0.0, s.arcs[first].rank
        while last != NONE and s.arcs[last].rank == rank:
            wanted += _can_leave(s, last)
            last = s.arcs[last].next_asker
        share = min(free_stock(s, n) / max(wanted, 1e-300), 1.0)
        while first != last:
            units = _can_leave(s, first) * share
            if units > 1e-6 * s.clock[0].tiny:
                ship(s, first, units)
                s.arcs[first].asked -= units
                shipped += units
            first = s.arcs[first].next_asker
    node.asked -= shipped
    return shipped


@compiled
def _can_leave(s: State, a: int) -> float:
    return max(min(s.arcs[a].asked, room_on(s, a)), 0.0)
