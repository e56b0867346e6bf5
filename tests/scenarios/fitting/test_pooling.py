"""Patterns that products share, and intervals that learn from their misses."""

import numpy as np
import pandas as pd
import pytest

from scenarios.fitting.demand.backtest import Record
from scenarios.fitting.demand.forecast import DemandModel
from scenarios.fitting.demand.pattern import Choices
from scenarios.fitting.demand.regression import regress
from scenarios.fitting.demand.sales import Sales, gather
from tests.scenarios.fitting.histories import orders

MONTH = 365.25 / 12
GARDEN = np.array([0.4, 0.5, 1.1, 1.9, 2.2, 1.4, 1.0, 0.9, 0.7, 0.6, 0.5, 0.8])


def model_of(sold, bin_days=MONTH, period_days=30, products=None):
    names = tuple(f"{at:04}" for at in (range(len(sold)) if products is None else products))
    sales = Sales("", ("",) * len(sold), names, sold.astype(float), np.full(sold.shape[1], bin_days))
    return DemandModel(gather(sales, period_days), Choices())


def next_year(model):
    return model.forecast(np.full(12, MONTH))[0].mean


def test_slow_items_share_a_season_and_a_trend_that_large_ones_do_not_overrule():
    rng, months = np.random.default_rng(0), np.arange(48)
    slow = rng.uniform(0.1, 0.7, (250, 1)) * np.tile(GARDEN, 4) * 1.25 ** (months / 12)
    large = np.array([np.full(48, 9000), 4000 * np.tile(np.roll(GARDEN, 6), 4)])
    model = model_of(rng.poisson(np.r_[slow, large][:, :36]))
    forecast = next_year(model)
    assert forecast[:250].sum(axis=0) == pytest.approx(slow[:, 36:].sum(axis=0), rel=0.25)
    assert forecast[:250].sum() == pytest.approx(slow[:, 36:].sum(), rel=0.08)
    assert forecast[250:] == pytest.approx(large[:, 36:], rel=0.06)
    assert model.patterns.pooled[:250].mean() > 0.97


def test_slow_items_without_a_pattern_are_given_none():
    rng = np.random.default_rng(1)
    sold = rng.poisson(0.3, (200, 36)) * rng.integers(1, 40, (200, 36))
    assert (model_of(sold).patterns.names == "flat").mean() > 0.98


def test_a_product_that_sells_nothing_for_half_the_year_keeps_its_season():
    skis = np.array([60, 40, 15, 0, 0, 0, 0, 0, 0, 10, 45, 80])
    forecast = next_year(model_of(np.random.default_rng(2).poisson(np.tile(skis, 4))[None]))[0]
    assert forecast == pytest.approx(skis, rel=0.3, abs=4)


def test_regression_gives_the_ratio_of_two_groups_means():
    sold = np.array([[0.0, 3, 1, 0, 9, 2, 0, 5]]).repeat(20, axis=1)
    later = (np.arange(160) >= 80).astype(float)[:, None]
    assert regress(sold, np.ones_like(sold), later).weights.item() == pytest.approx(np.log(16 / 4), rel=0.005)


def test_intervals_widen_by_the_misses_known_at_the_time():
    """Half the outcomes lie at 144 and so, in square roots, twice as far out as the interval from 36 to 100."""
    bands = {"quantity": 64.0, "low_80": 49.0, "high_80": 80.5, "low_95": 36.0, "high_95": 99.5}
    rows = pd.DataFrame({"origin": np.repeat([-2, -1], 40), "ahead": 1, "actual": [64.0, 144.0] * 40} | bands)
    made = Record(rows).as_made().groupby("origin")[["low_95", "high_95"]].first()
    assert made.to_numpy().tolist() == [[36, 99.5], [16, 144]]
    assert Record(rows.assign(actual=64.0)).stretch(95) == 1


def test_one_total_a_week_does_not_pass_noise_off_as_forecast_error():
    rows = orders(np.random.default_rng(3), periods=150, noise=1.0).quantity.to_numpy().reshape(18, 150, 30)
    weeks = rows[..., :7].sum(axis=2)
    found = model_of(weeks, 7, 7, np.arange(18) % 3).uncertainty(7)
    for name, truth in {"daily_noise_pct": 1.0, "forecast_error_pct": 0.2, "persistence_pct": 0.7}.items():
        estimate, low, high = found[name]
        assert 1.5 * low - estimate / 2 < truth < 1.5 * high - estimate / 2, name
        assert estimate == pytest.approx(truth, rel=0.25), name
