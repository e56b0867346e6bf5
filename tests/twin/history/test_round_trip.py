"""A plan's own flows, fed back as shipments, cost what the plan said and leave nothing to save."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import twin
from tests.twin.history.test_baseline import frame

PERIODS = (1, 2, 3, 4)


def trade(seed, days):
    """Parts, modes, pallets, handling, duty by origin, returns, prices, CO2 and the cost of money, all at once."""
    chance = np.random.default_rng(seed)
    rate = chance.uniform
    lanes = [
        ("Mill", "plant", None, rate(0.2, 0.6), None, days, None),
        ("plant", "Hub", None, rate(1, 2), None, days, None),
        ("Hub", "Store", "sea", None, rate(20, 40), 2 * days, 70),
        ("Hub", "Store", "air", rate(4, 6), None, 0, None),
        ("Hub", "East", None, rate(1, 3), None, 1, None),
        ("Store", "West", None, rate(1, 3), None, 9, None),
        ("West", "Store", None, rate(1, 3), None, 0, None),
        ("Store", "Works", None, rate(1, 3), None, 0, None),
        ("Mill", "Store", None, rate(1, 3), None, 0, None),
    ]
    orders = [(market, "Fan", period, rate(80, 120)) for market in ("East", "West") for period in PERIODS]
    tables = {
        "products": frame(
            "product value weight_kg units_per_pallet price late_delivery_cost remanufacture_pct scrap_pct scrap_cost",
            ("Fan", 40, 3, 20, 90, 0.1, 30, 10, 2),
            ("Motor", None, 1, 50, None, None, None, None, None),
        ),
        "bom": frame("product component quantity use", ("Fan", "Motor", 2, None), ("Fan", "Motor", 0.5, "repair")),
        "sites": frame(
            "site type country fixed_cost existing status",
            ("Mill", "supplier", "CN", 10, "yes", "open"),
            ("Works", "plant", "CN", 500, "yes", "open"),
            ("Hub", "warehouse", "VN", 100, "yes", "open"),
            ("Store", "warehouse", "US", 100, "yes", "open"),
        ),
        "markets": frame("market country", ("East", "VN"), ("West", "US")),
        "operations": frame(
            "site product production_cost holding_cost handling_cost repair_cost remanufacture_cost co2_kg",
            ("Mill", "Motor", 3, None, None, None, None, 4),
            ("Works", "Fan", 11, None, 0.2, None, 5, 9),
            ("Works", "Motor", None, 0.2, None, None, None, None),
            ("warehouse", None, None, 1, 0.5, 7, None, None),
        ),
        "lanes": frame("from to mode unit_cost cost_per_pallet days capacity", *lanes).assign(
            km=900, co2_kg_per_tonne_km=0.1
        ),
        "tariffs": frame("origin_country to_country duty_pct", ("CN", "US", 25)),
        "demand": frame("market product period quantity", *orders),
        "returns": frame("market product quantity", ("West", "Fan", 8)),
    }
    return {"planning": {"co2_price": 80, "carrying_pct": 12}}, tables


def fed_back(settings, tables):
    planned = twin.plan(twin.Case.from_frames(settings, **tables))
    shipments = planned["plan_flows"][["from", "to", "mode", "product", "period", "quantity"]]
    spent = planned["plan_costs"].query("item != 'stock_change'")
    books = spent.groupby(["component", "period"], as_index=False).agg(amount=("cost", "sum"))
    return planned, twin.baseline(twin.Case.from_frames(settings, **tables, shipments=shipments, actual_costs=books))


@pytest.mark.parametrize(("seed", "days"), [(0, 0), (1, 6), (2, 20)])
def test_a_plan_taken_as_history_reconciles_and_saves_nothing(seed, days):
    planned, results = fed_back(*trade(seed, days))
    table, summary = results["reconciliation"].query("actual_cost > 0"), results.summary
    assert set(table["component"]) >= {"production", "duty", "handling", "repair", "shortage", "holding", "co2"}
    # Where goods take days, totals by period cannot say which were on the road and which in stock.
    unsure = table["difference"][(table["component"] == "holding") & (days > 0)]
    assert (table["difference"].drop(unsure.index).abs() < 1e-6 * table["actual_cost"].drop(unsure.index)).all()
    assert unsure.abs().sum() < 0.01 * summary["baseline_cost"]
    assert summary["baseline_cost"] - summary["carried_over"] == approx(planned.summary["total_cost"])
    assert summary["baseline_co2_t"] == approx(table.set_index("component")["actual_cost"]["co2"] / 80)
    assert summary["saving"] == 0
    assert results["violations"].empty


def test_stock_that_a_plan_builds_and_a_site_that_it_opens_are_costed_alike():
    tables = {
        "products": frame("product", ("X",)),
        "sites": frame(
            "site type existing fixed_cost opening_cost capacity",
            ("Old", "plant", "yes", 100, 0, 100),
            ("New", "plant", "no", 400, 70, 150),
            ("Depot", "warehouse", "yes", 50, 0, None),
        ),
        "markets": frame("market", ("Town",)),
        "operations": frame("site production_cost holding_cost", ("Old", 10, 0), ("New", 12, 0), ("Depot", 0, 1)),
        "lanes": frame("from to unit_cost", ("plant", "Depot", 1), ("Depot", "Town", 2)),
        "demand": pd.DataFrame({"period": PERIODS, "quantity": [60, 130, 240, 90]}),
    }
    planned, results = fed_back({}, tables)
    assert planned.summary["costs"]["holding"] == approx(30)
    assert results.summary["baseline_cost"] == approx(planned.summary["total_cost"])
    assert (results["reconciliation"]["difference"] == 0).all()
    assert results.summary["saving"] == 0


def test_without_a_mode_the_freight_paid_tells_which_it_was():
    settings, tables = trade(0, 0)
    flows = twin.plan(twin.Case.from_frames(settings, **tables))["plan_flows"]
    lines = flows.query("mode != 'sea'").rename(columns={"transport_cost": "freight_cost"})
    lines = lines[["from", "to", "product", "period", "quantity", "freight_cost"]]
    for shipments, mode in (lines, "air"), (lines.drop(columns="freight_cost"), "sea"):
        results = twin.baseline(twin.Case.from_frames(settings, **tables, shipments=shipments))
        assert set(results["history_flows"]["mode"]) == {"", mode}
        assert any("Add a column mode" in warning for warning in results.summary["warnings"])


def test_duty_follows_the_mix_of_origins():
    """A third of what the hub sends on was made in CN, and only that pays."""
    case = twin.Case.from_frames(
        products=frame("product value", ("X", 50)),
        sites=frame("site type country", ("A", "plant", "CN"), ("B", "plant", "VN"), ("Hub", "warehouse", "VN")),
        markets=frame("market country", ("M", "US")),
        lanes=frame("from to unit_cost capacity", ("plant", "Hub", 1, 150), ("Hub", "M", 1, None)),
        tariffs=frame("origin_country to_country duty_pct", ("CN", "US", 20)),
        shipments=frame("from to quantity", ("A", "Hub", 100), ("B", "Hub", 200), ("Hub", "M", 300)),
    )
    results = twin.baseline(case)
    assert results.summary["baseline_cost"] == approx(600 + 100 * 10)
    assert results["violations"][["kind", "site", "quantity", "limit"]].to_numpy().tolist() == [
        ["lane capacity exceeded", "B", 200, 150]
    ]
    assert results.summary["saving"] == approx(-50 * 10)
