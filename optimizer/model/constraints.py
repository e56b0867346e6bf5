"""The constraints of the Pyomo model. docs/math.md gives each under the same name.

To add one, write a function here under `@for_each`. `m` is the model, with `m.shape` for its index sets, `m.given` for
the numbers of `coefficients.py`, the variables of `columns.py`, and the sums over time of `timing.py`. A function
gives None where there is no row, and a row with an infinite limit is left out.

One step is compiled and then repeated. So a row names each variable once, has at most one constant, does no arithmetic
on given numbers, and looks back one step at most. The rows that hold within a step are in `moments.py`.
"""

from collections.abc import Iterable
from typing import Any

from pyomo.core import quicksum

from optimizer.model.building import Family, Model, Row, for_each
from optimizer.model.shape import Shape


def families_of(shape: Shape) -> list[Family]:
    return [family for family in globals().values() if isinstance(family, Family) and family.applies(shape)]


def _choosing(shape: Shape) -> bool:
    return not shape.sites_given


def _whole(shape: Shape) -> bool:
    return shape.rules.whole_units


# Goods and returns


@for_each("markets")
def meet_demand(m: Model, k: int, t: int) -> Row:
    """delivered + short + waiting = orders + waiting before"""
    delivered = _sum(m.flow, m.shape.goods_in[m.shape.node(k)], t)
    more_waiting = _growth(m.waiting, k, t) + _growth(m.overdue, k, t) if m.shape.waits else 0
    return delivered + m.short[k, t] + more_waiting == m.given.orders[k, t]


@for_each("nodes")
def balance_stock(m: Model, n: int, t: int) -> Row:
    """stock + sent + parts + replacements + discarded = stock before + made + arrived + supply"""
    o = m.net.nodes.operation[n]
    replacements = _scrapped(m, o, t) if m.net.operations.home[o] == n else 0
    used = _leaving(m, m.shape.goods_out[n], t) + _parts(m, m.make, n, t) + _spare_parts(m, n, t) + replacements
    kept = _growth(m.stock, n, t) - (_growth(m.borrowed, n, t) if m.shape.borrows else 0)
    gained = m.make[n, t] + _sum(m.arrived, m.shape.goods_in[n], t)
    return kept + used + m.discarded[n, t] - gained == m.given.supply[n, t]


@for_each("markets")
def collect_returns(m: Model, k: int, t: int) -> Row:
    """collected + uncollected + claims on units that were never sold = returns"""
    collected = _sum(m.flow, m.shape.returns_out[m.shape.node(k)], t)
    rounding = m.rounding[k, t] if m.shape.rules.whole_units else 0
    return collected + m.uncollected[k, t] + m.unsold[k, t] + rounding == m.given.returns[k, t]


@for_each("operations")
def receive_returns(m: Model, o: int, t: int) -> Row:
    """returned = all that return lanes bring"""
    arcs = _claims_in(m, o)
    return m.returned[o, t] - _sum(m.flow, arcs, t) == 0 if arcs else None


@for_each("operations")
def forward_returns(m: Model, o: int, t: int) -> Row:
    """sent on to plants = the share to be remanufactured"""
    inbound, onward = _claims_in(m, o), m.shape.returns_out[m.net.operations.home[o]]
    if not m.shape.at_warehouse[o] or not inbound + onward:
        return None
    due = _sum(m.forwarded, inbound, t) if _whole(m.shape) else m.given.remanufacture_share[o, t] * m.returned[o, t]
    return _sum(m.flow, onward, t) - due == 0


# Capacity. Claims that were on their way when a site closed are passed on, so a closed site has room for that spill.


@for_each("sites")
def limit_capacity(m: Model, s: int, t: int) -> Row:
    """capacity use x load, over all products + rush <= capacity x open + capacity added so far"""
    given, operations = m.given, m.shape.operations_at[s]
    load = quicksum(
        given.use[o, t] * _new_goods(m, o, t) + _mended(m, o, t, given.use, given.use_to_mend) for o in operations
    )
    room = given.capacity[s, t] * m.open[s, t] + given.site_yield[s, t] * m.extra[s, t]
    return load + (m.rush[s, t] if m.shape.timed else 0) - room <= given.site_spill[s, t]


@for_each("operations")
def limit_product_capacity(m: Model, o: int, t: int) -> Row:
    """load + rush <= the product's capacity x open + capacity added so far"""
    s, given = m.net.operations.site[o], m.given
    load = _new_goods(m, o, t) + _mended(m, o, t) + (m.product_rush[o, t] if m.shape.timed else 0)
    room = given.product_capacity[o, t] * m.open[s, t] + given.product_yield[o, t] * m.extra[s, t]
    return load - room <= given.product_spill[o, t]


@for_each("sites")
def limit_repairs(m: Model, s: int, t: int) -> Row:
    """repaired or remanufactured <= repair capacity x open"""
    mended = quicksum(_mended(m, o, t) for o in m.shape.operations_at[s])
    return mended - m.given.repair_capacity[s, t] * m.open[s, t] <= m.given.repair_spill[s, t]


@for_each("sites")
def limit_storage(m: Model, s: int, t: int) -> Row:
    """stock over all products <= storage capacity"""
    nodes = m.shape.nodes_at[s]
    return _sum(m.stock, nodes, t) <= m.given.storage_capacity[s, t] if nodes else None


@for_each("lane_limits")
def limit_lane(m: Model, row: int, t: int) -> Row:
    """sent + rush <= the lane's capacity"""
    arcs, rush = m.shape.limited_arcs[row], m.lane_rush[row, t] if m.shape.timed else 0
    return _leaving(m, arcs, t) + rush <= m.given.lane_capacity[row, t] if arcs else None


@for_each("sites")
def accumulate_capacity(m: Model, s: int, t: int) -> Row:
    """extra = extra before + added"""
    return _growth(m.extra, s, t) - m.added[s, t] == 0


@for_each(when=lambda shape: shape.limits_co2)
def count_co2(m: Model, t: int) -> Row:
    """emitted + excess = emitted before + the CO2 of making, mending and moving, and of the goods under way"""
    shape, given, operation = m.shape, m.given, m.net.nodes.operation
    made = quicksum(given.make_co2[operation[n], t] * m.make[n, t] for n in shape.nodes)
    mended = quicksum(given.mend_co2[o, t] * m.returned[o, t] for o in shape.operations)
    moved = quicksum(given.arc_co2[a, t] * _leaving(m, [a], t) for a in shape.arcs)
    if shape.fills:
        moved += quicksum(given.opening_co2[a, t] * m.filled[a, t] for a in shape.supplies)
    if shape.timed:
        moved += quicksum(given.closing_co2[a, t] * m.outlasting[a, t] for a in shape.supplies)
    return m.emitted[t] - (m.emitted[t - 1] if t else 0) + m.excess_co2[t] - made - mended - moved == 0


# The horizon's ends. What is on its way at the start was sent at a usual rate, by sites that ran and had the capacity.


@for_each("supplies", when=lambda shape: shape.timed)
def keep_rates(m: Model, a: int, t: int) -> Row:
    """on its way at the horizon + lapse = the last period's rate x the lane's days"""
    due = m.given.closing_share[a, t] * m.lately[a, t]
    return m.outlasting[a, t] + m.lapse[a, t] - due == m.given.closing_due[a, t]


@for_each("supplies", when=lambda shape: shape.fills)
def fill_pipeline(m: Model, a: int, t: int) -> Row:
    """arrivals that left before the start <= their days x the usual flow"""
    return m.filled[a, t] - m.given.filling_share[a, t] * m.usual_flow[a, t] <= 0


@for_each("nodes", when=lambda shape: shape.fills)
def balance_before(m: Model, n: int, t: int) -> Row:
    """usually sent to sites + used as parts <= usually made + received"""
    sent = _sum(m.usual_flow, [a for a in m.shape.goods_out[n] if a in m.shape.supplies], t)
    return sent + _parts(m, m.usual_make, n, t) - m.usual_make[n, t] - _sum(m.usual_flow, m.shape.goods_in[n], t) <= 0


@for_each("sites", when=lambda shape: shape.fills)
def limit_capacity_before(m: Model, s: int, t: int) -> Row:
    """capacity use x usual load <= the first period's capacity, if the site ran"""
    load = quicksum(m.given.first_use[o, t] * _usual_load(m, o, t) for o in m.shape.operations_at[s])
    room = m.given.capacity_if_open[s, t] * m.open_at_first[s, t] + m.given.yield_if_open[s, t] * m.extra_at_first[s, t]
    return load - room <= m.given.capacity_before[s, t]


@for_each("operations", when=lambda shape: shape.fills)
def limit_product_before(m: Model, o: int, t: int) -> Row:
    """usual load <= the product's capacity in the first period"""
    added = m.given.product_yield_if_open[o, t] * m.extra_at_first[m.net.operations.site[o], t]
    return _usual_load(m, o, t) - added <= m.given.product_capacity_before[o, t]


@for_each("products", when=lambda shape: shape.fills)
def limit_need_before(m: Model, p: int, t: int) -> Row:
    """usually made <= the most that the first periods need"""
    makers = m.shape.makers_of[p]
    return _sum(m.usual_make, makers, t) <= m.given.first_need[p, t] if makers else None


# Sites


@for_each("sites", when=_choosing)
def track_changes(m: Model, s: int, t: int) -> Row:
    """open = open before + opened - closed"""
    return _growth(m.open, s, t) - m.opened[s, t] + m.closed[s, t] == m.given.was_open[s, t]


@for_each("sites", when=_choosing)
def limit_expansion(m: Model, s: int, t: int) -> Row:
    """added <= expansion limit x expand"""
    return m.added[s, t] - m.given.expansion_limit[s, t] * m.expand[s, t] <= 0


@for_each("sites", when=_choosing)
def mark_expanded(m: Model, s: int, t: int) -> Row:
    """expand <= expanded"""
    return m.expand[s, t] - m.expanded[s, t] <= 0


@for_each("sites", when=_choosing)
def stay_expanded(m: Model, s: int, t: int) -> Row:
    """expanded before <= expanded"""
    return _growth(m.expanded, s, t) >= 0


@for_each("sites", when=_choosing)
def keep_expanded_open(m: Model, s: int, t: int) -> Row:
    """expanded <= open"""
    return m.expanded[s, t] - m.open[s, t] <= 0


@for_each(when=_choosing)
def limit_changes(m: Model, t: int) -> Row:
    """openings + closings + expansions <= the most changes"""
    return quicksum(m.opened[s, t] + m.closed[s, t] + m.expand[s, t] for s in m.shape.sites) <= m.given.max_changes[t]


@for_each(when=lambda shape: _choosing(shape) and shape.plants)
def limit_open_plants(m: Model, t: int) -> Row:
    """open plants <= the most"""
    return _sum(m.open, m.shape.plants, t) <= m.given.max_plants[t]


@for_each(when=lambda shape: _choosing(shape) and shape.warehouses)
def limit_open_warehouses(m: Model, t: int) -> Row:
    """open warehouses <= the most"""
    return _sum(m.open, m.shape.warehouses, t) <= m.given.max_warehouses[t]


@for_each(when=lambda shape: shape.covers and shape.markets)
def cover_by_plants(m: Model, t: int) -> Row:
    """plants' capacity + stock before + short >= orders - supply"""
    return _covered(m, m.shape.plants, t) >= m.given.to_cover[t]


@for_each(when=lambda shape: shape.covers and shape.markets)
def cover_by_warehouses(m: Model, t: int) -> Row:
    """warehouses' capacity + deliveries from plants + stock before + short >= orders - supply"""
    direct = [a for a in m.shape.deliveries if m.net.sites.is_plant[m.net.nodes.place[m.net.arcs.origin[a]]]]
    return _covered(m, m.shape.warehouses, t) + _sum(m.flow, direct, t) >= m.given.to_cover[t]


# Closed sites


@for_each("sites", when=lambda shape: _choosing(shape) and not shape.rules.as_printed)
def idle_when_closed(m: Model, s: int, t: int) -> Row:
    """sent + stock + returned <= all that a site could handle x open"""
    goods = quicksum(_leaving(m, m.shape.goods_out[n], t) + m.stock[n, t] for n in m.shape.nodes_at[s])
    return goods + _sum(m.returned, m.shape.operations_at[s], t) - m.given.throughput[s, t] * m.open[s, t] <= 0


@for_each("links", when=lambda shape: _choosing(shape) and not shape.rules.as_printed)
def link_market(m: Model, link: int, t: int) -> Row:
    """flow between a site and a market <= the market's volume x open"""
    is_open = m.open[int(m.shape.link_ends[link, 0]), t]
    return _sum(m.flow, m.shape.link_arcs[link], t) - m.given.link_volume[link, t] * is_open <= 0


@for_each("deliveries", when=lambda shape: _choosing(shape) and shape.has_wide_range, lazy=True)
def link_product(m: Model, a: int, t: int) -> Row:
    """delivered <= the market's orders for the product x open"""
    return m.flow[a, t] - m.given.most_flow[a, t] * m.open[m.net.nodes.place[m.net.arcs.origin[a]], t] <= 0


@for_each("collections", when=lambda shape: _choosing(shape) and shape.rules.as_printed and _whole(shape))
def link_repairs(m: Model, a: int, t: int) -> Row:
    """repaired from a market <= its most x open"""
    repaired = m.flow[a, t] - m.forwarded[a, t] - m.scrapped[a, t]
    return repaired - m.given.most_repaired[a, t] * m.open[m.net.nodes.place[m.net.arcs.destination[a]], t] <= 0


# Whole units


@for_each("collections", when=_whole)
def round_remanufacturing_up(m: Model, a: int, t: int) -> Row:
    """0 <= forwarded - share x flow < 1"""
    excess = m.forwarded[a, t] - m.given.remanufacture_fraction[a, t] * m.flow[a, t]
    return 0, excess, m.given.remanufacture_remainder[a, t]


@for_each("collections", when=_whole)
def round_scrap_down(m: Model, a: int, t: int) -> Row:
    """0 <= share x flow - scrapped < 1"""
    return 0, m.given.scrap_fraction[a, t] * m.flow[a, t] - m.scrapped[a, t], m.given.scrap_remainder[a, t]


@for_each("markets", when=_whole)
def bound_remanufacturing(m: Model, k: int, t: int) -> Row:
    """forwarded from a market >= its returns x share, rounded up"""
    arcs = m.shape.returns_out[m.shape.node(k)]
    return _sum(m.forwarded, arcs, t) >= m.given.least_forwarded[k, t] if arcs else None


# Single sourcing


@for_each("links", when=lambda shape: shape.rules.single_sourcing)
def deliver_from_source(m: Model, link: int, t: int) -> Row:
    """delivered from a site, over all products and modes <= the market's orders x source"""
    delivered = _sum(m.flow, [a for a in m.shape.link_arcs[link] if a in m.shape.deliveries], t)
    return delivered - m.given.link_orders[link, t] * m.source[link, t] <= 0


@for_each("market_places", when=lambda shape: shape.rules.single_sourcing)
def choose_one_source(m: Model, market: int, t: int) -> Row:
    """sources of a market <= 1"""
    links = m.shape.links_of_market[market]
    return _sum(m.source, links, t) <= 1 if links else None


def _sum(variable: Any, members: Iterable[int], t: int) -> Any:
    return quicksum(variable[member, t] for member in members)


def _growth(variable: Any, key: int, t: int) -> Any:
    """Since the step before. The state before the first step is among the given numbers."""
    return variable[key, t] - (variable[key, t - 1] if t else 0)


def _leaving(m: Model, arcs: Iterable[int], t: int) -> Any:
    between_sites = m.net.arcs.supply.stop
    return quicksum((m.sent if a < between_sites else m.flow)[a, t] for a in arcs)


def _claims_in(m: Model, o: int) -> list[int]:
    return m.shape.returns_in[m.net.operations.home[o]]


def _parts(m: Model, make: Any, n: int, t: int) -> Any:
    users = m.net.production_parts.node
    return quicksum(m.given.part_quantity[row, t] * make[users[row], t] for row in m.shape.used_in_making[n])


def _spare_parts(m: Model, n: int, t: int) -> Any:
    """They are set aside when the claim is made."""
    bench, rows = m.net.nodes.operation[m.net.bench_parts.node], m.shape.used_in_mending[n]
    return quicksum(m.given.spare_quantity[row, t] * m.returned[bench[row], t] for row in rows)


def _scrapped(m: Model, o: int, t: int) -> Any:
    if not (m.shape.at_warehouse[o] and _claims_in(m, o)):
        return 0
    return _sum(m.scrapped, _claims_in(m, o), t) if _whole(m.shape) else m.given.scrap_share[o, t] * m.returned[o, t]


def _mended(m: Model, o: int, t: int, each: Any = None, of_all: Any = None) -> Any:
    """Units remanufactured at a plant, or repaired at a warehouse. A weight is for `each`, and `of_all` claims."""
    if not _claims_in(m, o):
        return 0
    if not _whole(m.shape):
        return (m.given.mended_share if of_all is None else of_all)[o, t] * m.at_bench[o, t]
    others = _sum(m.forwarded, _claims_in(m, o), t) + _scrapped(m, o, t) if m.shape.at_warehouse[o] else 0
    return (1 if each is None else each[o, t]) * (m.returned[o, t] - others)


def _new_goods(m: Model, o: int, t: int) -> Any:
    return _sum(m.arrived, m.shape.receipts[o], t) if m.shape.at_warehouse[o] else _sum(m.make, m.shape.nodes_of[o], t)


def _usual_load(m: Model, o: int, t: int) -> Any:
    return _sum(m.usual_flow, m.shape.receipts[o], t) + _sum(m.usual_make, m.shape.nodes_of[o], t)


def _covered(m: Model, sites: list[int], t: int) -> Any:
    shape, given = m.shape, m.given
    capacity = quicksum(given.capacity[s, t] * m.open[s, t] + given.site_yield[s, t] * m.extra[s, t] for s in sites)
    return capacity + (_sum(m.stock, shape.nodes, t - 1) if t else 0) + _sum(m.short, shape.markets, t)
