"""Reading results with care: what is there, and what an estimate allows one to say."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from reports.record import Record
from reports.wording import Money, count, known

_NAME_COLUMNS = ("site", "country", "change", "item", "scenario", "description", "target", "changes", "reason")
_TERMINAL_COLUMNS = 80


def money_of(results: Record) -> Money:
    return Money(results.summary.get("currency") or "", exact=results.summary.get("kind") in ("plan", "baseline"))


def table_of(results: Record, name: str) -> pd.DataFrame:
    """The table with blank names as empty text, so that grouping drops no row. Empty if there is no such table."""
    return _named(results.tables.get(name, pd.DataFrame()))


def extract_of(results: Record, name: str, pick: Callable[[pd.DataFrame], pd.DataFrame]) -> pd.DataFrame:
    """The rows and columns that `pick` keeps of a table that grows with the futures, which is never held whole."""
    parts = results.tables.parts(name) if name in results else [pd.DataFrame()]
    picked = [part if part.columns.empty else pick(_named(part)).copy() for part in parts]
    return pd.concat([part for part in picked if len(part)] or picked[:1], ignore_index=True)


def totals_of(results: Record, name: str, keys: list[str], values: list[str]) -> pd.DataFrame:
    """The sums of `values` by `keys`, in the order of first appearance, without holding the table whole."""
    totals = pd.DataFrame(columns=[*keys, *values])
    for part in results.tables.parts(name) if name in results and results.tables.rows(name) else ():
        rows = _named(part[[*keys, *values]])
        rows = pd.concat([totals, rows]) if len(totals) else rows
        totals = rows.groupby(keys, sort=False, dropna=False, as_index=False).sum()
    return totals


def _named(table: pd.DataFrame) -> pd.DataFrame:
    blank = [column for column in _NAME_COLUMNS if column in table and table[column].isna().any()]
    return table.assign(**{column: table[column].astype(object).fillna("") for column in blank})


def narrowed(table: pd.DataFrame, spare: list[str]) -> pd.DataFrame:
    """The table without as many of the `spare` columns, in their order, as keep it from fitting a terminal."""
    for column in spare:
        if sum(max(map(len, [str(name), *cells])) + 2 for name, cells in table.items()) - 2 > _TERMINAL_COLUMNS:
            table = table.drop(columns=column, errors="ignore")
    return table


def horizon(results: Record) -> str:
    return f"{count(results.summary['periods'], 'period')} of {count(results.summary['period_days'], 'day')}"


def direction(estimate: Mapping[str, Any], level: float = 0, prefix: str = "") -> int:
    """1 if the whole interval lies above `level`, -1 if below, 0 if it covers it or there is none."""
    low, high = estimate.get(f"{prefix}ci_low"), estimate.get(f"{prefix}ci_high")
    if not (known(low) and known(high)):
        return 0
    slack = 1e-9 * abs(level) + 1e-6
    return 1 if low > level + slack else -1 if high < level - slack else 0


def interval(estimate: Mapping[str, Any], money: Money, prefix: str = "") -> str:
    """The interval in brackets, to follow an amount; nothing if there is none or it has no width."""
    low, high = estimate.get(f"{prefix}ci_low"), estimate.get(f"{prefix}ci_high")
    if not (known(low) and known(high)) or money(low) == money(high):
        return ""
    return f" (95% interval {money.span(low, high)})"
