"""Order-up-to: markets ask for their waiting orders, and each site for what takes it up to its target after that."""

from twin.world.compiling import compiled
from twin.world.goods.sourcing import plan_row
from twin.world.goods.stock import room_at
from twin.world.plan.flows import MOST_TIERS
from twin.world.state import MARKETS, NONE, PLANNED, UNASKED, UPSTREAM, State


@compiled
def place_orders(s: State, buffers: float) -> None:
    """Sites order for this share of their buffers: the plan's stock and the safety stock."""
    clock = s.clock[0]
    withdraw_orders(s)
    for turn in range(len(s.markets)):
        n = s.lists[MARKETS, turn]
        market = s.markets[n - clock.site_nodes]
        if market.waiting - market.deferred > 0:
            _order(s, n, market.waiting - market.deferred)
    for _ in range(MOST_TIERS):  # once is enough, unless a site has turned to one that came before it
        ordered = False
        for turn in range(clock.site_nodes):
            n = s.lists[UPSTREAM, turn]
            node = s.nodes[n]
            units = shortfall(s, n, node.asked, buffers) - node.ordered
            if units > clock.tiny and may_order(s, n):
                _order(s, n, units)
                ordered = ordered or node.fallback != NONE or clock.has_rings
        if not ordered:
            break


@compiled
def shortfall(s: State, n: int, asked: float, buffers: float) -> float:
    """target + what is asked of the site - what it has. Stock that the plan never touches is not made good."""
    node = s.nodes[n]
    units = node.target + asked + node.reserved - node.stock - node.dock
    beyond_plan = max(units + node.got - node.planned_today, 0.0)
    return units - min(beyond_plan, s.node_plan[plan_row(s, 0), n].unneeded) - (1 - buffers) * node.buffer


@compiled
def may_order(s: State, n: int) -> bool:
    """A site that is out orders nothing, unless the plan has it idle anyway and stocks it for later."""
    return not s.nodes[n].stopped or s.node_plan[plan_row(s, 0), n].outflow <= s.clock[0].tiny


@compiled
def ask(s: State, a: int, units: float) -> None:
    arc = s.arcs[a]
    origin, rank = s.nodes[arc.origin], s.nodes[arc.destination].rank
    if arc.next_asker == UNASKED:
        before, after = NONE, origin.first_asker
        while after != NONE and s.nodes[s.arcs[after].destination].rank < rank:
            before, after = after, s.arcs[after].next_asker
        arc.next_asker = after
        if before == NONE:
            origin.first_asker = a
        else:
            s.arcs[before].next_asker = a
    arc.asked += units
    origin.asked += units


@compiled
def ask_to_make(s: State, n: int, units: float) -> None:
    """It takes parts, as far as there is capacity today or until new parts can have come."""
    node = s.nodes[n]
    for row in range(node.parts, node.parts_end):
        part = s.nodes[s.parts[row].node]
        later = max(node.headroom - max(node.make_share * node.extra, 0.0), 0.0) * part.window if part.window else 0.0
        part.asked += min(units, max(room_at(s, n) + later - node.to_make, 0.0)) * s.parts[row].quantity
    node.to_make += units


@compiled
def withdraw_orders(s: State) -> None:
    for n in range(s.clock[0].site_nodes):
        node = s.nodes[n]
        while node.first_asker != NONE:
            arc = s.arcs[node.first_asker]
            node.first_asker, arc.next_asker, arc.asked = arc.next_asker, UNASKED, 0.0
        node.asked, node.ordered, node.to_make = 0.0, 0.0, 0.0


@compiled
def _order(s: State, n: int, units: float) -> None:
    node = s.nodes[n]
    node.ordered += units
    for column in range(node.planned, node.planned_end):
        a = s.lists[PLANNED, column]
        if s.arcs[a].share > 0:
            ask(s, a, units * s.arcs[a].share)
    if node.fallback != NONE:
        ask(s, node.fallback, units * node.fallback_share)
    if node.make_share > 0:
        ask_to_make(s, n, units * node.make_share)
