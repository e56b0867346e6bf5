"""What is left at the horizon or at a period's end is valued as it should be, whatever struck before."""

import pytest

import twin
from tests.twin.cases import hit, line, lived, totals, web

RETURNS = [{"market": "M", "quantity": 60}]
DIRECT = [("P", "W", 1, 20), ("W", "M", 2, 0)]
BY_HUB = [("P", "H", 1, 20), ("H", "W", 1, 20), ("W", "M", 2, 0)]


@pytest.mark.parametrize("lanes", [DIRECT, BY_HUB])
@pytest.mark.parametrize("start_day", [30, 90, 95, 100, 110])
def test_dear_goods_cost_the_same_whenever_they_are_made(lanes, start_day):
    """For ten days production costs 10 more. Goods that are left at the horizon are worth their standard cost."""
    shock = hit("production_cost", "P", start_day, 10, severity_pct=100)
    extra = totals(lived(web(lanes, disruptions=[shock]))).total_cost - totals(lived(web(lanes))).total_cost
    assert extra == pytest.approx(10 * 100, abs=1e-5)


@pytest.mark.parametrize(
    ("capacity", "patience", "lost_days"), [(None, 0, 25), (None, 10, 15), (None, 30, 0), (300, 10, 25), (450, 10, 15)]
)
@pytest.mark.parametrize("start_day", [60, 210, 215])
def test_an_outage_costs_the_same_near_the_horizon(capacity, patience, lost_days, start_day):
    """The plant stops for 25 days, 30 days away. Patience saves sales only if there is capacity to catch up."""
    settings = {"execution": {"patience_days": patience}}
    case = line(
        periods=8,
        lead=30,
        plant={"capacity": capacity},
        settings=settings,
        product={"price": 20},
        disruptions=[hit("outage", "P", start_day, 25)],
    )
    total = totals(lived(case))
    assert total.total_cost - total.cost_holding == pytest.approx(2400 * 13 + 10 * lost_days * (50 - 13), abs=0.01)
    assert total.revenue == pytest.approx(20 * (2400 - 10 * lost_days), abs=0.01)


def test_a_gap_that_a_quick_source_can_bridge_after_the_horizon_loses_nothing():
    lanes, settings = [*DIRECT, ("P2", "W", 3, 5)], {"execution": {"patience_days": 0}}
    ledger = lived(web(lanes, settings, disruptions=[hit("outage", "P", 110, 10)]))["ledger"]
    assert "shortage" not in set(ledger["component"])


@pytest.mark.parametrize("shock", [hit("freight_cost", "M > W", 119, 1, severity_pct=500), hit("outage", "W", 119, 5)])
def test_a_passing_disruption_does_not_reprice_all_claims_to_come(shock):
    product = {"warranty_days": 365, "failure_shape": 1, "failure_scale_days": 900}
    usual, struck = (
        totals(lived(line(spare=True, product=product | {"backlog_cost": 9}, disruptions=rows)))
        for rows in (None, [shock])
    )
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
