"""With prices, every study ranks by profit. Suppliers and CO2 in studies, and the format of such results."""

import pytest

import twin
from reports.findings import answer
from reports.pages import compose
from tests.twin.cases import hit, line

QUICK = {"replications": 2, "report": False, "workers": 1}
SCENARIOS = {
    "slump": {"disruptions": [hit("demand_slump", "M", 30, 30, severity_pct=50)]},
    "shrink": {"changes": [{"table": "demand", "column": "quantity", "scale": 0.5}]},
    "grow": {"changes": [{"table": "demand", "column": "quantity", "scale": 1.5}]},
}


def priced(**more):
    """1,200 units that cost 13 and sell for 30."""
    return line(product={"price": 30}, settings={"scenarios": SCENARIOS}, **more)


def test_the_cheapest_option_loses_if_it_sells_less():
    results = twin.compare(priced(), "static", options=["shrink", "grow"], **QUICK)
    table = results["options"]
    assert table["mean_profit"].tolist() == pytest.approx([20400, 10200, 30600])
    assert table["difference"].tolist() == pytest.approx([0, -7800, 7800])
    assert table["profit_difference"].tolist() == pytest.approx([0, -10200, 10200])
    assert table["verdict"].tolist() == ["base", "less profitable", "more profitable"]
    assert results.summary["best"] == "grow"
    assert "gains 10,200 against the case as it stands, above all through 18,000 more revenue" in answer(results)[1]


def test_without_prices_an_option_that_sells_less_is_flagged():
    results = twin.compare(line(settings={"scenarios": SCENARIOS}), "static", options="shrink", **QUICK)
    assert any("selling less counts as a saving" in warning for warning in results.summary["warnings"])


def test_regret_is_lost_profit():
    """Hindsight makes the 300 units of the lost month ahead, and stores them for 0.1."""
    case = priced(disruptions=[hit("outage", "P", 30, 30)]).with_settings(execution={"patience_days": 0})
    results = twin.compare(case, "static", **QUICK)
    assert results["hindsight"]["profit"].tolist() == pytest.approx([20400 - 30] * 2)
    assert results["policies"]["regret"].item() == pytest.approx(300 * (17 + 50) - 30)


def test_a_slump_is_no_saving():
    results = twin.stress(priced(), "static", sites="P", pairs=False, **QUICK)
    slump = results["scenarios"].set_index("scenario").loc["slump"]
    assert slump["extra_cost"] < 0
    assert slump["lost_profit"] == pytest.approx(150 * 17, rel=0.01)
    assert "shrink, costs 10,200 of profit" in " ".join(answer(results))


def test_a_sweep_is_best_where_it_earns_most():
    results = twin.sweep(priced(), "demand.quantity*=0.5,1", simulate=True, policy="static", **QUICK)
    assert results["sweep"]["realized_profit"].tolist() == pytest.approx([10200, 20400])
    assert results["sweep"]["verdict"].tolist() == ["less profitable", "best"]
    assert results["sweep"]["served_share"].tolist() == [1, 1]
    assert "the profit is highest at demand.quantity (scale) = 1" in answer(results)[0]


def test_a_supplier_is_ranked_with_the_days_that_its_parts_last():
    """The plant holds 300 parts, and uses 20 a day."""
    case = line(
        products=[{"product": "X", "value": 20, "shortage_cost": 50, "price": 30}, {"product": "Part", "value": 1}],
        demand=[{"market": "M", "product": "X", "quantity": 300}],
        bom=[{"product": "X", "component": "Part", "quantity": 2}],
        more_sites=[{"site": "S", "type": "supplier", "existing": "yes", "status": "open"}],
        more_lanes=[{"from": "S", "to": "P", "unit_cost": 0}],
        operations=[
            {"site": "S", "product": "Part", "production_cost": 1},
            {"site": "P", "product": "X", "production_cost": 10},
            {"site": "P", "product": "Part", "safety_days": 15},
            {"site": "W", "product": "X", "holding_cost": 0.1},
        ],
    )
    table = twin.stress(case, "static", start_day=30, days=40, pairs=False, **QUICK)["exposure"].set_index("site")
    assert table.loc["S", ["type", "survival_days", "rank"]].tolist() == ["supplier", 15, 3]
    assert table.loc["S", "lost_profit"] > 0


def test_a_sweep_draws_cost_against_co2():
    """P2 costs 5 more a unit and emits 40 kg less: 125 a tonne."""
    emissions = [{"site": "P", "co2_kg": 50}, {"site": "P2", "co2_kg": 10}]
    case = line(spare=True).with_changes(
        *(
            {"table": "operations", "column": "co2_kg", "where": {"site": e["site"]}, "set": e["co2_kg"]}
            for e in emissions
        )
    )
    results = twin.sweep(case, "planning.co2_price=0,100,150", workers=1)
    assert results["sweep"]["co2_t"].tolist() == pytest.approx([60, 60, 12])
    assert "125 a tonne" in answer(results)[0]
    assert "80% less CO2 costs 125 a tonne" in [chart.title for chart in compose(results).charts]


@pytest.mark.parametrize(
    ("study", "expected"),
    [
        (lambda: twin.plan(line()), 1),
        (lambda: twin.plan(priced()), 2),
        (lambda: twin.sweep(line(), "products.price=20,30", workers=1), 2),
        (lambda: twin.compare(line(settings={"scenarios": SCENARIOS}), "static", options="grow", **QUICK), 2),
    ],
)
def test_results_take_the_oldest_format_that_holds_them(study, expected, tmp_path):
    assert twin.load_results(study().save(tmp_path, report=False)).summary["format"] == expected
