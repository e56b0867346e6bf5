import json
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

from reports.results import load_results
from scenarios.case import Case
from scenarios.errors import InputError
from scenarios.loading import load_case
from scenarios.resolve import network_of
from tests.scenarios.fitting.histories import chart
from twin.calibration import fit_demand, fit_warranty
from twin.cli.fit import app


@pytest.fixture(scope="module")
def returns():
    return chart(np.random.default_rng(1), 1.4, 2500, months=10, units=4000)


@pytest.fixture(scope="module")
def sales():
    weeks = pd.date_range("2024-01-01", periods=40, freq="7D").strftime("%Y-%m-%d")
    return pd.DataFrame({"Woche": weeks, "Stück": np.random.default_rng(2).poisson(140, 40)})


@pytest.fixture(scope="module")
def demo():
    return network_of(load_case("demo"))


def fit(*words):
    outcome = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.output
    return outcome.stdout


def test_warranty_command_writes_a_case_that_has_the_fit(returns, demo, tmp_path):
    returns.to_csv(tmp_path / "returns.csv", index=False)
    said = fit("warranty", tmp_path / "returns.csv", "--case", "demo", "--product", "laptop", "--out", tmp_path / "fit")
    summary, network = (
        json.loads((tmp_path / "fit/summary.json").read_text()),
        network_of(load_case(tmp_path / "fit/case")),
    )
    laptop = demo.products.names.index("Laptop")
    law, base = network.products.laws[laptop], network.state.installed_base
    assert "failure_shape" in said
    assert (tmp_path / "fit/report.html").exists()
    assert (law.shape, law.scale_days) == pytest.approx((summary["failure_shape"], summary["failure_scale_days"]))
    assert law.warranty_days == summary["warranty_days"] == demo.products.laws[laptop].warranty_days
    own = network.market_product == laptop
    assert base[own].sum() == pytest.approx(summary["units"] - summary["failures"])
    demand = demo.demand[own].sum(axis=1)
    assert base[own].sum(axis=1) / base[own].sum() == pytest.approx(demand / demand.sum())
    to_come = law.claims_from(base[own], np.array([0, demo.horizon_days])).sum()
    assert to_come == pytest.approx(summary["claims_to_come"]["mean"])
    others = np.arange(len(demo.products.names)) != laptop
    assert base[~own].sum(axis=1) == pytest.approx(demo.state.installed_base[~own].sum(axis=1))
    assert np.array(network.products.laws)[others].tolist() == np.array(demo.products.laws)[others].tolist()


def test_demand_goes_into_a_case_and_leaves_the_rest_alone(sales, demo):
    market, product = demo.markets[3], demo.products.names[1]
    columns = {"date": "Woche", "quantity": "Stück"}
    results = fit_demand(sales, case="demo", market=market.upper(), product=product, columns=columns)
    network, expected = network_of(results.case), demo.demand.copy()
    (node,) = np.flatnonzero((demo.node_market == 3) & (demo.market_product == 1))
    expected[node] = results["demand"].quantity
    assert network.demand == pytest.approx(expected)
    assert expected[node] == pytest.approx(20 * demo.period_days, rel=0.06)
    assert network.settings.uncertainty == demo.settings.uncertainty.model_copy(update=results.summary["uncertainty"])


def dated_case(start):
    months = pd.date_range(start, periods=6, freq="MS").strftime("%Y-%m-%d")
    return Case.from_frames(
        products=pd.DataFrame({"product": ["Fan"], "warranty_days": 365}),
        sites=pd.DataFrame({"site": ["Works", "Depot"], "type": ["plant", "warehouse"]}),
        markets=pd.DataFrame({"market": ["North", "South"]}),
        lanes=pd.DataFrame({"from": ["plant", "warehouse", "market"], "to": ["warehouse", "market", "warehouse"]}),
        demand=pd.DataFrame({"market": ["North", "South"], "product": "Fan"} | dict.fromkeys(months, 1)),
    )


def summer_rate(days):
    return 1000 * np.exp(-0.6 * np.cos(2 * np.pi * days.day_of_year.to_numpy() / 365.25))


@pytest.fixture(scope="module")
def summers():
    days = pd.date_range("2025-01-01", "2026-06-30")
    return pd.DataFrame({"date": days, "Customer": "North", "qty": np.random.default_rng(3).poisson(summer_rate(days))})


@pytest.mark.parametrize("start", ["2026-06-01", "2027-01-01"])
def test_the_forecast_is_for_the_dates_of_the_case_even_after_another_fit(returns, summers, start, tmp_path):
    saved = fit_warranty(returns, case=dated_case(start)).case.save(tmp_path / "case")
    results = fit_demand(summers, case=saved, columns={"market": "Customer"}, season=True)
    truth = summer_rate(pd.date_range(start, periods=180)).reshape(6, 30).sum(axis=1)
    assert network_of(results.case).demand[0] == pytest.approx(truth, rel=0.05)
    assert results.summary["start_date"] == str(results.case.settings.start_date) == start


def test_a_case_that_starts_well_inside_the_history_is_refused(summers):
    with pytest.raises(InputError, match="runs to 2026-06-30, but the case starts on 2026-01-01"):
        fit_demand(summers, case=dated_case("2026-01-01"), market="North")


def test_an_unused_column_is_offered_as_the_market(summers):
    with pytest.raises(InputError, match=r'--column market=HEADING \(unused: "Customer"\)'):
        fit_demand(summers.assign(price=9.5), case=dated_case("2026-07-01"))


def test_the_recorded_command_repeats_the_fit(sales, tmp_path):
    sales.to_csv(path := tmp_path / "my sales.csv", index=False)
    first = fit_demand(path, columns={"date": "Woche", "quantity": "Stück"}, trend=False, periods=3, period_days=28)
    fit(*shlex.split(first.summary["command"])[2:], "--out", tmp_path / "again")
    again = load_results(tmp_path / "again")
    assert again.summary["command"] == first.summary["command"]
    assert again["forecast"].high_95.tolist() == first["forecast"].high_95.tolist()


def test_fingerprint_follows_the_content_not_the_form(sales, tmp_path):
    sales = sales.set_axis(["week", "units"], axis=1)
    sales.to_csv(tmp_path / "sales.csv", sep=";", encoding="utf-16", index=False)
    sources = sales, tmp_path / "sales.csv", sales.assign(units=sales.units + 1)
    frame, file, other = (fit_demand(source).summary["fingerprint"] for source in sources)
    assert frame == file != other


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"law": "weibul"}, 'Did you mean "weibull"'),
        ({"ages": "exact"}, "recorded at age 0"),
        ({"unit": "fortnights"}, "no unit of time"),
        ({"unit": "nan"}, "no unit of time"),
        ({"warranty_days": 0}, "--warranty-days: 0 is out of range"),
        ({"warranty_days": "365"}, "'365' is of type str, not int"),
        ({"columns": {"shiped": "x"}}, 'Did you mean "shipped"'),
        ({"case": "demo"}, "Choose one with --product"),
        ({"case": "demo", "product": "Laptp"}, 'Did you mean "Laptop"'),
        ({"case": "demo", "product": "Laptop", "period_days": 7}, "Leave out --periods"),
    ],
)
def test_bad_options(returns, options, words):
    with pytest.raises(InputError, match=words):
        fit_warranty(returns, **options)


@pytest.mark.parametrize("gap", [200, 0, -50, 900])
def test_the_installed_base_is_aged_to_the_start_of_the_case(gap):
    rows = {"age_days": [30, 90, 250, 40, 300, 600], "failed": [4, 5, 9, 0, 0, 0], "surviving": [0, 0, 0, 70, 80, 90]}
    case = Case.from_frames(
        {"periods": 3, "start_date": (pd.Timestamp("2027-01-01") + pd.Timedelta(days=gap)).date()},
        products=pd.DataFrame({"product": ["Kettle"], "shortage_cost": [40], "warranty_days": [730]}),
        sites=pd.DataFrame({"site": ["Works", "Depot"], "type": ["plant", "warehouse"]}),
        markets=pd.DataFrame({"market": ["Town"]}),
        operations=pd.DataFrame({"site": ["Works", "Depot"], "production_cost": [10, 0]}),
        lanes=pd.DataFrame(
            {"from": ["Works", "Depot", "Town", "Depot"], "to": ["Depot", "Town", "Depot", "Works"], "unit_cost": 1}
        ),
        demand=pd.DataFrame({"market": ["Town"], "quantity": [300]}),
        installed_base=pd.DataFrame({"market": ["Town"], "quantity": [5], "age_days": [1]}),
    )
    results = fit_warranty(pd.DataFrame(rows), case=case, as_of="2026-12")
    life = stats.weibull_min(results.summary["failure_shape"], scale=results.summary["failure_scale_days"])
    expected = {
        age + gap: units * life.sf(age + gap) / life.sf(age)
        for age, units in {40: 70, 300: 80, 600: 90}.items()
        if 0 <= age + gap < 730
    }
    base = results.case.tables.get("installed_base", pd.DataFrame()).reindex(columns=["age_days", "quantity"])
    assert dict(zip(base.age_days, base.quantity, strict=True)) == pytest.approx(expected)
    claims = sum(units * (1 - life.sf(min(age + 90, 730)) / life.sf(age)) for age, units in expected.items())
    assert results.summary["claims_to_come"]["mean"] == pytest.approx(claims)
