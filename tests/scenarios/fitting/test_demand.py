import numpy as np
import pandas as pd
import pytest
from scipy import linalg

from scenarios.errors import InputError
from scenarios.fitting.demand.law import Ratios, run_filter
from tests.scenarios.fitting.histories import orders
from twin.calibration import fit_demand

TRUTH = {"daily_noise_pct": 40, "forecast_error_pct": 20, "persistence_pct": 70, "shared_pct": 50}


def assert_recovers(results, truth):
    """Each true value is within one and a half times its 95% interval's reach: about three standard errors."""
    assert set(results.summary["uncertainty"]) == set(truth)
    for row in results["parameters"].itertuples():
        low, high = (1.5 * end - 0.5 * row.estimate for end in (row.ci_low, row.ci_high))
        assert low < truth[row.parameter] < high, row
        assert row.ci_high - row.ci_low < 0.9 * truth[row.parameter], "too little data to show anything"


def monthly(quantities, start="2022-01"):
    return pd.DataFrame({"month": pd.period_range(start, periods=len(quantities), freq="M"), "quantity": quantities})


def warned(results, words):
    return any(words in warning for warning in results.summary["warnings"])


def test_filter_equals_generalized_least_squares():
    rng = np.random.default_rng(0)
    values, noise = 1 + rng.normal(0, 0.3, 9), rng.uniform(0.01, 0.1, 9)
    state = run_filter(Ratios(np.r_[5, values][None], np.r_[np.inf, noise][None], False), 0.25, 0.6)
    level = 0.25**2 * linalg.toeplitz(0.6 ** np.arange(11))
    inverse, towards = np.linalg.inv(level[:9, :9] + np.diag(noise)), level[10, :9]
    mean = inverse.sum(axis=0) @ values / inverse.sum()
    deviance = (values - mean) @ inverse @ (values - mean) - np.linalg.slogdet(inverse)[1] + np.log(inverse.sum())
    variance = 0.25**2 - towards @ inverse @ towards + (1 - (towards @ inverse).sum()) ** 2 / inverse.sum()
    assert state.log_likelihood == pytest.approx(-deviance / 2)
    assert np.ravel(state.ahead(np.array([2]))) == pytest.approx([mean + towards @ inverse @ (values - mean), variance])


@pytest.fixture(scope="module")
def history():
    return orders(np.random.default_rng(1), periods=72).drop(columns="forecast")


def test_daily_orders_give_the_true_law_and_intervals_that_hold(history):
    results = fit_demand(history[history.quantity > 0])
    assert_recovers(results, TRUTH)
    assert results.summary["backtest"]["held_80"] == pytest.approx(0.8, abs=0.1)
    assert results.summary["backtest"]["held_95"] == pytest.approx(0.95, abs=0.05)
    assert results["demand"].quantity.mean() == pytest.approx(600, rel=0.1)


def test_coarser_totals_give_the_same_noise(history):
    coarse = history.assign(day=history.day // 6).groupby(["market", "product", "day"], as_index=False).sum()
    assert_recovers(fit_demand(coarse.rename(columns={"day": "period"}), unit=6), TRUTH)


def test_period_totals_cannot_tell_daily_noise(history):
    totals = history.assign(period=history.day // 30 + 1).drop(columns="day")
    results = fit_demand(totals)
    assert_recovers(results, {name: value for name, value in TRUTH.items() if name != "daily_noise_pct"})
    assert warned(results, "cannot show daily noise")


def test_error_is_measured_against_a_given_forecast():
    rates = np.random.default_rng(2).uniform(5, 60, 72)
    assert_recovers(fit_demand(orders(np.random.default_rng(2), periods=72, rate=rates)), TRUTH)


def test_closed_weekends_are_not_noise():
    rows = orders(np.random.default_rng(3), periods=12, products=1, error=0.05).drop(columns="forecast")
    rows = rows[rows.day % 7 < 5].assign(day=lambda rows: pd.Timestamp("2024-01-01") + pd.to_timedelta(rows.day, "D"))
    assert fit_demand(rows).summary["uncertainty"]["daily_noise_pct"] == pytest.approx(40 * np.sqrt(7 / 5), rel=0.08)


def test_season_and_trend_are_found_and_carried_on():
    months = np.arange(60)
    days = pd.period_range("2022-01", periods=60, freq="M").days_in_month.to_numpy()
    rates = 100 * np.exp(0.01 * months + 0.4 * np.sin(2 * np.pi * months / 12))
    sold = rates * days * np.random.default_rng(4).lognormal(0, 0.03, 60)
    results = fit_demand(monthly(sold[:48].round()), periods=6)
    assert results["series"].pattern.item() == "trend and season"
    assert results["demand"].quantity.to_numpy() == pytest.approx(30 * rates[48:54], rel=0.05)
    assert results.summary["start_date"] == "2026-01-01"


def test_one_year_of_drift_is_not_carried_on_unasked():
    rising = monthly(np.round(1000 * 1.1 ** np.arange(12) * np.random.default_rng(5).lognormal(0, 0.05, 12)))
    results, last = fit_demand(rising), rising.quantity.iloc[-1]
    assert warned(results, "too short to tell a trend from a season")
    assert results["demand"].quantity.max() < 1.05 * last
    assert fit_demand(rising, trend=True)["demand"].quantity.iloc[5] > 1.4 * last


def test_steady_weekly_sales_are_scaled_to_the_period():
    weeks = pd.DataFrame({"week": pd.date_range("2024-01-01", periods=30, freq="7D"), "units": 70})
    assert fit_demand(weeks, period_days=30, periods=2)["demand"].quantity.tolist() == pytest.approx([300, 300])


def test_launches_and_stops():
    table = pd.DataFrame(
        [["Old", *[90] * 7, *[0] * 5], ["New", *[0] * 6, 20, *[200] * 5], ["Slow", 3, 0, 0, 6, 0, 3, *[0] * 6]],
        columns=["product", *range(1, 13)],
    )
    later = fit_demand(table)["demand"].query("period == 12").set_index("product").quantity
    assert later.to_dict() == pytest.approx({"New": 200, "Old": 0, "Slow": 1}, rel=0.15)


def test_back_test_does_not_see_the_future():
    sold = np.random.default_rng(6).poisson(500, 14)
    first, second = (fit_demand(monthly(np.r_[sold[:10], factor * sold[10:]]))["backtest"] for factor in (1, 5))
    early = first.origin <= -4
    pd.testing.assert_frame_equal(first[early].drop(columns="actual"), second[early].drop(columns="actual"))
    assert (second[early & (first.origin + first.ahead > -4)].eval("actual > high_95")).all()


def test_too_short_a_history_is_refused():
    with pytest.raises(InputError, match="cannot support a fit.*needs 4 periods"):
        fit_demand(monthly([5, 6, 7]))
    assert fit_demand(monthly([5, 6, 7, 8])).summary["backtest"] is None


@pytest.mark.parametrize(
    ("file", "column", "first"),
    [("lines_22423_cakestand", "Quantity", "2010-12-15"), ("weekly_by_country", "units_sold", "2010-12-13")],
)
def test_public_sales(shared, file, column, first):
    path = shared / "data" / "sales" / f"{file}.csv"
    results, rows = fit_demand(path), pd.read_csv(path)
    sold = rows[column][(rows.filter(regex="Date|week").iloc[:, 0] >= first) & (rows[column] > 0)].sum()
    assert results.summary["units"] == sold
    assert 0.5 * sold < results["demand"].quantity.sum() < 1.6 * sold
    assert results.summary["backtest"]["held_95"] > 0.8


@pytest.mark.parametrize("seed", [0, 1])
def test_growth_that_has_levelled_off_is_not_carried_on(seed):
    rates = 90 * 1.08 ** np.minimum(np.arange(60), 40)
    results = fit_demand(monthly(np.round(rates * np.random.default_rng(seed).lognormal(0, 0.07, 60))))
    assert results["demand"].quantity.mean() == pytest.approx(rates[-1], rel=0.1)
    assert results.summary["uncertainty"]["forecast_error_pct"] < 30


def test_a_lasting_shift_is_followed():
    sold = np.random.default_rng(7).poisson(np.r_[np.full(30, 900), np.full(14, 400)])
    assert fit_demand(monthly(sold))["demand"].quantity.iloc[-1] == pytest.approx(400, rel=0.1)


def test_a_part_last_period_is_left_out_of_a_series_that_grew():
    sold = np.round(np.linspace(100, 2000, 30) * np.random.default_rng(8).lognormal(0, 0.03, 30))
    history = monthly(np.r_[sold[:-1], 0.55 * sold[-1]])
    results, kept = fit_demand(history, periods=1), fit_demand(history, periods=1, complete=True)
    assert warned(results, "The last month sold") and not warned(kept, "The last month sold")
    assert results["demand"].quantity.item() == pytest.approx(2030, rel=0.1)
    assert results.summary["start_date"] == kept.summary["start_date"] == "2024-07-01"


def test_a_fall_that_comes_each_year_is_no_part_period():
    sold = np.random.default_rng(9).poisson(np.tile([800] * 11 + [300], 3))
    assert not warned(fit_demand(monthly(sold), periods=1), "incomplete")


def test_intervals_hold_lumpy_demand():
    """Ten orders a month, whose sizes span five powers of ten. The true quantiles come from many more months."""
    rng = np.random.default_rng(10)
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 1440, 480), "D")
    lines = pd.DataFrame({"date": days, "market": rng.integers(0, 12, 480), "qty": rng.lognormal(6, 2.8, 480).round()})
    first = fit_demand(lines, periods=1, trend=False)["totals"].iloc[-1]
    months = np.array([rng.lognormal(6, 2.8, count).sum() for count in rng.poisson(10, 2000)])
    assert (months < first.low_80).mean() == pytest.approx(0.1, abs=0.09)
    assert (months > first.high_80).mean() == pytest.approx(0.1, abs=0.09)


def test_quarters_keep_a_season_that_is_no_single_wave():
    daily = np.array([30, 50, 32, 60])
    quarters = pd.period_range("2020Q1", periods=24, freq="Q")
    days = (quarters.end_time - quarters.start_time).days + 1
    sold = np.random.default_rng(11).poisson(np.tile(daily, 6) * days)
    results = fit_demand(pd.DataFrame({"quarter": quarters, "quantity": sold}), period_days=91, periods=4)
    assert results["demand"].quantity.to_numpy() == pytest.approx(91 * daily, rel=0.06)
