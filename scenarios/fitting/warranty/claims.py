"""What a fitted law says about the history behind it and the claims to come."""

import numpy as np
import pandas as pd

from scenarios.failure import FailureLaw
from scenarios.fitting.warranty.lifetimes import Lifetimes
from scenarios.network import Floats
from scenarios.schema import LONGEST_DAYS

TAILS = (0.025, 0.975)


def claimed_by(law: FailureLaw, lifetimes: Lifetimes, age: Floats) -> Floats:
    """The share of units with a claim by the end of each recorded age."""
    return law.failed_by(lifetimes.covered_days(age)).mean(axis=1)


def chart_tables(lifetimes: Lifetimes, law: FailureLaw) -> dict[str, pd.DataFrame]:
    """Claims under warranty against the law's, by period of return and by cohort."""
    data, covered = lifetimes.data, lifetimes.covered
    if (chart := data.chart) is None:
        return {}
    periods = np.arange(min(chart.labels), 1)
    ages = periods - chart.shipped_in[:, None]
    shares = np.diff(claimed_by(law, lifetimes, np.arange(-1.0, ages.max() + 1)))
    watched = (ages >= data.first[:, None]) & (ages <= data.last[:, None])
    fitted = data.units[:, None] * np.where(watched, shares[np.maximum(ages, 0)], 0)
    claims = np.zeros_like(fitted)
    returned_in = chart.shipped_in[data.group] + data.age.astype(int) - periods[0]
    np.add.at(claims, (data.group[covered], returned_in[covered]), data.failed[covered])
    labels = [chart.labels.get(period, "") for period in periods.tolist()]
    cohorts = {"cohort": chart.cohorts, "shipped": data.units, "claims": claims.sum(1), "fitted": fitted.sum(1)}
    history = {"period": periods, "label": labels, "claims": claims.sum(0), "fitted": fitted.sum(0)}
    return {
        "claims_history": pd.DataFrame(history),
        "cohorts": pd.DataFrame(cohorts).groupby("cohort", sort=False, as_index=False).sum(),
    }


def installed_base(lifetimes: Lifetimes, law: FailureLaw, gap_days: int = 0) -> pd.DataFrame:
    """The working units under warranty `gap_days` after the history ends, or before if negative, by market and age."""
    data = lifetimes.data
    age = -data.chart.shipped_in.astype(float) if data.chart else data.last
    before, watched, now = (claimed_by(law, lifetimes, each) for each in (lifetimes.before, data.last, age))
    unseen = before + now - watched  # failures before the records begin, or after they end
    days = lifetimes.days(age).round()
    sold = days + gap_days >= 0
    lasting = (sold * (1 - law.claimed_by(days + gap_days))).sum(axis=1)
    lasting /= np.maximum((1 - law.claimed_by(days)).sum(axis=1), 1e-300)
    days = np.clip(days + gap_days, 0, LONGEST_DAYS).astype(int)
    quantity = data.survivors * (1 - unseen / np.maximum(1 - now + unseen, 1e-300)) * (lasting if gap_days else 1)
    base = pd.DataFrame(
        {"market": data.markets, "age_days": days[:, 0], "oldest_days": days[:, -1], "quantity": quantity}
    )
    base = base[(base.quantity > 0) & (base.age_days < lifetimes.warranty_days)]
    return base.groupby(["market", "age_days", "oldest_days"], as_index=False).sum()


def claims_forecast(
    base: pd.DataFrame, law: FailureLaw, draws: list[FailureLaw], edges: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    """Claims from the installed base between the days `edges`. The bands allow for the law's error and for chance."""
    by_age = np.zeros((1, base.oldest_days.to_numpy().max(initial=0) + 1))
    for youngest, oldest, quantity in zip(base.age_days, base.oldest_days, base.quantity, strict=True):
        by_age[0, youngest : oldest + 1] += quantity / (oldest + 1 - youngest)
    expected = law.claims_from(by_age, edges)[0]
    shares = np.array([draw.claims_from(by_age, edges)[0] for draw in draws]).clip(0) / max(by_age.sum(), 1e-300)
    shares *= (1 - 1e-12) / np.maximum(shares.sum(axis=1, keepdims=True), 1)
    futures = rng.multinomial(round(by_age.sum()), np.c_[shares, 1 - shares.sum(axis=1)], (4, len(draws)))[..., :-1]
    low, high = np.quantile(futures, TAILS, axis=(0, 1), method="nearest")
    total_low, total_high = np.quantile(futures.cumsum(axis=2), TAILS, axis=(0, 1), method="nearest")
    each = {"period": np.arange(1, len(edges)), "claims": expected, "low": low, "high": high}
    return pd.DataFrame(each).assign(cumulative=expected.cumsum(), cumulative_low=total_low, cumulative_high=total_high)
