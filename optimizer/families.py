"""The constraint families of the Pyomo model. docs/math.md gives each under the same name.

`m` is the model, with `m.shape` for its index sets and `m.given` for its numbers. So that `optimizer.template` can
compile one step and repeat it, a row names each variable once, has at most one constant, does no arithmetic on given
numbers, and looks back one step at most. Only `claim_share` reaches further.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from pyomo.core import quicksum

from optimizer.shape import Shape

Model = Any
Row = Any


@dataclass(frozen=True)
class Family:
    rule: Callable[..., Row]
    axes: tuple[str, ...]  # index sets of the shape; the step comes after them

    @property
    def name(self) -> str:
        return self.rule.__name__


def _for_each(*axes: str) -> Callable[[Callable[..., Row]], Family]:
    return lambda rule: Family(rule, axes)


def families_of(shape: Shape) -> list[Family]:
    """The constraints that a rule set selects."""
    rules = shape.rules
    families = [meet_demand, balance_stock, collect_returns, receive_returns, forward_returns]
    families += [limit_capacity, limit_product_capacity, limit_repairs, limit_storage, accumulate_capacity]
    if rules.whole_units:
        families += [round_remanufacturing_up, round_scrap_down, bound_remanufacturing]
    if rules.single_sourcing:
        families += [deliver_from_source, choose_one_source]
    if shape.sites_given:
        return families
    families += [track_changes, limit_expansion, mark_expanded, stay_expanded, keep_expanded_open]
    families += [limit_changes, limit_open_plants, limit_open_warehouses, cover_by_plants, cover_by_warehouses]
    return families + ([idle_when_closed, link_market] if rules.closed_sites_idle else [link_repairs])


# Goods and returns


@_for_each("markets", "products")
def meet_demand(m: Model, k: int, p: int, t: int) -> Row:
    """delivered + short = demand"""
    return _on(m.flow, m.shape.goods_in[m.shape.place(k)], p, t) + m.short[k, p, t] == m.given.demand[k, p, t]


@_for_each("sites", "products")
def balance_stock(m: Model, s: int, p: int, t: int) -> Row:
    """stock + shipped + replacements + discarded = stock before + made + received + supply"""
    used = m.stock[s, p, t] + _on(m.flow, m.shape.goods_out[s], p, t) + _scrapped(m, s, p, t) + m.discarded[s, p, t]
    gained = _before(m.stock, s, p, t) + m.make[s, p, t] + _on(m.flow, m.shape.goods_in[s], p, t)
    return used - gained == m.given.supply[s, p, t]


@_for_each("markets", "products")
def collect_returns(m: Model, k: int, p: int, t: int) -> Row:
    """collected + uncollected + claims on units that were never sold = returns"""
    collected = _on(m.flow, m.shape.returns_out[m.shape.place(k)], p, t)
    unsold = quicksum(m.given.claim_share[p, sale, t] * m.short[k, p, sale] for sale in range(t + 1))
    rounding = m.rounding[k, p, t] if m.shape.rules.whole_units else 0
    return collected + m.uncollected[k, p, t] + unsold + rounding == m.given.returns[k, p, t]


@_for_each("sites", "products")
def receive_returns(m: Model, s: int, p: int, t: int) -> Row:
    """returned = all that return lanes bring"""
    return m.returned[s, p, t] - _on(m.flow, m.shape.returns_in[s], p, t) == 0


@_for_each("warehouses", "products")
def forward_returns(m: Model, s: int, p: int, t: int) -> Row:
    """sent on to plants = the share to be remanufactured"""
    if m.shape.rules.whole_units:
        due = _on(m.forwarded, m.shape.returns_in[s], p, t)
    else:
        due = m.given.remanufacture_share[p, t] * m.returned[s, p, t]
    if m.shape.rules.whole_units and not m.shape.returns_in[s] + m.shape.returns_out[s]:
        return m.returned[s, p, t] == 0
    return _on(m.flow, m.shape.returns_out[s], p, t) - due == 0


# Capacity. A row whose limit is infinite is left out.


@_for_each("sites")
def limit_capacity(m: Model, s: int, t: int) -> Row:
    """load over all products <= capacity x open + capacity added so far"""
    load = quicksum(_load(m, s, p, t) for p in m.shape.products)
    return load - m.given.capacity[s, t] * m.open[s, t] - m.given.site_yield[s, t] * m.extra[s, t] <= 0


@_for_each("sites", "products")
def limit_product_capacity(m: Model, s: int, p: int, t: int) -> Row:
    """load <= the product's capacity x open + capacity added so far"""
    own, added = m.given.product_capacity[s, p, t] * m.open[s, t], m.given.expansion_yield[s, p, t] * m.extra[s, t]
    return _load(m, s, p, t) - own - added <= 0


@_for_each("sites")
def limit_repairs(m: Model, s: int, t: int) -> Row:
    """repaired or remanufactured <= repair capacity x open"""
    mended = quicksum(_mended(m, s, p, t) for p in m.shape.products)
    return mended - m.given.repair_capacity[s, t] * m.open[s, t] <= 0


@_for_each("warehouses")
def limit_storage(m: Model, s: int, t: int) -> Row:
    """stock over all products <= storage capacity"""
    return quicksum(m.stock[s, p, t] for p in m.shape.products) <= m.given.storage_capacity[s, t]


# Sites


@_for_each("sites")
def track_changes(m: Model, s: int, t: int) -> Row:
    """open = open before + opened - closed"""
    return m.open[s, t] - _before(m.open, s, t) - m.opened[s, t] + m.closed[s, t] == m.given.was_open[s, t]


@_for_each("sites")
def limit_expansion(m: Model, s: int, t: int) -> Row:
    """added <= expansion limit x expand"""
    return m.added[s, t] - m.given.expansion_limit[s, t] * m.expand[s, t] <= 0


@_for_each("sites")
def accumulate_capacity(m: Model, s: int, t: int) -> Row:
    """extra = extra before + added"""
    return m.extra[s, t] - _before(m.extra, s, t) - m.added[s, t] == 0


@_for_each("sites")
def mark_expanded(m: Model, s: int, t: int) -> Row:
    """expand <= expanded"""
    return m.expand[s, t] - m.expanded[s, t] <= 0


@_for_each("sites")
def stay_expanded(m: Model, s: int, t: int) -> Row:
    """expanded before <= expanded"""
    return _before(m.expanded, s, t) - m.expanded[s, t] <= 0


@_for_each("sites")
def keep_expanded_open(m: Model, s: int, t: int) -> Row:
    """expanded <= open"""
    return m.expanded[s, t] - m.open[s, t] <= 0


@_for_each()
def limit_changes(m: Model, t: int) -> Row:
    """openings + closings + expansions <= the most changes"""
    return quicksum(m.opened[s, t] + m.closed[s, t] + m.expand[s, t] for s in m.shape.sites) <= m.given.max_changes[t]


@_for_each()
def limit_open_plants(m: Model, t: int) -> Row:
    """open plants <= the most"""
    return quicksum(m.open[s, t] for s in m.shape.plants) <= m.given.max_plants[t] if m.shape.plants else None


@_for_each()
def limit_open_warehouses(m: Model, t: int) -> Row:
    """open warehouses <= the most"""
    warehouses = m.shape.warehouses
    return quicksum(m.open[s, t] for s in warehouses) <= m.given.max_warehouses[t] if warehouses else None


@_for_each()
def cover_by_plants(m: Model, t: int) -> Row:
    """plants' capacity + stock before + short >= demand - supply"""
    return _covered(m, m.shape.plants, t) >= m.given.to_cover[t]


@_for_each()
def cover_by_warehouses(m: Model, t: int) -> Row:
    """warehouses' capacity + deliveries from plants + stock before + short >= demand - supply"""
    direct = [lane for lane in m.shape.deliveries if m.shape.is_plant[m.shape.origin[lane]]]
    bypassing = quicksum(_on(m.flow, direct, p, t) for p in m.shape.products)
    return _covered(m, m.shape.warehouses, t) + bypassing >= m.given.to_cover[t]


# Closed sites


@_for_each("sites")
def idle_when_closed(m: Model, s: int, t: int) -> Row:
    """shipped + stock + returned <= all that a site could handle x open"""
    handled = quicksum(
        _on(m.flow, m.shape.goods_out[s], p, t) + m.stock[s, p, t] + m.returned[s, p, t] for p in m.shape.products
    )
    return handled - m.given.throughput[s, t] * m.open[s, t] <= 0


@_for_each("links")
def link_market(m: Model, link: int, t: int) -> Row:
    """flow between a site and a market <= the market's volume x open"""
    s, lanes = m.shape.linked[link]
    between = quicksum(_on(m.flow, lanes, p, t) for p in m.shape.products)
    return between - m.given.link_volume[link, t] * m.open[s, t] <= 0


@_for_each("collections", "products")
def link_repairs(m: Model, lane: int, p: int, t: int) -> Row:
    """repaired from a market <= its most x open"""
    repaired = m.flow[lane, p, t] - m.forwarded[lane, p, t] - m.scrapped[lane, p, t]
    return repaired - m.given.most_repaired[lane, p, t] * m.open[m.shape.destination[lane], t] <= 0


# Whole units


@_for_each("collections", "products")
def round_remanufacturing_up(m: Model, lane: int, p: int, t: int) -> Row:
    """0 <= forwarded - share x flow < 1"""
    excess = m.forwarded[lane, p, t] - m.given.remanufacture_share[p, t] * m.flow[lane, p, t]
    return 0, excess, m.given.remanufacture_remainder[p, t]


@_for_each("collections", "products")
def round_scrap_down(m: Model, lane: int, p: int, t: int) -> Row:
    """0 <= share x flow - scrapped < 1"""
    spared = m.given.scrap_share[p, t] * m.flow[lane, p, t] - m.scrapped[lane, p, t]
    return 0, spared, m.given.scrap_remainder[p, t]


@_for_each("markets", "products")
def bound_remanufacturing(m: Model, k: int, p: int, t: int) -> Row:
    """forwarded from a market >= its returns x share, rounded up"""
    lanes = m.shape.returns_out[m.shape.place(k)]
    return _on(m.forwarded, lanes, p, t) >= m.given.least_forwarded[k, p, t] if lanes else None


# Single sourcing


@_for_each("deliveries")
def deliver_from_source(m: Model, lane: int, t: int) -> Row:
    """flow over all products <= the market's demand x source"""
    delivered = quicksum(m.flow[lane, p, t] for p in m.shape.products)
    return delivered - m.given.lane_volume[lane, t] * m.source[lane, t] <= 0


@_for_each("markets")
def choose_one_source(m: Model, k: int, t: int) -> Row:
    """sources of a market <= 1"""
    lanes = m.shape.goods_in[m.shape.place(k)]
    return quicksum(m.source[lane, t] for lane in lanes) <= 1 if lanes else None


def _on(variable: Any, lanes: Iterable[int], p: int, t: int) -> Any:
    return quicksum(variable[lane, p, t] for lane in lanes)


def _before(variable: Any, *index: int) -> Any:
    """The value one step earlier. The state before the first step is among the given numbers."""
    *key, t = index
    return variable[*key, t - 1] if t else 0


def _covered(m: Model, sites: list[int], t: int) -> Any:
    shape, given = m.shape, m.given
    capacity = quicksum(given.capacity[s, t] * m.open[s, t] + given.site_yield[s, t] * m.extra[s, t] for s in sites)
    stock = quicksum(_before(m.stock, s, p, t) for s in shape.warehouses for p in shape.products)
    return capacity + stock + quicksum(m.short[k, p, t] for k in shape.markets for p in shape.products)


def _scrapped(m: Model, s: int, p: int, t: int) -> Any:
    if m.shape.is_plant[s]:
        return 0
    if m.shape.rules.whole_units:
        return _on(m.scrapped, m.shape.returns_in[s], p, t)
    return m.given.scrap_share[p, t] * m.returned[s, p, t]


def _mended(m: Model, s: int, p: int, t: int) -> Any:
    """Units remanufactured at a plant, or repaired at a warehouse."""
    if m.shape.is_plant[s]:
        return m.returned[s, p, t]
    if m.shape.rules.whole_units:
        return m.returned[s, p, t] - _on(m.forwarded, m.shape.returns_in[s], p, t) - _scrapped(m, s, p, t)
    return m.given.repair_share[p, t] * m.returned[s, p, t]


def _load(m: Model, s: int, p: int, t: int) -> Any:
    goods = m.make[s, p, t] if m.shape.is_plant[s] else _on(m.flow, m.shape.goods_in[s], p, t)
    return goods + _mended(m, s, p, t)
