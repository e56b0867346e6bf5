"""Common sense on small networks, worked out on paper. On the line, 10 units a day cost 13 each for 120 days."""

import numpy as np
import pytest

import twin
from reports.findings import answer
from tests.twin.cases import STEADY, case_of, daily, hit, line, lived, totals, web
from tests.twin.test_real_networks import lane, makes, network

POLICIES = ["static", "reroute:every=1", "periodic:every=1", "triggered"]
NOISY = {"uncertainty": {}}
UNDISTURBED = 1200 * 13


def compared(case, policies=("static",), futures=1, **options):
    return twin.compare(case, list(policies), replications=futures, hindsight=False, workers=1, **options)


def backup(**site):
    return {"site": "B", "type": "plant", "country": "B", "existing": "no", **site}


# Replans


def test_with_nothing_to_replan_every_policy_serves_as_static_does():
    futures = compared(line(periods=8, lead=12, settings=NOISY), POLICIES, futures=6)["replications"]
    means = futures.groupby("policy")[["fill_rate", "total_cost"]].mean()
    assert means["fill_rate"].min() >= means.loc["static", "fill_rate"] - 0.002 > 0.93
    assert means["total_cost"].max() <= means.loc["static", "total_cost"] * 1.0005


@pytest.mark.parametrize("policy", POLICIES)
def test_a_replan_leaves_the_safety_stock_for_the_next_surge(policy):
    surges = [hit("demand_surge", "M", day, 3, severity_pct=100) for day in (25, 45, 75)]
    assert (
        totals(lived(line(lead=8, disruptions=surges, settings={"execution": {"safety_days": 4}}), policy)).fill_rate
        == 1
    )


@pytest.mark.parametrize("policy", ["periodic:every=1", "triggered:cooldown_days=7"])
def test_an_expansion_is_sized_for_the_orders_that_wait(policy):
    """100 orders wait after the outage, and the plant has no room to catch up. Losing them would cost 3,700."""
    plant = {"capacity": 300, "expansion_limit": 300, "expansion_fixed_cost": 200, "expansion_unit_cost": 1}
    total = totals(lived(line(periods=8, plant=plant, disruptions=[hit("outage", "P", 30, 10)]), policy))
    assert (total.lost_units, total.backlog_units) == pytest.approx((0, 0), abs=1e-6)
    assert 200 + 100 / 6 <= total.total_cost - 2 * UNDISTURBED <= 200 + 100


def test_a_decision_says_what_it_does_and_what_it_saves():
    tariff = hit("tariff", "A > B", 30, 60, severity_pct=50)
    decision = lived(line(spare=True, product={"backlog_cost": 6}, disruptions=[tariff]), "triggered")[
        "decisions"
    ].iloc[0]
    assert (decision["outcome"], decision["changes"]) == ("rerouted", "supply W with 600 X from P2 for 60 days")
    assert decision["expected_saving"] == pytest.approx(600 * (10 - 5))


def test_flows_that_were_planned_for_a_disruption_end_with_it():
    """The planner's estimate of the end is off, but nothing comes from the dear plant once the duty is lifted."""
    tariff, settings = (
        hit("tariff", "A > B", 25, 20, severity_pct=50),
        {"uncertainty": STEADY | {"end_estimate_error_pct": 80}},
    )
    for seed in range(6):
        results = lived(line(spare=True, disruptions=[tariff], settings=settings), "periodic:every=1", seed=seed)
        assert not daily(results, "produced", origin="P2")[45:].any()


def test_a_hedge_keeps_its_backup_open_while_the_risk_stands():
    fire = {"name": "Fire", "kind": "outage", "target": "P", "per_year": 1.2, "days": 50}
    case = line(
        periods=10,
        lead=4,
        plant={"capacity": 380},
        more_sites=[backup(capacity=300, fixed_cost=25, opening_days=90)],
        more_operations=[{"site": "B", "production_cost": 11}],
        disruptions=[fire],
    )
    sites = lived(case, "hedged")["plan_sites"].query("site == 'B'")
    assert sites["open"].tolist() == [False] * 3 + [True] * 7


# Remedies


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("dear_by", ["freight", "duty"])
def test_a_shortage_falls_on_the_market_with_the_lowest_landed_margin(policy, dear_by):
    """N pays 60 but earns 12, and M pays 40 and earns 27. For 60 days there is only enough for one."""
    case = line(
        plant={"capacity": 600},
        products=[{"product": "X", "value": 100}],
        markets=[{"market": "M", "country": "B"}, {"market": "N", "country": "C"}],
        demand=[{"market": "M", "quantity": 300, "price": 40}, {"market": "N", "quantity": 300, "price": 60}],
        more_lanes=[{"from": "W", "to": "N", "unit_cost": 37}] * (dear_by == "freight"),
        tariffs=[{"to_country": "C", "duty_pct": 35}] if dear_by == "duty" else None,
        disruptions=[hit("outage", "P", 30, 60, severity_pct=50)],
    )
    assert totals(lived(case, policy)).profit == pytest.approx(1200 * 27 + 600 * 12, abs=1)


def test_a_slightly_cheaper_market_is_not_starved_while_all_could_wait():
    """For 30 days a fifth of 30 a day is missing. That is 6 days of all orders, and 18 days of one market's."""
    lanes = [{"from": "W", "to": market, "unit_cost": cost} for market, cost in (("N", 2.1), ("O", 2.2))]
    case = line(
        plant={"capacity": 1200},
        markets=[{"market": name} for name in "MNO"],
        demand=[{"quantity": 300}],
        more_lanes=lanes,
        disruptions=[hit("outage", "P", 30, 30, severity_pct=40)],
    )
    assert totals(lived(case)).lost_units == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("policy", ["static", "periodic"])
def test_a_courier_is_not_called_for_an_order_that_can_wait(policy):
    courier = [{"from": "P", "to": "M", "unit_cost": 30, "days": 2}]
    plain, with_it = (
        compared(line(lead=9, more_lanes=lanes, settings=NOISY), [policy], futures=6)["replications"]["total_cost"]
        for lanes in ([], courier)
    )
    assert with_it.mean() == pytest.approx(plain.mean(), rel=1e-3)


@pytest.mark.parametrize("stock_at", ["W", "W behind a hub"])
@pytest.mark.parametrize(("days", "bought"), [(15, 0), (50, 10 * (50 - 30 - 14))])
def test_a_spot_source_gets_only_what_stock_and_patience_cannot_cover(stock_at, days, bought):
    first = "W" if stock_at == "W" else "H"
    lanes = [("P", first, 1, 6), ("P2", first, 26, 6), *[("H", "W", 0, 3)] * (first == "H"), ("W", "M", 2, 0)]
    case = web(lanes, {"periods": 6}, disruptions=[hit("outage", "P", 30, days)])
    results = lived(
        case.with_changes({"table": "operations", "column": "safety_days", "where": {"site": "W"}, "set": 30})
    )
    assert daily(results, "produced", origin="P2").sum() == pytest.approx(bought, abs=10.01)
    assert totals(results).lost_units == pytest.approx(0, abs=1e-3)


def test_air_is_weighed_against_the_sea_with_the_co2_of_both():
    """Each emits 2 a unit in CO2. A lost sale costs 25 - 15 = 10, and air 8 more than the sea."""
    by = {"km": 1000, "co2_kg_per_tonne_km": 1}
    lanes = [lane("P>W", 1, mode="sea", days=15, **by), lane("P>W", 9, mode="air", days=1, **by), lane("W>M", 2)]
    settings = {"planning": {"co2_price": 200}, "execution": {"patience_days": 0}}
    case = network(lanes, [makes("P", "X", 10)], {"X": {"shortage_cost": 25, "weight_kg": 10}}, settings=settings)
    total = totals(lived(case.with_disruptions(hit("outage", "P > W", 30, 8, mode="sea"))))
    assert (total.lost_units, total.expediting_cost) == pytest.approx((0, 80 * 8), abs=0.01)


def two_origins(depot_in, duty_pct):
    lanes = [lane("P>W", 1, days=8), lane("P2>W", 1, days=5), lane("W>M", 2)]
    return network(
        lanes,
        [makes("P", "X", 10), makes("P2", "X", 14), {"site": "W", "holding_cost": 0.01}],
        {"X": {"value": 20, "shortage_cost": 60}},
        countries={"P": "PL", "P2": "CZ", "W": depot_in, "M": "US"},
        settings={"periods": 6},
        tariffs=None if duty_pct is None else [{"origin_country": "PL", "to_country": "US", "duty_pct": duty_pct}],
        disruptions=[hit("outage", "P", 30, 70)],
    )


@pytest.mark.parametrize("depot_in", ["US", "CA"])
def test_goods_of_another_origin_stand_in(depot_in):
    """Without the duty, 56 days' orders come from P2 for 4 more. With it, those save the duty of 1."""
    plain, of_zero, dutied = (totals(lived(two_origins(depot_in, duty))) for duty in (None, 0, 5))
    assert of_zero.equals(plain) and plain.total_cost == pytest.approx(1800 * 13 + 560 * 4, abs=50)
    assert dutied.lost_units == pytest.approx(0, abs=1e-3)
    assert dutied.total_cost == pytest.approx(1800 * 14 + 560 * 3, rel=0.005)


# The horizon's ends


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("start_day", [60, 180])
def test_a_fire_that_is_felt_only_after_the_horizon_costs_the_same(policy, start_day):
    case = line(periods=8, lead=70, plant={"capacity": 300}, disruptions=[hit("outage", "P", start_day, 60)])
    assert totals(lived(case, policy)).total_cost == pytest.approx(2 * UNDISTURBED + 600 * (50 - 13), rel=1e-3)


@pytest.mark.parametrize("start_day", [30, 108])
def test_orders_that_wait_at_the_horizon_cost_what_they_will(start_day):
    """The plant is back on day 120 at the latest, and catches up at once."""
    product = {"price": 30, "backlog_cost": 0.5}
    total = totals(lived(line(product=product, disruptions=[hit("outage", "P", start_day, 12)])))
    assert total.profit == pytest.approx(1200 * (30 - 13) - 0.5 * 10 * sum(range(13)))


DIRECT, BY_HUB = [("P", "W", 50)], [("P", "H", 25), ("H", "W", 25)]


@pytest.mark.parametrize(
    ("lanes", "period", "duty_pct"), [(DIRECT, 4, 0), (DIRECT, 4, 60), (DIRECT, 3, 0), (BY_HUB, 4, 0)]
)
def test_a_change_of_duty_revalues_nothing(lanes, period, duty_pct):
    """What is sold on day d passed the border on day d - 50, so only periods 1 to 3 count, and 10 days of the third."""
    case = network(
        [*(lane(f"{a}>{b}".replace("H", "W2"), 1, days=days) for a, b, days in lanes), lane("W>M", 2)],
        [makes("P", "X", 10), {"site": "warehouse", "holding_cost": 30}],
        {"X": {"value": 20}},
        countries={"P": "CN", "W": "US", "W2": "US", "M": "US"},
        tariffs=[{"duty_pct": 30}, {"period": period, "duty_pct": duty_pct}],
    )
    results, duty = lived(case), 1200 * 6 - 100 * 6 * (period == 3)
    assert (results.summary["plan"]["costs"]["duty"], totals(results).cost_duty) == pytest.approx((duty, duty))


def test_goods_at_the_horizon_are_credited_to_the_country_that_paid_for_them():
    growing = [{"market": "M", "period": period, "quantity": 200 * period} for period in (1, 2, 3, 4)]
    results = lived(line(lead=40, demand=growing, tariffs=[{"duty_pct": 25}], settings=NOISY))
    for table in ("plan_costs", "ledger"):
        costs = results[table].groupby(["country", "component"])["cost"].sum()
        assert costs.min() >= 0 and "duty" not in costs["B"][costs["B"] != 0]


def test_an_order_is_billed_at_the_price_of_its_own_day():
    prices = [{"market": "M", "period": period, "quantity": 300, "price": 20 * period} for period in (1, 2, 3, 4)]
    assert totals(lived(line(demand=prices, disruptions=[hit("outage", "P", 52, 8)]))).revenue == pytest.approx(60_000)


def test_more_safety_stock_sells_nothing_that_was_not_made():
    case = line(lead=6, plant={"capacity": 240}, settings={"execution": {"safety_days": 45}})
    assert totals(lived(case, "periodic")).delivered_units == pytest.approx(960)
    assert not twin.improve(line(lead=6, plant={"capacity": 240}), budget=60, workers=1).summary["improved"]


def test_an_option_has_to_build_its_further_stock():
    """The plant can spare 2 a day, so 40 of the 300 are there when it stops on day 20."""
    settings = {
        "execution": {"patience_days": 0},
        "scenarios": {"more": {"settings": {"execution": {"safety_days": 30}}}},
    }
    case = line(plant={"capacity": 360}, disruptions=[hit("outage", "P", 20, 25)], settings=settings)
    assert compared(case, options="more")["options"]["lost_units"].tolist() == pytest.approx([250, 210], abs=1e-3)


# Contenders


def test_options_pay_the_same_for_a_lost_sale():
    """A lost sale costs 2 x (13 + 900 / 300) = 32 in both. The backup saves 2 a day for 40 days."""
    opening = {"table": "sites", "column": "status", "where": {"site": "B"}, "set": "open"}
    case = line(
        products=[{"product": "X"}],
        plant={"fixed_cost": 900},
        more_sites=[backup(capacity=60, fixed_cost=300)],
        more_operations=[{"site": "B", "production_cost": 10.001}],
        disruptions=[hit("outage", "P", 30, 40)],
        settings={"execution": {"patience_days": 0}, "scenarios": {"backup": {"changes": [opening]}}},
    )
    assert compared(case, options="backup")["options"]["difference"][1] == pytest.approx(1200 - 80 * (32 - 13), abs=1)


def test_a_cheaper_policy_that_breaks_the_cap_is_named_and_not_chosen():
    """P2 is clean. The plan takes half from it, and an outage puts 200 more on P."""
    case = line(
        spare=True,
        operations=[makes("P", "X", 10, co2_kg=100), makes("P2", "X", 15)],
        settings={"planning": {"max_co2_t": 60}},
        disruptions=[hit("outage", "P2", 0, 60)],
    ).with_changes({"table": "sites", "column": "capacity", "where": {"site": "P", "period": "3-4"}, "set": 150})
    case = case.with_changes(
        {"table": "operations", "column": "production_cost", "where": {"site": "P", "period": "3-4"}, "set": 9}
    )
    results = compared(case, ["static", "triggered"])
    table = results["policies"].set_index("policy")
    assert table["co2_t"].tolist() == pytest.approx([90, 60], rel=1e-3) and results.summary["best"] == "triggered"
    assert table.loc["static", "mean_cost"] < table.loc["triggered", "mean_cost"]
    assert "against a cap of 60 t" in table.loc["static", "broken_limits"] and "not recommended" in " ".join(
        answer(results)
    )


# Plans


@pytest.mark.parametrize(("patience", "lost"), [(90, 0), (10, 600 - 400 - 10 * 400 / 30 * (200 / 200))])
def test_a_plan_keeps_orders_waiting_within_their_patience(patience, lost):
    """600 are ordered in period 1 and 200 later, of a plant that makes 400. Ten more days clear 133 of the rest."""
    peak = [{"market": "M", "period": period, "quantity": 600 if period == 1 else 200} for period in (1, 2, 3, 4)]
    results = lived(line(plant={"capacity": 400}, demand=peak, settings={"execution": {"patience_days": patience}}))
    assert results["plan_markets"]["short"].sum() == pytest.approx(lost, abs=1e-3)
    assert totals(results).total_cost == pytest.approx(UNDISTURBED + lost * (50 - 13), rel=1e-3)


def test_without_a_stated_patience_a_plan_keeps_no_order_waiting():
    peak = [{"market": "M", "period": period, "quantity": 600 if period == 1 else 200} for period in (1, 2, 3, 4)]
    assert twin.plan(line(plant={"capacity": 400}, demand=peak))["plan_markets"]["short"].sum() == pytest.approx(200)


def test_a_late_delivery_pays_for_its_days_and_no_more():
    """Period 1's orders wait until day 30: 10 for 30 nights, 10 for 29, and so on."""
    shut = [{"site": "P", "period": 1, "capacity": 0}]
    case = line(product={"backlog_cost": 0.2}, more_operations=shut, settings={"execution": {"patience_days": 40}})
    results = lived(case)
    costs = results.summary["planned_cost"], totals(results).total_cost
    assert costs == pytest.approx((UNDISTURBED + 0.2 * 10 * np.arange(31).sum(),) * 2)


def test_a_plan_changes_no_site_for_nothing():
    case = case_of(
        {"periods": 3},
        products=[{"product": "X"}],
        sites=[{"site": name, "type": "plant", "existing": "yes" if name < "C" else "no"} for name in "ABC"],
        markets=[{"market": "M"}],
        lanes=[{"from": name, "to": "M", "unit_cost": cost} for name, cost in zip("ABC", (1, 2, 3), strict=True)],
        demand=[{"quantity": 50}],
    )
    assert set(twin.plan(case)["plan_sites"]["change"]) == {""}


# Yardsticks


def with_option(**option):
    return line(disruptions=[hit("outage", "P", 30, 40)], settings={"scenarios": {"other": option}})


def test_an_option_pays_for_further_opening_stock():
    change = {"table": "operations", "column": "opening_stock", "where": {"site": "W"}, "set": 500}
    case = with_option(changes=[change])
    charged = compared(case, options="other")["options"]["mean_cost"].iloc[1]
    assert charged == pytest.approx(totals(lived(case.with_scenario("other"))).total_cost + 500 * 11)


@pytest.mark.parametrize(
    ("option", "named"),
    [
        ({"changes": [{"table": "products", "column": "shortage_cost", "set": 20}]}, "shortage_cost"),
        ({"settings": {"planning": {"co2_price": 5}}}, "planning.co2_price"),
    ],
)
def test_an_option_that_changes_the_yardstick_is_named(option, named):
    warnings = compared(with_option(**option), options="other").summary["warnings"]
    assert any(f'"other" changes {named}, and so is not judged' in warning for warning in warnings)


# Shortages across products


def test_a_replan_gives_up_the_poorest_market_and_not_the_cheaper_product():
    sales = (("M", "X", 100), ("M2", "X", 20), ("M", "Y", 60))
    case = network(
        [lane("P>W", 1, days=3), lane("W>M", 2), lane("W>M2", 2)],
        [makes("P", "X", 10), makes("P", "Y", 10)],
        {"X": {}, "Y": {}},
        sites={"P": {"capacity": 900}},
        demand=[{"market": market, "product": name, "quantity": 300, "price": price} for market, name, price in sales],
        settings={"execution": {"patience_days": 0}},
        disruptions=[hit("outage", "P", 30, 60, severity_pct=100 / 3)],
    )
    assert totals(lived(case, "triggered")).profit == pytest.approx(1200 * 87 + 1200 * 47 + 600 * 7)


def test_a_remedy_takes_a_full_plant_from_a_cheaper_product():
    """P makes 5 a day too few for 60 days. P2 is full of Y, and a unit of X there earns 85 in place of 7."""
    case = network(
        [lane("P>W", 1, days=2), lane("P2>W", 1, days=2), lane("W>M", 2)],
        [makes("P", "X", 10), makes("P", "Y", 30), makes("P2", "X", 12), makes("P2", "Y", 10)],
        {"X": {"price": 100}, "Y": {"price": 20}},
        sold="XY",
        sites={"P": {"capacity": 300}, "P2": {"capacity": 300}},
        settings={"execution": {"patience_days": 0}},
        disruptions=[hit("outage", "P", 30, 60, severity_pct=50)],
    )
    without, best = 900 * 87 + 1200 * 7, 900 * 87 + 300 * 85 + 900 * 7
    assert (
        without + 0.7 * (best - without) <= totals(lived(case)).profit <= best
    )  # it books only after it has run short


def test_orders_that_wait_out_a_high_price_are_served_as_soon_as_it_is_over():
    results = lived(line(disruptions=[hit("production_cost", "P", 30, 10, severity_pct=500)]), "triggered")
    assert (totals(results).total_cost, totals(results).fill_rate) == pytest.approx((UNDISTURBED, 1100 / 1200))
    assert results["decisions"]["changes"].iloc[0].startswith("keep up to 100 more orders waiting")
