"""How often the intervals of `twin fit demand` hold, on weekly sales drawn from known laws. The target is 90% or more.

python benchmarks/intervals.py [SEEDS] [KIND...]   20 seeds of every kind by default

Each seed draws a history and the year after it, which the fit never sees.
"""

import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd

from twin.calibration import fit_demand

FUTURE_WEEKS = 52
TRUTH = {"daily_noise_pct": 40, "forecast_error_pct": 20, "persistence_pct": 70, "shared_pct": 50}


@dataclass(frozen=True)
class Kind:
    """Sales under the twin's own law, with the settings `TRUTH`, and what a real history adds to that."""

    weeks: int = 104
    markets: int = 4
    products: int = 3
    weekly: float = 100  # the median series' units
    growth: float = 0  # a year
    peak: float = 0  # the rise at the top of the season
    walk: float = 0  # a random walk's weekly step
    order_size: float = 1
    promotions: float = 0  # the share of weeks that sell about three times as much

    @property
    def is_the_twins(self) -> bool:
        return not (self.growth or self.peak or self.walk or self.promotions or self.order_size > 1)


KINDS = {
    "steady, 2 years": Kind(),
    "steady, 1 year": Kind(weeks=52),
    "one series": Kind(markets=1, products=1),
    "growth, 1 year": Kind(weeks=52, growth=0.4),
    "season, 1 year": Kind(weeks=52, peak=1),
    "season and growth, 3 years": Kind(weeks=156, growth=0.2, peak=1),
    "random walk": Kind(walk=0.05),
    "promotions": Kind(promotions=0.06),
    "large orders": Kind(order_size=60),
    "slow items": Kind(weeks=156, markets=1, products=60, weekly=0.3, growth=0.2, peak=1),
}


def draw(kind: Kind, period_days: int, rng: np.random.Generator) -> np.ndarray:
    """Sales [market, product, day]. The level changes once a period."""
    noise, error, persistence, shared = (value / 100 for value in TRUTH.values())
    weeks = kind.weeks + FUTURE_WEEKS
    shape = (kind.markets, kind.products, 7 * weeks // period_days + 1)
    shocks = np.sqrt(shared / 2) * (rng.normal(size=shape[2:]) + rng.normal(size=shape[1:]))
    shocks = shocks + np.sqrt(1 - shared) * rng.normal(size=shape)
    for at in range(1, shape[2]):
        shocks[..., at] = persistence * shocks[..., at - 1] + np.sqrt(1 - persistence**2) * shocks[..., at]
    level = np.exp(np.sqrt(np.log1p(error**2)) * shocks - np.log1p(error**2) / 2).repeat(period_days, axis=2)
    years = (np.arange(weeks) - kind.weeks) * 7 / 365.25
    weekly = (1 + kind.growth) ** years * (1 + kind.peak * np.exp(3 * np.cos(2 * np.pi * (years + rng.random())) - 3))
    weekly = weekly * np.exp(kind.walk * rng.normal(size=(kind.products, weeks)).cumsum(axis=1))
    weekly = weekly * np.where(rng.random((*shape[:2], weeks)) < kind.promotions, rng.uniform(2, 4, weekly.shape), 1)
    means = (
        kind.weekly / 7 * rng.lognormal(0, 0.7, (*shape[:2], 1)) * level[..., : 7 * weeks] * weekly.repeat(7, axis=2)
    )
    orders = rng.poisson(means / kind.order_size * rng.gamma(noise**-2, noise**2, means.shape))
    return orders if kind.order_size == 1 else rng.gamma(orders, kind.order_size).round()


def held(table: pd.DataFrame, actual: np.ndarray, level: int) -> float:
    return float(((table[f"low_{level}"] <= actual) & (actual <= table[f"high_{level}"])).mean())


def trial(kind: Kind, period_days: int, seed: int) -> dict[str, float]:
    sold = draw(kind, period_days, np.random.default_rng(seed))
    past = sold[..., : 7 * kind.weeks].reshape(*sold.shape[:2], -1, 7).sum(axis=3)
    market, product, week = np.indices(past.shape).reshape(3, -1)
    rows = pd.DataFrame({"market": market, "product": product, "week": week, "quantity": past.ravel()})
    results = fit_demand(rows, period_days=period_days, periods=12)
    later = sold[..., 7 * kind.weeks :][..., : 12 * period_days].reshape(*sold.shape[:2], 12, -1).sum(axis=3)
    forecast, totals = results["forecast"], results["totals"].query("period > 0")
    keys = forecast.market.astype(int), forecast["product"].astype(int), forecast.period - 1
    actual, together = later[keys], later.sum(axis=(0, 1))
    scores = {
        "series 80%": held(forecast, actual, 80),
        "series 95%": held(forecast, actual, 95),
        "total 95%": held(totals, together, 95),
        "back-test 95%": results.summary["backtest"]["held_95"],
        "total's error": abs(totals.quantity - together).sum() / together.sum(),
    }
    if kind.is_the_twins:
        table = results["parameters"].itertuples()
        scores |= {row.parameter: row.ci_low <= TRUTH[row.parameter] <= row.ci_high for row in table}
    return scores


def main() -> None:
    seeds, names = int(sys.argv[1]) if len(sys.argv) > 1 else 20, sys.argv[2:] or list(KINDS)
    columns = ["series 80%", "series 95%", "total 95%", "back-test 95%", "total's error", *TRUTH]
    print("| sales | period |", " | ".join(columns), "|\n" + "|---" * (len(columns) + 2) + "|")
    for name in names:
        for period_days in (7, 30):
            scores = pd.DataFrame([trial(KINDS[name], period_days, seed) for seed in range(seeds)]).mean()
            cells = [f"{scores[column]:.0%}" if column in scores else "" for column in columns]
            print(f"| {name} | {period_days} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
