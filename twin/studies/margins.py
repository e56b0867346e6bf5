"""Setups that met the same futures, set against each other: by profit where there are prices, and else by cost."""

from collections.abc import Mapping
from typing import Any

from scenarios.network import Network
from twin.estimates.means import Estimate, Verdict, verdict
from twin.studies.sampling import Outcome

NO_SIDE = "cannot be told apart"
_ROUNDING = 1e-7  # a smaller difference is the solver's
_LEAST_PROFIT = 0.01  # of the cost: a share of a profit near 0 would call nothing the same


def is_priced(outcome: Outcome) -> bool:
    return "profit" in outcome.totals


def not_comparable(one: Network, other: Network) -> str:
    """What differs so that the money of the two cannot be set side by side, if anything."""
    differs = {
        "horizon": one.horizon_days != other.horizon_days,
        "currency": one.settings.currency != other.settings.currency,
        "goal (profit or cost)": one.has_prices != other.has_prices,
    }
    return next((what for what in differs if differs[what]), "")


def pairs_among(count: int) -> int:
    """Intervals that hold for all pairs at once also hold for the pairs with whichever turned out best."""
    return max(count * (count - 1) // 2, 1)


def best_of(outcomes: Mapping[str, Outcome]) -> str:
    """Among those that keep the case's limits, if any does. Of equals, the first."""
    keeping = {name: outcome for name, outcome in outcomes.items() if not outcome.broken_limits}
    losses = {name: outcome.objective.value for name, outcome in (keeping or outcomes).items()}
    enough = min(losses.values()) + _ROUNDING * max(map(abs, losses.values()))
    return next(name for name, loss in losses.items() if loss <= enough)


def judged(own: Outcome, other: Outcome, same_within_pct: float, comparisons: int) -> Verdict:
    scale = max(abs(other.objective.value), _LEAST_PROFIT * abs(other.mean().value))
    return verdict(own.objective - other.objective, scale, same_within_pct, comparisons)


def margin(own: Outcome, other: Outcome, same_within_pct: float, comparisons: int) -> dict[str, Any]:
    """The columns for one less the other."""
    row: dict[str, Any] = columns_of("difference", (own.mean() - other.mean()).estimate(comparisons))
    if is_priced(own) or is_priced(other):
        row |= columns_of("profit_difference", (other.objective - own.objective).estimate(comparisons))
    found = judged(own, other, same_within_pct, comparisons)
    return row | {"verdict": found.words(*_sides(own, other)), "futures_needed": found.futures_needed}


def side(own: Outcome, other: Outcome, comparisons: int) -> str:
    """Whether one is surely better or worse than the other, by however little."""
    found = judged(own, other, 0, comparisons)
    return found.words(*_sides(own, other)) if found.finding in ("lower", "higher") else NO_SIDE


def _sides(*outcomes: Outcome) -> tuple[str, str]:
    return ("more profitable", "less profitable") if any(map(is_priced, outcomes)) else ("cheaper", "dearer")


def columns_of(name: str, found: Estimate, prefix: str | None = None) -> Estimate:
    """An estimate as three columns: `name`, and `ci_low` and `ci_high` after the name or another prefix."""
    prefix = f"{name}_" if prefix is None else prefix
    return {name: found["mean"], f"{prefix}ci_low": found["ci_low"], f"{prefix}ci_high": found["ci_high"]}
