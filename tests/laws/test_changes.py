"""Laws 2, 3 and 5: what changes nothing gives the same, more choice never hurts, and no gain is conjured."""

import numpy as np
import pytest

import twin
from tests.laws.judging import Contender, dearer_by, networks
from tests.laws.networks import Dice, case, lane, network
from tests.twin.cases import case_of
from twin.studies.equal_terms import opening_stock

HARM = 0.003  # of the cost
MEASURES = ("loss", "total_cost", "fill_rate", "lost_units", "claims", "stock_units")


def figures(contender):
    futures = contender.futures(2)
    return [contender.plan.loss, *(value for name in MEASURES for value in futures[name])]


@networks(4)
def test_setting_a_value_to_what_it_is_gives_exactly_the_same(seed):
    settings, tables = network(seed, disrupted=True)
    policy, given = ("static", "reroute")[seed % 2], case_of(settings, **tables)
    tables["tariffs"] = tables["tariffs"] or [{"origin_country": "A", "to_country": "B", "duty_pct": 0}]
    restated = case_of(settings, **tables).with_changes(
        {"table": "demand", "column": "quantity", "where": {"market": "M1"}, "scale": 1},
        {"table": "operations", "column": "repair_cost", "where": {"site": "W1"}, "set": 4},
        {"table": "lanes", "column": "unit_cost", "scale": 1},
    )
    restated = restated.with_settings(execution={"service_level_pct": 95}, uncertainty={"daily_noise_pct": 30})
    assert figures(Contender(restated, policy)) == figures(Contender(given, policy))


@networks(4)
def test_renaming_sites_and_reordering_rows_give_the_same(seed):
    """Streams are keyed by the names of markets, products and lanes, so those keep theirs where it matters."""
    settings, tables = network(seed, steady=True, disrupted=True)
    if any(row["product"] == "Y" for row in tables["products"]):  # or either product might take the dearer plant
        tables["operations"].append({"site": "P2", "product": "Y", "production_cost": 46})
    names = {} if settings["uncertainty"] else {"P2": "Aachen", "W2": "Zwolle"}
    turned = {
        name: rows and [{key: names.get(cell, cell) for key, cell in row.items()} for row in reversed(rows)]
        for name, rows in tables.items()
    }
    own, given = (Contender(case_of(settings, **each)) for each in (turned, tables))
    assert figures(own) == pytest.approx(figures(given), rel=1e-3, abs=1e-3)


def with_one_more(dice, tables, dear):
    """One more lane, mode, source, candidate or unit of capacity. A `dear` one is of no use to the plan."""
    cost = dice.pick(15, 40, 150) if dear else dice.some(0.5, 8)
    what = dice.pick("lane", "mode", "source") if dear else dice.pick("lane", "mode", "source", "candidate", "capacity")
    if what == "lane":
        tables["lanes"].append(lane(dice, "P1", dice.pick("M2", "M3"), 4) | {"unit_cost": 8 + cost})
    elif what == "mode":
        tables["lanes"].append(lane(dice, "P1", "W2", 3, mode="courier") | {"unit_cost": 5 + cost})
    elif what == "capacity":
        tables["sites"][1]["capacity"] *= 1.3
    else:
        runs = {"existing": "yes", "status": "open"} if what == "source" else {"fixed_cost": 300, "opening_cost": 900}
        tables["sites"].append({"site": "P3", "type": "plant", "country": "B", **runs})
        tables["operations"].append({"site": "P3", "production_cost": (45 if dear else 20) + cost})
        tables["operations"].append({"site": "P3", "remanufacture_cost": 50})
        tables["lanes"].append(lane(dice, "P3", "warehouse", 10))
    return tables


def assert_no_worse(own, given):
    """Each plan is within its gap of the best. The one that it is set against may have paid to avoid a penalty."""
    room = 2 * max(given.network.settings.gap, own.plan.gap) * given.plan.loss
    assert own.plan.loss <= given.plan.loss + given.plan.nudges + room


@networks(6)
def test_one_more_choice_never_makes_the_plan_worse(seed):
    settings, tables = network(seed)
    given = Contender(case_of(settings, **tables))
    assert given.plan is not None
    assert_no_worse(Contender(case_of(settings, **with_one_more(Dice(seed, 5), tables, False)), given=given), given)


@networks(6)
def test_one_more_choice_that_the_plan_leaves_unused_never_makes_the_twin_worse(seed):
    settings, tables = network(seed, steady=True, disrupted=seed % 3 > 0)
    given = Contender(case_of(settings, **tables))
    planned = given.plan.loss
    own = Contender(case_of(settings, **with_one_more(Dice(seed, 6), tables, True)), given=given)
    if own.plan.loss == pytest.approx(planned, rel=1e-6):
        assert dearer_by(own, given, HARM) is None
    else:
        assert_no_worse(own, given)


@networks(6)
def test_a_lower_cost_or_duty_never_makes_the_plan_dearer(seed):
    dice, given = Dice(seed, 7), case(seed)
    periods = given.settings.periods
    table, column, where = dice.pick(
        ("operations", "production_cost", {"site": dice.pick("P1", "P2")}),
        ("operations", "holding_cost", {"site": "W1"}),
        ("lanes", "unit_cost", {"from": dice.pick("P1", "P2", "W1")}),
        ("sites", "fixed_cost", {"site": dice.pick("P2", "W2")}),
        *[("tariffs", "duty_pct", {})] * (2 * ("tariffs" in given.tables)),
    )
    where = where | {"period": dice.pick(1, periods, periods - 1, f"1-{periods}")}
    lower = given.with_changes({"table": table, "column": column, "where": where, "scale": dice.pick(0, 0.5)})
    usual = Contender(given)
    assert usual.plan is not None
    assert_no_worse(Contender(lower, given=usual), usual)


@networks(2, one_in=10)
def test_an_improved_design_sells_only_what_is_made_or_given_and_its_gain_survives_a_longer_horizon(seed):
    settings, tables = network(seed, steady=True)
    tables["demand"] = [{**row, "period": None} for row in tables["demand"] if row["period"] == 1]
    tables["disruptions"] = [{"name": "Fire", "kind": "outage", "target": "P1", "per_year": 1, "days": 30}]
    given = Contender(as_given := case_of(settings, **tables))
    goods = opening_stock(given.network, given.baseline.plan)
    improved = twin.improve(as_given, policy="static", budget=150, workers=1).improved

    own = Contender(improved)
    assert (opening_stock(own.network, own.baseline.plan) <= goods * (1 + 1e-6) + 1e-6).all()
    sold, futures = np.unique(own.network.market_product), own.futures(3)
    makers = np.isin(own.network.nodes.product[: own.network.nodes.at_sites], sold)
    under_way = own.baseline.plan.timetable.filling.sum()
    assert (futures["delivered_units"] <= futures["made"][:, makers].sum(axis=1) + goods.sum() + under_way).all()

    before = Contender(as_given.with_settings(periods=2 * settings["periods"]))
    after = Contender(improved.with_settings(periods=2 * settings["periods"]), given=before)
    assert dearer_by(after, before, 0) is None
