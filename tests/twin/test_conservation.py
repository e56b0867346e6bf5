"""On random cases, the trace alone must account for every unit and price the ledger."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import twin
from optimizer.question.problem import problem_of
from scenarios.costs import carrying_costs
from scenarios.resolve import network_of
from tests.twin.cases import lived, random_case, totals, unshrunk
from tests.twin.timed import timed_case
from twin.policies.naming import policies_named
from twin.policies.planner import Planner
from twin.studies.planning import baseline_of
from twin.world.books.open_work import open_claims
from twin.world.chance.future import draw_future
from twin.world.chance.streams import Streams
from twin.world.simulation import simulate
from twin.world.state import EXCHANGING, NONE, UNCOLLECTED


def strength(what, day):
    return min(max(1 - (day - what.start_day - what.days + 1) / (what.recovery_days + 1), 0), 1)


class Replay:
    """A traced future, with the case's prices and disruptions worked out again from the tables."""

    def __init__(self, case, policy):
        self.network, self.results = network_of(case), lived(case, policy)
        self.events = self.results["events"]
        self.place = {name: index for index, name in enumerate(self.network.places)}
        self.product = {name: index for index, name in enumerate(self.network.products.names)}
        self.sites = len(self.network.sites.names)

    def of(self, *events, mode=False):
        for row in self.events[self.events["event"].isin(events)].to_dict("records"):
            ends = row["day"], self.place.get(row["from"]), self.place.get(row["to"])
            yield *ends, self.product.get(row["product"]), row["quantity"], *[row.get("mode")] * mode

    def by_site(self, values, by_node=False):
        """From [operation or site node, ...] to [site, product, ...]."""
        network, table = self.network, np.zeros((self.sites, len(self.product), *values.shape[1:]))
        rows = network.nodes.operation if by_node else slice(None)
        np.add.at(table, (network.operations.site[rows], network.operations.product[rows]), values)
        return table

    def given(self):
        state = self.network.state
        coming = 0 if state.in_transit is None else state.in_transit.sum(axis=1)
        return self.by_site(state.stock + coming, by_node=True)

    def by_day(self, end, *events):
        """Quantities [day, place, product], at an event's origin (1) or destination (2)."""
        table = np.zeros((self.network.horizon_days, len(self.place), len(self.product)))
        for row in self.of(*events):
            table[row[0], row[end], row[3]] += row[4]
        return table

    def levels(self, kind, day, mask, index, product):
        for what in self.network.disruptions:
            if what.kind == kind and day >= what.start_day and getattr(what, mask)[index] and what.products[product]:
                yield what.severity * strength(what, day)

    def factor(self, kind, *where):
        return np.prod([1 + level for level in self.levels(kind, *where)])

    def arc(self, origin, to, product, mode, run):
        """Any of the arcs, if goods are told apart by origin."""
        network, arcs, nodes = self.network, self.network.arcs, self.network.nodes
        fits = (nodes.place[arcs.origin] == origin) & (nodes.place[arcs.destination] == to)
        fits &= nodes.product[arcs.origin] == product
        fits &= np.array(network.lanes.mode)[arcs.lane] == (mode if isinstance(mode, str) else "")
        return run.start + np.flatnonzero(fits[run])[0]

    def shipments(self):
        for events, run in (
            (["shipped"], self.network.arcs.goods),
            (["collected", "forwarded"], self.network.arcs.claims),
        ):
            for day, origin, to, p, units, mode in self.of(*events, mode=True):
                yield day, origin, p, units, self.arc(origin, to, p, mode, run)

    def bookings(self):
        """(item, day, place, amount) for everything that has a listed price."""
        network, days = self.network, self.network.period_days
        ops, products, sites = network.operations, network.products, network.sites
        arcs, carrying, co2_price = network.arcs, carrying_costs(network), network.settings.planning.co2_price
        production, handling = self.by_site(ops.production_cost), self.by_site(ops.handling_cost)
        for day, site, _, p, units in self.of("produced"):
            dearer, item = self.factor("production_cost", day, "sites", site, p), "production"
            yield (
                "purchase" if sites.is_supplier[site] else item,
                day,
                site,
                units * production[site, p, day // days] * dearer,
            )
        holds = np.bincount(network.nodes.operation, network.nodes.holds)[:, None] > 0
        for event, item, price in (
            ("produced", "depreciation", ops.production_depreciation),
            ("remanufactured", "depreciation", ops.remanufacture_depreciation),
            ("remanufactured", "remanufacturing", ops.remanufacture_cost),
            ("repaired", "repair", ops.repair_cost),
            ("held", "holding", ops.holding_cost * holds),
            ("held", "carrying", carrying[ops.product, None] * np.full(network.periods, days)),
            ("produced", "co2", ops.production_co2 * co2_price),
            ("remanufactured", "co2", ops.remanufacture_co2 * co2_price),
            ("repaired", "co2", ops.repair_co2 * co2_price),
        ):
            table = self.by_site(price)
            yield from ((item, day, s, units * table[s, p, day // days]) for day, s, _, p, units in self.of(event))
        for day, origin, p, units, arc in self.shipments():
            lane, period = arcs.lane[arc], day // days
            yield (
                "transport",
                day,
                origin,
                units * arcs.freight[arc, period] * self.factor("freight_cost", day, "lanes", lane, p),
            )
            yield "co2", day, origin, units * arcs.co2[arc, period] * co2_price
            if arc < arcs.goods.stop:
                yield "handling", day, origin, units * handling[origin, p, period]
                yield "carrying", day, origin, units * carrying[p] * self.days_on(arc, day, p)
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
            ("delivered_late", "late_delivery", products.late_delivery_cost),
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

    def days_on(self, arc, day, product):
        arcs = self.network.arcs
        usual = days = arcs.days[arc, day // self.network.period_days]
        for what in self.network.disruptions:
            if (
                what.kind == "slowdown"
                and day >= what.start_day
                and what.lanes[arcs.lane[arc]]
                and what.products[product]
            ):
                delay = usual * what.severity if what.delay_days is None else what.delay_days
                days = days + delay * strength(what, day)
        return max(int(days + 0.5), days > 0)

    def lost_sale_cost(self):
        prices = self.network.products.shortage_cost.copy()
        for sentence in self.results.summary["defaults"]:
            if "lost in the twin costs: " in sentence:
                for name, price in (part.split() for part in sentence[:-1].split(": ")[1].split("; ")):
                    prices[self.product[name]] = float(price)
        return np.where(np.isinf(prices), 0, prices)  # a product with a price loses just that


def replay(seed, policy, real):
    """A `real` network has suppliers, parts, modes, prices and CO2."""
    try:
        if not real:
            return Replay(random_case(seed), policy)
        chance = {"random_demand": True, "random_returns": True, "transit_spread_pct": 30}
        case = timed_case(seed, everything=True, disrupted=True)
        return Replay(case.with_settings(uncertainty=chance, study={"seed": seed}), policy)
    except twin.InfeasibleError:
        assume(False)


POLICIES = st.sampled_from(["static", "periodic:every=1", "triggered:cooldown_days=4"])
futures = given(st.integers(0, 10**6), POLICIES, st.sampled_from([False, False, False, True]))


@settings(unshrunk, max_examples=45)
@futures
def test_units_are_conserved_and_the_ledger_equals_the_events(seed, policy, real):
    future = replay(seed, policy, real)
    for holds in (new_goods_balance, claims_balance, ledger_equals_events, stopped_sites_do_nothing, tables_agree):
        holds(future)
    parts_follow_the_bill(future)


def parts_follow_the_bill(future):
    network, site, product = future.network, future.network.node_site, future.network.nodes.product
    needed = np.zeros(future.by_day(1, "consumed").shape)
    for parts, work in (
        (network.production_parts, ["produced"]),
        (network.bench_parts, ["repaired", "remanufactured"]),
    ):
        done = future.by_day(1, *work)
        for node, part, quantity in zip(parts.node, parts.part, parts.quantity, strict=True):
            needed[:, site[node], product[part]] += quantity * done[:, site[node], product[node]]
    assert future.by_day(1, "consumed") == pytest.approx(needed, abs=1e-6)


def new_goods_balance(future):
    sites, total, given = future.sites, totals(future.results), future.given()
    came = future.by_day(1, "produced") + future.by_day(2, "shipped", "transferred", "opening_fill")
    went = future.by_day(1, "shipped", "transferred", "replaced", "destroyed", "consumed")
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
    ledger, unlisted = (
        future.results["ledger"],
        ["stock_change", "open_claims", "open_backlog", "transfer", "supply_gap"],
    )
    booked = ledger[~ledger["item"].isin(unlisted)].groupby(keys)["cost"].sum()
    if (network.nodes.origin >= 0).any():  # events do not say where goods were made
        priced, booked = (costs.drop("duty", errors="ignore") for costs in (priced, booked))
    priced, booked = priced.align(booked, fill_value=0)
    assert booked.to_numpy() == pytest.approx(
        priced.to_numpy(), rel=2e-4 if np.isinf(network.products.shortage_cost).any() else 1e-7, abs=1e-3
    )
    assert ledger["cost"].sum() == pytest.approx(totals(future.results).total_cost)


def stopped_sites_do_nothing(future):
    network, sites = future.network, future.sites
    use = np.pad(future.by_site(network.operations.capacity_use[:, 0]), ((0, len(network.markets)), (0, 0)))
    load = (future.by_day(1, "produced", "repaired", "remanufactured") * use).sum(axis=2)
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
def test_every_unit_is_somewhere_at_the_horizon(seed, policy, real):
    """What the trace leaves over must be exactly what the world still holds, place by place."""
    future = replay(seed, policy, real)
    network, sites, nodes = future.network, future.sites, future.network.nodes.at_sites
    baseline, planner = baseline_of(problem_of(network)), Planner(network, policies_named([policy], network)[policy])
    s = simulate(network, baseline, baseline.plan, draw_future(network, Streams(seed, 0)), planner).state
    exchanges = network.settings.execution.exchange_pool_days > 0

    came = future.by_day(1, "produced") + future.by_day(2, "shipped", "transferred", "opening_fill")
    went = future.by_day(1, "shipped", "transferred", "replaced", "destroyed", "consumed")
    left = future.given() + (came - went).sum(axis=0)[:sites]
    held = s.nodes["stock"] + s.nodes["dock"] + s.calendar["landing"][:, network.horizon_days :].sum(axis=1)
    held, pool = (future.by_site(units[:nodes], by_node=True) for units in (held, s.nodes["pool_size"]))
    assert (held + pool).sum(axis=0) == pytest.approx(left.sum(axis=0), abs=1e-4)
    assert exchanges or held == pytest.approx(left, abs=1e-4)

    still_open = (future.by_day(1, "claimed") - future.by_day(1, "returned")).sum()
    assert open_claims(s, network)[2].sum() == pytest.approx(still_open, abs=1e-4)
    if exchanges:
        units, stage = s.lots["units"], s.lots["stage"]
        in_the_loop = units[~np.isin(stage, [NONE, UNCOLLECTED, EXCHANGING])].sum()
        assert s.nodes["pool"].sum() + in_the_loop == pytest.approx(
            pool.sum() + units[stage == EXCHANGING].sum(), abs=1e-4
        )
