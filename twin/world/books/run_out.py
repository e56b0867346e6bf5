"""The run-out: what waiting orders, and the hole that a late disruption left in the pipelines, cost after the horizon.

The network lives on at steady rates until those effects have passed. Failures that are in force take their course, and
no other begins. It does so twice: from where it stands, and from a reference state without the effects. What the first
loses and spends beyond the second is booked. So an outage costs the same near the horizon as in mid-year.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from optimizer.question.arrays import cheapest_of, summed_by
from scenarios.costs import ELEMENTS, stage_costs
from scenarios.network import Floats, Ints, Network
from twin.world import state
from twin.world.books.horizon import UnitValues
from twin.world.books.ledger import Books
from twin.world.chance.incidents import Incident
from twin.world.network.estate import Estate
from twin.world.network.layout import copy_of
from twin.world.network.posting import limits_ahead, post_ends, post_limits, post_priorities, post_terms, terms_on
from twin.world.network.terms import Terms
from twin.world.plan import Baseline
from twin.world.plan.flows import MOST_TIERS, Flows, ratio
from twin.world.plan.schedule import Schedule
from twin.world.state import NONE, PLANNED, State, table

Live = Callable[[State, int, int], int]
"""Lives the days between two numbers."""


class Phase(NamedTuple):
    """Days after the horizon under the same failures."""

    until: int
    post: Callable[[State], None]  # writes their terms into the tables


_LONGEST_WAIT = 30  # of the customers' patience, so many days are lived out
_LONGEST_FAILURE = 60  # days after the horizon; what comes later adds as much to the reference
_CATCHING_UP_DAYS = 5  # at the end, over which the pace of catching up is measured


def chain_days(network: Network, flows: Flows, days: Ints) -> int:
    """The longest time from a source to the site that delivers, if arcs take these `days`."""
    on_link, reached = np.zeros(len(flows.origin), dtype=np.int64), np.zeros(len(network.nodes.place), dtype=np.int64)
    on_link[: len(flows.arcs)] = days[flows.arcs]
    for _ in range(MOST_TIERS):
        before = reached.copy()
        np.maximum.at(reached, flows.destination, before[flows.origin] + on_link)
        if np.array_equal(reached, before):
            break
    return int(min(reached[: network.nodes.at_sites].max(initial=0), network.horizon_days))


def steady_rates(network: Network, flows: Flows, orders: Floats) -> tuple[Floats, Floats]:
    """What each link carries and each node needs in a day for these orders [K], by the plan's last shares."""
    sites, size = network.nodes.at_sites, len(network.nodes.place)
    weight = flows.rate[:, -1] + 1e-9 * flows.rate.sum(axis=1)
    inflow = flows.inflow[:, -1] + 1e-9 * flows.inflow.sum(axis=1)
    share, need = ratio(weight, inflow[flows.destination]), np.append(np.zeros(sites), orders)
    for _ in range(MOST_TIERS):
        upstream = summed_by(flows.origin, size, share * need[flows.destination] * flows.quantity)[:sites]
        if np.array_equal(upstream, need[:sites]):
            break
        need[:sites] = upstream
    return share * need[flows.destination], need


def lasting_orders(network: Network, first: Flows) -> Floats:
    """The first plan's last daily deliveries [K], less the part that comes out of stock and so cannot last."""
    sites, product, products = network.nodes.at_sites, network.nodes.product, len(network.products.names)
    delivered = first.inflow[sites:, -1]
    made, sold = (
        summed_by(product[:sites], products, first.made[:, -1]),
        summed_by(product[sites:], products, delivered),
    )
    return delivered * np.minimum(ratio(made, sold), 1)[product[sites:]]


def phases_of(
    network: Network, baseline: Baseline, estate: Estate, schedule: Schedule, begun: Sequence[Incident]
) -> list[Phase]:
    """Each failure that outlasts the horizon stays as on the last day, until it is half recovered."""
    last_day = network.horizon_days - 1
    lasting = [each for each in begun if each.disruption.kind in ("outage", "slowdown") and each.end > last_day + 1]
    ends = [(max(each.start + each.days, last_day + 1) + each.end) // 2 - last_day - 1 for each in lasting]
    ends = [min(end, _LONGEST_FAILURE) for end in ends]

    def post(s: State, day: int) -> None:
        in_force = [(each, end) for each, end in zip(lasting, ends, strict=True) if end > day]
        incidents = [each for each, _ in in_force]
        terms, sources, ways = terms_on(network, baseline, estate, incidents, last_day)
        post_terms(s, terms, sources, ways)
        post_priorities(s, terms, sources, schedule, network.periods - 1)
        post_limits(
            s, limits_ahead(network, baseline, estate, incidents, last_day) if incidents else terms.calm_limits, 0
        )
        post_ends(s, terms, [_ending_on(each, end) for each, end in in_force])
        s.arcs["doubt_days"] = 0

    turns = sorted({0, *ends})
    return [Phase(until, partial(post, day=day)) for day, until in zip(turns, [*turns[1:], turns[-1]], strict=True)]


def _ending_on(incident: Incident, day: int) -> Incident:
    """With the middle of its recovery on that day of the run-out."""
    return replace(incident, start=0, days=day - incident.disruption.recovery_days // 2)


class _Harm(NamedTuple):
    """Each is [K], but for the last."""

    lost: Floats
    waited: Floats
    late_days: Floats
    premiums: Floats  # [row, N], what was spent beyond the value of the goods that it brought


class RunOut:
    """`terms` are the horizon's without its disruptions, and `orders` [K] go on each day by the shares of `flows`."""

    def __init__(
        self, terms: Terms, values: UnitValues, flows: Flows, orders: Floats, live: Live, phases: Sequence[Phase]
    ) -> None:
        """The last of the `phases` is undisturbed, and goes on for as long as it takes."""
        self._network, self._terms, self._values, self._live = terms.network, terms, values, live
        self._phases = phases
        self._flows, self._orders = flows, orders
        self._delivery = _usual_deliveries(terms, values, flows)

    def book(self, calm: State, books: Books, with_gap: bool) -> Floats:
        """Book the harm, and return the goods [row, N] that it takes, less those that are left unsold.

        `calm` is the state at the horizon under those terms, and is used up. Without `with_gap`, the reference has
        the same goods, and only the waiting orders count.
        """
        network, sites, last = self._network, self._network.nodes.at_sites, self._network.periods - 1
        waiting, owed = calm.markets["waiting"].copy(), _value_of_waiting_orders(calm, network)
        patience = min(network.settings.execution.patience_days, _LONGEST_WAIT)
        days = chain_days(network, self._flows, calm.arcs["days"]) + patience + 2 * _CATCHING_UP_DAYS
        days += self._phases[-1].until
        as_it_stands = _after_the_horizon(calm, network, self._flows, self._orders, days)
        harm = self._harm(copy_of(as_it_stands))
        if any(part.any() for part in harm):
            usual = self._harm(_reference(as_it_stands, with_gap))
            lost, waited, late_days, premiums = (own - other for own, other in zip(harm, usual, strict=True))
            harm = _Harm(lost.clip(0), waited.clip(0), late_days.clip(0), premiums * (premiums[:-1].sum() > 0))

        products, product = network.products, network.market_product
        besides = harm.waited * products.backlog_cost[product] + harm.late_days * products.late_delivery_cost[product]
        of_waiting = np.minimum(harm.lost, waiting) * books.lost_sale_cost
        books.charge(("shortage", "open_backlog"), last, of_waiting + besides * (not with_gap), sites)
        later = harm.lost * books.lost_sale_cost - of_waiting
        books.charge(("shortage", "supply_gap"), last, later + besides * with_gap, sites)
        billed = owed * (1 - ratio(np.minimum(harm.lost, waiting), waiting))
        billed -= np.maximum(harm.lost - waiting, 0) * network.price[:, last]
        books.counts["billed_later"][last] = billed * network.discount[last]
        books.counts["lost_later"][last] = harm.lost
        if books.trace is not None:
            books.trace.add(books.day, "lost_later", harm.lost, sites + np.arange(len(waiting)))

        reached = self._delivery >= 0
        arcs, units = self._delivery[reached], (waiting - harm.lost)[reached]
        for (component, _), price in self._terms.moving.items():
            books.charge_at((component, "stock_change"), last, network.arcs.origin[arcs], price[arcs] * units)
        return summed_by(network.arcs.origin[arcs], sites, units) * self._values.on_hand + harm.premiums

    def _harm(self, s: State) -> _Harm:
        """A backlog that is left at the end shrinks on at its last pace, for half a horizon. The rest is lost."""
        network, days, markets, goods = self._network, len(s.diary), s.markets, self._value_of_goods(s, 0)
        day = 0
        for phase in self._phases:
            phase.post(s)
            day = self._live(s, day, phase.until)
        self._live(s, day, days - _CATCHING_UP_DAYS)
        before = markets["waiting"] + markets["lost"]
        self._live(s, days - _CATCHING_UP_DAYS, days)
        pace = np.maximum(before - markets["waiting"] - markets["lost"], 0) / _CATCHING_UP_DAYS
        longer = np.minimum(markets["waiting"] / np.maximum(pace, 1e-30), network.horizon_days / 2)
        left = markets["waiting"] - pace * longer
        waited = markets["waited"] + (markets["waiting"] + left) / 2 * longer

        premiums = self._spent(s) + goods - self._value_of_goods(s, days)
        is_real = abs(premiums[:-1].sum()) > 1e-9 * (goods[:-1].sum() + self._values.on_hand[:-1].sum())
        units = (markets["lost"] + left, waited, markets["late_days"])
        lost, waited, late_days = (np.where(each > 1e3 * s.clock["tiny"], each, 0.0) for each in units)
        return _Harm(lost, waited, late_days, premiums * is_real)

    def _spent(self, s: State) -> Floats:
        """At each node [row, N], at undisturbed prices, less what the deliveries would have cost by their usual way."""
        network, arcs, sites = self._network, self._network.arcs, self._network.nodes.at_sites
        stage, sent = stage_costs(network, network.periods - 1), s.arcs["sent"]
        usual = self._delivery[arcs.destination[arcs.delivery] - sites]
        spent = stage.making * s.nodes["made"][:sites]
        spent += summed_by(arcs.origin[arcs.supply], sites, (stage.moving * sent[arcs.supply]).T).T
        for (component, _), price in self._terms.moving.items():
            dearer = (price[arcs.delivery] - price[usual]) * sent[arcs.delivery]
            spent[ELEMENTS.index(component)] += summed_by(arcs.origin[arcs.delivery], sites, dearer)
        return spent - summed_by(arcs.origin[usual], sites, sent[arcs.delivery]) * self._values.on_hand

    def _value_of_goods(self, s: State, day: int) -> Floats:
        """[row, N], on hand and on their way on the morning of a day."""
        sites = self._network.nodes.at_sites
        on_hand, under_way = (s.nodes["stock"] + s.nodes["dock"])[:sites], s.calendar["landing"][:sites, day:]
        return self._values.on_hand * on_hand + self._values.under_way * under_way.sum(axis=1)


def _usual_deliveries(terms: Terms, values: UnitValues, flows: Flows) -> Ints:
    """Each market's arc [K] that the plan used most at the end, or else the cheapest. It is -1 where there is none."""
    arcs, sites = terms.network.arcs, terms.network.nodes.at_sites
    price = values.on_hand[:-1].sum(axis=0)[arcs.origin[arcs.delivery]] + terms.carriage[arcs.delivery]
    used = np.zeros(arcs.goods.stop)
    used[flows.arcs] = flows.rate[: len(flows.arcs), -1]
    rank = np.where(used[arcs.delivery] > 0, -used[arcs.delivery], price)
    usual = cheapest_of(arcs.destination[arcs.delivery] - sites, terms.network.nodes.at_markets, rank)
    return np.where(usual >= 0, arcs.delivery.start + usual, -1)


def _value_of_waiting_orders(s: State, network: Network) -> Floats:
    """Each market's [K], at the prices of the days on which they were placed."""
    placed = np.maximum(np.arange(-s.unfilled.shape[1], 0) + network.horizon_days, 0)
    since = int(s.markets["oldest"].min(initial=0))
    return (s.unfilled[:, since:] * network.price[:, placed[since:] // network.period_days]).sum(axis=1)


def _after_the_horizon(calm: State, network: Network, flows: Flows, orders: Floats, days: int) -> State:
    """A state whose day 0 is the horizon, with a plan of one steady day. Open claims have been valued apart."""
    sites, markets, s = network.nodes.at_sites, len(orders), calm
    rate, need = steady_rates(network, flows, orders)
    arcs, on_arcs = s.lists[PLANNED, : len(flows.arcs)], np.zeros(len(s.arcs))
    on_arcs[flows.arcs] = rate[: len(flows.arcs)]
    arc_plan, node_plan = table(state.ArcPlan, 1, len(arcs)), table(state.NodePlan, 1, sites)
    arc_plan["sent"], arc_plan["days"] = on_arcs[arcs], s.arcs["days"][arcs]
    node_plan["outflow"] = need[:sites]
    for name in ("safety", "cushion"):
        node_plan[name] = calm.node_plan[name][-1]
    node_plan["made"] = (
        np.maximum(need - summed_by(network.arcs.destination, len(need), on_arcs), 0)[:sites] * network.nodes.makes
    )

    coming = calm.calendar["landing"][:, network.horizon_days :]
    calendar, diary = table(state.Due, len(need), days + coming.shape[1]), table(state.MarketDay, days, markets)
    for column in ("landing", "promised"):
        calendar[column][:sites, : coming.shape[1]] = coming[:sites]
    on_its_way = arc_plan["sent"].T * (np.arange(calendar.shape[1]) < arc_plan["days"].T)
    calendar["behind"][:sites] = (
        summed_by(network.arcs.destination[arcs], len(need), on_its_way)[:sites] - calendar["promised"][:sites]
    )
    diary["orders"], travelling = orders, table(state.Queue, days + 1)
    travelling["head"] = NONE
    for name, value in {
        "horizon": days,
        "plan_start": 0,
        "has_claims": False,
        "period_days": 2 * len(diary) + coming.shape[1],
    }.items():
        s.clock[name] = value
    for name in ("overdue", "reserved", "extra", "learnt", "unplanned", "back_on"):
        s.nodes[name] = 0
    s.nodes["unfilled_days"] = s.nodes["uncovered"] = s.nodes["booked_units"] = 0
    s.nodes["unsettled_until"], s.nodes["claims_heir"], s.arcs["back_on"] = days, NONE, 0
    since = int(s.markets["oldest"].min(initial=calm.unfilled.shape[1]))
    s.markets["oldest"] -= since
    s.markets["let_go"] = s.markets["warranty_days"] = 0
    return s._replace(
        is_open=np.ascontiguousarray(calm.is_open[:, -1:]),
        node_plan=node_plan,
        arc_plan=arc_plan,
        market_plan=table(state.MarketPlan, 1, markets),
        calendar=calendar,
        diary=diary,
        transit_luck=np.ones(1),
        unfilled=np.pad(calm.unfilled[:, since:], ((0, 0), (0, days))),
        expected=np.zeros((markets, 0)),
        batches=table(state.Batch, 0, sites),
        travelling=travelling,
    )


def _reference(s: State, filled: bool) -> State:
    """No order waits. If `filled`, just the plan's goods are on their way, and at least the safety stock is on hand."""
    sites = s.node_plan.shape[1]
    s.markets["waiting"] = s.unfilled[:] = 0
    if filled:
        s.calendar["landing"] = s.calendar["promised"] = s.calendar["promised"] + s.calendar["behind"]
        s.calendar["behind"] = 0
        s.nodes["stock"][:sites] = np.maximum(s.nodes["stock"][:sites], s.node_plan["safety"][0])
    return s
