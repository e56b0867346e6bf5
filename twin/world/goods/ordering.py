"""Order-up-to: markets ask for their waiting orders, and each site for what takes it up to its target after that."""

from twin.world.compiling import compiled
from twin.world.goods.orders import expiring
from twin.world.goods.projection import plan_row
from twin.world.goods.stock import room_at
from twin.world.plan.flows import MOST_TIERS
from twin.world.state import MARKETS, NONE, PLANNED, UNASKED, UPSTREAM, State


@compiled
def place_orders(s: State, buffers: float) -> None:
    """Sites order for this share of their buffers: the plan's stock and the safety stock."""
    clock = s.clock[0]
    withdraw_orders(s)
    _ask_for_what_is_booked(s)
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
def place_urgent_orders(s: State) -> bool:
    """In place of all the orders that have been placed, only those without which a sale is lost. Say if there are any.

    They may go before dearer orders that can still wait, if the sale earns more than that wait costs. Where supply can
    never catch up, no order can wait. Goods come unevenly, so only half of the customers' patience is counted on.
    """
    clock, is_needed = s.clock[0], False
    for n in range(len(s.nodes) if clock.patience > 0 else 0):
        node = s.nodes[n]
        if n >= clock.site_nodes:
            market = s.markets[n - clock.site_nodes]
            node.urgent = market.waiting - market.deferred
            at_risk = min(expiring(s, n - clock.site_nodes, clock.patience // 2) - market.let_go, node.urgent)
        else:
            node.urgent = shortfall(s, n, node.asked, 0.0) if node.window else 0.0
            at_risk = node.urgent - clock.patience / 2 * (s.node_plan[plan_row(s, 0), n].outflow + node.extra)
        if node.spare_rate > 1e3 * clock.tiny:
            node.urgent = at_risk if at_risk > clock.tiny and _is_worth_saving(s, n) else 0.0
            is_needed = is_needed or node.urgent > 0
    if not is_needed:
        return False
    withdraw_orders(s)
    _ask_for_what_is_booked(s)
    for turn in range(len(s.markets)):
        n = s.lists[MARKETS, turn]
        if s.nodes[n].urgent > 0:
            _order(s, n, s.nodes[n].urgent)
    for turn in range(clock.site_nodes):
        n = s.lists[UPSTREAM, turn]
        node = s.nodes[n]
        units = node.urgent if node.window else node.asked + node.reserved - node.stock - node.dock
        if units > clock.tiny and may_order(s, n):
            _order(s, n, units)
    return True


@compiled
def _ask_for_what_is_booked(s: State) -> None:
    for n in range(s.clock[0].site_nodes):
        node = s.nodes[n]
        if node.booked_units > s.clock[0].tiny and s.arcs[node.booked_arc].usable and may_order(s, n):
            ask(s, node.booked_arc, node.booked_units)


@compiled
def _is_worth_saving(s: State, n: int) -> bool:
    node, patience = s.nodes[n], s.clock[0].patience
    source = node if node.usual == NONE else s.nodes[s.arcs[node.usual].origin]
    wait = (source.waiting_cost + source.reluctance) * (source.unfilled_days + patience)
    return node.worth - node.usual_cost > wait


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
    origin = s.nodes[arc.origin]
    if arc.next_asker == UNASKED:
        before, after = NONE, origin.first_asker
        while after != NONE and s.arcs[after].rank < arc.rank:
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
    for n in range(len(s.nodes)):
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
        so_far = (node.ordered - units) * node.fallback_share
        ask(s, node.fallback, max(min(units * node.fallback_share, node.fallback_most - so_far), 0.0))
    if node.make_share > 0:
        ask_to_make(s, n, units * node.make_share)
