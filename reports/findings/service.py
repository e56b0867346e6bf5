"""What lies behind poor service: orders that still wait at the end, and sites that the plan fills."""

import pandas as pd

from reports.findings.evidence import extract_of, money_of, table_of
from reports.findings.names import calendar_of
from reports.record import Record
from reports.wording import count, listing, percent

_FULL = 0.98  # of capacity
_POOR_FILL_RATE = 0.9
_MATERIAL_SHORTAGE = 5e-3  # of the planned cost
_MATERIAL_BACKLOG = 1e-3  # of the planned cost, or of demand


def unserved(futures: pd.DataFrame) -> str:
    """The mean lost sales and end backlog, as a phrase. The ledger values both as lost."""
    lost, waiting = (round(_mean(futures, measure)) for measure in ("lost_units", "backlog_units"))
    if not waiting:
        return f"{count(lost, 'unit')} of sales lost" if lost else "no sales lost"
    backlog = f"{count(waiting, 'unit')} still waiting at the end"
    return f"{count(lost, 'unit')} of sales lost and {backlog}" if lost else backlog


def backlog_cost(results: Record, futures: pd.DataFrame) -> float:
    """What the ledger charges these futures, on average, for the orders that wait at the end."""
    owed = extract_of(results, "ledger", lambda rows: within(futures, rows[rows["item"] == "open_backlog"])[["cost"]])
    return 0 if owed.empty else owed["cost"].sum() / len(futures)


def end_backlog(results: Record, futures: pd.DataFrame, whose: str = "The cost") -> str:
    units, cost = _mean(futures, "backlog_units"), backlog_cost(results, futures)
    dear = cost > _MATERIAL_BACKLOG * abs(results.summary["planned_cost"])
    if not round(units) or not (dear or units > _MATERIAL_BACKLOG * _mean(futures, "demand_units")):
        return ""
    return (
        f"{whose} includes {money_of(results).spoken(cost)}{' on average' * (len(futures) > 1)} for "
        f"{count(round(units), 'unit')} still waiting at the end, valued as lost sales."
    )


def expediting(results: Record, futures: pd.DataFrame) -> str:
    units, cost, saved = (_mean(futures, key) for key in ("expedited_units", "expediting_cost", "expediting_saved"))
    if not round(units):
        return ""
    money = money_of(results)
    return (
        f"On average {count(round(units), 'unit')} go by a quicker mode than planned, which costs "
        f"{money.spoken(cost)} more and saves about {money.spoken(saved)} in late and lost sales."
    )


def full_sites(results: Record, futures: pd.DataFrame) -> str:
    """Where and when the plan leaves no room, if these futures are short of goods."""
    sites = table_of(results, "plan_sites")
    costly = _mean(futures, "cost_shortage") > _MATERIAL_SHORTAGE * abs(results.summary["planned_cost"])
    if sites.empty or not (costly or futures["fill_rate"].mean() < _POOR_FILL_RATE):
        return ""
    full = sites[sites["open"].astype(bool) & (sites["utilization"].astype(float) >= _FULL)]
    if full.empty:
        return ""
    longest = sorted(full.groupby("site", sort=False)["period"], key=lambda pair: -len(pair[1]))
    names = listing(f"{site} ({calendar_of(results).several(periods)})" for site, periods in longest)
    return (
        f"The plan runs {names} at capacity, with no room to catch up{_low_point(results, futures, full)}: "
        "test more capacity there, or another site, with twin sweep --simulate."
    )


def _low_point(results: Record, futures: pd.DataFrame, full: pd.DataFrame) -> str:
    periods = extract_of(results, "periods", lambda rows: within(futures, rows)[["period", "fill_rate"]])
    fill = pd.Series(dtype=float) if periods.empty else periods.groupby("period")["fill_rate"].mean().dropna()
    if len(fill) < 2 or fill.min() >= _POOR_FILL_RATE or fill.idxmin() not in set(full["period"]):
        return ""
    when = calendar_of(results).name(fill.idxmin())
    return f" (the {'mean ' * (len(futures) > 1)}fill rate is lowest in {when}, at {percent(fill.min())})"


def within(futures: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that belong to these futures."""
    keys = [key for key in ("scenario", "option", "policy", "replication") if key in futures]
    return rows if rows.empty else rows.merge(futures[keys], on=keys)


def _mean(futures: pd.DataFrame, measure: str) -> float:
    return futures[measure].mean() if measure in futures and len(futures) else 0
