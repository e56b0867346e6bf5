"""History costed on paper, and plans that repeat it."""

import json

import pandas as pd
import pytest
from pytest import approx
from typer.testing import CliRunner

import twin
from reports.findings import answer
from twin.cli import app


def frame(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def lines(*rows, periods=(1, 2)):
    """The same (from, to, quantity) or (from, to, quantity, freight) in each period."""
    filled = [(period, *row, None)[:5] for period in periods for row in rows]
    return frame("period from to quantity freight_cost", *filled).assign(product="X")


CROSSED = [("P", "A", 60), ("P", "B", 100), ("B", "M", 100), ("A", "N", 60)]
LANES = [("plant", "warehouse", 1), ("A", "M", 2), ("A", "N", 5), ("B", "M", 6), ("B", "N", 3)]
AS_IT_RAN = 2 * (1000 + 200 + 300 + 160 * 11 + 100 * 6 + 60 * 5)


def case(settings=None, **tables):
    """Each market is served from the wrong warehouse. A is near M and B near N, but B is not worth its upkeep."""
    given = {
        "products": frame("product value", ("X", 20)),
        "sites": frame(
            "site type country existing fixed_cost closing_cost",
            ("P", "plant", "CN", "yes", 1000, 900),
            ("A", "warehouse", "US", "yes", 200, 0),
            ("B", "warehouse", "US", "yes", 300, 50),
        ),
        "markets": frame("market country", ("M", "US"), ("N", "US")),
        "operations": frame("site production_cost holding_cost repair_cost", ("P", 10, 0, 0), ("warehouse", 0, 1, 7)),
        "lanes": frame("from to unit_cost", *LANES),
        "shipments": lines(*CROSSED),
    }
    return twin.Case.from_frames(settings, **given | tables)


def sites_with(**columns):
    return case().tables["sites"].assign(**columns)


def model_costs(results):
    return results["reconciliation"].set_index("component")["model_cost"].to_dict()


def test_the_saving_comes_in_two_steps():
    results = twin.baseline(case())
    summary = results.summary
    assert summary["baseline_cost"] == approx(AS_IT_RAN)
    assert summary["flow_saving"] == approx(2 * (100 * 4 + 60 * 2))
    assert summary["site_saving"] == approx(2 * (300 - 60 * 2) - 50)
    assert summary["saving"] == approx(1040 + 310) == approx(summary["baseline_cost"] - summary["optimized_cost"])
    assert summary["optimized_cost"] == approx(twin.plan(results.case).summary["total_cost"])
    assert results["violations"].empty
    assert "closing B" in " ".join(answer(results))


def test_books_are_explained_by_lane_and_site():
    billed = lines(("P", "A", 60, 60), ("P", "B", 100), ("B", "M", 100, 750), ("A", "N", 60, 290))
    books = frame(
        "component amount site",
        *[("Fixed costs", amount, site) for amount, site in ((2000, "P"), (400, "A"), (900, "B"))],
        ("production", 3200, None),
        ("IT", 70, None),
    )
    tariffs = frame("from_country to_country duty_pct", ("CN", "US", 10))
    table = twin.baseline(case(shipments=billed, actual_costs=books, tariffs=tariffs))["reconciliation"]
    table = table.set_index("component")
    assert table["difference"].dropna().to_dict() == approx({"fixed": -300, "production": 0, "transport": -280})
    assert table.loc["transport", ["actual_cost", "unbilled_cost"]].tolist() == approx([2 * 1100, 2 * 100])
    assert table.loc["duty", "model_cost"] == approx(320 * 2)
    assert table.loc["transport", "explained_by"] == "B → M −300"
    assert table.loc["fixed", "explained_by"] == "B −300"


def test_books_count_only_for_the_periods_that_both_cover():
    dated = lines(*CROSSED, periods=("2025-11-20", "2025-12-03 14:30")).rename(columns={"period": "date"})
    books = frame("component amount period", ("production", 1500, "Dec 2025"), ("production", 9999, "Jan 2026"))
    demand = frame("market quantity", ("M", 500))
    results = twin.baseline(
        case({"start_date": "2026-01-01", "periods": 6}, shipments=dated, actual_costs=books, demand=demand)
    )
    assert results.summary["baseline_cost"] == approx(AS_IT_RAN)
    assert results.summary["saving"] == approx(1350)  # for history's deliveries, and not for the forecast
    assert results["reconciliation"]["difference"].sum() == approx(100)
    assert any("period: the shipments do not cover" in text for text in results.summary["warnings"])


def test_periods_before_history_cost_nothing():
    summary = twin.baseline(case(shipments=lines(*CROSSED, periods=(3, 4)))).summary
    assert (summary["baseline_cost"], summary["saving"]) == approx((AS_IT_RAN, 1350))


def test_forbidden_history_is_costed_and_listed():
    history = lines(("P", "A", 60), ("P", "B", 80), ("B", "M", 80), ("A", "N", 60), ("P", "M", 20, 180), ("A", "A", 5))
    lanes = frame("from to unit_cost allowed", *[(*row, "no" if row[:2] == ("A", "N") else None) for row in LANES])
    results = twin.baseline(case(shipments=history, lanes=lanes, sites=sites_with(capacity=[None, None, 70])))
    assert results.summary["baseline_cost"] == approx(AS_IT_RAN + 2 * 20 * (9 - 7))
    found = results["violations"].groupby(["kind", "site"])["quantity"].sum().to_dict()
    assert found == {
        ("missing lane", "P"): 40,
        ("forbidden lane", "A"): 120,
        ("capacity exceeded", "B"): 160,
        ("left out: goods that go to the place that they left", "A"): 10,
    }
    assert not results.summary["limits_widened"]
    assert results.summary["optimized_cost"] == approx(AS_IT_RAN - 1040)  # B stays, as A may not serve N


def test_a_plan_gets_the_capacity_that_history_showed_if_it_needs_it():
    results = twin.baseline(
        case(sites=sites_with(capacity=[150, None, None]), products=frame("product shortage_cost", ("X", 1)))
    )
    assert results.summary["limits_widened"]
    assert results.summary["saving"] == approx(1350)


def test_a_market_without_any_lane_gets_the_one_that_served_it():
    history = lines(*CROSSED[:3], ("A", "N", 60, 300))
    results = twin.baseline(case(lanes=frame("from to unit_cost", *LANES[:2], LANES[3]), shipments=history))
    assert results.summary["baseline_cost"] == approx(AS_IT_RAN)
    assert any("no lane leads to N" in warning for warning in results.summary["warnings"])


@pytest.mark.parametrize(
    ("inbound", "opening", "extra_cost"),
    [
        (90, 0, 60 * 11 + 30 + 60),  # stock is built and left
        (60, 500, 2 * 500),  # stock lies idle
        (0, 0, -120 * 11),  # the supply is not in the export
    ],
)
def test_stock_that_history_built_or_drew_is_no_saving(inbound, opening, extra_cost):
    operations = case().tables["operations"]
    operations.loc[2, ["site", "opening_stock"]] = "A", opening
    summary = twin.baseline(case(shipments=lines(("P", "A", inbound), *CROSSED[1:]), operations=operations)).summary
    assert summary["baseline_cost"] == approx(AS_IT_RAN + extra_cost)
    assert summary["saving"] == approx(1350)


def test_returns_are_those_of_history():
    products = frame("product warranty_days failure_scale_days remanufacture_pct", ("X", 365, 100, 90))
    lanes = frame("from to unit_cost", *LANES, ("market", "warehouse", 4), ("warehouse", "plant", 2))
    without = twin.baseline(case(products=products, lanes=lanes)).summary
    assert without["saving"] == approx(1350)
    assert any("hold no returns" in warning for warning in without["warnings"])

    results = twin.baseline(
        case(products=products, lanes=lanes, shipments=lines(*CROSSED, ("M", "A", 10), ("A", "P", 3)))
    )
    assert model_costs(results)["repair"] == approx(2 * 7 * 7)
    assert results.summary["baseline_cost"] == approx(AS_IT_RAN + 2 * (40 + 6 + 49))
    assert results.summary["saving"] == approx(1350)


def test_a_saving_by_winding_down_is_called_so():
    summary = twin.baseline(case(sites=sites_with(closing_cost=[0, 0, 50]))).summary
    assert summary["saving"] == approx(1350 + 1000 - 160)
    assert any("closes P along the way" in warning for warning in summary["warnings"])


def test_unused_lanes_are_fitted_on_distance_and_weight():
    def rate(degrees, kg):
        km = abs(degrees) * 111.19508 * 1.2
        return 2 + 0.004 * km + 0.5 * kg + 0.001 * kg * km

    east, weights = {"P": 0, "A": 3, "B": 11, "M": 4, "N": 9, "O": 17}, {"X": 1, "Y": 8, "Z": 3}
    used = [("P", "A", 30), ("A", "M", 10), ("A", "N", 10), ("A", "O", 10)]
    rows = [
        (a, b, name, units, units * rate(east[a] - east[b], weights[name])) for a, b, units in used for name in "XY"
    ]
    completed = case(
        products=frame("product weight_kg", *weights.items()),
        sites=sites_with(lat=0, lon=[0, 3, 11]),
        markets=frame("market lat lon", *[(name, 0, east[name]) for name in "MNO"]),
        shipments=frame("from to product quantity freight_cost", *rows),
        lanes=None,
    )
    lanes = completed.tables["lanes"].fillna({"product": ""}).set_index(["from", "to", "product"])
    assert not lanes.loc[("A", "O", "Y"), "estimated"]
    assert lanes.loc[("A", "O", "Y"), "unit_cost"] == approx(rate(14, 8))
    for start, end in ("P", "B"), ("B", "O"), ("A", "M"):
        row = lanes.loc[(start, end, "")]
        assert row["estimated"]
        assert row["unit_cost"] + 3 * row["cost_per_kg"] == approx(rate(east[start] - east[end], 3), rel=1e-4)
    moved = completed.with_changes({"table": "sites", "column": "fixed_cost", "where": {"site": "A"}, "set": 1e6})
    assert [twin.baseline(each).summary["estimated_share"] for each in (completed, moved)] == approx([0, 1])


def test_reversals_are_netted():
    summary = twin.baseline(case(shipments=lines(*CROSSED, ("B", "M", 25), ("B", "M", -25)))).summary
    assert summary["baseline_cost"] == approx(AS_IT_RAN)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"shipments": lines(*CROSSED, ("A", "Mm", 1))}, r'to: no site or market "Mm". Did you mean "M"'),
        ({"shipments": lines(*CROSSED, periods=(1, "soon"))}, '"soon" is not a period'),
        ({"shipments": lines(*CROSSED, periods=(1, None))}, "it is blank, so the line has no period"),
        ({"shipments": lines(*CROSSED[:2])}, "no line brings goods to a market"),
        ({"shipments": None, "demand": frame("quantity", (1,))}, "The case has no shipments"),
    ],
)
def test_bad_history_is_refused_with_its_place(tables, message):
    with pytest.raises(twin.InputError, match=message):
        twin.baseline(case(**tables))


def test_the_command_completes_the_case_and_reports(tmp_path):
    billed = lines(("P", "A", 60, 60), ("P", "B", 100, 100), ("B", "M", 100, 600), ("A", "N", 60, 300))
    folder = case(shipments=billed, actual_costs=frame("component amount", ("freight", 2200))).save(tmp_path / "in")
    for name in ("demand.csv", "lanes.csv"):
        (folder / name).unlink()
    done = CliRunner().invoke(app, ["baseline", str(folder), "--out", str(tmp_path / "out")])
    assert done.exit_code == 0, done.output
    assert json.loads((tmp_path / "out/summary.json").read_text("utf-8"))["baseline_cost"] == approx(AS_IT_RAN)
    assert "3.6% below" in done.stdout
    assert pd.read_csv(tmp_path / "out/case/demand.csv")["quantity"].sum() == 320
    assert twin.plan(tmp_path / "out/case").summary["total_cost"] == approx(AS_IT_RAN)
    assert answer(twin.load_results(tmp_path / "out"))[0] in (tmp_path / "out/report.html").read_text("utf-8").replace(
        "&#x27;", "'"
    )


def test_a_plan_says_what_it_saves_against_todays_sites():
    sites = pd.concat(
        [sites_with(closing_cost=[0, 0, 50]), frame("site type fixed_cost opening_cost", ("Q", "plant", 100, 40))]
    )
    results = twin.plan(
        case(
            sites=sites,
            operations=frame("site production_cost holding_cost", ("P", 10, 0), ("Q", 12, 0), ("warehouse", 0, 9)),
        )
    )
    changes = results["plan_changes"].set_index("site")
    assert results.summary["today"]["total_cost"] == approx(AS_IT_RAN - 1040)
    assert results.summary["today"]["saving"] == approx(310 + 2 * (900 - 160 * 2) - 40)
    assert changes["change"].to_dict() == {"Q": "opened", "P": "closed", "B": "closed"}
    assert changes["needed"].to_dict() == {"Q": True, "P": False, "B": False}
    assert changes["worth"].dropna().to_dict() == approx({"P": 2 * (1000 - 160 * 2), "B": 310})


def test_todays_sites_may_be_too_few_or_none():
    small = sites_with(capacity=[100, None, None], expansion_limit=100, expansion_unit_cost=1)
    assert not twin.plan(case(sites=small)).summary["today"]["feasible"]
    assert "today" not in twin.plan(case(sites=sites_with(existing=False))).summary


def test_a_saving_that_moves_products_between_plants_is_called_so():
    sites = pd.concat([sites_with(), frame("site type existing", ("Q", "plant", "yes"))])
    shipments = pd.concat([lines(*CROSSED), lines(("Q", "A", 5), ("A", "M", 5)).assign(product="Y")])
    results = twin.baseline(case(sites=sites, products=frame("product", ("X",), ("Y",)), shipments=shipments))
    assert any("where history did not: X at Q" in warning for warning in results.summary["warnings"])


def test_another_fault_does_not_make_the_derived_tables_missed():
    with pytest.raises(twin.InputError) as refusal:
        case(lanes=None, actual_costs=frame("component amount", ("fixed", "much")))
    assert len(refusal.value.problems) == 1


def test_a_total_in_the_books_is_no_component():
    books = frame("component amount", ("fixed", 3000), ("production", 3200), ("Total", 6200))
    assert twin.baseline(case(actual_costs=books))["reconciliation"]["actual_cost"].sum() == 6200


def test_ledger_lines_are_matched_or_left_uncompared():
    accounts = {"4100 Freight inbound": 300, "Outbound haulage costs": 1800, "Import duties": 600, "Warehousing": 410}
    accounts |= {"Freight income": -90, "fixed: Depot contract": 3000}
    tariffs = frame("from_country to_country duty_pct", ("CN", "US", 10))
    results = twin.baseline(case(actual_costs=frame("account amount", *accounts.items()), tariffs=tariffs))
    table = results["reconciliation"].set_index("component")
    assert table["difference"].dropna().to_dict() == approx({"fixed": 0, "transport": 20, "duty": 40})
    assert table.index[table["model_cost"].isna()].tolist() == ["Freight income", "Warehousing"]
    assert "The 320 booked as Freight income and Warehousing matches no component" in " ".join(answer(results))


def test_freight_without_a_bill_is_no_evidence():
    billed = lines(("P", "A", 60, 60), ("P", "B", 100, 100), ("B", "M", 30, 180), ("B", "M", 70), ("A", "N", 60, 300))
    for lanes, difference in ((frame("from to unit_cost", *LANES), 0), (None, float("nan"))):
        results = twin.baseline(case(shipments=billed, lanes=lanes))
        row = results["reconciliation"].set_index("component").loc["transport"]
        assert row[["actual_cost", "unbilled_cost", "difference"]].tolist() == approx(
            [1280, 840, difference], nan_ok=True
        )
        assert "the other 840 is an estimate" in answer(results)[1]
        assert ("matches" in answer(results)[0]) == (lanes is not None)


def test_a_mode_that_the_case_lacks_is_a_violation_and_costs_what_was_paid():
    flown = lines(("P", "A", 60, 900), ("P", "B", 100), ("B", "M", 100), ("A", "N", 60), periods=(1,))
    lanes = frame("from to unit_cost", *LANES).assign(mode="rail")
    results = twin.baseline(case(shipments=flown.assign(mode=["Courier", "rail", "RAIL", ""]), lanes=lanes))
    assert results["violations"][["kind", "mode", "quantity"]].values.tolist() == [["missing mode", "Courier", 60]]
    assert model_costs(results)["transport"] == approx(900 + 100 + 600 + 300)
    assert "missing mode Courier" in " ".join(answer(results))
