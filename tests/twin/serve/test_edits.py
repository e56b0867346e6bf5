"""Each change on the page does to the plan what its words say."""

import pytest
from pydantic import TypeAdapter, ValidationError

import twin
from tests.twin.serve.running import kettles
from twin.serve.edits import Edit, scenario_of, with_what_if

CASE = kettles(scenarios={"what if": {"changes": [{"table": "demand", "column": "quantity", "scale": 2}]}})
BASE = 2 * (200 + 300 * 13)
parse = TypeAdapter(Edit).validate_python


def changed(*edits, case=CASE):
    return with_what_if(case, scenario_of(case, map(parse, edits)))


@pytest.mark.parametrize(
    ("edit", "words", "more"),
    [
        ({"edit": "status", "site": "Depot", "status": "closed"}, "Close Depot", 600 * 4),
        ({"edit": "status", "site": "Spare", "status": "open", "period": 2}, "Keep Spare open from period 2", 100),
        ({"edit": "capacity", "site": "Depot", "units": 200}, "Capacity of Depot 200 a period", 200 + 200 * 4),
        ({"edit": "demand", "percent": -10, "country": "DE"}, "Demand in DE −10%", -60 * 13),
        ({"edit": "duty", "percent": 25, "source": "PL"}, "Duty of 25% on goods made in PL", 600 * 5),
        ({"edit": "freight", "percent": 50, "source": "PL"}, "Freight from PL +50%", 600 * 0.5),
        ({"edit": "scenario", "name": "what if"}, "Scenario what if", 600 * 13),
    ],
)
def test_the_plan_changes_as_on_paper(edit, words, more):
    plan = twin.plan(changed(edit))
    assert parse(edit).words() == words
    assert plan.summary["total_cost"] == pytest.approx(BASE + more)
    assert not [warning for warning in plan.summary["warnings"] if "no effect" in warning]


def test_a_percentage_scales_the_limit_by_product_too():
    limited = CASE.with_changes({"table": "operations", "column": "capacity", "where": {"site": "Works"}, "set": 200})
    plan = twin.plan(changed({"edit": "capacity", "site": "Works", "percent": 50}, case=limited))
    assert plan.summary["total_cost"] == pytest.approx(BASE)
    assert set(plan["plan_sites"].query("site == 'Works'")["capacity"]) == {900}


def test_scaling_an_unlimited_capacity_is_said_to_do_nothing():
    assert "has no effect" in " ".join(changed({"edit": "capacity", "site": "Depot", "percent": 50}).notices)


@pytest.mark.parametrize(
    "where",
    [
        {"target": ["site", "Depot"]},
        {"target": ["country", "DE"]},
        {"target": ["site", "Depot"], "to": ["market", "Town"]},
    ],
)
def test_an_outage_loses_the_orders_of_its_days(where):
    only_depot = {"edit": "status", "site": "Spare", "status": "closed"}
    outage = {"edit": "strike", "kind": "outage", "start_day": 5, "days": 4, **where}
    case = changed(only_depot, outage, case=CASE.with_scenario("calm").with_settings(execution={"patience_days": 0}))
    futures = twin.run(case, policy="static", replications=1, workers=1, report=False)["replications"]
    assert futures["lost_units"].item() == pytest.approx(4 * 30)


@pytest.mark.parametrize(
    "edit",
    [
        {"edit": "policy", "policy": "mine.py:Mine"},
        {"edit": "demand", "percent": -101},
        {"edit": "demand", "percent": float("nan")},
        {"edit": "safety", "days": 1, "settings": {}},
    ],
)
def test_only_what_the_page_offers_is_taken(edit):
    with pytest.raises(ValidationError):
        parse(edit)


def test_a_duty_by_origin_follows_the_goods_through_a_third_country():
    by_way_of_cz = kettles(depot_country="CZ").with_changes(
        {"table": "sites", "column": "status", "where": {"site": "Spare"}, "set": "closed"}
    )
    duty = {"edit": "duty", "percent": 25, "source": "PL", "destination": "DE"}
    plans = [twin.plan(changed(duty | {"by": by}, case=by_way_of_cz)) for by in ("departure", "origin")]
    assert [plan.summary["total_cost"] for plan in plans] == pytest.approx([BASE, BASE + 600 * 5])
