"""Sales lost in markets that a failed site never served, and what they shared with those that it did."""

import pandas as pd

from reports.findings.evidence import extract_of
from reports.findings.service import within
from reports.record import Record
from reports.wording import count, listing

KEYS = ["failed", "through", "shared", "shared_product", "market", "product"]


def mean_losses(results: Record, futures: pd.DataFrame | None = None) -> pd.DataFrame:
    """By `KEYS`, the largest first: over these futures, or without them from a table that holds means already."""
    rows = extract_of(results, "knock_on", lambda rows: rows if futures is None else within(futures, rows))
    if rows.empty:
        return pd.DataFrame(columns=[*KEYS, "lost_units"])
    rows = rows.fillna(dict.fromkeys(KEYS, "")).groupby(KEYS, as_index=False)["lost_units"].sum()
    rows["lost_units"] /= 1 if futures is None else len(futures)
    return rows.sort_values("lost_units", ascending=False, kind="stable")


def by_channel(losses: pd.DataFrame) -> pd.DataFrame:
    """For each failed site and what was shared: the `markets` and their `lost_units`, if that is a unit or more."""
    channels = losses.groupby(["failed", "through", "shared"], as_index=False, sort=False).agg(
        markets=("market", _distinct), products=("shared_product", _distinct), lost_units=("lost_units", "sum")
    )
    return channels[channels["lost_units"] >= 0.5].sort_values("lost_units", ascending=False, kind="stable")


def what_is_shared(channel: pd.Series) -> str:
    goods = f" of {listing(channel['products'], 3)}" if channel["shared"] == "stock" and channel["products"] else ""
    return f"the {channel['shared']}{goods} at {channel['through']}"


def knock_on(losses: pd.DataFrame) -> str:
    channels = by_channel(losses)
    if channels.empty:
        return ""
    top = channels.iloc[0]
    units = count(round(top["lost_units"]), "unit")
    return (
        f"When {top['failed']} fails, its customers draw on {what_is_shared(top)}, so {listing(top['markets'], 3)} "
        f"also lose{'s' * (len(top['markets']) == 1)} sales that it never supplied: {units} on average."
    )


def _distinct(names: pd.Series) -> list[str]:
    return list(filter(None, dict.fromkeys(names)))
