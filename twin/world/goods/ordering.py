"""Order-up-to: markets ask for their waiting orders, and each site for what takes it up to its target after that."""

from twin.world.compiling import compiled
from twin.world.goods.sourcing import plan_row
from twin.world.plan.flows import MOST_TIERS
from twin.world.state import NONE, OUTLETS, PLANNED, UPSTREAM, State


@compiled
def place_orders(s: State, buffers: float) -> None:
    """Sites order for this share of their buffers: the plan's stock and the safety stock."""
    clock = s.clock[0]
    withdraw_orders(s)
    for k in range(len(s.markets)):
        if s.markets[k].waiting - s.markets[k].deferred > 0:
            _order(s, clock.site_nodes + k, s.markets[k].waiting - s.markets[k].deferred)
    for _ in range(MOST_TIERS):  # once is enough, unless a site has turned to one that came before it
        ordered = False
        for turn in range(clock.site_nodes):
            n = s.lists[UPSTREAM, turn]
            node = s.nodes[n]
            units = shortfall(s, n, node.asked, buffers) - node.ordered
            if units > clock.tiny and may_order(s, n):
                _order(s, n, units)
                ordered = True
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
    s.arcs[a].asked += units
    s.nodes[s.arcs[a].origin].asked += units


@compiled
def ask_to_make(s: State, n: int, units: float) -> None:
    node = s.nodes[n]
    node.to_make += units
    for row in range(node.parts, node.parts_end):
        s.nodes[s.parts[row].node].asked += units * s.parts[row].quantity


@compiled
def withdraw_orders(s: State) -> None:
    for n in range(s.clock[0].site_nodes):
        node = s.nodes[n]
        if node.asked != 0:
            for place in range(node.outlets, node.outlets_end):
                s.arcs[s.lists[OUTLETS, place]].asked = 0.0
        node.asked, node.ordered, node.to_make = 0.0, 0.0, 0.0


@compiled
def _order(s: State, n: int, units: float) -> None:
    node = s.nodes[n]
    node.ordered += units
    for column in range(node.planned, node.planned_end):
        a = s.lists[PLANNED, column]
        ask(s, a, units * s.arcs[a].share)
    if node.fallback != NONE:
        ask(s, node.fallback, units * node.fallback_share)
    if node.make_share > 0:
        ask_to_make(s, n, units * node.make_share)
