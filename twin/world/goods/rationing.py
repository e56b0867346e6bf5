"""Making, receiving and shipping what was asked for. What is dearest to lose comes first, and equals are cut alike."""

from twin.world.compiling import compiled
from twin.world.goods.stock import make, room_at, room_on, ship, unload, use_room_at
from twin.world.state import OUTLETS, RANKED, SITES, State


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
                if s.nodes[s.lists[RANKED, place]].asked > 0:
                    units = _share_stock(s, s.lists[RANKED, place])
                    moved, shipped = moved + units, shipped + units
        if moved <= s.clock[0].tiny:
            return shipped


@compiled
def free_stock(s: State, n: int) -> float:
    """Replacements and spare parts take precedence."""
    return max(s.nodes[n].stock - s.nodes[n].reserved, 0.0)


@compiled
def _share_capacity(s: State, number: int) -> float:
    """Among a site's products, by the margin on a unit of its capacity. Return the units made and received."""
    site, first, done = s.sites[number], s.sites[number].ranked, 0.0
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
        _let_in(s, s.parts[row].node)
        units = min(units, free_stock(s, s.parts[row].node) / s.parts[row].quantity)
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
    """Among those who ask a node for goods, by the margin at stake. At equal margins, customers come before sites."""
    node, first, shipped = s.nodes[n], s.nodes[n].outlets, 0.0
    while first < node.outlets_end and free_stock(s, n) > 0:
        last, wanted = first, 0.0
        while last < node.outlets_end and s.arcs[s.lists[OUTLETS, last]].rank == s.arcs[s.lists[OUTLETS, first]].rank:
            wanted += _can_leave(s, s.lists[OUTLETS, last])
            last += 1
        if wanted > 0:
            share = min(free_stock(s, n) / wanted, 1.0)
            for place in range(first, last):
                a = s.lists[OUTLETS, place]
                units = _can_leave(s, a) * share
                if units > 0:
                    ship(s, a, units)
                    s.arcs[a].asked -= units
                    shipped += units
        first = last
    node.asked -= shipped
    return shipped


@compiled
def _can_leave(s: State, a: int) -> float:
    return max(min(s.arcs[a].asked, room_on(s, a)), 0.0) if s.arcs[a].asked > 0 else 0.0
