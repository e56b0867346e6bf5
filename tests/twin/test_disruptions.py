"""Each kind of disruption, on a line with 10 orders a day at 13 a unit, worked out on paper."""

import numpy as np
import pytest

from tests.twin.cases import STEADY, daily, hit, line, lived, totals, web

UNDISTURBED = 1200 * 13
RETURNS = [{"market": "M", "quantity": 60}]


def with_patience(days, **execution):
    return {"execution": {"patience_days": days, **execution}}


@pytest.mark.parametrize("target", ["P", "W", "A", "P > W", "A <> B", "W > M"])
def test_orders_wait_and_are_lost_past_their_patience(target):
    total = totals(lived(line(disruptions=[hit("outage", target)], settings=with_patience(5))))
    assert (total.lost_units, total.fill_rate) == pytest.approx((150, 1000 / 1200))
    assert total.total_cost == pytest.approx(UNDISTURBED + 150 * (50 - 13))


def test_waiting_costs_and_is_late():
    case = line(
        disruptions=[hit("outage", "P", days=4)],
        product={"backlog_cost": 2},
        settings=with_patience(9, delivery_promise_days=2),
    )
    total = totals(lived(case))
    assert total.cost_shortage == pytest.approx(2 * 10 * (1 + 2 + 3 + 4))
    assert total.on_time_share == pytest.approx(1 - 20 / 1200, abs=1e-6)


@pytest.mark.parametrize(("target", "dearer"), [("P", 5), ("P > W", 5), ("W", 4), ("W > M", 4)])
@pytest.mark.parametrize(("backlog_cost", "bought"), [(6, 200), (0, 60)])
def test_the_operator_turns_to_the_next_cheapest_source(target, dearer, backlog_cost, bought):
    """With the lane from P to W cut, P2 supplies W for 5 more, since M's own warehouse still runs.

    Where waiting is free, the orders of the outage's last 14 days wait for it to end.
    """
    total = totals(lived(line(spare=True, product={"backlog_cost": backlog_cost}, disruptions=[hit("outage", target)])))
    assert (total.total_cost, total.lost_units) == pytest.approx((UNDISTURBED + bought * dearer, 0), abs=1e-3)
    assert total.fill_rate == pytest.approx(1 - (200 - bought) / 1200)


def test_a_source_that_is_full_passes_the_rest_on():
    total = totals(
        lived(line(spare=True, plant={"capacity": 300}, disruptions=[hit("demand_surge", "M", severity_pct=50)]))
    )
    assert (total.total_cost, total.fill_rate) == pytest.approx((UNDISTURBED + 100 * 18, 1))


def test_nobody_pays_more_than_the_shortage_costs():
    case = line(spare=True, product={"shortage_cost": 16}, disruptions=[hit("outage", "P")], settings=with_patience(0))
    assert totals(lived(case)).lost_units == pytest.approx(200)


@pytest.mark.parametrize("capacity", [300, None])
def test_partial_outages_overlap_and_recover_by_steps(capacity):
    rows = [
        hit("outage", "P", days=4, severity_pct=80, recovery_days=3),
        hit("outage", "P", 32, days=1, severity_pct=50),
    ]
    made = daily(lived(line(plant={"capacity": capacity}, disruptions=rows, settings=with_patience(0))), "produced")
    assert made[29:38] == pytest.approx([10, 2, 2, 1, 2, 4, 6, 8, 10])


def test_a_partly_closed_lane_carries_its_share():
    results = lived(line(disruptions=[hit("outage", "P > W", severity_pct=70)], settings=with_patience(0)))
    assert daily(results, "shipped", to="W")[30:50] == pytest.approx(3)


def test_goods_on_their_way_wait_outside_a_site_that_is_out():
    results = lived(line(lead=5, disruptions=[hit("outage", "W", days=10)], settings=with_patience(0)))
    received = daily(results, "received", to="W")
    assert received[29:41] == pytest.approx([10] + [0] * 10 + [50])
    assert daily(results, "shipped", to="W")[30:40] == pytest.approx(0)
    assert totals(results).lost_units == pytest.approx(100)


def test_a_plants_outage_is_felt_a_lead_time_later():
    results = lived(line(lead=7, disruptions=[hit("outage", "P", days=10)], settings=with_patience(0)))
    assert np.flatnonzero(daily(results, "lost")).tolist() == list(range(37, 47))


@pytest.mark.parametrize("how", [{"delay_days": 3}, {"severity_pct": 75}])
def test_a_slowdown_opens_a_gap_in_the_arrivals(how):
    received = daily(lived(line(lead=4, disruptions=[hit("slowdown", "P > W", **how)])), "received")
    assert np.flatnonzero(received[:50] < 1e-9).tolist() == [34, 35, 36]


@pytest.mark.parametrize(
    ("kind", "target", "component", "extra"),
    [
        ("tariff", "A > B", "duty", 200 * 20 * 0.25),
        ("freight_cost", "W > M", "transport", 200 * 2 * 0.25),
        ("production_cost", "P", "production", 200 * 10 * 0.25),
        ("demand_surge", "M", "production", 50 * 10),
        ("demand_slump", "X", "production", -50 * 10),
    ],
)
def test_shocks_to_prices_and_demand(kind, target, component, extra):
    results = lived(line(disruptions=[hit(kind, target, severity_pct=25)]))
    assert totals(results)[f"cost_{component}"] - results.summary["plan"]["costs"][component] == pytest.approx(extra)


def test_destroyed_stock_must_be_made_again():
    stocked = [{"site": "W", "product": "X", "opening_stock": 500}]
    results = lived(line(more_operations=stocked, disruptions=[hit("stock_loss", "W", 10, severity_pct=50)]))
    assert daily(results, "destroyed")[10] == pytest.approx(200)
    assert totals(results).cost_production == pytest.approx((1200 - 500 + 200) * 10)


def test_a_bad_batch_travels_with_the_stock_and_fails_for_months():
    product = {"warranty_days": 60, "failure_shape": 1, "failure_scale_days": 1e9}
    rows = [hit("bad_batch", "P", 10, days=1, severity_pct=40, failure_days=25)]
    claims = daily(lived(line(lead=5, product=product, disruptions=rows)), "claimed").cumsum()
    age = np.clip(np.arange(120) - 15, 0, 60)
    assert claims == pytest.approx(4 * (1 - np.exp(-age / 25)), abs=1e-3)


def test_a_recall_brings_back_its_share_of_recent_deliveries():
    rows = [hit("recall", "X", 60, days=10, severity_pct=50, lookback_days=40)]
    claims = daily(lived(line(disruptions=rows)), "claimed")
    assert claims[60:70] == pytest.approx(20)
    assert claims.sum() == pytest.approx(200)


def test_one_disruption_sets_off_another():
    rows = [hit("outage", "P", days=2), {"name": "Dear", "kind": "production_cost", "target": "P", "days": 10}]
    rows[1] |= {"after": rows[0]["name"], "after_days": 15}
    results = lived(line(disruptions=rows))
    assert results["disruptions"]["start_day"].tolist() == [30, 45]
    assert totals(results).cost_production == pytest.approx(12000 + 100 * 10)


def test_claims_wait_for_a_repair_site_that_is_out_or_pass_it_by():
    rows, promise = [hit("outage", "W", days=10)], with_patience(30, turnaround_promise_days=4)
    alone = totals(lived(line(returns=RETURNS, product={"late_claim_cost": 1}, disruptions=rows, settings=promise)))
    assert alone.within_promise_share == pytest.approx(1 - 12 / 240)
    assert alone.cost_shortage == pytest.approx(2 * (1 + 2 + 3 + 4 + 5 + 6))
    assert (
        totals(lived(line(returns=RETURNS, spare=True, disruptions=rows, settings=promise))).within_promise_share == 1
    )


def test_forward_and_return_work_share_a_sites_capacity():
    """Half of 12 a day is left. Both want more than that, so each gets its part of 6 and nothing is idle."""
    case = line(
        returns=RETURNS,
        warehouse={"capacity": 360, "repair_capacity": 60},
        disruptions=[hit("outage", "W", severity_pct=50)],
    )
    results = lived(case)
    repaired, received = daily(results, "repaired")[30:50], daily(results, "received")[30:50]
    assert repaired + received == pytest.approx(6)
    assert repaired == pytest.approx(6 * 1 / (1 + 6))


def test_each_fate_takes_its_own_time_and_cost():
    product = {"remanufacture_pct": 30, "scrap_pct": 20, "scrap_cost": 1, "repair_days": 2, "remanufacture_days": 5}
    slow = [{"from": "M", "to": "W", "days": 1}, {"from": "W", "to": "P", "days": 3}]
    results = lived(
        line(
            returns=RETURNS,
            product=product,
            more_lanes=slow,
            more_operations=[{"site": "P", "product": "X", "remanufacture_cost": 7}],
        )
    )
    taken = results["turnaround"].set_index("days")["claims"]
    assert taken.to_dict() == pytest.approx({2: 0.4 * 119, 4: 1.0 * 117, 13: 0.6 * 108})
    assert totals(results).cost_per_claim == pytest.approx(3 + 0.5 * 5 + 0.3 * (4 + 7) + 0.2 * (1 + 11))
    assert totals(results).total_cost == pytest.approx(results.summary["planned_cost"])


@pytest.mark.parametrize(("pool_days", "days"), [(7, 1), (4, 4)])
def test_an_exchange_pool_hides_as_much_of_the_repair_as_it_covers(pool_days, days):
    """A unit is back in the pool 7 days after its claim, and reaches the customer in 1."""
    settings = {"execution": {"exchange_pool_days": pool_days}, "uncertainty": STEADY}
    case = line(
        returns=RETURNS, product={"repair_days": 6}, more_lanes=[{"from": "M", "to": "W", "days": 1}], settings=settings
    )
    assert totals(lived(case)).turnaround_median_days == days


def test_a_closing_sites_stock_and_queue_move_on_at_a_cost():
    closing = [{"site": "W", "period": period, "status": "closed"} for period in (2, 3, 4)]
    rows = [hit("outage", "W", 20, days=10)]
    settings = {"execution": {"safety_days": 5, "transfer_days": 4}}
    slow = [{"from": "M", "to": "W", "days": 2}]
    results = lived(
        line(spare=True, returns=RETURNS, more_sites=closing, more_lanes=slow, disruptions=rows, settings=settings)
    )
    assert daily(results, "transferred", origin="W", to="W2")[30] == pytest.approx(50)
    assert daily(results, "claim_transferred", origin="W", to="W2")[30] == pytest.approx(4)
    assert daily(results, "repaired", origin="W2")[33:36] == pytest.approx([2, 6, 2])
    assert results["ledger"].query("item == 'transfer'")["cost"].sum() == pytest.approx(54 * 1)


def test_what_waits_at_the_horizon_is_not_free():
    case = line(returns=RETURNS, disruptions=[hit("outage", "W", 115)])
    costs = lived(case)["ledger"].groupby("item")["cost"].sum()
    assert (costs["open_backlog"], costs["open_claims"]) == pytest.approx((50 * 50, 10 * (3 + 5)))


def test_a_lost_sale_has_a_stated_price_without_a_shortage_cost():
    results = lived(line(product={"shortage_cost": None}, disruptions=[hit("outage", "P")], settings=with_patience(0)))
    assert totals(results).cost_shortage == pytest.approx(200 * 2 * 20)
    assert "X 40.00" in " ".join(results.summary["defaults"])


def test_the_twin_and_the_plan_start_from_todays_state():
    state = {
        "more_operations": [{"site": "W", "product": "X", "opening_stock": 40}],
        "in_transit": [{"to": "W", "product": "X", "quantity": 30, "arrival_day": 2}],
        "backlog": [{"market": "M", "product": "X", "quantity": 20, "age_days": 9}],
        "open_claims": [{"market": "M", "product": "X", "quantity": 6, "age_days": 25}],
        "projects": [{"site": "P", "kind": "expand", "ready_day": 30, "capacity": 100}],
    }
    results = lived(line(lead=4, **state))
    total = totals(results)
    assert (total.demand_units, total.claims, total.turnaround_median_days, total.site_changes) == (1220, 6, 25, 1)
    assert total.on_time_share == pytest.approx(1200 / 1220)
    assert total.total_cost == pytest.approx(results.summary["planned_cost"]) == 1150 * 11 + 1220 * 2 + 6 * 8


@pytest.mark.parametrize("policy", ["static", "reroute:every=1"])
@pytest.mark.parametrize(("lead", "day"), [(0, 95), (5, 95), (5, 115), (0, 130), (5, 130)])
def test_goods_in_transit_count_only_from_their_arrival(policy, lead, day):
    """They save only as much as can still be sold."""
    due = [{"to": "W", "product": "X", "quantity": 10 * lead, "arrival_day": 0}]
    due += [{"to": "W", "product": "X", "quantity": 250, "arrival_day": day}]
    total = totals(
        lived(
            line(
                lead=lead,
                in_transit=due,
                operations=[{"site": "P", "production_cost": 10}, {"site": "W", "holding_cost": 1e-6}],
            ),
            policy,
        )
    )
    assert total.fill_rate == pytest.approx(1)
    assert total.total_cost == pytest.approx(
        UNDISTURBED - 11 * (10 * lead + np.clip(10 * (120 - day), 0, 250)), abs=0.01
    )


@pytest.mark.parametrize("shock", [hit("demand_surge", "M", 0, 120), hit("stock_loss", "W", 0, severity_pct=50)])
def test_surplus_stock_is_used_and_not_made_good(shock):
    surplus = [{"site": "W", "product": "X", "opening_stock": 3000}]
    assert daily(lived(line(more_operations=surplus, disruptions=[shock])), "produced").sum() == 0


@pytest.mark.parametrize(("warranty_days", "claims"), [(10, 100 * (1 - np.exp(-10 / 60))), (None, 0)])
def test_a_bad_batch_claims_only_within_the_warranty(warranty_days, claims):
    case = line(product={"warranty_days": warranty_days}, disruptions=[hit("bad_batch", "P", 0, 10, failure_days=60)])
    assert totals(lived(case)).claims == pytest.approx(claims)


def test_a_partly_closed_return_lane_carries_its_share_however_many_wait():
    results = lived(line(returns=RETURNS, disruptions=[hit("outage", "M > W", 10, 60, severity_pct=50)]))
    assert daily(results, "collected")[9:71] == pytest.approx([2] + [1] * 60 + [62])


def test_a_replacement_keeps_its_cost_while_the_plant_is_out():
    settings = {"execution": {"safety_days": 200}}
    case = line(
        returns=RETURNS, product={"scrap_pct": 100}, settings=settings, disruptions=[hit("outage", "P", 0, 119)]
    )
    assert totals(lived(case)).cost_per_claim == pytest.approx(3 + 11)


def test_an_idle_site_that_is_partly_out_can_still_help():
    rows = [hit("outage", "P"), hit("outage", "P2", severity_pct=10)]
    assert totals(lived(line(spare=True, disruptions=rows, settings=with_patience(0)))).lost_units == pytest.approx(20)


@pytest.mark.parametrize(
    "disruption", [hit("outage", "P", 0, 60), hit("outage", "P > W", 30, 25), hit("slowdown", "P > W", delay_days=10)]
)
def test_a_quick_source_bridges_the_gap_until_a_slow_one_delivers(disruption):
    lanes = [("P", "W", 1, 20), ("P2", "W", 3, 5), ("W", "M", 2, 0)]
    settings = {"periods": 8, "execution": {"patience_days": 0, "safety_days": 3}}
    results = lived(web(lanes, settings, disruptions=[disruption]))
    assert totals(results).lost_units == pytest.approx(0, abs=1e-6)
    assert not daily(results, "shipped", origin="P2")[-60:].any()
    assert daily(results, "shipped", origin="P2").sum() < 10 * disruption["days"] + 100
