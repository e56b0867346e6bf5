import numpy as np
import pandas as pd
import pytest
from scipy import stats

from scenarios.errors import InputError
from scenarios.failure import FailureLaw
from scenarios.fitting.history.sheet import Hints
from scenarios.fitting.history.timeline import read_unit
from scenarios.fitting.outcome import Notes
from scenarios.fitting.warranty import claims
from scenarios.fitting.warranty.layouts.form import Told
from scenarios.fitting.warranty.lifetimes import Lifetimes
from scenarios.fitting.warranty.likelihood import fit_law
from scenarios.fitting.warranty.observed import lack_of_fit
from scenarios.fitting.warranty.reading import read_warranty
from tests.scenarios.fitting.histories import age_list, chart, lifetimes
from twin.calibration import fit_warranty


def observed(source, ages=None, warranty=np.inf, unit=None):
    data = read_warranty(source, Hints(), Notes(), Told(unit and read_unit(unit)))
    return Lifetimes(data, ages or data.natural_ages, warranty)


def assert_recovers(results, **truth):
    """Each true value is within twice its 95% interval's reach: about four standard errors."""
    for row in results["parameters"].itertuples():
        assert 2 * row.ci_low - row.estimate < truth[row.parameter] < 2 * row.ci_high - row.estimate, row
        assert row.ci_high < 1.3 * row.ci_low, "the test has too little data to show anything"


def warned(results, words):
    return any(words in warning for warning in results.summary["warnings"])


@pytest.mark.parametrize(
    ("file", "options", "shape", "scale", "defective_pct"),
    [
        ("reliasoft_nevada", {"ages": "exact"}, 2.4928, 6.6951, 100),
        ("reliasoft_nevada", {}, 1.3937, 15.351, 100),
        ("smrd_bearingcage", {}, 2.035319, 11792.178, 100),
        ("reliability_defective_sample", {}, 0.677348, 10001.5, 100),
        ("reliability_defective_sample", {"defective": True}, 1.30109, 170.983, 12.482),
    ],
)
def test_published_fits(shared, file, options, shape, scale, defective_pct):
    summary = fit_warranty(shared / "data" / "warranty" / f"{file}.csv", **options).summary
    found = summary["failure_shape"], summary["failure_scale"], summary["defective_pct"]
    assert found == pytest.approx((shape, scale, defective_pct), rel=2e-5)
    assert summary["failure_scale_days"] == pytest.approx(scale * summary["unit_days"], rel=2e-5)


@pytest.mark.parametrize(("family", "law"), [("weibull", stats.weibull_min), ("lognormal", stats.lognorm)])
def test_exact_ages_agree_with_scipy(family, law):
    rows = age_list(np.random.default_rng(1), 400, 1.4, 300, law=family)
    shape, _, scale = law.fit(stats.CensoredData.right_censored(rows.days, rows.status != "failed"), floc=0)
    found = fit_law(observed(rows), family).law
    assert (found.shape, found.scale_days) == pytest.approx((shape, scale), rel=1e-4)


def test_shape_interval_is_that_of_the_closed_form_profile():
    rows = age_list(np.random.default_rng(2), 150, 2, 500)
    days, failed = rows.days.to_numpy(), rows.days[rows.status == "failed"].to_numpy()

    def profile(shape):
        return (
            len(failed) * (np.log(shape * len(failed) / (days**shape).sum()) - 1) + (shape - 1) * np.log(failed).sum()
        )

    fit = fit_law(observed(rows))
    assert profile(fit.law.shape) == pytest.approx(fit.log_likelihood)
    for end in fit.intervals()["shape"]:
        assert fit.log_likelihood - profile(end) == pytest.approx(1.9207, abs=2e-3)


def test_scale_interval_is_that_of_a_brute_force_profile():
    rows = age_list(np.random.default_rng(2), 150, 2, 500)
    fit, shapes, failed = fit_law(observed(rows)), np.linspace(0.5, 5, 2000)[:, None], rows.status == "failed"
    for end in fit.intervals()["scale_days"]:
        law = stats.weibull_min(shapes, scale=end)
        best = np.where(failed, law.logpdf(rows.days), law.logsf(rows.days)).sum(axis=1).max()
        assert fit.log_likelihood - best == pytest.approx(1.9207, abs=2e-3)


@pytest.mark.parametrize(
    ("shape", "scale", "law", "defective"),
    [(0.7, 3000, "weibull", 1), (2.5, 700, "weibull", 1), (1.2, 900, "lognormal", 1), (1.5, 120, "weibull", 0.1)],
)
def test_monthly_cohorts_give_the_true_law_by_default(shape, scale, law, defective):
    history = chart(np.random.default_rng(3), shape, scale, warranty=360, law=law, defective=defective, units=6000)
    results = fit_warranty(history, warranty_days=360, unit=30, law=law, defective=defective < 1)
    assert results.summary["ages"] == "spread"
    assert results.summary["reliable"]
    assert_recovers(results, failure_shape=shape, failure_scale_days=scale, defective_pct=100 * defective)


def test_an_unstated_warranty_is_noticed():
    results = fit_warranty(chart(np.random.default_rng(4), 1.3, 1500, warranty=360, months=24), unit=30)
    assert results.summary["warranty_days"] == 360
    assert warned(results, "stop dead")
    assert_recovers(results, failure_shape=1.3, failure_scale_days=1500)


@pytest.mark.parametrize("ages", ["spread", "start"])
def test_no_warranty_is_found_where_claims_go_on(ages):
    history = chart(np.random.default_rng(4), 1.3, 900, months=6)
    summary = fit_warranty(history, unit=30, ages=ages).summary
    assert (summary["warranty_days"], summary["failures"]) == (None, history.iloc[:, 2:].sum().sum())


def test_claims_that_die_out_are_not_taken_for_a_warranty():
    results = fit_warranty(chart(np.random.default_rng(4), 2, 90, defective=0.05), unit=30)
    assert results.summary["warranty_days"] is None
    assert not results.summary["reliable"]
    assert warned(results, "--law weibull --defective")


def test_failures_after_the_warranty_change_nothing():
    rows = age_list(np.random.default_rng(5), 2000, 1.2, 900)
    capped = rows.assign(days=rows.days.clip(upper=200), status=rows.status.where(rows.days < 201, "surviving"))
    capped.loc[capped.status == "failed", "days"] = rows.days
    assert fit_law(observed(rows, warranty=200)).law.shape == pytest.approx(
        fit_law(observed(capped, warranty=200)).law.shape
    )


def test_a_chart_that_starts_late_is_not_read_as_free_of_early_claims():
    history = chart(np.random.default_rng(6), 0.8, 2000, units=8000)
    results = fit_warranty(history.drop(columns=history.columns[2:8]), unit=30)
    assert_recovers(results, failure_shape=0.8, failure_scale_days=2000)


def test_intervals_and_forecast_bands_hold_as_often_as_they_say():
    rng, truth, trials = np.random.default_rng(7), FailureLaw(1.5, 900, 10**6), 40
    held, p_values = np.zeros(2), []
    for _ in range(trials):
        data = observed(chart(rng, 1.5, 900, months=8, units=400), unit=30)
        fit = fit_law(data)
        base = claims.installed_base(data, fit.law)
        forecast = claims.claims_forecast(base, fit.law, fit.draws(150, rng), np.array([0, 180]), rng).iloc[0]
        ages = np.concatenate(
            [rng.integers(r.age_days, r.oldest_days + 1, round(r.quantity)) for r in base.itertuples()]
        )
        later = (rng.random(len(ages)) > (1 - truth.failed_by(ages + 180)) / (1 - truth.failed_by(ages))).sum()
        low, high = fit._coordinate_interval(1)
        held += [low < np.log(1.5) < high, forecast.low <= later <= forecast.high]
        p_values.append(lack_of_fit(data, fit.law, 2))
    assert (held >= stats.binom.ppf(0.002, trials, 0.95)).all()
    assert stats.kstest(p_values, "uniform").pvalue > 0.001


def test_forecast_of_a_constant_failure_rate():
    results = fit_warranty(age_list(np.random.default_rng(8), 5000, 1, 500).round(), periods=3, period_days=50)
    working = results["installed_base"].quantity.sum()
    assert working == results.summary["units"] - results.summary["failures"]
    expected = working * -np.expm1(-np.array([50, 100, 150]) / 500)
    assert results["claims_forecast"].cumulative.to_numpy() == pytest.approx(expected, rel=0.1)


def test_observed_curve_is_kaplan_meier():
    rows = age_list(np.random.default_rng(9), 150, 1.5, 300)
    curve = fit_warranty(rows)["curve"]
    estimate = stats.ecdf(stats.CensoredData.right_censored(rows.days, rows.status != "failed")).cdf
    assert curve.observed.to_numpy() == pytest.approx(estimate.evaluate(curve.age_days))


def test_installed_base_is_the_unclaimed_units_under_warranty_by_age():
    history = chart(np.random.default_rng(10), 1.3, 1500, warranty=180, months=9)
    base = fit_warranty(history, unit=30, warranty_days=180, market="Lyon", product="Pump")["installed_base"]
    left = (history.shipped - history.iloc[:, 2:].sum(axis=1))[::-1][:6]
    assert base.to_numpy().tolist() == [["Lyon", "Pump", n, 30 * k, 30 * k + 29] for k, n in enumerate(left)]


def test_a_wrong_convention_and_an_incomplete_month_are_pointed_out():
    history = chart(np.random.default_rng(11), 0.9, 1000, months=8, units=20000)
    assert warned(fit_warranty(history, unit=30, ages="start"), "--ages spread")
    history[history.columns[-1]] //= 3
    assert warned(fit_warranty(history, unit=30), "If it is incomplete")


def test_dead_on_arrival_units_count_as_failing_within_the_first_day():
    ages = np.floor(lifetimes(np.random.default_rng(12), 3000, 0.6, 200))
    results = fit_warranty(pd.DataFrame({"days": np.where(ages > 0, ages + 0.5, 0), "failed": 1}))
    assert_recovers(results, failure_shape=0.6, failure_scale_days=200)


@pytest.mark.parametrize(
    ("failed", "options", "words"),
    [
        ([0, 0, 0], {}, "there are 0"),
        ([1, 0, 1], {}, "there are 2"),
        ([0, 50, 0], {}, "2 different ages"),
        ([5, 50, 0], {"defective": True}, "3 different ages"),
        ([1, 9, 9], {"warranty_days": 15}, "1 under warranty"),
    ],
)
def test_too_little_data_is_refused(failed, options, words):
    rows = pd.DataFrame({"days": [10, 20, 30], "failed": failed, "surviving": [100, 7, 300]})
    with pytest.raises(InputError, match=f"cannot support a fit.*{words}"):
        fit_warranty(rows, **options)


def test_a_likelihood_without_a_maximum_is_refused():
    with pytest.raises(InputError, match="cannot support a fit"):
        fit_warranty(pd.DataFrame({"months": [1, 2, 30], "failed": [500, 1, 0], "surviving": [0, 0, 100000]}))


def test_a_handful_of_failures_is_not_called_reliable():
    results = fit_warranty(pd.DataFrame({"days": [10, 20, 35, 50], "failed": [1, 1, 2, 0], "surviving": [0, 0, 0, 90]}))
    assert not results.summary["reliable"]
    assert warned(results, "Only 4 failures")
