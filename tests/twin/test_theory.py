"""The twin against formulas. Each tolerance is four standard errors of the sample, unless it says otherwise."""

import numpy as np
import pytest
from scipy import stats

import twin
from scenarios.resolve import network_of
from tests.twin.cases import STEADY, daily, line, lived, totals
from twin.world.chance.future import draw_future
from twin.world.chance.streams import Streams
from twin.world.plan.forecast import Forecast
from twin.world.state import Market, MarketDay, table

POISSON = {"daily_noise_pct": 0, "forecast_error_pct": 0}
LAWS = [
    ({"failure_shape": 1.5, "failure_scale_days": 200}, stats.weibull_min(1.5, scale=200).cdf),
    ({"failure_shape": 0.8, "failure_scale_days": 90, "failure_law": "lognormal"}, stats.lognorm(0.8, scale=90).cdf),
    (
        {"failure_shape": 1, "failure_scale_days": 30, "defective_pct": 20},
        lambda age: 0.2 * stats.expon(scale=30).cdf(age),
    ),
]


def many(case, count):
    return twin.run(case, policy="static", replications=count, report=False, workers=1)


def assert_mean(sample, expected):
    assert abs(np.mean(sample) - expected) < 4 * stats.sem(sample)


@pytest.mark.parametrize(("law", "cdf"), LAWS)
def test_expected_claims_follow_the_failure_law_within_the_warranty(law, cdf):
    base = [{"market": "M", "product": "X", "quantity": 500, "age_days": 20}]
    results = lived(line(product={"warranty_days": 50, **law}, installed_base=base))
    ages = np.minimum(np.arange(120), 50)
    from_base = 500 * (cdf(np.minimum(np.arange(21, 141), 50)) - cdf(20)) / (1 - cdf(20))
    assert daily(results, "claimed").cumsum() == pytest.approx(10 * cdf(ages).cumsum() + from_base, abs=1e-6)
    assert results["plan_markets"]["returns"].tolist() == pytest.approx(results["periods"]["claims"].tolist(), abs=1e-5)
    assert totals(results).warranty_liability == pytest.approx(10 * (cdf(50) - cdf(ages)).sum() * (3 + 5))


def test_random_claims_of_a_cohort_are_binomial():
    product = {"warranty_days": 40, "failure_shape": 2, "failure_scale_days": 30}
    base = [{"market": "M", "product": "X", "quantity": 200, "age_days": 0}]
    settings = {"uncertainty": STEADY | {"random_returns": True}}
    claims = many(line(periods=2, daily=1e-6, product=product, installed_base=base, settings=settings), 150)[
        "replications"
    ]["claims"]
    share = stats.weibull_min(2, scale=30).cdf(40)
    assert_mean(claims, 200 * share)
    assert_mean((claims - 200 * share) ** 2, 200 * share * (1 - share))  # a Poisson count's would be six times that


def test_a_returns_table_sets_the_mean():
    returns = [{"market": "M", "quantity": 45}]
    claims = daily(lived(line(periods=30, returns=returns, settings={"uncertainty": {}})), "claimed")
    assert_mean(claims, 1.5)
    assert_mean((claims - 1.5) ** 2, 1.5)


def test_the_repair_queue_is_a_slotted_md1_queue_and_obeys_littles_law():
    """One repair a day and Poisson claims: a claim waits rho / (2 (1 - rho)) days."""
    settings = {"uncertainty": STEADY | {"random_returns": True}}
    case = line(
        periods=50, returns=[{"market": "M", "quantity": 21}], warehouse={"repair_capacity": 30}, settings=settings
    )
    results = twin.run(case, policy="static", replications=8, trace=0, report=False, workers=1)
    taken = results["turnaround"].assign(waited=lambda rows: rows["days"] * rows["claims"]).groupby("replication").sum()
    assert_mean(taken["waited"] / taken["claims"], 0.7 / (2 * 0.3))

    queue = (daily(results, "claimed") - daily(results, "repaired")).cumsum()
    unfinished = np.maximum(daily(results, "claimed").cumsum() - daily(results, "repaired").sum(), 0).sum()
    assert queue.sum() == pytest.approx(taken["waited"][0] + unfinished, abs=1e-4)


@pytest.mark.parametrize("service_level", [60, 90])
def test_one_warehouses_fill_rate_is_that_of_base_stock_theory(service_level):
    rate, lead = 20, 6
    settings = {"uncertainty": POISSON, "execution": {"service_level_pct": service_level, "patience_days": 100}}
    results = many(line(periods=30, daily=rate, lead=lead, settings=settings), 8)
    level = rate * lead + stats.norm.ppf(service_level / 100) * np.sqrt(rate * lead)

    def backorders(days):
        demand = np.arange(1000)
        return stats.poisson(rate * days).pmf(demand) @ np.maximum(demand - level, 0)

    assert_mean(results["replications"]["fill_rate"], 1 - (backorders(lead) - backorders(lead - 1)) / rate)
    assert_mean(results["replications"]["stock_units"], level - rate * lead + backorders(lead))


def test_daily_orders_are_negative_binomial():
    network = network_of(line(periods=200, daily=50, settings={"uncertainty": POISSON | {"daily_noise_pct": 40}}))
    orders = draw_future(network, Streams(1, 0)).orders[:, 0]
    assert_mean(orders, 50)
    assert_mean((orders - 50) ** 2, 50 + 50**2 * 0.4**2)


@pytest.fixture(scope="module")
def drifting():
    """Two markets and two products with so much demand that a period's orders show its level."""
    uncertainty = {"daily_noise_pct": 0, "forecast_error_pct": 20, "persistence_pct": 80, "shared_pct": 60}
    markets, products = [{"market": name} for name in "MN"], [{"product": name} for name in "XY"]
    settings = {"period_days": 1, "uncertainty": uncertainty}
    network = network_of(
        line(periods=3, markets=markets, products=products, demand=[{"quantity": 1e8}], settings=settings)
    )
    return network, np.array([draw_future(network, Streams(1, number)).orders for number in range(2000)])


def test_forecast_errors_persist_and_are_partly_shared(drifting):
    levels = drifting[1] / 1e8
    variance = np.log1p(0.2**2)
    errors = (np.log(levels) + variance / 2) / np.sqrt(variance)
    assert_mean(levels[:, 2, 0], 1)
    for other, correlation in (((0, 0), 1), ((1, 0), 0.8), ((2, 0), 0.64), ((0, 2), 0.6), ((0, 1), 0.3), ((0, 3), 0.3)):
        assert_mean(errors[:, 0, 0] * errors[:, *other], correlation)


def test_the_forecast_learns_all_that_persists(drifting):
    """Knowing a period's level exactly leaves 1 - 0.8² of the next one's variance."""
    network, futures = drifting
    errors, diary = [], table(MarketDay, 1, 4)
    for orders in futures:
        forecast = Forecast(network)
        diary["orders"], diary["forecast_so_far"] = orders[0], 1e8
        forecast.learn(diary, table(Market, 4), until=1)
        forecast.next_period()
        errors.append(orders[1, 0] / 1e8 - forecast.level(np.array([1]))[0, 0])
    assert_mean(errors, 0)
    assert_mean(np.square(errors), 0.2**2 * (1 - 0.8**2))


def test_random_transit_keeps_its_mean():
    results = lived(line(periods=40, lead=20, settings={"uncertainty": STEADY | {"transit_spread_pct": 25}}))
    sent, received = daily(results, "shipped", to="W"), daily(results, "received", to="W")
    on_the_way = 200 + (sent - received).cumsum()
    assert received[100:].std() > 5
    assert_mean(on_the_way[60:].reshape(-1, 60).mean(axis=1), 20 * 10)


def test_random_disruptions_come_at_their_rate_and_length():
    rows = [
        {"name": "Fire", "kind": "outage", "target": "P", "per_year": 6, "days": 10, "days_spread_pct": 50},
        {
            "name": "Rush",
            "kind": "demand_surge",
            "target": "M",
            "after": "Fire",
            "chance_pct": 25,
            "days": 4,
            "days_law": "exponential",
        },
    ]
    network = network_of(line(periods=12, disruptions=rows))
    futures = [draw_future(network, Streams(1, number)).incidents for number in range(300)]
    for name, per_year, days, spread in (("Fire", 6, 10, 5), ("Rush", 1.5, 4, 4)):
        lengths = [[incident.days for incident in future if incident.disruption.name == name] for future in futures]
        assert_mean([len(found) for found in lengths], per_year * 360 / 365)
        assert_mean(np.concatenate(lengths), days)
        assert_mean((np.concatenate(lengths) - days) ** 2, spread**2 + 1 / 6)  # rounding adds a sixth
