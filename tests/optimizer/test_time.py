"""Plans in which goods take days, against answers worked out on paper."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optimizer.answer.cautions import cautions_of, late_share
from optimizer.answer.timetable import still_to_arrive, timetable_of
from optimizer.question.leeway import timeless
from optimizer.search.planning import solve
from scenarios.errors import InfeasibleError
from tests.optimizer.cases import chain, lane, random_problem

WORKS, DEPOT = 0, 1
seeds = st.integers(0, 10**6)


def slow(days, delivery=0):
    return [lane("Works", "Depot", 1, days=days), lane("Depot", "Town", 2, days=delivery)]


def two_plants(new, days, existing="yes", status=None, **more):
    sites = [
        {"site": "Works", "type": "plant", "existing": existing, "fixed_cost": 200, "capacity": 90, "status": status},
        {"site": "Depot", "type": "warehouse", "existing": existing, "status": "open"},
        {"site": "New", "type": "plant", "existing": "no", **new},
    ]
    operations = [{"site": "plant", "production_cost": 10}, {"site": "Depot", "holding_cost": 0.5}]
    return chain(sites=sites, operations=operations, lanes=[*slow(0), lane("New", "Depot", 1, days=days)], **more)


@pytest.mark.parametrize("days", [1, 17, 30, 44, 100])
def test_a_steady_flow_costs_the_same_whatever_its_days(days):
    plan = solve(chain(demand=(90,) * 3, lanes=slow(days)))
    assert plan.cost == pytest.approx(270 * 13)
    assert plan.stock.sum() == 0


def test_goods_are_made_a_lanes_days_before_they_are_sold():
    plan = solve(chain(demand=(30, 30, 90, 90), lanes=slow(10)))
    assert plan.make[WORKS] == pytest.approx([30, 20 + 30, 90, 90])


def test_a_new_plant_delivers_nothing_before_its_lanes_days_have_passed():
    # Works must serve days 0 to 44, and so run for two periods.
    problem = two_plants({"fixed_cost": 10}, 45, demand=(90,) * 5)
    plan = solve(problem)
    assert plan.configuration.open[[WORKS, 2]].tolist() == [[1, 1, 0, 0, 0], [1] * 5]
    assert plan.cost == pytest.approx(450 * 13 + 2 * 200 + 5 * 10)
    assert not timetable_of(problem, plan).filling.any()


def test_a_design_from_scratch_starts_with_its_pipeline_full():
    plan = solve(two_plants({"fixed_cost": 10}, 45, existing="no", demand=(90,) * 5))
    assert plan.cost == pytest.approx(450 * 13 + 5 * 10)


def test_a_second_plant_opens_early_enough_for_a_step_in_demand():
    plan = solve(
        two_plants({"fixed_cost": 5, "capacity": 60}, 40, status="open", demand=(90, 90, 90, 90, 150, 150, 150, 150))
    )
    assert plan.configuration.open[2].tolist() == [0, 0, 1, 1, 1, 1, 1, 1]
    assert plan.short.sum() == 0


def test_the_opening_backlog_is_worked_off():
    problem = chain(
        {"execution": {"patience_days": 90}},
        demand=(90,) * 4,
        plant={"capacity": 120},
        item={"shortage_cost": 100},
        backlog=[{"market": "Town", "quantity": 75}],
    )
    plan = solve(problem)
    assert plan.short.sum() == 0
    assert plan.waiting[0, problem.edges[1:] % 30 == 0] == pytest.approx([45, 15, 0, 0])


def test_demand_that_nothing_can_reach_is_served_as_early_as_it_can_be():
    nothing = [{"to": "Depot", "quantity": 0, "arrival_day": 0}]
    problem = chain(demand=(90,) * 3, lanes=slow(20), in_transit=nothing)
    plan = solve(problem)
    waiting = timetable_of(problem, plan).waiting[:, 0]
    assert (waiting[19], waiting[20:].max(), plan.short.sum()) == pytest.approx((60, 0, 0))
    assert any("cannot reach all demand in time (Town, Item)" in caution for caution in cautions_of(problem, plan))


@pytest.mark.parametrize(("fixed_cost", "warned"), [(1, False), (100, True)])
def test_a_closing_that_lives_on_stock_until_the_horizon_is_warned_of(fixed_cost, warned):
    problem = chain(demand=(90,) * 3, plant={"fixed_cost": fixed_cost, "capacity": 135})
    assert (
        any("Works" in caution and "horizon" in caution for caution in cautions_of(problem, solve(problem))) == warned
    )


def test_money_in_transit_and_in_stock_has_its_price():
    settings, item = {"planning": {"carrying_pct": 36.5}}, {"value": 50}  # 0.05 for a unit and day
    assert solve(chain(settings, (90,) * 2, item=item, lanes=slow(12, 3))).cost == pytest.approx(180 * (13 + 15 * 0.05))
    stocked = chain(settings, (50, 150), {"capacity": 100}, item=item)
    assert solve(stocked).cost == pytest.approx(200 * 13 + 50 * (0.5 + 30 * 0.05))


@pytest.mark.parametrize(("price", "cost", "share"), [(0, 12.9, 1), (0.001, 12.9 + 0.013, 1), (1, 13, 0)])
def test_a_late_delivery_is_priced_or_warned_of(price, cost, share):
    lanes = [*slow(0), lane("Works", "Town", 2.9, days=20)]
    problem = chain(item={"late_delivery_cost": price}, lanes=lanes)
    plan = solve(problem)
    assert (plan.cost, late_share(problem, plan)) == pytest.approx((100 * cost, share))
    assert ("100.0%" in (said := " ".join(cautions_of(problem, plan)))) == ("delivery_promise_days" in said) == share


def test_claims_use_the_bench_of_the_period_in_which_they_arrive():
    # Of the first period's 60 claims, half reach the bench in the second.
    returns = [{"period": 1, "quantity": 60}, {"period": 2, "quantity": 0}]
    problem = chain(
        demand=(9, 9),
        depot={"repair_capacity": 30},
        returns=returns,
        lanes=[*slow(0), lane("Town", "Depot", 3, days=15)],
    )
    assert solve(problem).leeway == 0
    with pytest.raises(InfeasibleError):
        solve(timeless(problem))


@pytest.mark.parametrize("days", [0, 13])
def test_of_equally_cheap_plans_it_takes_the_one_without_stock(days):
    free = [{"site": "Works", "production_cost": 10}]
    assert solve(chain(demand=(90,) * 6, plant={"capacity": 300}, operations=free, lanes=slow(days))).stock.sum() == 0


def test_stock_does_not_circle_to_dodge_its_holding_cost():
    sites = [{"site": name, "type": "warehouse", "existing": "yes"} for name in ("Depot", "Annex")]
    problem = chain(
        demand=(0, 0, 90),
        sites=[{"site": "Works", "type": "plant", "existing": "yes"}, *sites],
        operations=[{"site": "warehouse", "holding_cost": 5}, {"site": "Depot", "opening_stock": 90}],
        lanes=[*slow(0), lane("Depot", "Annex", 0.1, days=30), lane("Annex", "Depot", 0.1, days=30)],
    )
    assert solve(problem).cost == pytest.approx(90 * (2 * 5 + 2))


def test_a_steady_flow_through_a_hub_goes_on_evenly_to_the_horizon():
    sites = [{"site": name, "type": "warehouse", "existing": "yes"} for name in ("Depot", "Hub")]
    problem = chain(
        demand=(90,) * 4,
        sites=[{"site": "Works", "type": "plant", "existing": "yes"}, *sites],
        lanes=[lane("Works", "Hub", 1, days=20), lane("Hub", "Depot", 1, days=20), lane("Depot", "Town", 2)],
    )
    assert timetable_of(problem, solve(problem)).sent == pytest.approx(3)


@settings(max_examples=20)
@given(seeds)
def test_days_never_take_a_plan_away(seed):
    problem = random_problem(seed, shortage=False, days=60, solver={"gap": 0.02})
    try:
        solve(timeless(problem))
    except InfeasibleError:
        return
    assert solve(problem).cost > 0


@settings(max_examples=15)
@given(seeds, st.integers(0, 119))
def test_the_timetable_never_uses_goods_before_they_are_there(seed, day):
    problem = random_problem(seed, periods=4, shortage=True, days=60, solver={"gap": 0.02})
    try:
        plan = solve(problem)
    except InfeasibleError:
        return
    table, network = timetable_of(problem, plan), problem.network
    assert table.stock.min() >= -1e-5
    assert pytest.approx(plan.stock, abs=1e-5) == table.stock[problem.edges[1:] - 1].T
    capacity = (network.sites.capacity + plan.sites_by_period.added.cumsum(axis=1)) * plan.sites_by_period.open
    made = table.made @ (network.node_site[:, None] == np.arange(len(capacity)))
    assert (made <= np.repeat(capacity.T / 30, 30, axis=0) + 1e-5).all()
    assert still_to_arrive(problem, plan, day + 1).sum(axis=1) == pytest.approx(table.on_the_way[day], abs=1e-5)


@pytest.mark.parametrize("days", [0, 40])
@pytest.mark.parametrize(("units", "money"), [(1e4, 1), (1e-4, 1), (1, 1e4), (1, 1e-4), (1e4, 1e4), (1e-4, 1e-4)])
def test_other_units_give_the_same_plan(days, units, money):
    usual, scaled = (
        solve(random_problem(5, shortage=True, days=days, scale=scale), gap=0) for scale in ((1, 1), (units, money))
    )
    assert scaled.cost / units / money == pytest.approx(usual.cost, rel=1e-6)
    assert np.array_equal(scaled.configuration.open, usual.configuration.open)
    assert scaled.make.sum(axis=1) / units == pytest.approx(usual.make.sum(axis=1), rel=1e-4, abs=1e-4)
