"""What a sweep says."""

import re
import textwrap
from dataclasses import replace

import pandas as pd

from reports.findings.evidence import money_of, narrowed
from reports.findings.frontier import best_in_simulation, price_of_co2, price_of_service, steers_co2
from reports.findings.goal import PROFIT, goal_of
from reports.findings.names import point_name, setting
from reports.kinds import Kind
from reports.record import Record
from reports.wording import BLANK, cost_words, count, known, listing, number, percent

_ROWS = 25


def answer(results: Record) -> list[str]:
    points, inputs = results["sweep"], results.summary["inputs"]
    solved = solved_points(results)
    if solved.empty:
        nothing = f"No feasible plan was found at any of the {count(len(points), 'point')} of {listing(inputs)}."
        return [nothing, _reason(results, points.iloc[0])]
    return [
        best_in_simulation(results),
        price_of_service(results),
        price_of_co2(results) if steers_co2(results) else "",
        _range(results, solved),
        *_unsolved(results),
        _cause(results, solved),
        _sites(solved),
        "" if steers_co2(results) else price_of_co2(results),
    ]


def key_table(results: Record) -> pd.DataFrame:
    """Every point, or of a long sweep an even selection with both ends."""
    points, planned = results["sweep"], f"Planned {goal_of(results).noun}"
    table = point_table(results, points.iloc[evenly(len(points), _ROWS)])
    if "Status" in table:  # A terminal is narrow.
        table[planned] = list(map(_with_status, table.get(planned, [BLANK] * len(table)), table.pop("Status")))
    spare = ["Added capacity", "Suppliers", *(["Plants", "Warehouses"] if "Fill rate" in table else [])]
    table = table.drop(columns=spare, errors="ignore")
    return narrowed(table, ["Warehouses", "Plants", "CO2 (t)", *[planned] * ("Fill rate" in table), "Unbeaten"])


def _with_status(cost: str, status: str) -> str:
    return status if cost == BLANK else cost if status == "optimal" else f"{cost} ({status})"


def evenly(total: int, most: int) -> list[int]:
    """At most `most` positions out of `total`, evenly spread, with both ends."""
    return list(range(total)) if total <= most else [round(step * (total - 1) / (most - 1)) for step in range(most)]


def point_table(results: Record, points: pd.DataFrame) -> pd.DataFrame:
    goal = goal_of(results)
    money = money_of(results).apart(*points[goal.measure])
    money = replace(money, digits=min(money.digits + 1, 5))  # Neighbouring points are closer than the two ends.
    columns = {name: points[name].map(setting) for name in results.summary["inputs"]}
    for title, name, say in (
        (f"Planned {goal.noun}", goal.measure, money),
        (f"Realized {goal.noun}", f"realized_{goal.noun}", money),
        ("Fill rate", "fill_rate", percent),
        ("Served", "served_share", percent),
        ("Unbeaten", "efficient", lambda efficient: "yes" if efficient else BLANK),
        ("CO2 (t)", "co2_t", number),
        ("Suppliers", "open_suppliers", number),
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


def within_gap(results: Record, solved: pd.DataFrame) -> bool:
    """Whether one true cost or profit could lie between every point's bound and its plan."""
    goal = goal_of(results)
    losses, room = goal.sign * solved[goal.measure], solved["total_cost"] - solved["lower_bound"].astype(float)
    return bool((losses - room.fillna(float("inf"))).max() <= losses.min() + 1e-9 * solved["total_cost"].min())


def extremes(results: Record, solved: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """The best plan and the worst."""
    losses = goal_of(results).sign * solved[goal_of(results).measure]
    return solved.loc[losses.idxmin()], solved.loc[losses.idxmax()]


def _range(results: Record, solved: pd.DataFrame) -> str:
    goal, ends = goal_of(results), extremes(results, solved)
    (best, worst), places = (end[goal.measure] for end in ends), [point_name(results, end) for end in ends]
    money = money_of(results).apart(best, worst)
    if len(solved) == 1:
        return f"At {places[0]} the planned {goal.noun} is {money.spoken(best)}."
    if within_gap(results, solved):
        inputs, level = listing(results.summary["inputs"]), f"the planned {goal.noun}, about {money.spoken(best)}"
        return f"Varying {inputs} changes {level}, by no more than the solver's gap."
    if goal is PROFIT:
        lowest = f"lowest at {places[1]}, {money.spoken(worst)}"
        return f"The planned profit is highest at {places[0]}, {money.spoken(best)}, and {lowest}."
    more = f", {percent(worst / best - 1)} more" if best > 0 else ""
    return (
        f"The plan is cheapest at {places[0]}, where it costs {money.spoken(best)}, and dearest at {places[1]}: "
        f"{money.spoken(worst)}{more}."
    )


def _cause(results: Record, solved: pd.DataFrame) -> str:
    best, worst = extremes(results, solved)
    moves = (worst.filter(regex="^(cost_|revenue$)") - best.filter(regex="^(cost_|revenue$)")).astype(float)
    moves = moves.drop(results.summary["inputs"], errors="ignore")
    losses = moves.mask(moves.index == "revenue", -moves)
    if within_gap(results, solved) or not losses.max() > 0:
        return ""
    name, amount = cost_words(losses.idxmax().removeprefix("cost_")), money_of(results).spoken(losses.max())
    return f"The largest part of the difference between the best plan and the worst is {name}, {amount}."


def _sites(solved: pd.DataFrame) -> str:
    spans = []
    for noun in ("supplier", "plant", "warehouse"):
        low, high = solved.get(f"open_{noun}s", pd.Series([0])).agg(["min", "max"])
        if known(high) and high > 0:
            spans.append(count(high, noun) if low == high else f"{number(low)} to {count(high, noun)}")
    return f"The plans use {listing(spans)}." if spans else ""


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
    first = re.split(r"(?<=\.)\s+", reason.removeprefix("No plan meets the case.").strip())[0].rstrip(".")
    return f"At {point_name(results, point)}: {textwrap.shorten(first, 190, placeholder=' …')} (sweep.csv says more)."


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
        room = f", where a plan could be up to {percent(gap)} better" if known(gap) else ""
        sentences.append(f"The solver stopped at a limit at {count(len(stopped), 'point')}{room}.")
    return sentences


KINDS = {"sweep": Kind("Sensitivity", answer, key_table, ("sweep", "sweep_sites"))}
