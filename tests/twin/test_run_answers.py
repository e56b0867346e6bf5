"""What `twin run` says of prices, CO2, expediting and the plan's own cautions, on a line solved on paper."""

import pytest

import twin
from reports.findings import answer, details, key_table
from tests.twin.cases import hit, line
from tests.twin.timed import timed_case


def run(case, **options):
    return twin.run(case, policy="static", replications=2, workers=1, **options)


def test_a_slump_in_demand_is_no_saving():
    """100 of 1,200 units are not ordered. Each costs 13 and sells for 40."""
    results = run(line(product={"price": 40}, disruptions=[hit("demand_slump", "M", severity_pct=50)]))
    summary, bridge = results.summary, results["bridge"].set_index("step")
    assert summary["difference"]["mean"] == pytest.approx(-1300, abs=20)
    assert summary["profit_difference"]["mean"] == pytest.approx(-2700, abs=20)
    assert (summary["revenue"]["mean"], summary["verdict"]) == (pytest.approx(44000), "less profitable")
    assert bridge.loc["disruptions", "profit"] == pytest.approx(summary["profit_difference"]["mean"])
    headline, _, cause, *_ = answer(results)
    assert "profit" in headline and "less than the plan" in headline and "disruptions (−2.7k)" in cause


def test_a_broken_promise_is_among_the_five_sentences():
    slow = [{"from": "W", "to": "M", "unit_cost": 2, "days": 9}]
    sentences = answer(run(line(more_lanes=slow, disruptions=[hit("outage", "P")])))
    assert len(sentences) == 5 and "breaks the delivery promise of 7 days" in " ".join(sentences)


def test_service_and_co2_are_summed_up():
    operations = [{"site": "P", "production_cost": 10, "co2_kg": 50}, {"site": "W", "holding_cost": 0.1}]
    results = run(line(operations=operations), report=False)
    values = key_table(results).set_index("Measure")["Value"]
    assert values[["Fill rate", "Demand served", "CO2 (tonnes)"]].tolist() == ["100%", "100%", "60"]
    assert "60 tonnes of CO2 on average, against 60 in the plan" in " ".join(details(results))


def test_expediting_is_told_with_its_cost_and_saving():
    lanes = [
        {"from": "P", "to": "W", "mode": "sea", "unit_cost": 1, "days": 20},
        {"from": "P", "to": "W", "mode": "air", "unit_cost": 6, "days": 1},
        {"from": "W", "to": "M", "unit_cost": 2},
    ]
    results = run(line(lanes=lanes, disruptions=[hit("demand_surge", "M", severity_pct=100)]), report=False)
    units, cost, saved = (
        results.summary["service"][key]["mean"] for key in ("expedited_units", "expediting_cost", "expediting_saved")
    )
    assert saved > cost == pytest.approx(5 * units)
    assert f"{units:,.0f} units go by a quicker mode" in " ".join(details(results))


@pytest.mark.parametrize("seed", [1, 3])
def test_with_every_feature_the_bridge_adds_up_and_is_flat_when_calm(seed):
    case = timed_case(seed, everything=True)
    calm = run(case, scenario="calm")
    assert calm["bridge"]["mean"].iloc[1:-1].abs().sum() < 0.005 * calm.summary["planned_cost"]
    results = run(case.with_settings(uncertainty={"random_demand": True, "random_returns": True}))
    for steps in results["bridge"].filter(["mean", "profit"]).T.to_numpy():
        assert steps[:-1].sum() == pytest.approx(steps[-1], rel=1e-12)
    gaps = results["cost_gaps"].groupby("by")["difference"].sum()
    assert gaps.tolist() == pytest.approx([results.summary["difference"]["mean"]] * 3, abs=1e-3)
