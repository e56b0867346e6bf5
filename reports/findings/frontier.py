"""What a sweep trades against its cost or profit: service in the twin, and CO2."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from reports.findings.evidence import interval, money_of
from reports.findings.goal import PROFIT, goal_of
from reports.findings.names import point_name
from reports.record import Record
from reports.wording import count, known, percent


class Abatement(NamedTuple):
    """From the plan that is best in money to the one that emits least."""

    start: pd.Series
    end: pd.Series
    tonnes: float
    cost: float


def simulated_points(results: Record) -> pd.DataFrame:
    """Those that the twin lived through, the best first. `level` is their realized cost or profit."""
    points, goal = results["sweep"], goal_of(results)
    column, prefix = f"realized_{goal.noun}", "profit_" if goal is PROFIT else ""
    if column not in points:
        return pd.DataFrame()
    columns = {"level": column, "low": f"{prefix}ci_low", "high": f"{prefix}ci_high"}
    if "difference" in points:
        columns |= {f"lead{end}": f"{prefix}difference{end}" for end in ("", "_ci_low", "_ci_high")}
    points = points.assign(**{name: points[source].astype(float) for name, source in columns.items()})
    points = goal.ranked(points.dropna(subset="level"), "level")
    return (
        points.sort_values("verdict", key=lambda words: words != "best", kind="stable")
        if "verdict" in points
        else points
    )


def emitting_points(results: Record) -> pd.DataFrame:
    """The plans, if their CO2 differs. `level` is their cost or profit before any charge for CO2."""
    points, goal = results["sweep"].dropna(subset="total_cost"), goal_of(results)
    if "co2_t" not in points or not np.ptp(points["co2_t"].fillna(0)) > 1e-6 * points["co2_t"].max():
        return pd.DataFrame()
    level = points[goal.measure] - goal.sign * points.get("cost_co2", 0)
    return points.assign(level=level, co2_t=points["co2_t"].fillna(0))


def abatement(results: Record) -> Abatement | None:
    """None unless less CO2 has a price."""
    points, goal = emitting_points(results), goal_of(results)
    if points.empty:
        return None
    ranked = goal.ranked(points, "level")
    start = ranked.iloc[0]
    end = ranked[ranked["co2_t"] <= ranked["co2_t"].min() * (1 + 1e-6)].iloc[0]
    tonnes, cost = start["co2_t"] - end["co2_t"], goal.sign * (end["level"] - start["level"])
    return Abatement(start, end, tonnes, cost) if tonnes > 0 else None


def steers_co2(results: Record) -> bool:
    return "co2" in results.summary.get("command", "").casefold().partition("--vary")[2]


def best_in_simulation(results: Record) -> str:
    points, goal = simulated_points(results), goal_of(results)
    if len(points) < 2:
        return ""
    best, level = points.iloc[0], money_of(results).apart(*points["level"]).spoken(points["level"].iloc[0])
    broken = points.get("broken_limits", pd.Series("", points.index)).fillna("") != ""
    standing = f"the {goal.noun} is {goal.best} at {point_name(results, best)}, {level}"
    if broken.iloc[0] or not broken.any():
        return f"In simulation {standing}{_lead(results, points)}."
    lead = _lead(results, points[~broken]) if (~broken).sum() > 1 else ""
    beyond = _some(results, points[broken])
    return f"In simulation the case's limits are broken at {beyond}. Within them, {standing}{lead}."


def _lead(results: Record, points: pd.DataFrame) -> str:
    """How surely the best point is ahead."""
    if results.summary.get("replications") == 1:
        return ", in a single future"
    if "verdict" not in points:
        return ", though its interval overlaps another point's" * bool(
            (points["low"][1:] <= points["high"].iloc[0]).any()
        )
    others, goal, money = points.iloc[1:], goal_of(results), money_of(results)
    if len(unsure := others[others["verdict"].str.startswith("too few")]):
        needed = unsure["futures_needed"].max()
        more = f" (about {needed:,.0f} would do)" if known(needed) else ""
        return f", but the futures are too few to tell it from {_some(results, unsure)}{more}"
    if len(same := others[others["verdict"] != goal.worse]):
        return f", and {same['verdict'].iloc[0]} at {_some(results, same)}"
    second = others.iloc[0]
    ends = sorted(goal.sign * second[f"lead_ci_{end}"] for end in ("low", "high"))
    span = interval(dict(zip(("ci_low", "ci_high"), ends, strict=True)), money)
    return f", which is {money.spoken(abs(second['lead']))} ahead of {point_name(results, second)}{span}"


def _some(results: Record, points: pd.DataFrame) -> str:
    more = f" and {count(len(points) - 1, 'other point')}" if len(points) > 1 else ""
    return point_name(results, points.iloc[0]) + more


def price_of_service(results: Record) -> str:
    def shares(point: pd.Series) -> str:
        served = point.get("served_share")
        return percent(point["fill_rate"]) + f" ({percent(served)} served in the end)" * known(served)

    points = simulated_points(results)
    if len(points) < 2 or not known(points["fill_rate"].iloc[0]):
        return ""
    best, top = points.iloc[0], points.loc[points["fill_rate"].idxmax()]
    if percent(top["fill_rate"]) == percent(best["fill_rate"]):
        return f"Its fill rate, {shares(best)}, is also the highest."
    price = money_of(results).spoken(abs(top["level"] - best["level"]))
    return (
        f"Its fill rate is {shares(best)}; {point_name(results, top)} reaches {shares(top)} for {price} "
        f"{'less profit' if goal_of(results) is PROFIT else 'more'}."
    )


def price_of_co2(results: Record) -> str:
    if not (cut := abatement(results)):
        return ""
    money = money_of(results)
    return (
        f"At {point_name(results, cut.end)} the plan emits {count(cut.tonnes, 'tonne')} less CO2 "
        f"({percent(cut.tonnes / cut.start['co2_t'])}) than at {point_name(results, cut.start)}, which costs "
        f"{money.spoken(cut.cost)} before any charge for CO2, or {money.spoken(cut.cost / cut.tonnes)} a tonne."
    )
