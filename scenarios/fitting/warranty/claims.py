"""What a fitted law says about the history behind it and the claims to come."""

import numpy as np
import pandas as pd
from scipy import stats

from scenarios.failure import FailureLaw
from scenarios.fitting.warranty.lifetimes import Lifetimes
from scenarios.network import Floats
from scenarios.schema import LONGEST_DAYS

_CURVE_POINTS = 200
_TAILS = (0.025, 0.975)


def claimed_by(law: FailureLaw, lifetimes: Lifetimes, age: Floats) -> Floats:
    """The share of units with a claim by the end of each recorded age."""
    return law.failed_by(lifetimes.covered_days(age)).mean(axis=1)


def life_table(lifetimes: Lifetimes, ages: Floats) -> tuple[Floats, Floats]:
    """The units at risk and the failures at each of the sorted `ages`, which include every failure's."""
    data, covered = lifetimes.data, lifetimes.covered

    def up_to(values: Floats, counts: Floats, side: str) -> Floats:
        order = np.argsort(values)
        return np.r_[0, np.cumsum(counts[order])][np.searchsorted(values[order], ages, side)]  # type: ignore[call-overload]

    gone = up_to(data.last, lifetimes.unclaimed, "left") + up_to(data.age[covered], data.failed[covered], "left")
    failed_ages, failed = lifetimes.failures
    failures = np.zeros(len(ages))
    failures[np.searchsorted(ages, failed_ages)] = failed
    return up_to(data.first, data.units, "right") - gone, failures


def curve(lifetimes: Lifetimes, law: FailureLaw, draws: list[FailureLaw]) -> pd.DataFrame:
    """The Kaplan-Meier share failed by age, with Greenwood's band, beside the law's."""
    data = lifetimes.data
    ages = np.union1d(lifetimes.failures[0], data.last)
    in_warranty = lifetimes.days(ages - (lifetimes.ages != "exact"))[:, 0] < lifetimes.warranty_days
    ages = ages[in_warranty | np.isin(ages, lifetimes.failures[0])]
    at_risk, failures = life_table(lifetimes, ages)
    with np.errstate(divide="ignore", invalid="ignore"):
        observed = 1 - np.cumprod(1 - np.where(at_risk > 0, failures / at_risk, 0))
        logit_error = (
            np.sqrt(np.cumsum(np.where(failures > 0, failures / at_risk / (at_risk - failures), 0))) / observed
        )
        low, high = (observed / (observed + (1 - observed) * np.exp(sign * 1.96 * logit_error)) for sign in (1, -1))
    shown = np.unique(np.linspace(0, len(ages) - 1, _CURVE_POINTS).round().astype(int))

    def fitted(law: FailureLaw) -> Floats:
        unseen = claimed_by(law, lifetimes, lifetimes.before.min(keepdims=True))
        return (claimed_by(law, lifetimes, ages[shown]) - unseen) / (1 - unseen)

    band = np.quantile([fitted(draw) for draw in draws], _TAILS, axis=0)
    seen = {"at_risk": at_risk, "observed": observed, "observed_low": low, "observed_high": high}
    return pd.DataFrame(
        {"age_days": lifetimes.covered_days(ages[shown]).mean(axis=1)}
        | {name: values[shown] for name, values in seen.items()}
        | {"fitted": fitted(law), "fitted_low": band[0], "fitted_high": band[1]}
    )


def lack_of_fit(lifetimes: Lifetimes, law: FailureLaw, parameters: int) -> float | None:
    """The p-value of Pearson's test on the failures in up to 12 classes of age, or None with too few of them."""
    data, (failed_ages, failed) = lifetimes.data, lifetimes.failures
    classes = int(min(failed.sum() // 10, 12))
    cuts = np.unique(failed_ages[np.searchsorted(np.cumsum(failed), failed.sum() * np.arange(1, classes) / classes)])
    cuts = cuts[cuts < failed_ages[-1]]
    if len(cuts) + 1 <= parameters:
        return None
    # Each unit adds the hazard that it lived through, so that nothing is assumed about how units leave the watch.
    covered = lifetimes.covered
    first, last = np.r_[data.first, data.first[data.group[covered]]], np.r_[data.last, data.age[covered]]
    counts = np.r_[lifetimes.unclaimed, data.failed[covered]]
    ages = np.union1d(np.r_[last, first - 1], cuts)
    if lifetimes.ages != "exact" and data.whole_ages and ages[-1] - ages[0] < LONGEST_DAYS:
        ages = np.arange(ages[0], ages[-1] + 1)
    surviving = np.maximum(1 - claimed_by(law, lifetimes, ages), 1e-300)
    steps = -np.diff(np.log(surviving)) if lifetimes.ages == "exact" else 1 - surviving[1:] / surviving[:-1]
    hazard = np.r_[0, np.cumsum(steps)]
    lived = [counts @ np.interp(np.clip(cut, first - 1, last), ages, hazard) for cut in np.r_[-np.inf, cuts, np.inf]]
    expected, observed = np.diff(lived), np.bincount(np.searchsorted(cuts, failed_ages), failed)
    statistic = ((observed - expected) ** 2 / np.maximum(expected, 1e-12)).sum()
    return float(stats.chi2.sf(statistic, len(observed) - parameters))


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


def installed_base(lifetimes: Lifetimes, law: FailureLaw) -> pd.DataFrame:
    """The working units that are still under warranty when the history ends, by market and age."""
    data = lifetimes.data
    age = -data.chart.shipped_in.astype(float) if data.chart else data.last
    before, watched, now = (claimed_by(law, lifetimes, each) for each in (lifetimes.before, data.last, age))
    unseen = before + now - watched  # failures before the records begin, or after they end
    days = np.minimum(lifetimes.days(age).round(), LONGEST_DAYS).astype(int)
    quantity = data.survivors * (1 - unseen / np.maximum(1 - now + unseen, 1e-300))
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
    low, high = np.quantile(futures, _TAILS, axis=(0, 1), method="nearest")
    total_low, total_high = np.quantile(futures.cumsum(axis=2), _TAILS, axis=(0, 1), method="nearest")
    each = {"period": np.arange(1, len(edges)), "claims": expected, "low": low, "high": high}
    return pd.DataFrame(each).assign(cumulative=expected.cumsum(), cumulative_low=total_low, cumulative_high=total_high)
