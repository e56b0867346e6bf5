"""The points of a simulated sweep side by side: money and service, against the best point, and the efficient ones."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from scenarios.network import Flags, Floats
from twin.studies.margins import best_of, columns_of, is_priced, margin, pairs_among
from twin.studies.sampling import Outcome
from twin.studies.statistics import estimate

REALIZED_COLUMNS = (
    "realized_cost", "ci_low", "ci_high", "fill_rate", "fill_rate_ci_low", "fill_rate_ci_high", "served_share",
    "difference", "difference_ci_low", "difference_ci_high", "verdict", "futures_needed",
    "fill_rate_difference", "fill_rate_difference_ci_low", "fill_rate_difference_ci_high", "efficient",
)  # fmt: skip
PRICED_COLUMNS = (
    "realized_profit", "profit_ci_low", "profit_ci_high",
    "profit_difference", "profit_difference_ci_low", "profit_difference_ci_high",
)  # fmt: skip
_ROUNDING = 1e-7


def realized(outcomes: Mapping[str, Outcome], same_within_pct: float) -> pd.DataFrame:
    """A row for each outcome, by its name."""
    if not outcomes:
        return pd.DataFrame(columns=REALIZED_COLUMNS, dtype=float).astype({"verdict": object, "efficient": object})
    best, pairs = outcomes[best_of(outcomes)], pairs_among(len(outcomes))
    rows = [_levels(own) | _against(own, best, same_within_pct, pairs) for own in outcomes.values()]
    table = pd.DataFrame(
        rows, list(outcomes), [*REALIZED_COLUMNS, *(PRICED_COLUMNS if any(map(is_priced, outcomes.values())) else ())]
    )
    table = table.astype({name: float for name in table if name != "verdict"})
    losses = np.array([own.objective.value for own in outcomes.values()])
    table = table.assign(efficient=unbeaten(losses, table["fill_rate"].fillna(1).to_numpy()))
    broken = [own.broken_limits for own in outcomes.values()]
    return table.assign(broken_limits=broken) if any(broken) else table


def unbeaten(losses: Floats, service: Floats) -> Flags:
    """Where no other point is as good on both counts and better on one."""
    slack = _ROUNDING * np.abs(losses).max()

    def beaten(loss: float, share: float) -> bool:
        as_good = (losses <= loss + slack) & (service >= share - _ROUNDING)
        return bool((as_good & ((losses < loss - slack) | (service > share + _ROUNDING))).any())

    return ~np.array(list(map(beaten, losses, service)))


def _levels(own: Outcome) -> dict[str, Any]:
    futures = own.tables["replications"]
    row = columns_of("realized_cost", own.mean().estimate(), "")
    row |= columns_of("realized_profit", (-own.objective).estimate(), "profit_")
    shares = columns_of("fill_rate", estimate(futures["fill_rate"]))
    row |= {name: share and min(max(share, 0), 1) for name, share in shares.items()}
    return row | futures.filter(["served_share"]).mean().to_dict()


def _against(own: Outcome, best: Outcome, same_within_pct: float, pairs: int) -> dict[str, Any]:
    fill, usual = (each.tables["replications"]["fill_rate"].to_numpy() for each in (own, best))
    row = margin(own, best, same_within_pct, pairs) | columns_of("fill_rate_difference", estimate(fill - usual, pairs))
    return row | {"verdict": "best", "futures_needed": None} if own is best else row
