"""On random cases, the trace alone must account for every unit and price the ledger."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import twin
from scenarios.resolve import network_of
from tests.twin.cases import lived, random_case, totals, unshrunk


class Replay:
    """A traced future, with the case's prices and disruptions worked out again from the tables."""

    def __init__(self, case, policy):
        self.network, self.results = network_of(case), lived(case, policy)
        self.events = self.results["events"]
        self.place = {name: index for index, name in enumerate(self.network.places)}
        self.product = {name: index for index, name in enumerate(self.network.products.names)}
        self.sites = len(self.network.sites.names)

    def of(self, *events):
        for day, _, origin, to, product, units in self.events[self.events["event"].isin(events)].itertuples(
            index=False
        ):
            yield day, self.place.get(origin), self.place.get(to), self.product.get(product), units

    def by_day(self, end, *events):
        """Quantities [day, place, product], at an event's origin (1) or destination (2)."""
        table = np.zeros((self.network.horizon_days, len(self.place), len(self.product)))
        for row in self.of(*events):
            table[row[0], row[end], row[3]] += row[4]
        return table

    def levels(self, kind, day, mask, index, product):
        for what in self.network.disruptions:
            since = day - what.start_day
            if what.kind == kind and since >= 0 and getattr(what, mask)[index] and what.products[product]:
                yield what.severity * min(max(1 - (since - what.days + 1) / (what.recovery_days + 1), 0), 1)

    def factor(self, kind, *where):
        return np.prod([1 + level for level in self.levels(kind, *where)])

    def lane(self, origin, to):
        return np.flatnonzero((self.network.lanes.origin == origin) & (self.network.lanes.destination == to)).item()

    def bookings(self):
        """(item, day, place, amount) for everything that has a listed price."""
        network, days = self.network, self.network.period_days
        ops, products, sites = network.operations, network.products, network.sites
        for day, site, _, p, units in self.of("produced"):
            dearer = self.factor("production_cost", day, "sites", site, p)
            yield "production", day, site, units * ops.production_cost[site, p, day // days] * dearer
        for event, item, price in (
            ("produced", "depreciation", ops.production_depreciation),
            ("remanufactured", "depreciation", ops.remanufacture_depreciation),
            ("remanufactured", "remanufacturing", ops.remanufacture_cost),
            ("repaired", "repair", ops.repair_cost),
            ("held", "holding", ops.holding_cost * ~sites.is_plant[:, None, None]),
        ):
            yield from ((item, day, s, units * price[s, p, day // days]) for day, s, _, p, units in self.of(event))
        for day, origin, to, p, units in self.of("shipped", "collected", "forwarded"):
            lane = self.lane(origin, to)
            freight = network.lanes.cost[lane, p, day // days] * self.factor("freight_cost", day, "lanes", lane, p)
            yield "transport", day, origin, units * freight
        for day, origin, to, p, units in self.of("shipped", "transferred"):
            duty = network.tariffs[network.country[origin], network.country[to], p, day // days]
            for lane in np.flatnonzero((network.lanes.origin == origin) & (network.lanes.destination == to)):
                if network.country[origin] != network.country[to]:
                    duty += sum(self.levels("tariff", day, "lanes", lane, p)) * products.value[p]
            yield "duty", day, origin, units * duty
        for event, item, price in (
            ("scrapped", "scrap", products.scrap_cost),
            ("late", "late_claims", products.late_claim_cost),
        ):
            yield from ((item, day, place, units * price[p]) for day, place, _, p, units in self.of(event))
        for event, item, price in (
            ("waiting", "waiting", products.backlog_cost),
            ("lost", "shortage", self.lost_sale_cost()),
        ):
            yield from ((item, day, place, units * price[p]) for day, _, place, p, units in self.of(event))
        for event, item, price in (
            ("running", "upkeep", sites.fixed_cost),
            ("opened", "opening", sites.opening_cost),
            ("closed", "closing", sites.closing_cost),
        ):
            yield from ((item, day, site, price[site, day // days]) for day, site, *_ in self.of(event))
        for day, site, _, _, added in self.of("expanded"):
            yield (
                "expansion",
                day,
                site,
                sites.expansion_fixed_cost[site, 0] + added * sites.expansion_unit_cost[site, 0],
            )

    def lost_sale_cost(self):
        prices = self.network.products.shortage_cost.copy()
        for sentence in self.results.summary["defaults"]:
            if "lost in the twin costs: " in sentence:
                for name, price in (part.split() for part in sentence[:-1].split(": ")[1].split("; ")):
                    prices[self.product[name]] = float(price)
        return prices


def replay(seed, policy):
    try:
        return Replay(random_case(seed), policy)
    except twin.InfeasibleError:
        assume(False)


futures = given(st.integers(0, 10**6), st.sampled_from(["static", "periodic:every=1", "triggered:cooldown_days=4"]))


@settings(unshrunk, max_examples=40)
@futures
def test_units_are_conserved_and_the_ledger_equals_the_events(seed, policy):
    future = replay(seed, policy)
    for holds in (new_goods_balance, claims_balance, ledger_equals_events, stopped_sites_do_nothing, tables_agree):
        holds(future)


def new_goods_balance(future):
    network, sites, total = future.network, future.sites, totals(future.results)
    given = network.state.stock + (0 if network.state.in_transit is None else network.state.in_transit.sum(axis=2))
    came = future.by_day(1, "produced") + future.by_day(2, "shipped", "transferred", "opening_fill")
    went = future.by_day(1, "shipped", "transferred", "replaced", "destroyed")
    position = given + (came - went).cumsum(axis=0)[:, :sites]
    assert position.min() > -1e-5
    assert (
        future.by_day(1, "held")[:, :sites]
        <= np.maximum(position.max(axis=0), position).sum(axis=1, keepdims=True) + 1e-5
    ).all()

    ordered, lost, shipped = (future.by_day(2, event)[:, sites:] for event in ("ordered", "lost", "shipped"))
    assert (ordered - lost - shipped).cumsum(axis=0) == pytest.approx(future.by_day(2, "waiting")[:, sites:], abs=1e-4)
    assert (shipped - future.by_day(2, "delivered")[:, sites:]).cumsum(axis=0).min() > -1e-5
    assert (
        total.demand_units
        == pytest.approx(ordered.sum())
        == total.delivered_units + total.lost_units + total.backlog_units
    )
    assert total.delivered_units == pytest.approx(shipped.sum(), abs=1e-4)


def claims_balance(future):
    def so_far(*events):
        return future.by_day(1, *events).sum(axis=1).cumsum(axis=0)

    chain = [
        ("claimed",),
        ("collected",),
        ("repaired", "forwarded", "scrapped"),
        ("repaired", "remanufactured", "replaced"),
    ]
    if not future.network.settings.execution.exchange_pool_days:
        chain.append(("returned",))
    for earlier, later in [
        *zip(chain, chain[1:], strict=False),
        (("collected",), ("returned",)),
        (("remanufactured",), ("sent_back",)),
    ]:
        assert (so_far(*earlier) - so_far(*later)).min() > -1e-5
    assert so_far("claimed")[-1].sum() == pytest.approx(totals(future.results).claims, abs=1e-4)
    assert future.results["turnaround"]["claims"].sum() <= totals(future.results).claims + 1e-4


def ledger_equals_events(future):
    network = future.network
    rows = [
        (item, network.countries[network.country[place]], period + 1, amount * network.discount[period])
        for item, day, place, amount in future.bookings()
        for period in [day // network.period_days]
    ]
    keys = ["item", "country", "period"]
    priced = pd.DataFrame(rows, columns=[*keys, "cost"]).groupby(keys)["cost"].sum()
    ledger = future.results["ledger"]
    booked = (
        ledger[~ledger["item"].isin(["stock_change", "open_claims", "open_backlog", "transfer"])]
        .groupby(keys)["cost"]
        .sum()
    )
    priced, booked = priced.align(booked, fill_value=0)
    assert booked.to_numpy() == pytest.approx(
        priced.to_numpy(), rel=2e-4 if np.isinf(network.products.shortage_cost).any() else 1e-7, abs=1e-3
    )
    assert ledger["cost"].sum() == pytest.approx(totals(future.results).total_cost)


def stopped_sites_do_nothing(future):
    network, sites = future.network, future.sites
    load = future.by_day(1, "produced", "repaired", "remanufactured").sum(axis=2)
    active = load + future.by_day(1, "shipped", "forwarded", "scrapped", "replaced", "returned", "sent_back").sum(
        axis=2
    )
    active += future.by_day(2, "received").sum(axis=2)
    running, added = np.zeros((2, network.periods, sites))
    for table, event in ((running, "running"), (added, "expanded")):
        for day, site, _, _, amount in future.of(event):
            table[day // network.period_days, site] = amount
    for day, site in np.ndindex(network.horizon_days, sites):
        period = day // network.period_days
        share = running[period, site] * np.prod([1 - level for level in future.levels("outage", day, "sites", site, 0)])
        if share == 0:
            assert active[day, site] < 1e-6
        else:
            limit = network.sites.capacity[site, period] + added[: period + 1, site].sum()
            assert load[day, site] <= share * limit / network.period_days + 1e-6


def tables_agree(future):
    results, total = future.results, totals(future.results)
    parts = [results["periods"], *(results["breakdown"].query(f"by == '{by}'") for by in ("country", "product"))]
    for measure in ("demand_units", "delivered_units", "lost_units", "claims"):
        assert [part[measure].sum() for part in parts] == pytest.approx([total[measure]] * 3, abs=1e-4)
    assert [part["total_cost"].sum() for part in parts[:2]] == pytest.approx([total.total_cost] * 2)
    assert parts[2]["total_cost"].sum() == pytest.approx(total.total_cost - total.cost_fixed)
    assert total.failed_replans == 0, results["decisions"]["changes"].tolist()


@settings(unshrunk, max_examples=15)
@futures
def test_every_unit_is_somewhere_at_the_horizon(seed, policy):
    """What the trace leaves over must be exactly what the world still holds, place by place."""
    from twin.world.future import draw_future
    from twin.world.streams import Streams

    from twin.policies.naming import policies_named
    from twin.policies.planner import Planner
    from twin.studies.planning import baseline_of, problem_of
    from twin.world.simulation import simulate

    future = replay(seed, policy)
    network, sites = future.network, future.sites
    baseline, planner = baseline_of(problem_of(network)), Planner(network, policies_named([policy], network)[policy])
    world = simulate(network, baseline, baseline.plan, draw_future(network, Streams(seed, 0)), planner)
    goods, aftersales = world.goods, world.aftersales

    given = network.state.stock + (0 if network.state.in_transit is None else network.state.in_transit.sum(axis=2))
    came = future.by_day(1, "produced") + future.by_day(2, "shipped", "transferred", "opening_fill")
    left = given + (came - future.by_day(1, "shipped", "transferred", "replaced", "destroyed")).sum(axis=0)[:sites]
    held = (goods.stock + goods.dock + goods.arrivals[:, : world.graph.site_nodes].sum(axis=0)).reshape(left.shape)
    pool = aftersales.pool_size.reshape(left.shape)
    assert (held + pool).sum(axis=0) == pytest.approx(left.sum(axis=0), abs=1e-4)
    assert aftersales.exchanges or held == pytest.approx(left, abs=1e-4)

    still_open = sum(stage.lots.units.sum() for stage in aftersales.unresolved)
    assert still_open == pytest.approx((future.by_day(1, "claimed") - future.by_day(1, "returned")).sum(), abs=1e-4)
    if aftersales.exchanges:
        in_the_loop = sum(stage.lots.units.sum() for stage in aftersales.at_sites if stage is not aftersales.exchanging)
        assert aftersales.pool.sum() + in_the_loop == pytest.approx(
            pool.sum() + aftersales.exchanging.lots.units.sum(), abs=1e-4
        )
