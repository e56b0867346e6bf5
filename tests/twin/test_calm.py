"""With nothing random, the simulated events must add up to the plan."""

import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import twin
from tests.twin.cases import line, random_case, totals, unshrunk
from tests.twin.timed import timed_case


def calm(case, policy="static"):
    return twin.run(case, policy=policy, scenario="calm", replications=1, report=False, workers=1)


def assert_matches_plan(results, tolerance):
    planned, total = results.summary["planned_cost"], totals(results)
    assert total.total_cost == pytest.approx(planned, rel=tolerance)
    for component, cost in results.summary["plan"]["costs"].items():
        assert total[f"cost_{component}"] == pytest.approx(cost, abs=tolerance * planned), component


@pytest.mark.parametrize("name", ["growth", "five-countries", "cap41", "paper-2c", "paper-2c-tight"])
def test_public_cases_cost_what_was_planned(shared, name):
    assert_matches_plan(calm(shared / "cases" / name), 1e-6)


def test_replanning_without_news_changes_nothing(shared):
    results = calm(shared / "cases" / "growth", "periodic:every=1")
    assert set(results["decisions"]["outcome"]) == {"kept"}
    assert totals(results).total_cost == pytest.approx(results.summary["planned_cost"], rel=1e-4)


@unshrunk
@given(st.integers(0, 10**6), st.booleans())
def test_random_cases_without_lead_times_cost_what_was_planned(seed, listed):
    """Listed returns are even within a period, as the plan's are. A failure law's, at 5% a year, nearly are."""
    case = random_case(seed, lead_times=False, state=False, disrupted=False).with_settings(solver={"gap": 1e-6})
    case = case.with_changes({"table": "products", "column": "failure_scale_days", "set": 7000})
    case = case.with_changes({"table": "products", "column": "failure_shape", "set": 1})
    if listed:
        case = twin.Case.from_frames(
            case.settings,
            **case.tables,
            returns=pd.DataFrame({"product": ["X", "X"], "period": [1, 2], "quantity": [9, 20]}),
        )
    try:
        static, periodic = calm(case), calm(case, "periodic:every=1")
    except twin.InfeasibleError:
        assume(False)
    assert_matches_plan(static, 1e-3)
    assert totals(periodic).total_cost == pytest.approx(static.summary["planned_cost"], rel=5e-3)


@pytest.mark.parametrize("seed", range(12))
def test_random_cases_with_lead_times_cost_what_was_planned_and_lose_no_more(seed):
    results = calm(timed_case(seed, everything=seed % 2))
    assert_matches_plan(results, 0.005)
    assert totals(results).lost_units <= results["plan_markets"]["short"].sum() + 0.01
    assert totals(results).get("co2_t", 0) == pytest.approx(results.summary["plan"].get("co2_t", 0), rel=0.005)


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 6, 25])
def test_after_one_known_disruption_no_replanning_costs_more_than_none(seed):
    case, policies = (
        timed_case(seed, everything=seed % 2, disrupted=True),
        ["static", "reroute", "periodic", "triggered"],
    )
    results = twin.compare(case, policies, replications=1, report=False, workers=1)
    runs, known = results["replications"].set_index("policy"), results["hindsight"].iloc[0]
    loss = -runs["profit"] if "profit" in runs else runs["total_cost"]
    tolerance = 0.005 * runs.loc["static", "total_cost"]
    assert loss.max() <= loss["static"] + tolerance
    assert (-known["profit"] if "profit" in runs else known["total_cost"]) <= loss.min() + tolerance
    assert not runs["failed_replans"].any()


@pytest.mark.parametrize("lead", [0, 5, 45])
def test_the_edges_cancel_a_lead_time(lead):
    rising = [{"market": "M", "period": period, "quantity": 300 * period} for period in (1, 2, 3, 4)]
    total = totals(calm(line(lead=lead, demand=rising)))
    assert (total.total_cost, total.fill_rate) == pytest.approx((3000 * (10 + 1 + 2), 1))


def test_a_hub_sees_the_growth_of_the_sites_that_it_supplies_coming():
    step = [{"market": "M", "period": period, "quantity": 300 if period < 3 else 600} for period in (1, 2, 3, 4)]
    chain = [("P", "H", 20), ("H", "W", 10), ("W", "M", 0)]
    lanes = [{"from": origin, "to": to, "days": days, "unit_cost": 1} for origin, to, days in chain]
    hub = {"more_sites": [{"site": "H", "type": "warehouse", "existing": "yes"}]}
    hub["more_operations"] = [{"site": "H", "holding_cost": 1}]
    total = totals(calm(line(demand=step, lanes=lanes, **hub)))
    assert (total.total_cost, total.fill_rate) == pytest.approx((1800 * 13, 1))


def test_stock_is_built_ahead_of_a_peak():
    peak = [{"market": "M", "period": period, "quantity": 600 if period == 4 else 300} for period in (1, 2, 3, 4)]
    results = calm(line(demand=peak, plant={"capacity": 400}))
    assert results["periods"]["stock_units"].tolist() == pytest.approx([0, 100, 200, 0], abs=1e-4)
    assert totals(results).total_cost == pytest.approx(1500 * 13 + 300 * 0.1)


def test_the_demo_costs_what_was_planned_and_fills_its_orders_on_the_day():
    results = twin.compare("demo", ["static", "periodic"], scenario="calm", replications=1, hindsight=False, workers=1)
    runs = results["replications"]
    assert runs["total_cost"].tolist() == pytest.approx([results.summary["planned_cost"]] * 2, rel=0.005)
    assert runs["fill_rate"].min() >= 0.99
    assert "reconfigured" not in set(results["decisions"]["outcome"])
