"""Histories drawn unit by unit and day by day from known laws, without the code under test."""

import numpy as np
import pandas as pd


def lifetimes(rng, count, shape, scale, law="weibull", defective=1.0):
    ages = scale * (rng.weibull(shape, count) if law == "weibull" else rng.lognormal(0, shape, count))
    return np.where(rng.random(count) < defective, ages, np.inf)


def chart(rng, shape, scale, *, months=18, units=3000, warranty=np.inf, month_days=30, **law):
    """Units delivered on any day of their month, with claims counted by the month in which they fall."""
    delivered = rng.integers(0, months * month_days, months * units)
    ages = np.ceil(lifetimes(rng, len(delivered), shape, scale, **law))
    shipped_in, returned_in = delivered // month_days, np.minimum(delivered + ages, 1e9) // month_days
    claimed = (ages <= warranty) & (returned_in < months)
    cells = np.where(np.triu(np.ones((months, months))), 0, np.nan)
    np.add.at(cells, (shipped_in[claimed], returned_in[claimed].astype(int)), 1)
    labels = [str(month) for month in pd.period_range("2024-01", periods=months, freq="M")]
    return pd.DataFrame({"month": labels, "shipped": np.bincount(shipped_in)} | dict(zip(labels, cells.T, strict=True)))


def age_list(rng, count, shape, scale, watched=400, **law):
    ages, until = lifetimes(rng, count, shape, scale, **law), rng.uniform(0, watched, count)
    return pd.DataFrame({"days": np.minimum(ages, until), "status": np.where(ages < until, "failed", "surviving")})


def orders(rng, *, markets=6, products=3, periods=36, rate=20.0, noise=0.4, error=0.2, persistence=0.7, shared=0.5):
    """Daily orders in periods of 30 days. `rate` is the forecast for a day: a number, or one for each period."""
    shocks = (
        np.sqrt(shared / 2) * rng.normal(size=(1, 1, periods))
        + np.sqrt(shared / 2) * rng.normal(size=(1, products, periods))
        + np.sqrt(1 - shared) * rng.normal(size=(markets, products, periods))
    )
    for period in range(1, periods):
        shocks[..., period] = persistence * shocks[..., period - 1] + np.sqrt(1 - persistence**2) * shocks[..., period]
    variance = np.log1p(error**2)
    forecast = np.broadcast_to(rate, shocks.shape).repeat(30, axis=2)
    means = forecast * np.exp(np.sqrt(variance) * shocks - variance / 2).repeat(30, axis=2)
    quantity = rng.poisson(means * rng.gamma(noise**-2, noise**2, means.shape))
    market, product, day = np.indices(means.shape).reshape(3, -1)
    keys = {
        "day": day,
        "market": np.char.add("M", market.astype(str)),
        "product": np.char.add("P", product.astype(str)),
    }
    return pd.DataFrame(keys | {"quantity": quantity.ravel(), "forecast": forecast.ravel()})
