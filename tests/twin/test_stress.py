"""Stress tests on a line with 10 orders a day at 13 a unit, worked out on paper."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import twin
from reports.spool import LazyTables
from tests.twin.cases import hit, line, web
from twin.studies.exposure import _recovery_days

IMPATIENT = {"execution": {"patience_days": 0}}
STOCKED = [{"site": "W", "product": "X", "opening_stock": 255, "holding_cost": 0}]


def stressed(case, policies="static", **options):
    results = twin.stress(case, policies, **{"replications": 1, "workers": 1, "pairs": False} | options)
    return results, results["exposure"].set_index("site")


@pytest.mark.parametrize(
    ("case", "start_day", "days"),
    [
        ({}, 0, 0),
        ({"more_operations": STOCKED}, 0, 25),
        ({"settings": {"execution": {"safety_days": 12}}}, 50, 12),
        ({"spare": True}, 20, 100),
        (
            {
                "spare": True,
                "more_operations": STOCKED,
                "more_sites": [{"site": "P2", "period": p, "capacity": 180} for p in (1, 2, 3, 4)],
            },
            0,
            63,
        ),
    ],
)
def test_survival_is_the_stock_over_the_rate_that_the_rest_cannot_cover(case, start_day, days):
    exposure = stressed(line(**case), sites="P", start_day=start_day, days=5)[1]
    assert exposure.loc["P", "survival_days"] == days
    assert exposure.loc["P", "survives_horizon"] == (days == 120 - start_day)


@pytest.mark.parametrize(("spare_lead", "days"), [(20, 3), (9, 3), (8, 120)])
def test_a_second_source_saves_only_if_it_arrives_before_the_stock_runs_out(spare_lead, days):
    """Goods from P keep coming for 5 days, and the safety stock lasts 3 more."""
    slow = [{"from": "P2", "to": "warehouse", "days": spare_lead}]
    case = line(spare=True, lead=5, more_lanes=slow, settings={"execution": {"safety_days": 3}})
    assert stressed(case, sites="P", days=5)[1].loc["P", "survival_days"] == days


def near_and_far(near, far):
    """P is 2 days from W1 and 40 from W2. These are the spare's days to each."""
    supply = [("P", "W1", 1, 2), ("P", "W2", 1, 40), ("P2", "W1", 3, near), ("P2", "W2", 3, far)]
    return [*supply, ("W1", "M1", 2, 0), ("W2", "M2", 2, 0)]


BY_HUB = [("P", "H", 1, 0), ("H", "W", 1, 20), ("W", "M", 2, 0)]


@pytest.mark.parametrize(
    ("lanes", "site", "days"),
    [
        (near_and_far(2, 30), "P", 120),
        (near_and_far(5, 43), "P", 120),
        (near_and_far(6, 30), "P", 3),
        (near_and_far(15, 15), "P", 3),
        (near_and_far(2, 44), "P", 3),
        ([*BY_HUB, ("P", "H2", 2, 0), ("H2", "W", 2, 20)], "H", 120),
        ([*BY_HUB, ("P2", "W", 5, 10)], "P", 120),
        ([*BY_HUB, ("P2", "H2", 5, 13), ("H2", "W", 5, 10)], "H", 120),
        ([*BY_HUB, ("P2", "H2", 5, 14), ("H2", "W", 5, 10)], "H", 3),
    ],
)
def test_survival_follows_each_lanes_own_days(lanes, site, days):
    """A spare source saves a warehouse if its goods take no longer than those under way and 3 days of stock last."""
    case = web(lanes, {"execution": {"safety_days": 3}})
    assert stressed(case, sites=site, days=5)[1].loc[site, "survival_days"] == days


@pytest.mark.parametrize(
    ("scheduled", "days"),
    [(hit("outage", "P2", 50, 70), 50), (hit("outage", "P2 > warehouse", 40), 40), (hit("tariff", "A > B"), 120)],
)
def test_survival_allows_for_what_is_sure_to_strike_as_well(scheduled, days):
    exposure = stressed(line(spare=True, disruptions=[scheduled]), sites="P")[1]
    assert exposure.loc["P", "survival_days"] == days


def test_a_surge_runs_the_stock_down_sooner():
    case = line(more_operations=STOCKED, disruptions=[hit("demand_surge", "M", 0, 120, severity_pct=50)])
    assert stressed(case, sites="P")[1].loc["P", "survival_days"] == 255 // 15


def test_the_warranty_survives_less_if_the_spare_is_out_too():
    case = line(spare=True, returns=[{"market": "M", "quantity": 60}], disruptions=[hit("outage", "W2", 0, 120)])
    case = case.with_settings(execution={"turnaround_promise_days": 10})
    assert stressed(case, sites="W")[1].loc["W", "warranty_survival_days"] == 10


def test_a_dip_that_comes_two_lanes_later_is_waited_for():
    case = web([("P", "H", 1, 20), ("H", "W", 1, 20), ("W", "M", 2, 0)], IMPATIENT)
    exposure = stressed(case, sites="P", days=10)[1]
    assert exposure.loc["P", ["lost_units", "recovery_days"]].tolist() == pytest.approx([100, 50])


def test_orders_that_wait_at_the_horizon_count_as_lost_if_they_will_be():
    """An outage of 20 days loses 6 days' orders, wherever it falls. One that goes on loses the 140 that wait too."""
    case = line(settings={"scenarios": {"late": {"disruptions": [hit("outage", "P", 100, 60)]}}})
    results, exposure = stressed(case, sites="P", start_day=100, reverse="P", target="lost_units=55")
    assert exposure.loc["P", ["lost_units", "extra_cost"]].tolist() == pytest.approx([60, 60 * 37])
    assert results["scenarios"]["lost_units"].tolist() == pytest.approx([0, 200])
    assert results["breaking_point"]["value"].item() == 20


def test_a_site_that_opens_after_the_outage_is_missed_from_its_opening():
    demand = [{"market": "M", "period": 4, "quantity": 300}]
    case = line(demand=demand, plant={"existing": "no", "status": "consider", "fixed_cost": 500})
    exposure = stressed(case, sites="P", days=20)[1]
    assert exposure.loc["P", ["extra_cost", "survival_days", "survives_horizon"]].tolist() == [0, 90, False]


def test_replacements_draw_on_the_stock_too():
    case = line(more_operations=STOCKED, returns=[{"market": "M", "quantity": 150}], product={"scrap_pct": 100})
    assert stressed(case, sites="P")[1].loc["P", "survival_days"] == 255 // 15


@pytest.mark.parametrize(("days", "survival"), [(7, 120), (8, 0)])
def test_a_source_too_far_for_the_delivery_promise_is_no_cover(days, survival):
    case = line(spare=True, more_lanes=[{"from": "W2", "to": "M", "days": days}])
    assert stressed(case, sites="W")[1].loc["W", "survival_days"] == survival


def test_stopping_sales_does_not_save_the_warranty_promise():
    product = {"warranty_days": 365, "failure_shape": 1, "failure_scale_days": 30}
    assert stressed(line(product=product), sites="W")[1].loc["W", "warranty_survival_days"] == 21


@pytest.mark.parametrize(
    ("dips", "days"),
    [
        ([], 0),
        (range(12, 30), 20),
        ([*range(12, 30), 40], 31),
        ([*range(12, 30), 90], 20),
        (range(12, 120), np.nan),
        (range(80, 90), 80),
        ([12, *range(80, 90)], 80),
    ],
)
def test_service_has_recovered_before_the_first_calm_weeks_after_the_outage(dips, days):
    def service(empty_days):
        filled = np.where(np.isin(np.arange(120), list(empty_days)), 0, 10)
        return LazyTables({"replications": [None], "daily": pd.DataFrame({"ordered": 10, "filled_at_once": filled})})

    outage = SimpleNamespace(disruption=SimpleNamespace(start_day=10, days=15), lag_days=2)
    assert _recovery_days(outage, service(dips), service([])) == pytest.approx(days, nan_ok=True)


def test_a_replan_that_would_pay_anyway_wins_nothing_back():
    tariff = {"name": "Duty", "kind": "tariff", "target": "A > B", "start_day": 0, "days": 120, "severity_pct": 50}
    case = line(spare=True, disruptions=[tariff | {"start_day": 5}])
    exposure = stressed(case, "triggered:cooldown_days=20", sites="W2", days=10)[1]
    assert exposure.loc["W2", ["extra_cost", "won_back"]].tolist() == pytest.approx([0, 0], abs=1e-6)


def test_random_disruptions_are_kept_out_of_the_exposures_alone():
    floods = [{"name": "Flood", "kind": "outage", "target": "W", "per_year": 30, "days": 5}]
    results, exposure = stressed(line(disruptions=floods, settings=IMPATIENT), days=20)
    assert exposure["extra_cost"].tolist() == pytest.approx([200 * 37] * 2)
    assert results["scenarios"]["lost_units"].item() > 0


def test_exposures_are_ranked_by_extra_cost():
    results, exposure = stressed(line(spare=True, settings=IMPATIENT), days=20, countries=True, borders=True)
    extra = {"B": 200 * 37, "P": 200 * 5, "A": 200 * 5, "A <> B": 200 * 5, "W": 200 * 4, "P2": 0, "W2": 0}
    assert exposure["extra_cost"].to_dict() == pytest.approx(extra)
    assert exposure["extra_cost"].is_monotonic_decreasing
    assert exposure.loc["B", ["lost_units", "recovery_days"]].tolist() == [200, 20]
    assert results["service"].query("site == 'B'")["fill_rate"].iloc[:4].tolist() == pytest.approx([0, 0, 1 / 7, 1])


def test_the_warranty_promise_survives_while_claims_can_wait():
    case = line(
        returns=[{"market": "M", "quantity": 60}],
        product={"repair_days": 3},
        settings={"execution": {"turnaround_promise_days": 10}},
    )
    exposure = stressed(case, days=12)[1]
    assert exposure["warranty_survival_days"].to_dict() == {"W": 7, "P": 120}
    assert exposure.loc["W", "late_claims"] == pytest.approx(2 * 5)


def test_replanning_wins_back_what_a_reserve_plant_saves():
    reserve = [{"site": "R", "type": "plant", "country": "B", "opening_cost": 500, "opening_days": 30}]
    case = line(more_sites=reserve, more_operations=[{"site": "R", "production_cost": 12}], settings=IMPATIENT)
    exposure = stressed(case.with_settings(solver={"replan_gap": 1e-6}), "triggered", sites="P", days=90)[1]
    assert exposure.loc["P", ["extra_cost", "won_back"]].tolist() == pytest.approx([900 * 37, 600 * 35 - 500])


def test_the_worst_pair_is_two_sites_that_back_each_other_up():
    pairs = stressed(line(spare=True, settings=IMPATIENT), days=30, pairs=True)[0]["pairs"]
    assert len(pairs) == 6
    assert {(row.first, row.second) for row in pairs.iloc[:2].itertuples()} == {("P", "P2"), ("W", "W2")}
    assert pairs[["screened_extra_cost", "extra_cost"]].iloc[:3].to_numpy() == pytest.approx(
        np.repeat([[11100], [11100], [2700]], 2, axis=1)
    )


def test_what_is_made_after_an_outage_cannot_serve_the_orders_during_it():
    roomy = [{"site": site, "period": period, "capacity": 5000} for site in ("P", "P2") for period in (1, 2, 3, 4)]
    case = line(spare=True, more_sites=roomy, settings=IMPATIENT)
    worst = stressed(case, start_day=35, days=20, pairs=True)[0]["pairs"].set_index(["first", "second"])
    assert worst.loc[("P", "P2"), ["screened_extra_cost", "extra_cost"]].tolist() == pytest.approx([200 * 37] * 2)


def test_a_breaking_point_counts_what_the_disruption_sets_off():
    rows = [
        hit("outage", "P2", 10, 40, name="Quake"),
        {"name": "Fire", "kind": "outage", "target": "P", "after": "Quake", "days": 30},
    ]
    case = line(spare=True, settings=IMPATIENT | {"scenarios": {"quake": {"disruptions": rows}}})
    point = stressed(case, sites="W", reverse="Quake", target="fill_rate=0.9")[0]["breaking_point"]
    assert point[["value", "measure_undisturbed"]].iloc[0].tolist() == [13, 1]


def test_a_target_without_a_measure_is_not_called_safe():
    results = stressed(line(), sites="P", reverse="W", target="within_promise_share=0.9")[0]
    assert "nothing to measure" in repr(results)
    assert any("there is no within_promise_share" in warning for warning in results.summary["warnings"])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (hit("recall", "X"), "Add --vary severity_pct"),
        (hit("stock_loss", "W"), "Add --vary severity_pct"),
        ({"kind": "outage", "target": "plant", "per_year": 1, "days": 5}, "each site on its own"),
    ],
)
def test_a_search_that_would_mislead_is_refused(row, message):
    with pytest.raises(twin.InputError, match=message):
        stressed(line(spare=True, disruptions=[row | {"name": "It"}]), reverse="It")


@pytest.mark.parametrize(
    ("name", "vary", "target", "value"),
    [
        ("P", "days", "fill_rate=0.9", 13),
        ("P", "severity_pct", "lost_units=250", 42),
        ("Boom", "severity_pct", "fill_rate=96%", 26),
        ("Boom", "days", "lost_units=5000", None),
    ],
)
def test_the_breaking_point(name, vary, target, value):
    boom = {"name": "Boom", "kind": "demand_surge", "target": "M", "start_day": 10, "days": 20, "severity_pct": 50}
    case = line(plant={"capacity": 300}, settings=IMPATIENT | {"scenarios": {"boom": {"disruptions": [boom]}}})
    results = stressed(case, sites="W", reverse=name, vary=vary, target=target)[0]
    assert results["breaking_point"]["value"].item() == pytest.approx(np.nan if value is None else value, nan_ok=True)
    assert results["scenarios"].set_index("scenario")["extra_cost"].to_dict() == pytest.approx(
        {"base": 0, "boom": 100 * 50}
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sites": "Q"}, 'no site "Q"'),
        ({"days": "45"}, "--days is '45'"),
        ({"scenario": 3}, "A name is 3"),
        ({"start_day": 120}, "from 0 to 119"),
        ({"reverse": "Flood"}, 'no site or disruption "Flood"'),
        ({"reverse": "P", "target": "fill_rate=95"}, "such as fill_rate=0.95"),
        ({"reverse": "P", "target": "fillrate=0.9"}, 'Did you mean "fill_rate"'),
    ],
)
def test_wrong_options_are_explained(options, message):
    with pytest.raises(twin.InputError, match=message):
        stressed(line(), **options)


def test_a_scenarios_rare_risk_counts_though_no_future_met_it():
    """A month's duty of 10 on 10 units a day, with a chance of 1 in 100."""
    risk = hit("tariff", "A > B", 30, 30, severity_pct=50, chance_pct=1)
    case = line(settings={"scenarios": {"threat": {"disruptions": [risk]}}})
    table = twin.stress(case, "static", sites="P", pairs=False, replications=3, report=False, workers=1)["scenarios"]
    assert table["extra_cost"].tolist() == pytest.approx([0, 30])
    assert table["mean_cost"].tolist() == pytest.approx([15600, 15630])
