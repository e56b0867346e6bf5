"""Parameters fitted to the twin's own history are those that the twin was given."""

import numpy as np
import pandas as pd
import pytest

import twin


def history_of(markets, products, demand, **settings):
    case = twin.Case.from_frames(
        settings,
        products=products,
        sites=pd.DataFrame({"site": ["Works", "Depot"], "type": ["plant", "warehouse"], "existing": "yes"}),
        markets=pd.DataFrame({"market": markets}),
        operations=pd.DataFrame({"site": ["Works"], "production_cost": [10]}),
        lanes=pd.DataFrame(
            {"from": ["plant", "warehouse", "market"], "to": ["warehouse", "market", "warehouse"], "unit_cost": 1}
        ),
        demand=demand,
    )
    return twin.run(case, policy="static", replications=1, trace=0, report=False, workers=1)["events"]


def assert_near(results, truth, widest):
    """Within one and a half times the 95% interval's reach, about three standard errors, of a narrow interval."""
    assert set(results["parameters"].parameter) == set(truth)
    for row in results["parameters"].itertuples():
        low, high = (1.5 * end - 0.5 * row.estimate for end in (row.ci_low, row.ci_high))
        assert low < truth[row.parameter] < high, row
        assert row.ci_high - row.ci_low < widest * truth[row.parameter], row


@pytest.mark.parametrize(
    ("law", "truth"),
    [
        ("weibull", {"failure_shape": 0.7, "failure_scale_days": 2000}),
        ("lognormal", {"failure_shape": 0.9, "failure_scale_days": 500}),
        ("weibull", {"failure_shape": 1.8, "failure_scale_days": 100, "defective_pct": 8}),
    ],
)
def test_failure_law(law, truth):
    # A claim does not say when its unit was delivered, so each market buys in one period and stands for a cohort.
    periods, markets = 12, [f"M{period}" for period in range(12)]
    events = history_of(
        markets,
        pd.DataFrame([{"product": "Pump", "warranty_days": 240, "failure_law": law, **truth}]),
        pd.DataFrame({"market": markets, "period": np.arange(periods) + 1, "quantity": 30_000}),
        execution={"patience_days": 0},
    )
    events = events.assign(period=events.day // 30)
    delivered, claimed = (events[events.event == name] for name in ("delivered", "claimed"))
    assert (delivered.to == "M" + delivered.period.astype(str)).all()
    chart = claimed.pivot_table("quantity", "from", "period", "sum").reindex(markets).reset_index(drop=True)
    chart.insert(0, "shipped", delivered.groupby("period").quantity.sum())
    results = twin.fit_warranty(
        chart.rename_axis("period"), warranty_days=240, law=law, defective="defective_pct" in truth
    )
    assert results.summary["reliable"]
    assert_near(results, truth, widest=0.1)


def test_demand_law():
    truth = {"daily_noise_pct": 50, "forecast_error_pct": 25, "persistence_pct": 60, "shared_pct": 60}
    events = history_of(
        list("ABCDEF"),
        pd.DataFrame({"product": ["Pump", "Valve", "Fan"]}),
        pd.DataFrame({"quantity": [600]}),
        periods=144,
        uncertainty=truth,
    )
    results = twin.fit_demand(events)
    assert_near(results, truth, widest=0.6)
    assert results["series"]["mean"].mean() == pytest.approx(600, rel=0.1)
    assert results.summary["backtest"]["held_80"] == pytest.approx(0.8, abs=0.12)
