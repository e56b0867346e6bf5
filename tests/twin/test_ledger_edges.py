"""What is left at the horizon or at a period's end is valued as it should be, whatever struck before."""

import pytest

import twin
from tests.twin.cases import hit, line, lived, totals, web

RETURNS = [{"market": "M", "quantity": 60}]
DIRECT = [("P", "W", 1, 20), ("W", "M", 2, 0)]
BY_HUB = [("P", "H", 1, 20), ("H", "W", 1, 20), ("W", "M", 2, 0)]


@pytest.mark.parametrize(
    ("lanes", "start_day", "units"),
    [
        *((DIRECT, day, units) for day, units in ((30, 100), (90, 100), (95, 50), (110, 0))),
        *((BY_HUB, day, units) for day, units in ((30, 100), (110, 0), (100, 0))),
    ],
)
def test_dear_goods_cost_more_only_if_they_are_sold(lanes, start_day, units):
    """For ten days production costs 10 more. What is made within the lanes' days of the horizon is never sold."""
    shock = hit("production_cost", "P", start_day, 10, severity_pct=100)
    extra = totals(lived(web(lanes, disruptions=[shock]))).total_cost - totals(lived(web(lanes))).total_cost
    assert extra == pytest.approx(10 * units, abs=1e-5)


@pytest.mark.parametrize("shock", [hit("freight_cost", "M > W", 119, 1, severity_pct=500), hit("outage", "W", 119, 5)])
def test_a_passing_disruption_does_not_reprice_all_claims_to_come(shock):
    product = {"warranty_days": 365, "failure_shape": 1, "failure_scale_days": 900}
    usual, struck = (totals(lived(line(spare=True, product=product, disruptions=rows))) for rows in (None, [shock]))
    assert struck.warranty_liability == pytest.approx(usual.warranty_liability) and usual.warranty_liability > 0


@pytest.mark.parametrize("start_day", [100, 110])
def test_bad_units_on_their_way_to_customers_are_a_liability(start_day):
    batch = hit("bad_batch", "P", start_day, 10, failure_days=20)
    case = line(product={"warranty_days": 365}, more_lanes=[{"from": "W", "to": "M", "days": 10}], disruptions=[batch])
    measures = totals(lived(case))
    assert measures.claims + measures.warranty_liability / (3 + 5) == pytest.approx(100)


def test_a_unit_is_bad_once_however_many_batches_overlap():
    batches = [hit("bad_batch", "P", 0, 10, name=name, severity_pct=50, failure_days=1) for name in "ab"]
    assert totals(lived(line(product={"warranty_days": 365}, disruptions=batches))).claims == pytest.approx(75)


def test_a_periods_ratios_speak_of_the_claims_made_in_it():
    case = line(returns=RETURNS, product={"scrap_pct": 25}, disruptions=[hit("outage", "W", 30, 30)])
    periods = lived(case)["periods"]
    assert periods["recovered_share"].tolist() == pytest.approx([0.75] * 4)
    assert periods["cost_per_claim"].tolist() == pytest.approx([3 + 0.75 * 5 + 0.25 * 11] * 4)


def test_utilization_is_the_load_over_the_undisturbed_capacity():
    case = line(
        plant={"capacity": 600}, disruptions=[hit("outage", "P", 30, 30)], settings={"execution": {"patience_days": 0}}
    )
    assert lived(case)["periods"]["utilization"].tolist() == pytest.approx([0.5, 0, 0.5, 0.5])


@pytest.mark.parametrize("row", [hit("recall", "X"), hit("bad_batch", "P")])
def test_claims_with_no_way_back_are_refused_rather_than_free(row):
    lanes = [{"from": "plant", "to": "warehouse"}, {"from": "warehouse", "to": "market"}]
    with pytest.raises(twin.InputError, match="nowhere to go"):
        line(product={"warranty_days": 365}, lanes=lanes, disruptions=[row])
