"""What a sweep says."""

import textwrap
from dataclasses import replace
from typing import Any

import pandas as pd

from reports.findings.evidence import money_of
from reports.kinds import Kind
from reports.record import Record
from reports.wording import BLANK, count, known, listing, number, percent

_ROWS = 25


def answer(results: Record) -> list[str]:
    points, inputs = results["sweep"], results.summary["inputs"]
    solved = solved_points(results)
    if solved.empty:
        nothing = f"No feasible plan was found at any of the {count(len(points), 'point')} of {listing(inputs)}."
        return [nothing, _reason(results, points.iloc[0])]
    return [_range(results, solved), _sites(solved), _simulated(results, solved), *_unsolved(results)]


def key_table(results: Record) -> pd.DataFrame:
    """Every point, or of a long sweep an even selection with both ends."""
    points = results["sweep"]
    table = point_table(results, points.iloc[evenly(len(points), _ROWS)])
    if "Status" in table:  # A terminal is narrow.
        costs = table.get("Planned cost", [BLANK] * len(table))
        table["Planned cost"] = list(map(_with_status, costs, table.pop("Status")))
    spare = ["Added capacity", *(["Plants", "Warehouses"] if "Realized cost" in table else [])]
    return table.drop(columns=spare, errors="ignore")


def _with_status(cost: str, status: str) -> str:
    return status if cost == BLANK else cost if status == "optimal" else f"{cost} ({status})"


def evenly(total: int, most: int) -> list[int]:
    """At most `most` positions out of `total`, evenly spread, with both ends."""
    return list(range(total)) if total <= most else [round(step * (total - 1) / (most - 1)) for step in range(most)]


def point_table(results: Record, points: pd.DataFrame) -> pd.DataFrame:
    money = money_of(results).apart(*points["total_cost"])
    money = replace(money, digits=min(money.digits + 1, 5))  # Neighbouring points are closer than the two ends.
    columns = {name: points[name].map(setting) for name in results.summary["inputs"]}
    for title, name, say in (
        ("Planned cost", "total_cost", money),
        ("Realized cost", "realized_cost", money),
        ("Fill rate", "fill_rate", percent),
        ("Plants", "open_plants", number),
        ("Warehouses", "open_warehouses", number),
        ("Added capacity", "added_capacity", number),
    ):
        if name in points:
            columns[title] = points[name].map(say)
    if (points["status"] != "optimal").any():
        columns["Status"] = points["status"].str.replace("_", " ")
    table = pd.DataFrame(columns).reset_index(drop=True)
    return table.loc[:, (table != BLANK).any()]


def solved_points(results: Record) -> pd.DataFrame:
    return results["sweep"][results["sweep"]["total_cost"].notna()]


def setting(value: Any) -> str:
    return number(value, 6) if pd.api.types.is_number(value) and not pd.api.types.is_bool(value) else str(value)


def point_name(results: Record, point: pd.Series) -> str:
    return " and ".join(f"{name} = {setting(point[name])}" for name in results.summary["inputs"])


def within_gap(solved: pd.DataFrame) -> bool:
    """Whether one true cost could lie between every point's bound and its plan."""
    bounds = solved["lower_bound"].astype(float).fillna(float("-inf"))
    return bool(bounds.max() <= solved["total_cost"].min() * (1 + 1e-9))


def _range(results: Record, solved: pd.DataFrame) -> str:
    low, high = solved.loc[solved["total_cost"].idxmin()], solved.loc[solved["total_cost"].idxmax()]
    money = money_of(results).apart(low["total_cost"], high["total_cost"])
    cheapest, dearest = money.spoken(low["total_cost"]), money.spoken(high["total_cost"])
    if len(solved) == 1:
        return f"At {point_name(results, low)} the plan costs {cheapest}."
    if within_gap(solved):
        inputs = listing(results.summary["inputs"])
        return f"Varying {inputs} changes the planned cost, about {cheapest}, by no more than the solver's gap."
    more = f", {percent(high['total_cost'] / low['total_cost'] - 1)} more" if low["total_cost"] > 0 else ""
    return (
        f"The plan is cheapest at {point_name(results, low)}, where it costs {cheapest}. It is dearest at "
        f"{point_name(results, high)}: {dearest}{more}."
    )


def _sites(solved: pd.DataFrame) -> str:
    spans = []
    for noun in ("plant", "warehouse"):
        low, high = solved[f"open_{noun}s"].min(), solved[f"open_{noun}s"].max()
        if known(high) and high > 0:
            spans.append(count(high, noun) if low == high else f"{number(low)} to {count(high, noun)}")
    return f"The plans use {listing(spans)}." if spans else ""


def _simulated(results: Record, solved: pd.DataFrame) -> str:
    if "realized_cost" not in solved or solved["realized_cost"].count() < 2:
        return ""
    best = solved.loc[solved["realized_cost"].idxmin()]
    others = solved.drop(index=best.name)
    clear = known(best["ci_high"]) and (others["ci_low"].dropna() > best["ci_high"]).all()
    doubt = ", though its interval overlaps another point's" if known(best["ci_high"]) else ", in a single future"
    cost = money_of(results).apart(*solved["realized_cost"]).spoken(best["realized_cost"])
    return f"In simulation the cost is lowest at {point_name(results, best)}: {cost}{'' if clear else doubt}."


def _where(results: Record, some: pd.DataFrame) -> str:
    """The values of one input that pick out exactly these points, or else an example."""
    for name in results.summary["inputs"]:
        if results["sweep"][name].isin(some[name]).sum() == len(some):
            return f", where {name} is {listing(map(setting, some[name].unique()), 6).replace(' and ', ' or ')}"
    return f"{':' if len(some) == 1 else ', such as'} {point_name(results, some.iloc[0])}"


def _reason(results: Record, point: pd.Series) -> str:
    reason = point.get("reason")
    if not isinstance(reason, str) or not reason.strip():
        return ""
    gist = textwrap.shorten(reason.removeprefix("No plan meets the case."), 190, placeholder=" … (more in sweep.csv)")
    return f"At {point_name(results, point)}: {gist}"


def _unsolved(results: Record) -> list[str]:
    points, sentences = results["sweep"], []
    infeasible = points[points["status"] == "infeasible"]
    if len(infeasible):
        where = _where(results, infeasible)
        sentences.append(f"No plan is feasible at {len(infeasible)} of {len(points)} points{where}.")
        sentences.append(_reason(results, infeasible.iloc[0]))
    stopped = points[~points["status"].isin(["optimal", "infeasible"])]
    if len(stopped):
        gap = stopped["gap"].astype(float).max()
        room = f", where a plan could be up to {percent(gap)} cheaper" if known(gap) else ""
        sentences.append(f"The solver stopped at a limit at {count(len(stopped), 'point')}{room}.")
    return sentences


KINDS = {"sweep": Kind("Sensitivity", answer, key_table, ("sweep", "sweep_sites"))}
